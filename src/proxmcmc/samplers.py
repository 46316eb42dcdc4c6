"""Markov kernels, for the `sampler` argument of `proxmcmc.sample`."""

from proxmcmc.sampling.kernels.hmc import HMC
from proxmcmc.sampling.kernels.mala import MALA
from proxmcmc.sampling.kernels.myula import MYULA
from proxmcmc.sampling.kernels.nuts import NUTS
from proxmcmc.sampling.kernels.skrock import SKROCK

__all__ = ["HMC", "MALA", "MYULA", "NUTS", "SKROCK"]
