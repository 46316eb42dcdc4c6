"""Precision matrices: under the lasso or with exact zeros, from cells that may be latent."""
