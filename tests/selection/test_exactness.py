"""Posteriors with exact zeros, against enumeration and against importance sampling."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, special, stats

import proxmcmc as px
import sparse_prior
from oracles import LIMIT, assert_mean
from proxmcmc.families import FAMILIES
from proxmcmc.gibbs.selection import survey
from proxmcmc.model.selection import prior

SIZE, ROWS = 600_000, 14
ALPHA, NOISE = stats.gamma(4, scale=0.2), stats.invgamma(4, scale=3)
RAW = {
    "select": True,
    "standardize": False,
    "alpha_prior": px.Gamma(shape=4, scale=0.2),
    "draws": 4000,
    "random_state": 0,
}
NOISY = RAW | {"sigma2_prior": px.InverseGamma(shape=4, scale=3)}


@pytest.fixture(autouse=True)
def with_leaps(monkeypatch):
    """A pilot finds no need for them on so small a problem."""
    leaps = survey.leaps_between([frozenset(x) for x in ([], [0, 1, 2], [1], [0, 2])])
    monkeypatch.setattr(survey, "leaps_between", lambda cores: leaps)


def table(columns, seed=0):
    """Correlated columns, a response with effects on the edge of detection, and a generator."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(ROWS, columns)) + 0.8 * rng.normal(size=(ROWS, 1))
    X = 0.7 * (X - X.mean(axis=0))
    basis = np.linalg.qr(np.column_stack([np.ones(ROWS), X, rng.normal(size=ROWS)]))[0]
    signal = X[:, 0] + X[:, 2]
    return X, 0.85 * signal / signal.std() + np.sqrt(ROWS) * basis[:, -1], rng


def flat(centre, spread, rng):
    """Draws for a coefficient with a flat prior, and their log weights."""
    law = stats.t(5, centre, spread)
    draws = law.rvs(SIZE, rng)
    return draws, -law.logpdf(draws)


def normal_fit(y, eta, sigma2):
    return -(len(y) * np.log(sigma2) + np.sum((y - eta) ** 2, axis=1) / sigma2) / 2


def assert_posterior(fit, log_weights, main="coef", **reference):
    weights = special.softmax(log_weights)
    assert 1 / np.sum(weights**2) > 1500, "the reference is too noisy to test anything"

    def expected(values):
        values = values.reshape(SIZE, -1)
        mean = weights @ values
        return mean, LIMIT * np.sqrt(weights**2 @ (values - mean) ** 2) + 1e-9

    for name, values in reference.items():
        for view in (np.tanh, lambda x: np.tanh(x) ** 2, lambda x: 1.0 * (x != 0)):
            varies = np.ravel(np.ptp(view(values), axis=0) > 0)
            draws = view(fit.posterior_[name]).reshape(4, RAW["draws"], -1)[..., varies]
            if varies.any():
                assert_mean(draws, *(x[varies] for x in expected(view(values))))
    probability, slack = expected(reference[main] != 0)
    assert np.all(np.abs(fit.prob_nonzero_ - probability) < slack + LIMIT * 0.5 / np.sqrt(8000))
    assert np.sum((probability > 0.05) & (probability < 0.95)) >= 2, "there was nothing to weigh"


