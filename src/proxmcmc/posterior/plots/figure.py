"""A result's picture, on a figure of pyplot's or on the user's axes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc.posterior.plots.style import Picture
from proxmcmc.posterior.plots.traces import Traces

if TYPE_CHECKING:
    from proxmcmc.posterior.result import Result


def picture_of(result: "Result", kind: str) -> Picture:
    if checks.one_of("kind", kind, ("auto", "trace")) == "trace":
        return Traces(result.draws)
    return result.kind.picture(result.draws, result.observed, result.remarks.fdr)


def plot(result: "Result", kind: str, level: float, ax: Any) -> Any:
    picture, level = picture_of(result, kind), checks.probability("level", level)
    grid, size = picture.layout()
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(*grid, figsize=size, layout="constrained")[1]
    axes = np.ravel(ax)
    if len(axes) != grid[0] * grid[1] or not all(hasattr(each, "plot") for each in axes):
        raise InputError(f"This picture takes {grid[0] * grid[1]} matplotlib axes as ax.")
    picture.draw(axes, level)
    return ax
