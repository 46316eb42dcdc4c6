"""Markov kernels, for the `sampler` argument of `proxmcmc.sample`."""

from proxmcmc.sampling.kernels.nuts import NUTS

__all__ = ["NUTS"]