def test_the_slab_is_normalised_and_so_is_its_sum_of_zero():
    def slab(u):
        return np.exp(prior.log_slab_constant(1)) * (prior.DIP + u * u) / (1 + u * u) ** 3

    for size in (1, 2, 7):
        sphere = 2 * np.pi ** (size / 2) / special.gamma(size / 2)
        mass = integrate.quad(
            lambda r, m=size: r ** (m - 1) * (prior.DIP + r * r) / (1 + r * r) ** ((m + 5) / 2),
            0,
            np.inf,
        )[0]
        assert sphere * mass * np.exp(prior.log_slab_constant(size)) == pytest.approx(1)
    two = integrate.quad(lambda u: slab(u) ** 2, -np.inf, np.inf)[0]
    grid = np.linspace(-30, 30, 1201)
    three = slab(grid) @ slab(grid[:, None] + grid) @ slab(grid) * 0.05**2
    assert np.exp(prior.log_density_of_zero_sum(3)) == pytest.approx(
        [slab(0), two, three], rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("binomial", {}),
        ("poisson", {}),
        ("student_t", {"sigma2": 0.3, "nu": 2.5}),
        ("negative_binomial", {"dispersion": 0.7}),
        ("negative_binomial", {"dispersion": 2e-4}),
    ],
)
def test_a_familys_loop_gives_its_density_and_score(name, own):
    family, rng = FAMILIES[name], np.random.default_rng(0)
    eta, score = rng.normal(0, 2, 400), np.empty(400)
    size = 1 / own.get("dispersion", 1)
    law = {
        "binomial": lambda eta: stats.bernoulli(special.expit(eta)),
        "poisson": lambda eta: stats.poisson(np.exp(eta)),
        "student_t": lambda eta: stats.t(own["nu"], eta, np.sqrt(own["sigma2"])),
        "negative_binomial": lambda eta: stats.nbinom(size, size / (size + np.exp(eta))),
    }[name]
    y, density = law(eta).rvs(random_state=rng), "logpdf" if family.noise else "logpmf"
    exact, above, below = (getattr(law(eta + h), density)(y) for h in (0, 1e-4, -1e-4))
    left_out = 400 * np.log(np.pi) / 2 if family.noise else special.gammaln(y + 1).sum()
    total = family.summed(400, 1, y, np.ones(400), eta, list(own.values()), True, score)
    assert total - left_out == pytest.approx(exact.sum(), abs=1e-6)
    assert score == pytest.approx((above - below) / 2e-4, abs=1e-4)


@pytest.mark.parametrize("expected", [None, 2.4])
def test_probabilities_match_enumeration_with_quadrature(expected):
    X, y, _ = table(3)
    grid, alphas = np.arange(-4, 4.01, 0.08), ALPHA.ppf((np.arange(60) + 0.5) / 60)[:, None]
    q = (grid / alphas) ** 2
    slabs = 0.08 * (0.03 + q) / (1 + q) ** 3 / (np.pi / 8 * 1.09 * alphas)
    sets, evidence = np.array(list(itertools.product([False, True], repeat=3))), []
    for chosen in sets:
        k, part = chosen.sum(), X[:, chosen]
        points = np.array(list(itertools.product(grid, repeat=k))).reshape(len(grid) ** k, k)
        squares = (
            np.vecdot(points @ (part.T @ part), points) - 2 * points @ (y @ part) + ROWS * y.var()
        )
        mass = np.tile((3 + squares / 2) ** -(4 + (ROWS - 1) / 2), (1, 1))
        for axis in range(k):
            mass = mass.reshape(len(mass), len(grid), -1)
            mass = np.einsum("ag,agr->ar", slabs, mass) if axis else slabs @ mass[0]
        number = stats.betabinom(3, 2, 0.5).pmf(k) if expected else (k + 1.0) ** -2
        evidence.append(mass.mean() * number / special.comb(3, k))
    exact = np.array(evidence) / np.sum(evidence)
    fit = px.Lasso(expected_nonzero=expected, **NOISY).fit(X, y)
    assert_mean(np.all((fit.posterior_["coef"][:, :, None] != 0) == sets, axis=3), exact, 1e-3)
    assert fit.prob_nonzero_ == pytest.approx(exact @ sets, abs=LIMIT * 0.5 / np.sqrt(12_000))


