"""The statement of a regression with exact zeros."""
