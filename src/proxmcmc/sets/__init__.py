"""Constraint sets, each with its Euclidean projection."""

from proxmcmc.sets._affine import Affine
from proxmcmc.sets._custom import Custom
from proxmcmc.sets._rank import Rank

__all__ = ["Affine", "Custom", "Rank"]
