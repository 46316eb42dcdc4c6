"""Each form of each family's likelihood, against the textbook's and against repeated rows."""

import jax
import numpy as np
import pytest
import textbook
from scipy import linalg, optimize, stats

from proxmcmc.families import FAMILIES
from proxmcmc.families.risk_sets import concordance
from proxmcmc.tables.survival import with_strata

ROWS = 30
RNG = np.random.default_rng(0)
WEIGHTS, CLASSES = RNG.integers(1, 4, ROWS), np.arange(ROWS) % 4
COPIES = np.repeat(np.arange(ROWS), WEIGHTS)
TIMES = np.c_[RNG.integers(1, 8, ROWS), RNG.random(ROWS) < 0.7]
STRATA, COUNTS = RNG.integers(0, 3, ROWS), RNG.poisson(3, ROWS)


def cox(strata):
    def answer(eta):
        return textbook.efron(eta[:, COPIES], *TIMES[COPIES].T, strata[COPIES])[0]

    return "cox", with_strata(TIMES, strata, WEIGHTS), {}, answer


def multinomial(eta):
    return textbook.multinomial((linalg.helmert(4).T @ eta)[None, :, COPIES], CLASSES[COPIES])[0]


def ordinal(eta):
    cutpoints = np.r_[0, np.exp(eta[1:, 0]).cumsum()]
    return textbook.proportional_odds(eta[:1, COPIES], cutpoints[None], CLASSES[COPIES])[0]


def rowwise(name, y, own, density):
    return name, y, own, lambda eta: density(y, eta[0])[COPIES].sum()


CASES = {
    "cox": cox(np.zeros(ROWS)),
    "strata": cox(STRATA),
    "multinomial": ("multinomial", CLASSES, {}, multinomial),
    "ordinal": ("ordinal", CLASSES, {}, ordinal),
    "normal": rowwise("gaussian", COUNTS, {"sigma2": 4.0}, lambda y, x: stats.norm.logpdf(y, x, 2)),
    "binomial": rowwise("binomial", CLASSES % 2, {}, lambda y, x: y * x - np.logaddexp(0, x)),
    "poisson": rowwise("poisson", COUNTS, {}, lambda y, x: stats.poisson.logpmf(y, np.exp(x))),
    "t": rowwise(
        "student_t", COUNTS, {"sigma2": 4.0, "nu": 3.0}, lambda y, x: stats.t.logpdf(y, 3, x, 2)
    ),
    "negative binomial": rowwise(
        "negative_binomial",
        COUNTS,
        {"dispersion": 0.5},
        lambda y, x: stats.nbinom.logpmf(y, 2, 2 / (2 + np.exp(x))),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_loop_the_jax_form_and_the_score_are_the_textbooks(case):
    name, y, own, answer = CASES[case]
    family, y, weights, rng = FAMILIES[name], 1.0 * y, 1.0 * WEIGHTS, np.random.default_rng(1)
    width, driven = family.widths(y)

    def predictors(x):
        alone = np.repeat(x[driven * ROWS :], ROWS)
        return np.r_[x[: driven * ROWS], alone].reshape(width, ROWS)

    def gathered(score):
        return np.r_[score[:driven].ravel(), score[driven:].sum(axis=1)]

    found, in_jax = [], jax.jit(family.log_likelihood)
    for x in rng.normal(0, 0.7, (2, driven * ROWS + width - driven)):
        eta, score = predictors(x), np.zeros(3 * width * ROWS)
        data = family.packed(y), weights, eta.ravel(), [*own.values()]
        loop = family.summed(ROWS, width, *data, True, score)
        with jax.enable_x64(True):
            found.append([answer(eta), loop, in_jax(family.prepared(y), weights, eta, own).item()])
        slope = optimize.approx_fprime(x, lambda x: answer(predictors(x)), 1e-6)
        assert gathered(score[: eta.size].reshape(eta.shape)) == pytest.approx(slope, abs=1e-4)
        if not family.simple:
            assert gathered(family.information(y, weights, eta)[0]) == pytest.approx(
                slope, abs=1e-4
            )
    assert np.ptp(np.diff(found, axis=0)) < 1e-9


def test_the_terms_of_each_row_sum_to_the_partial_likelihood():
    _, y, _, answer = CASES["strata"]
    eta = np.random.default_rng(2).normal(size=(1, ROWS))
    terms = FAMILIES["cox"].pointwise(y[:, None], eta.T, {})
    assert WEIGHTS @ terms[:, 0] == pytest.approx(answer(eta))


def test_weights_far_above_the_ties_lose_little():
    eta, family = np.random.default_rng(2).normal(size=ROWS), FAMILIES["cox"]
    y, copies = with_strata(TIMES, 0, np.full(ROWS, 300)), np.repeat(np.arange(ROWS), 300)
    loops = [
        family.summed(ROWS, 1, family.packed(y), None, x * eta, [], True, np.zeros(3 * ROWS))
        for x in (1, 1.01)
    ]
    exact = textbook.efron(np.outer([1, 1.01], eta[copies]), *TIMES[copies].T)
    assert np.diff(loops) == pytest.approx(np.diff(exact), abs=0.01)


def test_concordance_counts_every_pair():
    risk, (time, event) = np.random.default_rng(3).integers(0, 11, ROWS), TIMES.T
    later = (time[:, None] < time) | ((time[:, None] == time) & (event == 0))
    pairs = later * event[:, None] * np.equal.outer(STRATA, STRATA) * np.outer(WEIGHTS, WEIGHTS)
    right = np.average((np.sign(risk[:, None] - risk) + 1) / 2, weights=pairs)
    assert concordance(with_strata(TIMES, STRATA, WEIGHTS), risk) == pytest.approx(right)
