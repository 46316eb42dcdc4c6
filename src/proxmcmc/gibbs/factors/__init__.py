"""The factor model for matrix completion."""
