"""What a sampler provides."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

from proxmcmc._core import checks
from proxmcmc._core.node import Node
from proxmcmc._core.tracing import Array, Values
from proxmcmc.sampling.kernels.reflection import Mirrors

LogDensity = Callable[[Array], Array]


class State(NamedTuple):
    """A point, with the fields that BlackJAX's kernels expect."""

    position: Array
    logdensity: Array
    logdensity_grad: Array


class Sampler(Node):
    """A Markov kernel with unit metric. The chain hands it a density that is already whitened."""

    _static: ClassVar[tuple[str, ...]] = ("metric",)
    _biased: ClassVar[bool] = False  # it has no Metropolis correction
    _leapfrog: ClassVar[bool] = False  # it takes leapfrog steps, and corrects them

    def __init__(self, step_size: float | None, target_accept: float, metric: str) -> None:
        self.step_size = (
            None if step_size is None else checks.positive_number("step_size", step_size)
        )
        self.target_accept = checks.probability("target_accept", target_accept)
        self.metric = checks.one_of("metric", metric, ("auto", "dense", "diagonal"))

    def _step(
        self,
        key: Array,
        state: State,
        log_density: LogDensity,
        step_size: Array,
        mirrors: Mirrors | None,
    ) -> tuple[State, Values]:
        """One transition, and its statistics under ArviZ's names. Leapfrog steps bounce off
        the `mirrors`; for other kernels the density is zero beyond them."""
        raise NotImplementedError

    def _first_step_size(self, size: int) -> float:
        """A step that suits a standard normal in `size` dimensions."""
        return size**-0.25

    def _stable_step_size(self, curvature: float) -> float:
        """For a biased kernel, which has no acceptance rate to tune by: the step for a whitened
        density whose largest curvature is given."""
        raise NotImplementedError
