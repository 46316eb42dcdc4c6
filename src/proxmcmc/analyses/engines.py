"""The choice of an engine. Each is imported only if it is asked, since that takes time."""

import numpy as np

from proxmcmc.families.base import Family
from proxmcmc.model.gaps import Imputer, Placed
from proxmcmc.model.model import Model
from proxmcmc.model.selection.network import SparseNetwork
from proxmcmc.model.selection.regression import SparseRegression
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.running.settings import Settings


def draw(
    model: Model,
    settings: Settings,
    finish: Finish,
    gibbs_only: bool = False,
    imputer: Imputer | None = None,
) -> Result:
    """By Gibbs steps where they apply and are quicker, unless the paper's way is asked for."""
    if not settings.as_in_the_paper:
        from proxmcmc.gibbs import sample as gibbs

        if (result := gibbs.draw(model, settings, finish, gibbs_only, imputer)) is not None:
            return result
    from proxmcmc.sampling import sample

    return sample.draw(model, settings, finish, imputer)


def draw_sparse(
    model: SparseRegression, settings: Settings, finish: Finish, imputer: Imputer | None = None
) -> Result:
    from proxmcmc.gibbs.selection import chains

    return chains.draw(model, settings, finish, imputer)


def draw_network(model: SparseNetwork, settings: Settings, finish: Finish) -> Result:
    from proxmcmc.gibbs.graphs import chains

    return chains.draw(model, settings, finish)


def imputer(placed: Placed, family: Family, y: np.ndarray, offset: np.ndarray) -> Imputer:
    """Either engine can alternate with it."""
    from proxmcmc.gibbs.gaps import GapSampler

    return GapSampler(placed, family, y, offset)
