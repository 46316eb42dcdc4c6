"""Networks, against importance sampling."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import network_prior
import oracles
import proxmcmc as px
from proxmcmc.gibbs import variates
from proxmcmc.gibbs.graphs import latent
from proxmcmc.model.likelihoods.latent import by_ranks

SIZE, ALPHA = 400_000, stats.gamma(4, scale=0.12)
RAW = {"standardize": False, "draws": 3000, "random_state": 0}
SELECT = RAW | {"select": True, "alpha_prior": px.Gamma(shape=4, scale=0.12)}


def table(columns, rows=12, gaps=False):
    """The first two columns are close, so that their pair gets its own move."""
    X = np.random.default_rng(columns).normal(size=(rows, columns))
    if rows > columns:
        correlation = 0.65 ** abs(np.subtract.outer(*[[0, 1, 2.6, 4][:columns]] * 2))
        X = np.linalg.qr(X - X.mean(axis=0))[0] @ np.linalg.cholesky(correlation).T
    X = 1.1 * X / X.std(axis=0)
    if gaps:
        X[:4, 0] = X[3:5, 2] = np.nan
    return X


def log_likelihood(theta, X, centred=True):
    """Of the cells that are there, with the means integrated out under a flat prior."""
    total, information, pull = 0.0, np.zeros_like(theta), np.zeros(theta.shape[:2])
    covariance = np.linalg.inv(theta)
    for pattern in np.unique(~np.isnan(X), axis=0):
        at, rows = np.flatnonzero(pattern), X[np.all(~np.isnan(X) == pattern, axis=1)][:, pattern]
        own = np.linalg.inv(covariance[:, at[:, None], at])
        total += len(rows) * np.linalg.slogdet(own)[1] - np.sum(own * (rows.T @ rows), axis=(1, 2))
        information[:, at[:, None], at] += len(rows) * own
        pull[:, at] += own @ rows.sum(axis=0)
    if centred:
        total += np.vecdot(pull, np.linalg.solve(information, pull[..., None])[..., 0])
        total -= np.linalg.slogdet(information)[1]
    return total / 2


def assert_posterior(fit, theta, alpha, log_weights):
    weights, pairs = special.softmax(log_weights), np.triu_indices(theta.shape[1], 1)
    assert 1 / np.sum(weights**2) > 1500, "the reference is too noisy to test anything"
    found, roots = fit.posterior_, np.sqrt(np.diagonal(theta, axis1=1, axis2=2))
    partial = (-theta / roots[:, None] / roots[..., None])[:, *pairs]
    for draws, reference in [
        (found["partial_correlation"][..., *pairs], partial),
        (1.0 * (found["precision"][..., *pairs] != 0), 1.0 * (partial != 0)),
        (found["partial_correlation"][..., *pairs] ** 2, partial**2),
        (np.log(np.diagonal(found["precision"], axis1=2, axis2=3)), 2 * np.log(roots)),
        (np.log(found["alpha"])[..., None], np.log(alpha)[:, None]),
    ]:
        varies, mean = np.ptp(reference, axis=0) > 0, weights @ reference
        assert np.all(draws[..., ~varies] == reference[0, ~varies])
        slack = oracles.LIMIT * np.sqrt(weights**2 @ (reference - mean) ** 2)
        if varies.any():
            oracles.assert_mean(draws[..., varies], mean[varies], slack[varies])
    return weights @ (partial != 0)


@pytest.mark.parametrize(
    ("X", "options"),
    [
        (table(3), {}),
        (table(4), {"zeros": [(0, 3)]}),
        (table(4, rows=4), {}),
        (table(3, gaps=True), {"impute": True}),
        (table(3, gaps=True), {"impute": True, "assume_centered": True}),
    ],
    ids=["three", "four, with a zero", "too few rows", "gaps", "gaps, centred"],
)
def test_edges_match_importance_sampling(X, options):
    rng, size = np.random.default_rng(0), X.shape[1]
    allowed = [
        x for x in itertools.combinations(range(size), 2) if x not in options.get("zeros", [])
    ]
    alpha, law = ALPHA.rvs(SIZE, rng), stats.t(6, 0.1, 0.6)
    theta, logs = network_prior.off_diagonal(alpha, allowed, rng), law.rvs((SIZE, size), rng)
    theta += np.eye(size) * np.exp(logs)[:, None]
    log_weights = network_prior.log_diagonal(np.exp(logs)) + np.sum(logs - law.logpdf(logs), axis=1)
    kept = network_prior.is_positive_definite(theta)
    fitted = log_likelihood(theta[kept], X, not options.get("assume_centered"))
    fit = px.GraphicalLasso(**SELECT, **options).fit(X)
    probability = assert_posterior(fit, theta[kept], alpha[kept], log_weights[kept] + fitted)
    assert fit.prob_nonzero_[np.triu_indices(size, 1)] == pytest.approx(probability, abs=0.05)
    assert np.sum((probability > 0.05) & (probability < 0.95)) >= 2, "there was nothing to weigh"


@pytest.mark.parametrize(
    ("X", "options", "rate"),
    [
        (table(3), {"zeros": [(0, 2)]}, 0),
        (table(3, rows=3), {}, 1),
        (table(3, gaps=True), {"impute": True}, 0),
    ],
    ids=["a zero", "too few rows", "gaps"],
)
def test_the_lasso_matches_importance_sampling(X, options, rate):
    """The draws only shape the proposal."""
    fit, rng = px.GraphicalLasso(**RAW, **options).fit(X), np.random.default_rng(0)
    j, k = np.nonzero(np.triu(fit.precision_))
    draws = fit.posterior_["precision"][..., j, k].reshape(-1, len(j))
    proposal = stats.multivariate_t(draws.mean(axis=0), np.cov(draws.T), df=3)
    points, theta = proposal.rvs(SIZE // 2, rng), np.zeros((SIZE // 2, 3, 3))
    theta[:, j, k] = theta[:, k, j] = points
    kept = network_prior.is_positive_definite(theta)
    theta, log_weights = theta[kept], -proposal.logpdf(points[kept])
    norm = np.abs(theta * (1 - np.eye(3))).sum(axis=(1, 2))
    weights, alpha = oracles.epigraph_weights(norm, len(j) - 3, 1, 1, rng)
    log_weights += np.log(weights) + log_likelihood(theta, X)
    log_weights -= rate / 2 * np.diagonal(theta, axis1=1, axis2=2) @ np.nanvar(X, axis=0)
    assert_posterior(fit, theta, alpha, log_weights)


def test_a_copula_matches_rejection_sampling():
    """Of 6 rows, the first column has three levels, and the second two and a gap."""
    X = np.array([[0, 0], [0, 0], [1, np.nan], [1, 1], [2, 0], [2, 1]])
    rng = np.random.default_rng(0)
    theta, alpha = network_prior.precisions(3 * SIZE, 2, ALPHA, rng)
    cells = network_prior.rows_of(theta, 6, rng)
    cells = np.take_along_axis(cells, cells[..., :1].argsort(axis=1), axis=1)
    # The rows are exchangeable, so each order within the first column's levels counts.
    swaps = itertools.product(*([[a, a + 1], [a + 1, a]] for a in (0, 2, 4)))
    second = (cells[:, np.ravel(order), 1] for order in swaps)
    matches = sum(x[:, [0, 1, 4]].max(axis=1) < x[:, [3, 5]].min(axis=1) for x in second)
    kept = matches > 0
    log_weights = np.log(matches[kept]) + network_prior.log_standard(cells[kept])
    fit = px.GraphicalLasso(copula=True, impute=True, **SELECT).fit(X)
    assert 0.1 < assert_posterior(fit, theta[kept], alpha[kept], log_weights)[0] < 0.9


@pytest.mark.parametrize("warped_only", [False, True])
def test_ranked_cells_have_their_conditional_law(warped_only):
    """Warps alone cannot reach every state. So they start from the reference, and must keep it."""
    rng, column = np.random.default_rng(0), np.array([0, 0, 1, 1, 2, 3, 3, np.nan])
    centres = np.array([-1.5, -0.5, -0.7, 0.2, 0.1, 1.4, 0.6, 0.3])
    tries = rng.normal(centres, 0.7, (SIZE, 8))
    groups = np.split(tries[:, :7], [2, 4, 5], axis=1)
    kept = np.all([a.max(axis=1) < b.min(axis=1) for a, b in itertools.pairwise(groups)], axis=0)
    kept &= np.log(rng.random(SIZE)) < network_prior.log_standard(tries[..., None])
    reference, cells = tries[kept], by_ranks(column[:, None])
    precision = 1 / 0.7**2
    theta = np.array([[precision, -precision], [-precision, 2 * precision]])
    order, levels = (np.repeat(x, 2, axis=0) for x in (cells.order, cells.levels))
    draws = reference[:2000].copy() if warped_only else np.empty((12_000, 8))
    values = np.array([cells.start[0], centres])
    for draw in draws:
        if warped_only:
            latent.warp(levels[0], 7, draw, centres, precision, draw @ draw, rng)
        else:
            latent.redraw(cells._replace(order=order, levels=levels), theta, values, rng)
            draw[:], values[1] = values[0], centres
    assert not warped_only or np.mean(draws[:, 2] != reference[:2000, 2]) > 0.95
    oracles.assert_same_distribution(draws.reshape(4, -1, 8), reference[2000:])


@pytest.mark.parametrize(
    "ends",
    [(-np.inf, np.inf), (-0.3, 1), (-2, 3), (0.5, 0.9), (1, 2.5), (-np.inf, -4), (30, 30.01)],
)
def test_truncated_normals(ends):
    rng = np.random.default_rng(0)
    draws = [variates.truncated_normal(*ends, rng) for _ in range(4000)]
    assert stats.kstest(draws, stats.truncnorm(*ends).cdf).pvalue > 1e-3
