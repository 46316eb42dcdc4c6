"""Where the likelihood stays flat, the default priors leave a mean and a variance."""

import numpy as np
import pytest
from scipy import special, stats

import oracles
import proxmcmc as px
from proxmcmc._core.cones import cone_span
from proxmcmc.analyses.design import Design
from proxmcmc.analyses.flat_directions import default_alpha
from proxmcmc.analyses.priors import Priors
from proxmcmc.families import FAMILIES
from proxmcmc.penalties import L1, Nuclear, TotalVariation
from proxmcmc.posterior.responses import Responses
from proxmcmc.sets import Affine, Ball, Box, NonNegative, Rank

rng = np.random.default_rng(0)
X, WIDE = rng.normal(size=(40, 6)), rng.normal(size=(40, 80))
Y, GROUP = X[:, 0] + rng.normal(size=40), np.arange(40) % 2.0
COUNTS = (1 + rng.poisson(3, 40)) * (1 - GROUP)  # all zero in the group


def prior_for(family, rows, y, Z=None, penalty=None, sets=(), **priors):
    options = {"fit_intercept": True, "standardize": True, "pooled": False, "keep_constant": True}
    Z = np.zeros((len(y), 0)) if Z is None else Z
    design = Design(rows, (), Z, ("z",) * Z.shape[1], **options)
    data = Responses(FAMILIES[family], rows, np.zeros(len(y)), y)
    return default_alpha(design, data, penalty or L1(), sets, Priors(**priors))


@pytest.mark.parametrize(
    ("shape", "family", "rows", "y", "options"),
    [
        (1, "gaussian", X[:, :1], Y, {}),
        (1, "gaussian", WIDE, Y, {}),
        (1, "student_t", X[:, [0, 0, 1, 2, 3]], Y, {}),
        (1, "gaussian", X, Y, {"normalize": False}),
        (1, "gaussian", X[:, :2] * [1, 1e-9], Y, {"standardize": False}),
        (1, "poisson", X[:, :1], COUNTS, {}),
        (1, "poisson", np.c_[GROUP, X], COUNTS, {}),
        (1, "poisson", GROUP[:, None], COUNTS, {"sets": [NonNegative()]}),
        (1, "poisson", GROUP[:, None], COUNTS, {"sets": [Ball()]}),
        (1, "gaussian", X[:, [0, 0]], Y, {"sets": [NonNegative()]}),
        (4, "student_t", X[:, [0, 0]], Y, {}),
        (4, "gaussian", np.c_[X[:, 0], X[:, 0].astype("f")], Y, {}),
        (4, "gaussian", np.c_[X[:, 0], np.ones(40)], Y, {}),
        (3, "gaussian", WIDE[:3], Y[:3], {}),
        (5, "gaussian", X[:, [0, 0]], Y, {"sets": [Affine([1, 1])]}),
        (4, "gaussian", X[:, [[0, 0], [0, 0]]], Y, {"penalty": Nuclear()}),
        (1, "gaussian", WIDE.reshape(40, 8, 10), Y, {"sets": [Rank(3)]}),
        (5 + 41, "gaussian", WIDE, Y, {"normalize": False}),
        (5, "poisson", GROUP[:, None], COUNTS, {}),
        (4, "negative_binomial", np.c_[GROUP, X[:, 0]], COUNTS, {}),
        (5, "poisson", np.c_[GROUP, GROUP * X[:, 0]], COUNTS, {}),
        (6, "poisson", GROUP[:, None], COUNTS, {"Z": GROUP[:, None] * X[:, :1]}),
    ],
)
def test_the_default_changes_only_where_few_directions_are_bounded(shape, family, rows, y, options):
    prior = prior_for(family, rows, y, **options)
    assert (type(prior), prior.shape, prior.scale) == (px.InverseGamma, shape, shape)


