"""Where chains start: a finite point, then the mode and the scales around it."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.sampling.coordinates.plan import Plan
from proxmcmc.sampling.coordinates.walls import Walls
from proxmcmc.sampling.density import Density
from proxmcmc.sampling.metric import Metric, fit_to_curvature, unit_metric


def initial_values(plan: Plan, init: Any) -> Values:
    """Parameters that fit the data, since a search from zero can be caught there by a penalty."""
    offered = plan.likelihood.start()
    values = {
        name: np.reshape(offered.get(name, parameter._start()), parameter.shape)
        for name, parameter in plan.params.items()
    }
    given = {} if init is None else checks.instance("init", init, dict, "{'sigma2': 1.0}")
    for name, value in given.items():
        if name not in plan.params:
            unknown = checks.unknown_name("parameter", name, plan.params)
            raise InputError(f"{unknown} An epigraph's α needs no start.")
        array, shape = checks.finite_array(f"init[{name!r}]", value), plan.params[name].shape
        if array.shape not in ((), shape):
            raise InputError(f"init[{name!r}] has shape {array.shape}, not {shape}.")
        values[name] = np.full(shape, array)
    if offered or all(plan.terms[index].parameter in given for index in plan.smoothing):
        return values
    density = Density(plan.unpenalised_target())
    # A dense metric would send the search far along directions that only a penalty bounds.
    return density.values(find_mode(density, values, "diagonal").centre)


def find_mode(density: Density, values: Values, kind: str) -> Metric:
    """A metric of the given kind, centred on the mode nearest to `values`.

    The mode and the scales each need the other, so they alternate. The mode is only a start, and is
    not found precisely.
    """
    metric = first = metric_at(density, values, kind)
    density = density.with_barrier()
    if density.walls is not None:
        return _centre_within(density, density.walls, metric)
    for _ in range(8):
        metric = fit_to_curvature(density, metric)
        before = density(metric.centre)[0]
        metric = metric._replace(centre=climb(density, metric, iterations=100, tolerance=0.03))
        if density(metric.centre)[0] - before < 1:
            break
    # If only a term that is left out for now bounds the density, the search runs off to infinity.
    bounded = all(np.all(np.abs(value) < 1e100) for value in density.values(metric.centre).values())
    return metric if bounded else first


def _centre_within(density: Density, walls: Walls, first: Metric) -> Metric:
    """By Newton's steps on the log-density plus the walls' barrier. Where the mode is on a wall,
    that has its peak about as far inside as the draws will be."""
    metric, lengths = first, 1.5 ** np.arange(3, -45, -1)
    for _ in range(60):
        metric = fit_to_curvature(density, metric)
        height, gradient = density(metric.centre)
        step = metric.pull_back(gradient + walls.bends(metric.centre)[0])
        trials = metric.position(np.outer(lengths, step))
        gains = density.at_each(trials)[0] + [*map(walls.barrier, trials)] - height
        if not (gain := gains.max() - walls.barrier(metric.centre)) > 0.05:
            return metric
        metric = metric._replace(centre=trials[gains.argmax()])
        if gain < 0.2:
            break
    # If only a term that is left out for now bounds the density, the barrier drives it far away.
    bounded = np.abs(metric.centre).max() < 1e12 * (1 + np.abs(first.centre).max())
    return fit_to_curvature(density, metric) if bounded else first


def metric_at(density: Density, values: Values, kind: str) -> Metric:
    """A unit metric of the given kind, centred on `values`."""
    # Beyond these sizes a dense metric costs more per gradient than it saves.
    largest = 50 if any(chart.decorrelates for chart in density.target.charts) else 300
    dense = (
        kind == "dense" or density.walls is not None or (kind == "auto" and density.size <= largest)
    )
    return unit_metric(finite_start(density, density.target.encode(values)), dense)


def finite_start(density: Density, position: np.ndarray) -> np.ndarray:
    """`position`, with exact zeros nudged: they tend to be kinks or saddle points."""
    nudge = np.random.default_rng(0).uniform(-1e-2, 1e-2, len(position)) * (position == 0)
    for candidate in (position + nudge, position + nudge * 1e-10, position):
        if np.isfinite(density(candidate)[0]):
            return candidate
    target, values = density.target, density.values(position)
    culprits = [
        f"{name} is {float(value)}"
        for name, value in target.factors(target.decode(position)[0]).items()
        if not np.isfinite(value)
    ]
    what = "log-density" if culprits else "gradient of the log-density"
    point = ", ".join(
        f"{name}={np.array2string(value, precision=3, threshold=4, edgeitems=2)}"
        for name, value in values.items()
    )
    remedy = target.likelihood.suspicion() or (
        "Declare parameters that must be positive as px.Positive, or give a valid start with init=."
    )
    cause = f": {' and '.join(culprits)}" if culprits else ""
    raise InputError(f"The {what} is not finite at the start ({point}){cause}. {remedy}")


def climb(density: Density, metric: Metric, iterations: int, tolerance: float) -> np.ndarray:
    """L-BFGS from the centre, in whitened coordinates."""
    level = density(metric.centre)[0]

    def objective(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(metric.position(z))
        # The line search can back away from a high value, but not from an infinite one.
        return min(level - value, 1e6), -metric.pull_back(gradient) * (level - value < 1e6)

    options = {"maxiter": iterations, "gtol": tolerance, "ftol": tolerance**2, "maxls": 20}
    found = minimize(
        objective, np.zeros(density.size), jac=True, method="L-BFGS-B", options=options
    )
    position = metric.position(found.x)
    return position if density(position)[0] >= level else metric.centre


def scatter(density: Density, metric: Metric, rng: np.random.Generator) -> np.ndarray:
    """A chain's own start: a draw from the Laplace approximation, pulled in if implausible."""
    lowest = density(metric.centre)[0] - 2 * density.size - 10
    z = rng.standard_normal(density.size)
    for _ in range(40):
        if density(metric.position(z))[0] > lowest:
            return metric.position(z)
        z /= 2
    return metric.centre


def laplace_draws(density: Density, metric: Metric) -> Values:
    """Enough draws from the Laplace approximation to tell each parameter's scale."""
    rng = np.random.default_rng(0)
    draws = [density.values(scatter(density, metric, rng)) for _ in range(60)]
    return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
