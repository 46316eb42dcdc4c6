"""The kinds of result. Each owns its summary, its picture, its predictions and its saved form."""

from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.kinds.matrices import Completion, Graph
from proxmcmc.posterior.kinds.regression import Classification, MatrixRegression, TableRegression
from proxmcmc.posterior.kinds.survival import Survival
from proxmcmc.posterior.kinds.trend import Trend

KINDS: dict[str, type[Kind]] = {
    kind.name: kind
    for kind in (
        Kind,
        TableRegression,
        Classification,
        Survival,
        MatrixRegression,
        Trend,
        Graph,
        Completion,
    )
}