@pytest.mark.parametrize(
    "family", ["gaussian", "student_t", "binomial", "poisson", "negative_binomial"]
)
@pytest.mark.parametrize("form", ["plain", "text, offset and a free column", "non-negative"])
def test_each_family_matches_importance_sampling(family, form):
    X, y, rng = table(4)
    sizes, options, offset, frame = [1] * 4, {}, np.zeros(ROWS), X
    if form == "non-negative":
        options = {"constraints": [px.sets.NonNegative()]}
    elif form != "plain":
        level, offset = np.arange(ROWS) % 3, 0.2 * rng.normal(size=ROWS)
        frame = pd.DataFrame(
            {"a": X[:, 0], "b": np.array([*"uvw"])[level], "c": X[:, 2], "z": X[:, 3]}
        )
        X = np.column_stack([X[:, 0], level == 1, level == 2, X[:, 2:]])
        sizes, options = [1, 2, 1], {"unpenalized": ["z"]}
    alpha = ALPHA.rvs(SIZE, rng)
    coef = sparse_prior.coefficients(alpha, sizes, ROWS, rng)
    coef = np.abs(coef) if form == "non-negative" else coef
    if "unpenalized" in options:  # the levels' effects sum to zero, and differences are reported
        effects = coef[:, 1:3] @ linalg.helmert(3)
        coef[:, 1:3] = effects[:, 1:] - effects[:, :1]
    counts = np.round(np.maximum(1.3 * y + 1, 0))
    y = {"gaussian": y, "student_t": y, "binomial": y > 0}.get(family, counts)
    spread = 1.5 if family == "binomial" else 0.5
    level, log_weights = flat(0, spread, rng)
    if "unpenalized" in options:
        free, more = flat(0, 1.5 * spread, rng)
        coef, log_weights = np.column_stack([coef, free]), log_weights + more
    intercept = level - coef @ X.mean(axis=0)
    eta, own = np.minimum(intercept[:, None] + coef @ X.T + offset, 50), {}
    if family == "gaussian":
        own = {"sigma2": NOISE.rvs(SIZE, rng)}
        log_weights += normal_fit(y, eta, own["sigma2"])
    elif family == "student_t":
        own = {"sigma2": NOISE.rvs(SIZE, rng), "nu": rng.gamma(2, 10, SIZE)}
        nu, sigma2 = own["nu"], own["sigma2"]
        log_weights += ROWS * (stats.t.logpdf(0, nu) - np.log(sigma2) / 2)
        log_weights -= (nu + 1) / 2 * np.log1p((y - eta) ** 2 / (nu * sigma2)[:, None]).sum(axis=1)
    elif family == "binomial":
        log_weights += special.log_expit((2 * y - 1) * eta).sum(axis=1)
    elif family == "poisson":
        log_weights += eta @ y - np.exp(eta).sum(axis=1)
    else:
        own = {"dispersion": rng.gamma(0.5, 2, SIZE)}
        spread = own["dispersion"][:, None]
        log_weights += eta @ y - np.sum((y + 1 / spread) * np.log1p(spread * np.exp(eta)), axis=1)
        log_weights += np.log1p(spread * np.arange(y.max())) @ np.sum(
            y[:, None] > np.arange(y.max()), axis=0
        )
    if family == "binomial":
        estimator = px.PenalizedClassifier(**RAW, **options)
    else:
        estimator = px.PenalizedRegressor(family=family, **NOISY, **options)
    fit = estimator.fit(frame, y, offset=offset)
    assert_posterior(fit, log_weights, coef=coef, intercept=intercept, alpha=alpha, **own)


