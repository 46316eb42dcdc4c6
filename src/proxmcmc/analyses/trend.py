"""Trend filtering."""

from dataclasses import replace
from typing import Any

import numpy as np

from proxmcmc._core import checks
from proxmcmc._core.errors import InputError
from proxmcmc._core.tracing import Values
from proxmcmc.analyses import engines, selection
from proxmcmc.analyses.checking import MOST_ROWS_KEPT, checked, replicates
from proxmcmc.analyses.persistence import correlated_noise
from proxmcmc.analyses.priors import Priors
from proxmcmc.analyses.sparse_trend import SparseTrend
from proxmcmc.families.residuals import heavy_tails, uneven_spread
from proxmcmc.model.likelihoods.trend import GaussianTrend
from proxmcmc.model.model import Model
from proxmcmc.model.parameters import Positive, Real
from proxmcmc.model.terms import Constraint, Term
from proxmcmc.penalties import L1
from proxmcmc.posterior.draws import Draws, Labels
from proxmcmc.posterior.kinds.trend import Trend
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run
from proxmcmc.running.blas import single_threaded_blas
from proxmcmc.running.settings import Settings
from proxmcmc.sets import Polyhedron
from proxmcmc.tables.cycles import checked_period, harmonics_of
from proxmcmc.tables.scaling import fit_scaling, require_variation
from proxmcmc.tables.weights import repeats

# The derivative that each shape concerns, and its sign.
_SHAPES = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}
_MOST_PLACES = 100_000
_MOST_FOR_NUTS = 5000


@single_threaded_blas()
def fit_trend(
    x: np.ndarray,
    y: np.ndarray,
    names: tuple[str, str],
    settings: Settings,
    priors: Priors,
    order: int,
    shape: Any,
    period: Any = None,
    weights: np.ndarray | None = None,
) -> Result:
    """`names` are those of x and y. See `proxmcmc.TrendFilter` for the rest."""
    order, signs = checks.whole_number("order", order, 0), _signs(shape)
    if order > 2:
        raise InputError(f"order must be 0, 1 or 2, not {order}.")
    if priors.select:
        selection.require_served(settings, priors)
        if signs:
            raise selection.refusal("shape")
    require_variation(y)
    distinct, places = np.unique(x, return_inverse=True)
    limited = signs or (settings.as_in_the_paper and not priors.select)
    most = _MOST_FOR_NUTS if limited else _MOST_PLACES
    if not order + 3 <= len(distinct) <= most:
        raise InputError(
            f"A trend of order {order}{' with a shape, a sampler or smoothing' if limited else ''} "
            f"takes {order + 3} to {most:,} distinct x, not {len(distinct):,}. Rounding x makes "
            "fewer, and tied rows cost nothing."
        )
    labels, dated = _names(distinct), distinct.dtype.kind == "M"
    kind = Trend(
        title=f"Trend of {names[1]}",
        words=[_in_words(names, order, signs)],
        x=labels if dated else distinct.tolist(),
        dated=dated,
        order=order,
        x_name=names[0],
        response=names[1],
    )
    axes: dict[str, Labels] = {"trend": (tuple(labels),)}
    if period is not None:
        period = checked_period(period, distinct)
        cycle = f"A cycle of period {period:g}{' days' * dated} is added to it, with no penalty."
        kind = replace(
            kind,
            words=[*kind.words, cycle],
            period=period,
            harmonics=harmonics_of(distinct, period),
        )
        axes["cycle"] = (tuple(f"{'cos' if k > 0 else 'sin'} {abs(k)}" for k in kind.harmonics),)
    observed, waves = replace(kind.responses(x), observed=y, weights=weights), kind.waves(distinct)
    if observed.count < order + 3 + waves.shape[1]:
        raise InputError(f"{observed.count:g} rows are too few for this trend.")

    def misfits(draws: Draws) -> list[str]:
        data, cycle = replicates(observed, draws), kind.cycle(draws)
        own = places if weights is None else places[repeats(weights, max(len(x), MOST_ROWS_KEPT))]
        if cycle is not None:
            data = replace(
                data,
                y=data.y - cycle[own],
                eta=data.eta - cycle[own],
                simulated=data.simulated - cycle[own],
            )
        tails = heavy_tails(data, "transform the response, as by a logarithm")
        return [
            *correlated_noise(data, np.unique(own, return_inverse=True)[1], cycle is not None),
            *uneven_spread(data),
            *tails,
        ]

    if priors.select:
        fit = SparseTrend(
            distinct, axes | {"change": axes["trend"]}, places, observed, waves, order, priors
        )
        kind = replace(kind, words=[*kind.words, *priors.with_units(fit.in_words())])
        return checked(selection.sampled(fit, kind, settings), misfits)
    unit = (distinct - distinct[0]) / np.ptp(distinct)
    # The priors go by what a rough cycle leaves, and the model's is the difference from that one.
    counts = np.bincount(places, weights)
    means = np.bincount(places, y if weights is None else weights * y) / counts
    rough = np.linalg.lstsq(np.diff(np.c_[waves, unit], axis=0), np.diff(means))[0][:-1]
    mixing = np.linalg.inv(np.linalg.qr(np.sqrt(counts)[:, None] * waves)[1])
    y = y - (waves @ rough)[places]
    scaling = fit_scaling(y, centre=True, scale=priors.standardize, weights=weights)
    low = tuple(signs.get(derivative, 0) for derivative in range(order + 1))
    # A sign of the jumps needs no constraint, unless its envelope is asked for.
    enveloped = settings.smoothing not in ("auto", 0)
    jump_sign = 0 if enveloped or order + 2 in signs else signs.get(order + 1, 0)
    likelihood = GaussianTrend(
        unit, places, scaling.apply(y), low, jump_sign, weights, (waves @ mixing).T
    )
    params = {
        "coef": (Positive if jump_sign else Real)(len(unit) - order - 1),
        "free": Real(order + 1),
        "sigma2": Positive(),
    }
    model = Model(
        params | ({"cycle": Real(len(rough))} if period else {}),
        likelihood,
        priors=[
            priors.noise(likelihood.noise),
            priors.epigraph("coef", L1()),
            *_jump_constraints(unit, order, {} if jump_sign else signs),
        ],
    )
    changes = "the jumps in its " + ("level", "slope", "curvature")[order]
    kind = replace(kind, words=[*kind.words, *priors.in_words(model, coef=changes)])

    def finish(values: Values, run: Run) -> Result:
        draws = {"trend": values["trend"] * scaling.scale + scaling.centre}
        if period:
            draws["cycle"] = values["cycle"] @ mixing.T * scaling.scale + rough
        draws |= {"sigma2": values["sigma2"] * scaling.scale**2, "alpha": values["alpha"]}
        return Result(Draws(draws, axes), run, kind, observed)

    if too_large := len(distinct) > _MOST_FOR_NUTS:
        settings = settings.thinned_to_fit(len(distinct))
    return checked(engines.draw(model, settings, finish, too_large), misfits)


