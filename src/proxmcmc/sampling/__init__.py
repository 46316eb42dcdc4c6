"""Sampling and optimisation of a flat log-density."""
