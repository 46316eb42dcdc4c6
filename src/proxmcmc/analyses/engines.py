"""The choice of an engine."""

from proxmcmc.model.model import Model
from proxmcmc.posterior.result import Finish, Result
from proxmcmc.running.settings import Settings


def draw(model: Model, settings: Settings, finish: Finish) -> Result:
    from proxmcmc.sampling import sample  # it imports JAX

    return sample.draw(model, settings, finish)
