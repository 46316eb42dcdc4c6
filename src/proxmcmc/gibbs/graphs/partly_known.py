"""The graphical lasso with pairs that have no edge, or with latent cells."""

from typing import cast

import numpy as np
from numpy.random import Generator

from proxmcmc.gibbs.compiling import kernel, writable
from proxmcmc.gibbs.graphs import latent
from proxmcmc.gibbs.graphs.lasso import Graph, GraphSweeper, sweep
from proxmcmc.gibbs.sweeps import State, Tuning, first_state, record
from proxmcmc.model.likelihoods.latent import Cells
from proxmcmc.model.likelihoods.precision import NetworkPrecision
from proxmcmc.model.model import Model


class NetworkSweeper(GraphSweeper):
    """A state's `theta` begins with the latent cells."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._cells = cast(NetworkPrecision, model.log_likelihood).cells
        self._values = np.zeros(0) if self._cells is None else self._cells.start.ravel()
        self.skipped, self.cost = len(self._values), self.cost + latent.cost(self._cells)

    def starts(self) -> list[State]:
        """Without the pairs that are known to be zero, the others may have to shrink."""
        theta = super().starts()[0].theta.reshape(self._order, self._order)
        diagonal, pairs = np.diag(np.diag(theta)), theta * self._allowed
        least = np.linalg.eigvalsh(pairs / np.sqrt(np.outer(np.diag(theta), np.diag(theta))))[0]
        theta = diagonal + pairs * (1 if least > -1 + 1e-9 else -0.9 / least)
        return [first_state(np.r_[self._values, theta.ravel()])]

    def shrunken(self, state: State, factor: float) -> State:
        own = super().shrunken(self._own(state), factor)
        return State(own.head, np.r_[state.theta[: self.skipped], own.theta])

    def run(self, tuning: Tuning, state: State, out: State, sweeps: int, rng: Generator) -> None:
        if self._cells is None:
            super().run(tuning, state, out, sweeps, rng)
        else:
            values = state.theta[: self.skipped].reshape(self._cells.start.shape)
            prior = np.diag(self._likelihood.scatter - self._cells.first_scatter()).copy()
            data = self._graph(), writable(self._cells), values, prior
            _run(*data, tuning, self._own(state), out, sweeps, rng)

    def _own(self, state: State) -> State:
        return State(state.head, state.theta[self.skipped :])


@kernel
def _run(
    model: Graph,
    cells: Cells,
    values: np.ndarray,
    prior: np.ndarray,
    tuning: Tuning,
    state: State,
    out: State,
    sweeps: int,
    rng: Generator,
) -> None:
    for row in range(len(out.head)):
        for _ in range(sweeps):
            latent.fill_scatter(cells, values, prior, model.scatter)
            sweep(model, tuning, state, rng)
            latent.redraw(cells, state.theta.reshape(model.scatter.shape), values, rng)
        record(model.alpha, state, out, row, rng)
