"""Likelihoods. Each is a function of the dict of parameters, and carries its own data."""
