"""Times to an event, of which some are censored."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from proxmcmc._core.deferred import jax, jnp
from proxmcmc._core.distributions import Distribution, Gamma
from proxmcmc._core.tracing import Array, Values
from proxmcmc.families.base import Family
from proxmcmc.families.poisson import Poisson
from proxmcmc.families.replicates import Replicates, too_few
from proxmcmc.families.risk_sets import EVENT, TIME, WEIGHT, RiskSets, concordance


class Cox(Family):
    """Proportional hazards, by the partial likelihood. The response has the columns that
    `risk_sets` names, which hold the weights too.

    An intercept has no effect. It is fitted all the same, since the samplers then see the columns
    as centred on the events, as this likelihood does.
    """

    name = "cox"
    title = "Cox regression"
    ratio = "hazard ratio"
    sentence = (
        "The log hazard of {response!r} is {total}, plus a baseline that may change freely with "
        "time. Tied times go by Efron's rule."
    )
    simple = False
    coupled = True

    def alpha_prior(self, y: np.ndarray) -> Distribution:
        return Gamma(shape=2, scale=2.5)  # the columns may put the events in order, as for classes

    def reported(self, intercept: np.ndarray, others: np.ndarray) -> Values:
        return {}

    def prepared(self, y: np.ndarray) -> RiskSets:
        sets = RiskSets.of(y)
        return sets if sets.firsts[1:].any() else sets._replace(firsts=sets.firsts[:0])

    def packed(self, y: np.ndarray) -> np.ndarray:
        sets = RiskSets.of(y)
        return np.concatenate([[len(sets.ends)], *sets[:-1]], dtype=float)

    def apart(
        self, y: RiskSets, eta: np.ndarray, rng: np.random.Generator
    ) -> tuple[Family, np.ndarray, Any]:
        """Given the baseline hazard, each row's event is a Poisson count."""
        risks, highest = y.risks(eta.T)
        exposures = y.by_row(y.exposures(y.drawn(risks, rng)))[:, 0]
        return Poisson(), y.by_row(y.events), np.log(exposures + 1e-300) - highest

    def features(self, y: np.ndarray) -> np.ndarray:
        """The event, and Nelson and Aalen's cumulative hazard (White and Royston, 2009)."""
        expected = self.information(y, y[:, WEIGHT], self.start(y))[1][0, 0] / y[:, WEIGHT]
        return np.array([y[:, EVENT], expected])

    def misfits(self, data: Replicates) -> list[str]:
        """A score test of effects that change with the rank of the time (Grambsch and Therneau,
        1994)."""
        sets, weights = RiskSets.of(data.y), data.y[:, WEIGHT]
        events = weights @ data.y[:, EVENT]
        found = too_few(round(events), round(weights.sum()), "with an event")
        times = data.y[sets.order, TIME]
        ranks = np.searchsorted(np.sort(times[sets.ends]), times) / len(sets.ends)
        ranks -= np.average(ranks[sets.ends], weights=sets.counts)
        risks = sets.risks(data.eta.mean(axis=0)[:, None])[0]
        hazards = sets.counts[:, None] / sets.denominators(risks)
        first, second = (risks * sets.exposures(hazards * ranks[sets.ends, None] ** [1, 2])).T
        residuals, variances = sets.by_row(sets.events * ranks - first), sets.by_row(second)
        if events < 10 or not variances.any():
            return found

        def exact(table: np.ndarray) -> np.ndarray:
            """From each column's variance within the risk sets."""
            ordered, totals = table[sets.order], sets.denominators(risks)
            means, squares = (sets.denominators(risks * x) / totals for x in (ordered, ordered**2))
            return sets.counts * ranks[sets.ends] ** 2 @ (squares - means**2)

        if not (
            columns := data.columns_along(weights * residuals, weights * variances, 0.3, exact)
        ):
            return found
        return [
            *found,
            f"The hazards are not proportional for {', '.join(columns[:5])}: the effect changes "
            "with time, so its hazard ratio is only an average, and the survival curves are "
            "biased. Take such a column, cut into groups, as strata; or fit a shorter follow-up.",
        ]

    def log_likelihood(self, y: RiskSets, weights: Array, eta: Array, values: Values) -> Array:
        ordered = eta[0, y.order] - jax.lax.stop_gradient(jnp.max(eta))
        risks = y.weights * jnp.exp(ordered)
        if len(y.firsts):  # to subtract the sum of the earlier strata could leave no digits
            sums = jax.lax.associative_scan(
                lambda a, b: (a[0] | b[0], jnp.where(b[0], b[1], a[1] + b[1])), (y.firsts, risks)
            )[1]
        else:
            sums = jnp.cumsum(risks)
        blends = (1 - y.fractions) * sums[y.ends] + y.fractions * sums[y.befores]
        return (y.weights * y.events) @ ordered - y.counts @ jnp.log(blends)

    @staticmethod
    def summed(
        rows: int, width: int, y: Any, weights: Any, eta: Any, own: Any, whole: bool, score: Any
    ) -> float:
        terms, sums, steps = int(y[0]), rows, 2 * rows  # the last two are places in `score`
        order, weight, event, first, ends = 1, 1 + rows, 1 + 2 * rows, 1 + 3 * rows, 1 + 4 * rows
        highest, total, running = -math.inf, 0.0, 0.0
        for i in range(rows):
            highest = max(highest, eta[i])
        for at in range(rows):
            i = int(y[order + at])
            score[i] = y[weight + at] * math.exp(eta[i] - highest)
            running = score[i] if y[first + at] else running + score[i]
            score[sums + at], score[steps + at] = running, 0.0
            total += y[weight + at] * y[event + at] * (eta[i] - highest)
        for at in range(ends, ends + terms):
            end, before = int(y[at]), int(y[at + terms])
            fraction, count = y[at + 2 * terms], y[at + 3 * terms]
            blend = (1 - fraction) * score[sums + end] + fraction * score[sums + before]
            if not blend > 1e-300:
                return -math.inf
            total -= count * math.log(blend)
            score[steps + end] += count * (1 - fraction) / blend
            score[steps + before] += count * fraction / blend
        running = 0.0
        for at in range(rows - 1, -1, -1):
            i, running = int(y[order + at]), running + score[steps + at]
            score[i] = y[weight + at] * y[event + at] - score[i] * running
            running = 0.0 if y[first + at] else running
        return total

    def start(self, y: np.ndarray) -> np.ndarray:
        return np.zeros((1, len(y)))

    def information(
        self, y: np.ndarray, weights: np.ndarray, eta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Values]:
        """As if the baseline hazard were known."""
        sets = RiskSets.of(y)
        risks = sets.risks(eta.T)[0]
        exposures = sets.exposures(sets.counts[:, None] / sets.denominators(risks))
        expected = y[:, WEIGHT] * sets.by_row(risks * exposures).T
        return y[:, WEIGHT] * y[:, EVENT] - expected, expected[None], {}

    def scores(
        self, y: np.ndarray, predicted: np.ndarray, logs: np.ndarray, shares: np.ndarray
    ) -> dict[str, float]:
        return {"concordance": concordance(y, predicted)}

    def as_observed(self, y: np.ndarray) -> dict[str, np.ndarray]:
        return {"y": y[:, TIME], "event": y[:, EVENT]}

    def pointwise(
        self, y: np.ndarray, eta: np.ndarray, draws: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """To first order, what the partial likelihood loses without each row (Verweij and van
        Houwelingen, 1993). The terms sum to it."""
        sets = RiskSets.of(y[:, 0])
        risks, highest = sets.risks(eta)
        denominators, counts = sets.denominators(risks), sets.counts[:, None]
        logs = np.zeros_like(risks)
        np.add.at(logs, sets.ends, counts * np.log(sets.multiples[:, None] * denominators))
        tied = np.bincount(sets.ends, sets.counts, len(risks))
        ends = np.flatnonzero(tied)
        own = np.r_[ends, 0][np.searchsorted(ends, np.arange(len(risks)))]
        terms = eta[sets.order] - highest - logs[own] / np.fmax(tied[own, None], 1e-300) + 1
        terms = np.where(sets.events[:, None] > 0, terms, 0)
        return sets.by_row(terms - risks * sets.exposures(counts / denominators))
