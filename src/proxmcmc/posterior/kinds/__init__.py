"""The kinds of result. Each owns its summary, its picture, its predictions and its saved form."""

from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.kinds.matrices import Completion, Graph
from proxmcmc.posterior.kinds.regression import MatrixRegression, TableRegression
from proxmcmc.posterior.kinds.trend import Trend

KINDS: dict[str, type[Kind]] = {
    kind.name: kind for kind in (Kind, TableRegression, MatrixRegression, Trend, Graph, Completion)
}
