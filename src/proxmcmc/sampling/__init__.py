"""The engine for any model: sampling and optimisation of a flat log-density, in JAX."""

from proxmcmc._core.deferred import load_jax

load_jax()  # models that were stated without it can now be passed to compiled code
