"""Markov kernels, one to a file."""
