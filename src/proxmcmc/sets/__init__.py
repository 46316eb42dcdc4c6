"""Constraint sets, each with its Euclidean projection."""

from proxmcmc.sets._affine import Affine
from proxmcmc.sets._ball import Ball
from proxmcmc.sets._box import Box, NonNegative
from proxmcmc.sets._custom import Custom
from proxmcmc.sets._monotone import Monotone
from proxmcmc.sets._polyhedron import Polyhedron
from proxmcmc.sets._rank import Rank
from proxmcmc.sets._simplex import Simplex

__all__ = [
    "Affine",
    "Ball",
    "Box",
    "Custom",
    "Monotone",
    "NonNegative",
    "Polyhedron",
    "Rank",
    "Simplex",
]
