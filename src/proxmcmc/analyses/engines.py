"""The choice of an engine. Each is imported only if it is asked, since that takes time."""

from proxmcmc.model.model import Model
from proxmcmc.model.selection.network import SparseNetwork
from proxmcmc.model.selection.regression import SparseRegression
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.running.settings import Settings


def draw(model: Model, settings: Settings, finish: Finish, gibbs_only: bool = False) -> Result:
    """By Gibbs steps where they apply and are quicker, unless the paper's way is asked for."""
    if not settings.as_in_the_paper:
        from proxmcmc.gibbs import sample as gibbs

        if (result := gibbs.draw(model, settings, finish, gibbs_only)) is not None:
            return result
    from proxmcmc.sampling import sample

    return sample.draw(model, settings, finish)


def draw_sparse(model: SparseRegression, settings: Settings, finish: Finish) -> Result:
    from proxmcmc.gibbs.selection import chains

    return chains.draw(model, settings, finish)


def draw_network(model: SparseNetwork, settings: Settings, finish: Finish) -> Result:
    from proxmcmc.gibbs.graphs import chains

    return chains.draw(model, settings, finish)
