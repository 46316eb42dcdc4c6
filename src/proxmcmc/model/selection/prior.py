"""The prior with exact zeros.

Columns enter in blocks. The number k of blocks that are not zero has a prior of its own, and all
sets of one size are equally likely. A block of m coefficients that is not zero has the density

    slab(β) ∝ α⁻ᵐ·(DIP + q) / (1 + q)^((m + 5) / 2),  where q = ‖β‖² / α².

So α is the size of a typical effect. The slab is thin at zero, which keeps noise from entering as
small effects, and its tails are a t's with 3 degrees of freedom, which leave large ones unshrunk.
"""

import numpy as np
from scipy.special import betaln, gammaln

DIP = 0.03  # the slab keeps some density at zero, for effects that are far smaller than the others


def log_slab_constant(sizes: np.ndarray) -> np.ndarray:
    """What normalises the slab, for blocks of these sizes."""
    integral = sizes / 2 * np.log(np.pi) + gammaln(2.5) - gammaln((sizes + 5) / 2)
    return -integral - np.log(DIP + sizes / 3)


def log_prior_of_set(blocks: int, rows: float, most: int, expected: float | None) -> np.ndarray:
    """Of any one set of 0, 1, … `most` blocks, up to a constant.

    By default P(k) ∝ (k + 1)⁻²·toll⁻ᵏ. With rows to spare the toll is 1, and all blocks may well
    matter. Without, chance alone offers columns that fit the noise, and it rises to 1.5. A higher
    one would lose many moderate effects. With an `expected` k the prior is beta-binomial with that
    mean.
    """
    k = np.arange(most + 1)
    if expected is not None:
        return betaln(k + 2, blocks - k + 2 * (blocks - expected) / expected)
    sets = gammaln(blocks + 1) - gammaln(k + 1) - gammaln(blocks - k + 1)
    return -sets - 2 * np.log(k + 1) - k * np.log(np.clip(0.5 + blocks / rows, 1, 1.5))


def log_density_of_zero_sum(most: int) -> np.ndarray:
    """That of the sum of 1, 2, … `most` draws from the slab at α = 1, by its Fourier transform.
    Dividing by it normalises the slab where the coefficients sum to zero."""
    t = np.linspace(0, 40, 8001)
    transform = (4 * (1 + t) - (1 - DIP) * (3 + 3 * t + t**2)) * np.exp(-t) / (1 + 3 * DIP)
    powers = np.cumprod(np.broadcast_to(transform, (most, len(t))), axis=0)
    return np.log(np.trapezoid(powers, t) / np.pi)
