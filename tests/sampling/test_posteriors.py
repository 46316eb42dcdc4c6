"""Whole posteriors against independent answers."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, stats

import oracles
import proxmcmc as px
from problems import l1_prior, normal_model, paper_diabetes, regression_model, small_regression
from proxmcmc.sampling.coordinates.slack import Slack

X, y = small_regression()
SIZE = 400_000


def joined(post):
    return np.dstack([post["beta"], post["sigma2"], post["alpha"]])


def exact_lasso(power):
    rng = np.random.default_rng(0)
    beta, sigma2 = oracles.flat_prior_regression(X, y, 0.01, 0.01, SIZE, rng)
    weights, alpha = oracles.epigraph_weights(np.abs(beta).sum(axis=1), power, 2, 1, rng)
    return np.column_stack([beta, sigma2, alpha]), weights


@pytest.mark.parametrize(("normalized", "power"), [(True, 3), (False, 0)])
def test_exact_lasso_matches_importance_sampling(normalized, power):
    post = px.sample(regression_model(X, y, l1_prior(normalized=normalized)), draws=5000, seed=0)
    oracles.assert_same_distribution(joined(post), *exact_lasso(power))
    assert np.all(np.abs(post["beta"]).sum(axis=-1) <= post["alpha"])
    assert post.smoothing.empty


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
def test_that_comparison_notices_a_wrong_jacobian(monkeypatch):
    decode = Slack.decode

    def forget_the_radius(self, coordinates, earlier):
        alpha, log_jacobian = decode(self, coordinates, earlier)
        return alpha, log_jacobian - jnp.log(self.radius(earlier["beta"]))

    monkeypatch.setattr(Slack, "decode", forget_the_radius)
    # A name of its own keeps the patched program out of other tests' caches.
    post = px.sample(regression_model(X, y, l1_prior(name="wrong")), draws=5000, seed=0)
    reference, weights = exact_lasso(3)
    assert oracles.discrepancy(post["beta"], reference[:, :3], weights) > oracles.LIMIT


@pytest.mark.parametrize("smoothing", [0.003, 0.5])
def test_plain_and_fast_coordinates_give_the_smoothed_posterior(smoothing):
    rng = np.random.default_rng(0)
    beta, sigma2 = oracles.flat_prior_regression(X, y, 0.01, 0.01, SIZE, rng)
    proposal = stats.lognorm(1.2, scale=0.6)
    alpha = proposal.rvs(SIZE, rng)
    envelope = oracles.l1_epigraph_distance(beta, alpha) ** 2 / (2 * smoothing)
    weights = stats.invgamma(2 + 3).pdf(alpha) / proposal.pdf(alpha) * np.exp(-envelope)
    options = {
        "draws": 5000,
        "seed": 0,
        "smoothing": smoothing,
        "sampler": px.samplers.NUTS(target_accept=0.99),  # for the plain coordinates' wall
    }
    fast, plain = (
        px.sample(regression_model(X, y, l1_prior()), reparameterize=choice, **options)
        for choice in (True, False)
    )
    oracles.assert_chains_agree(joined(fast), joined(plain))
    for post in (fast, plain):
        oracles.assert_same_distribution(
            joined(post), np.column_stack([beta, sigma2, alpha]), weights
        )
    distance = oracles.l1_epigraph_distance(fast["beta"].reshape(-1, 3), fast["alpha"].ravel())
    np.testing.assert_allclose(
        fast.smoothing.loc["L1(beta)"],
        [smoothing, np.mean(distance > 0), distance.mean(), distance.max()],
        rtol=1e-6,
    )


@pytest.mark.parametrize(("smoothing", "mean"), [(0.1, 25.2), (1e-3, 27.2), (0, 27.4)])
@pytest.mark.long
def test_diabetes_alpha(smoothing, mean):
    """From zero, a search for the mode ends in a spike at α = 0.05 that holds no mass."""
    X, y = paper_diabetes()
    post = px.sample(
        regression_model(X, y, l1_prior(shape=12)), draws=5000, seed=0, smoothing=smoothing
    )
    # The draws only shape the proposal; the weights come from the paper's formula.
    rng = np.random.default_rng(0)
    rows = np.dstack([post["beta"], np.log(post["sigma2"])]).reshape(-1, 11)
    proposal = stats.multivariate_t(rows.mean(axis=0), np.cov(rows.T), df=8)
    points, slack = proposal.rvs(SIZE, rng), rng.exponential(2, SIZE)
    beta, log_sigma2 = points[:, :10], points[:, 10]
    alpha = np.abs(beta).sum(axis=1) + slack - 5 * np.sqrt(11 * smoothing)
    squares = y @ y - 2 * beta @ (X.T @ y) + np.sum(beta @ (X.T @ X) * beta, axis=1)
    log_weights = (
        -(len(y) / 2 + 0.01) * log_sigma2
        - (squares + 0.02) / (2 * np.exp(log_sigma2))
        + stats.invgamma(12 + 10).logpdf(alpha)
        - oracles.l1_epigraph_distance(beta, alpha) ** 2 / (2 * smoothing or 1)
        - proposal.logpdf(points)
        + slack / 2
    )
    weights = np.exp(log_weights - log_weights.max())
    reference = np.column_stack([beta, np.exp(log_sigma2), alpha])
    oracles.assert_same_distribution(joined(post), reference, weights)
    oracles.assert_mean(post["alpha"], mean, slack=0.05)


@pytest.mark.parametrize(("signal", "expected"), [(8.0, 0.0), (14.0, 13.0)])
def test_chains_start_in_the_mode_that_holds_the_mass(signal, expected):
    grid = np.linspace(-5, 25, 300_001)
    density = stats.norm(signal).pdf(grid) * stats.invgamma(13).sf(np.abs(grid))
    assert abs(np.average(grid, weights=density) - expected) < 1
    assert np.sum(np.diff(np.sign(np.diff(np.log(density)))) < 0) >= 2  # there are two modes
    post = px.sample(normal_model([signal], l1_prior(shape=12)), seed=0)
    oracles.assert_mean(post["beta"], np.average(grid, weights=density))


def test_chains_avoid_the_mode_that_only_the_envelope_creates():
    """With α near zero, θ ~ N(0, λ) has far more mass under π^λ, and none under π."""
    model = normal_model(np.full(40, 3.0), l1_prior(shape=12))
    exact, smoothed = (px.sample(model, smoothing=choice, seed=0) for choice in (0, 0.01))
    assert exact["alpha"].mean() > 50
    oracles.assert_chains_agree(smoothed["beta"], exact["beta"])


def test_two_modes_that_both_matter_raise_a_warning():
    with pytest.warns(px.ConvergenceWarning, match="R-hat"):
        px.sample(normal_model([10.0], l1_prior(shape=12)), draws=1000, seed=0)


def test_exact_equalities_match_importance_sampling():
    A, b = np.array([[1.0, 2.0, 1.0]]), np.array([0.5])
    constraint = px.Constraint("beta", px.sets.Affine(A, b))
    post = px.sample(regression_model(X, y, l1_prior(), constraint), draws=5000, seed=0)
    assert np.abs(post["beta"] @ A.T - b).max() < 1e-12

    rng = np.random.default_rng(0)
    origin, basis = np.array([0.5, 0, 0]), linalg.null_space(A)
    z, sigma2 = oracles.flat_prior_regression(X @ basis, y - X @ origin, 0.01, 0.01, SIZE, rng)
    beta = origin + z @ basis.T
    weights, alpha = oracles.epigraph_weights(np.abs(beta).sum(axis=1), 2, 2, 1, rng)
    oracles.assert_same_distribution(joined(post), np.column_stack([beta, sigma2, alpha]), weights)


@pytest.mark.parametrize("reparameterize", [True, False])
def test_a_smoothed_equality_is_a_normal_prior(reparameterize):
    centre, normal, smoothing = np.array([1.0, 2.0, 3.0]), np.ones(3) / np.sqrt(3), 1e-3
    model = normal_model(centre, px.Constraint("beta", px.sets.Affine([1, 1, 1], 0)))
    post = px.sample(model, seed=0, smoothing=smoothing, reparameterize=reparameterize)
    covariance = np.linalg.inv(np.eye(3) + np.outer(normal, normal) / smoothing)
    exact = np.random.default_rng(0).multivariate_normal(covariance @ centre, covariance, 100_000)
    oracles.assert_same_distribution(post["beta"], exact)
    oracles.assert_same_distribution(post["beta"] @ normal, exact @ normal)


def test_a_term_overrides_the_smoothing():
    exact = px.Constraint("beta", px.sets.Affine([1, 0, 0], 2), smoothing=0)
    loose = px.Constraint("beta", px.sets.Affine([0, 1, 0], 0))
    post = px.sample(normal_model([0.0, 1.0, 0.0], exact, loose), seed=0, smoothing=0.25)
    np.testing.assert_allclose(post["beta"][..., 0], 2, rtol=1e-12)
    expected = np.random.default_rng(0).normal(0.2, np.sqrt(0.2), 100_000)
    oracles.assert_same_distribution(post["beta"][..., 1], expected)
    assert post.smoothing["smoothing"].to_dict() == {"Affine(beta) #2": 0.25}


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        (px.InverseGamma(shape=3, scale=2), stats.invgamma(3, scale=2)),
        (px.Gamma(shape=8, rate=2), stats.gamma(8, scale=0.5)),
    ],
    ids=["inverse gamma", "gamma"],
)
@pytest.mark.filterwarnings("ignore:.*ended in a divergence")  # the prior is a funnel
def test_with_no_data_a_normalised_alpha_follows_its_prior(prior, expected):
    model = px.Model(
        {"beta": px.Real(2)},
        lambda p, _: 0 * p["beta"][0],
        priors=[px.Epigraph("beta", px.penalties.L1(), prior)],
    )
    post = px.sample(model, draws=8000, seed=0, sampler=px.samplers.NUTS(target_accept=0.95))
    oracles.assert_same_distribution(post["alpha"], expected.rvs(100_000, 0))


def test_a_prior_on_alpha_with_no_peak_matches_importance_sampling():
    epigraph = px.Epigraph("beta", px.penalties.L1(), px.HalfCauchy(scale=2))
    post = px.sample(normal_model([5.0, -2.0], epigraph), draws=5000, seed=0)
    rng, proposal = np.random.default_rng(0), stats.lomax(2, scale=5)
    beta, slack = rng.normal([5, -2], 1, (SIZE, 2)), proposal.rvs(SIZE, rng)
    alpha = np.abs(beta).sum(axis=1) + slack
    weights = stats.halfcauchy(scale=2).pdf(alpha) / alpha**2 / proposal.pdf(slack)
    draws = np.dstack([post["beta"], post["alpha"]])
    oracles.assert_same_distribution(draws, np.column_stack([beta, alpha]), weights)


def test_scales_that_differ_by_sixteen_orders_need_no_tuning():
    centre, sd = np.array([3e-8, 1.0, -2e8]), np.array([1e-8, 1.0, 1e8])
    post = px.sample(normal_model(centre, sd=sd), seed=0)
    exact = np.random.default_rng(0).normal(centre, sd, (100_000, 3))
    oracles.assert_same_distribution(post["beta"], exact)
