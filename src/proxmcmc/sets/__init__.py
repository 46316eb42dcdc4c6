"""Constraint sets, each with its Euclidean projection."""

from proxmcmc.sets._affine import Affine

__all__ = ["Affine"]
