"""Numbers, rounded to what the draws can tell."""

import math


def to_precision(value: float, sd: float) -> str:
    """`value`, down to the third significant digit of its standard deviation."""
    if not 0 < sd < math.inf:
        return f"{value:.4g}"
    place = math.floor(math.log10(sd)) - 2
    if -7 <= place <= 4:
        return f"{value:.{max(-place, 0)}f}"
    digits = math.floor(math.log10(abs(value) or sd)) - place
    return f"{value:.{min(max(digits, 0), 15)}e}"


def interval_heading(level: float) -> list[str]:
    tail = 50 * (1 - level)
    return [f"{tail:g}%", f"{100 - tail:g}%"]


def as_ratio(mean: float, lower: float, upper: float) -> str:
    """From their logarithms, with digits enough to tell the ends apart."""
    digits = min(max(3, 2 - math.floor(math.log10(upper - lower or 1))), 9)
    ratio, low, high = (f"{math.exp(min(x, 700)):.{digits}g}" for x in (mean, lower, upper))
    return f"{ratio} ({low} to {high})"