def test_weighted_groups_match_importance_sampling():
    X, y, rng = table(7)
    alpha, sigma2 = ALPHA.rvs(SIZE, rng), NOISE.rvs(SIZE, rng)
    coef, (free, log_weights) = (
        np.empty((SIZE, 7)),
        flat(y @ X[:, 4] / np.sum(X[:, 4] ** 2), 0.6, rng),
    )
    units = np.repeat([np.sqrt(3) / 2, np.sqrt(2) / 3, 1], [3, 2, 1])
    coef[:, [0, 2, 5, 1, 6, 3]] = units * sparse_prior.coefficients(alpha, [3, 2, 1], ROWS, rng)
    coef[:, 4] = free
    weights = {"a": 2, "b": 3, "c": 1, "d": 0}
    fit = px.GroupLasso(groups=[*"abacdab"], weights=weights, fit_intercept=False, **NOISY).fit(
        X, y
    )
    log_weights += normal_fit(y, coef @ X.T, sigma2)
    assert_posterior(fit, log_weights, coef=coef, alpha=alpha, sigma2=sigma2)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_parts_that_sum_to_zero_match_importance_sampling(family):
    X, _, rng = table(5)
    alpha, sigma2 = ALPHA.rvs(SIZE, rng), NOISE.rvs(SIZE, rng)
    coef, weights = sparse_prior.zero_sum_coefficients(alpha, 5, ROWS, rng)
    y = X[:, 0] - X[:, 1] + rng.normal(size=ROWS)
    if family == "binomial":
        y = y > 0
        fits = special.log_expit((2 * y - 1) * (coef @ X.T)).sum(axis=1)
    else:
        fits = normal_fit(y, coef @ X.T, sigma2)
    fit = px.CompositionalLasso(fit_intercept=False, **NOISY).fit(np.exp(X), y)
    assert np.abs(fit.posterior_["coef"].sum(axis=2)).max() < 1e-12
    assert_posterior(fit, fits + np.log(weights), coef=coef, alpha=alpha)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_trends_changes_match_importance_sampling(order):
    rng = np.random.default_rng(order)
    x = np.array([0, 1, 2.5, 3, 5, 6.5, 8])
    places, knots, scale = np.arange(ROWS) % 7, 6 - order, 6.0**order
    y = 1.5 * (places > 3) + 0.8 * rng.normal(size=ROWS)
    alpha, sigma2 = scale * ALPHA.rvs(SIZE, rng), NOISE.rvs(SIZE, rng)
    jumps = sparse_prior.coefficients(alpha, [1] * knots, ROWS, rng) / 8**order
    trend = np.cumsum(np.pad(jumps, [(0, 0), (1, 0)]), axis=1)
    for power in range(order, 0, -1):  # undo one divided difference at a time
        trend = np.cumsum(
            np.pad(trend * (x[power:] - x[:-power]) / power, [(0, 0), (1, 0)]), axis=1
        )
    powers = np.vander(x, order + 1)
    basis, triangle = np.linalg.qr(powers[places])
    along = (y - trend[:, places]) @ basis
    log_weights = (
        normal_fit(y, trend[:, places] + along @ basis.T, sigma2) + (order + 1) * np.log(sigma2) / 2
    )
    along += np.sqrt(sigma2)[:, None] * rng.standard_normal(along.shape)
    trend += along @ np.linalg.inv(triangle).T @ powers.T
    settings = NOISY | {"alpha_prior": px.Gamma(shape=4, scale=0.2 * scale)}
    fit = px.TrendFilter(order=order, **settings).fit(x[places], y)
    change = np.pad(jumps, [(0, 0), (1, order)])
    assert_posterior(fit, log_weights, "change", change=change, trend=trend, sigma2=sigma2)
    assert fit.trend_ == pytest.approx(fit.posterior_["trend"].mean(axis=(0, 1)))


def test_ranks_are_uniform_when_the_truth_comes_from_the_prior():
    def simulate(rng):
        alpha, sigma2 = ALPHA.rvs(1, rng), NOISE.rvs(None, rng)
        X, coef = rng.normal(size=(12, 8)), sparse_prior.coefficients(alpha, [1] * 8, 12, rng)[0]
        truth = {"coef": coef, "alpha": alpha[0], "sigma2": sigma2, "n_nonzero": np.sum(coef != 0)}
        return X, X @ coef + np.sqrt(sigma2) * rng.normal(size=12), truth

    short = px.Lasso(**NOISY | {"draws": 150, "warmup": 20, "chains": 2})
    with pytest.warns(px.ConvergenceWarning):
        table = px.calibrate(short, simulate, replicates=100, seed=0)
    assert table["rank_p_value"].min() > 0.01 / len(table)
