"""Penalties: convex functions with a value, a proximal map and a projection onto their epigraph."""

from proxmcmc.penalties._l1 import L1

__all__ = ["L1"]
