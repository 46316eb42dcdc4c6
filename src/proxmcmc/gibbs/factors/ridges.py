"""Moves that leave the matrix as it is, so that only the priors judge them. Gibbs steps on the
factors would travel along these lines only slowly."""

import math

import numpy as np

from proxmcmc.gibbs.compiling import kernel
from proxmcmc.gibbs.factors.loops import add, dot, draw_spread
from proxmcmc.gibbs.factors.model import State


@kernel
def follow_ridges(state: State, unit: np.ndarray, reach: float, rng: np.random.Generator) -> None:
    """Trade size between each scale and its factors, shear each pair of factors, and trade the
    level against the means.

    Given the product s·Vₖ, s is the spread of its entries; and likewise for s·Uₖ. In a shear Uₖ
    gains c·Uₜ, and Vₜ loses c·(sₖ/sₜ)·Vₖ. When the level gains c·s₀, V₀ loses c·unit. The factors'
    normal priors make each c normal.
    """
    U, V, scales = state.U, state.V, state.scales
    for k in range(len(scales)):
        if scales[k] == 0:
            continue
        for side in range(2 if k else 1):  # U₀ is fixed
            x, old = (U[k] if side else V[k]), scales[k]
            scales[k] = draw_spread(old * old * dot(x, x), len(x), old, 1.0 if k else reach, rng)
            for i in range(len(x)):
                x[i] *= old / scales[k]
        for t in range(len(scales)):
            if k > 0 and t != k and scales[t] > 0:
                ratio = scales[k] / scales[t]
                precision = dot(U[t], U[t]) + ratio * ratio * dot(V[k], V[k])
                pull = ratio * dot(V[k], V[t]) - dot(U[k], U[t])
                c = pull / precision + rng.standard_normal() / math.sqrt(precision)
                add(U[k], c, U[t])
                add(V[t], -c * ratio, V[k])
    precision = dot(unit, unit)
    c = dot(V[0], unit) / precision + rng.standard_normal() / math.sqrt(precision)
    add(V[0], -c, unit)
    state.level[0] += c * scales[0]