def test_a_cones_span_sees_inequalities_that_add_up_to_an_equation():
    rising = np.array([[1.0, 1, 0, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [1, 0, 1, 0]])
    normals = cone_span(np.eye(4)[3:], rising)
    np.testing.assert_allclose(normals.T @ normals, np.diag([1, 1, 0, 1]), atol=1e-12)


def assert_moments(draws, points, weights):
    """The mean, and the mean distance from it."""
    mean = np.average(points, weights=weights)
    oracles.assert_mean(draws, mean)
    oracles.assert_mean(np.abs(draws - mean), np.average(np.abs(points - mean), weights=weights))


def test_a_level_with_only_zero_counts_matches_quadrature():
    fit = px.PenalizedRegressor(family="poisson", random_state=0).fit(GROUP[:, None], COUNTS)
    coef = np.linspace(-2000, 5, 100_000)
    likelihood = np.exp(-COUNTS.sum() * np.logaddexp(0, coef))  # with the intercept integrated out
    prior = stats.invgamma(5 + 1, scale=5).sf(np.abs(coef) * GROUP.std())
    assert_moments(fit.posterior_["coef"], coef, likelihood * prior)


def test_two_copies_of_a_column_match_quadrature():
    x, y = stats.zscore(X[:, 0]), stats.zscore(Y)
    fit = px.Lasso(sigma2_prior=px.InverseGamma(shape=2, scale=1), random_state=0)
    total, gap = np.linspace(-1, 2, 200)[:, None], np.linspace(-100, 100, 8000)
    likelihood = (1 + np.sum((y - total * x) ** 2, axis=1, keepdims=True) / 2) ** -(39 / 2 + 2)
    prior = special.gammainc(4 + 2, 4 / np.maximum(np.abs(total), np.abs(gap)))
    draws = fit.fit(np.c_[x, x], y).posterior_["coef"][..., 0]
    assert_moments(draws, (total + gap) / 2, likelihood * prior)


def test_selection_of_a_column_that_separates_matches_quadrature():
    x = np.where(GROUP, 1.0, -1.0)
    fit = px.PenalizedClassifier(select=True, random_state=0).fit(x[:, None], GROUP)
    coef, intercept = np.geomspace(0.1, 1e5, 1500)[:, None], np.linspace(-200, 200, 1601)
    both = special.log_expit(coef + intercept) + special.log_expit(coef - intercept)
    likelihood = np.exp(20 * both) @ stats.logistic(scale=10).pdf(intercept)
    alphas = stats.gamma(2, scale=0.5).ppf((np.arange(2000) + 0.5) / 2000)
    q = (coef / alphas) ** 2
    slab = np.mean((0.03 + q) / (1 + q) ** 3 / alphas, axis=1)
    draws = np.asarray(fit.posterior_["coef"])
    assert_moments(draws, coef[:, 0], likelihood * slab * coef[:, 0])


@pytest.mark.parametrize(
    ("family", "rows", "y", "penalty", "sets", "cause"),
    [
        ("poisson", np.c_[GROUP, Y], COUNTS, L1([0, 1]), [], "counts are all zero"),
        ("binomial", X[:, :2], X[:, 0] > 0, L1([0, 1]), [], "separate the classes"),
        ("binomial", X[:, :2], X[:, 0] > 0, L1([0, 1]), [NonNegative()], "separate the classes"),
        ("binomial", np.c_[Y, Y**3], Y > 0, TotalVariation(), [], "separate the classes"),
        ("gaussian", np.c_[Y, -Y, GROUP], X[:, 1], L1([0, 0, 1]), [NonNegative()], "dependent"),
    ],
)
def test_flat_directions_without_a_penalty_are_refused(family, rows, y, penalty, sets, cause):
    fit = px.PenalizedClassifier() if family == "binomial" else px.PenalizedRegressor(family=family)
    with pytest.raises(px.InputError, match=f"the penalty leaves free.*{cause}"):
        fit.set_params(penalty=penalty, constraints=sets).fit(rows, y)
    prior_for(family, rows, y, penalty=penalty, sets=[Box(-1, 1)])  # which bounds them