def _signs(shape: Any) -> dict[int, int]:
    shapes = shape if isinstance(shape, list | tuple) else [shape]
    signs: dict[int, int] = {}
    for name in (name for name in shapes if name is not None):
        derivative, sign = _SHAPES[checks.one_of("shape", name, list(_SHAPES))]
        if signs.setdefault(derivative, sign) != sign:
            raise InputError(f"The shapes {checks.listing(shapes)} contradict each other.")
    return signs


def _in_words(names: tuple[str, str], order: int, signs: dict[int, int]) -> str:
    pieces = ("steps", "straight pieces", "parabolic pieces")[order]
    shapes = [name for name, (at, sign) in _SHAPES.items() if signs.get(at) == sign]
    return (
        f"{names[1]!r} is a trend in {names[0]!r}, plus normal noise. The trend favours {pieces}"
        + "".join(f", and is {shape}" for shape in shapes)
        + "."
    )


def _jump_constraints(x: np.ndarray, order: int, signs: dict[int, int]) -> list[Term]:
    """The shapes that concern a higher derivative than the order, and so the jumps alone."""
    if not signs:
        return []
    jumps, rows = np.eye(len(x) - order - 1), []
    if order == 0 and 2 in signs:
        slopes = jumps / np.diff(x)[:, None]
        rows.append(signs[2] * np.diff(slopes, axis=0))
        if 1 in signs:  # ordered slopes all have the sign once the extreme one does
            rows.append(signs[1] * slopes[[0 if signs[1] == signs[2] else -1]])
    elif order + 1 in signs:
        rows.append(signs[order + 1] * jumps)
    return [Constraint("coef", Polyhedron(-np.vstack(rows)))] if rows else []


def _names(x: np.ndarray) -> list[str]:
    if x.dtype.kind != "M":
        return [np.format_float_positional(place, trim="-") for place in x]
    unit = next(unit for unit in ("D", "m", "s", "us") if np.all(x.astype(f"M8[{unit}]") == x))
    return [str(place) for place in x.astype(f"M8[{unit}]")]
