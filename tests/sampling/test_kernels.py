import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import oracles
import proxmcmc as px
from problems import l1_prior, normal_model, regression_model, small_regression

X, y = small_regression()
CORRECTED, BIASED = ["NUTS", "HMC", "MALA"], ["MYULA", "SKROCK"]


@pytest.fixture(scope="module")
def reference():
    rng = np.random.default_rng(0)
    beta, sigma2 = oracles.flat_prior_regression(X, y, 0.01, 0.01, 400_000, rng)
    weights, alpha = oracles.epigraph_weights(np.abs(beta).sum(axis=1), 3, 2, 1, rng)
    return np.column_stack([beta, sigma2, alpha]), weights


def test_every_sampler_is_covered():
    assert sorted(CORRECTED + BIASED) == sorted(px.samplers.__all__)


@pytest.mark.parametrize("name", CORRECTED + BIASED)
def test_each_sampler_works_at_its_defaults(name, reference):
    """At this length, the bias of the unadjusted ones is below the Monte Carlo error."""
    model = regression_model(X, y, l1_prior())
    post = px.sample(model, sampler=getattr(px.samplers, name)(), seed=0)
    draws = np.dstack([post["beta"], post["sigma2"], post["alpha"]])
    oracles.assert_same_distribution(draws, *reference)
    assert ("biased" in repr(post)) == (name in BIASED)
    assert post.to_datatree()["posterior"].attrs["biased"] == (name in BIASED)


@pytest.mark.parametrize("name", BIASED)
def test_the_default_step_respects_an_envelopes_wall(name):
    positive = px.Constraint("beta", px.sets.Custom(lambda x: jnp.maximum(x, 0)))
    sampler = getattr(px.samplers, name)(thin=100)
    post = px.sample(normal_model(0.0, positive), smoothing=0.01, sampler=sampler, seed=0)
    x = np.random.default_rng(0).normal(size=200_000)
    oracles.assert_same_distribution(post["beta"], x, np.exp(-(np.minimum(x, 0) ** 2) / 0.02))


LIMIT = px.samplers.SKROCK().stability_limit


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
@pytest.mark.parametrize(
    ("sampler", "variance"),
    [
        (px.samplers.MYULA(step_size=1), 2.0),
        (px.samplers.SKROCK(step_size=1), 0.976),
        (px.samplers.SKROCK(step_size=LIMIT / 2), 0.504),
        (px.samplers.SKROCK(step_size=LIMIT), 0.061),
        (px.samplers.MALA(step_size=1), 1.0),
        (px.samplers.HMC(step_size=1.2, steps=2), 1.0),
    ],
    ids=repr,
)
def test_stationary_variance_on_a_standard_normal(sampler, variance):
    post = px.sample(normal_model(0.0), sampler=sampler, draws=50_000, seed=0)
    oracles.assert_mean(post["beta"] ** 2, variance, slack=5e-4)
    np.testing.assert_allclose(post.sample_stats["step_size"], sampler.step_size)


def test_an_unstable_step_warns():
    with pytest.warns(px.ConvergenceWarning, match="divergence.*step_size"):
        px.sample(normal_model(0.0), sampler=px.samplers.MYULA(step_size=5), draws=500, seed=0)


@pytest.mark.parametrize("smoothing", ["auto", 0.3])
def test_a_fixed_penalty_is_a_laplace_or_a_huber_prior(smoothing):
    model = normal_model([0.5], px.Penalty("beta", px.penalties.L1(), 2.0))
    x = stats.norm(0.5).rvs(200_000, 0)
    cost = 2 * np.abs(x)
    if smoothing != "auto":
        cost = np.where(np.abs(x) < 2 * smoothing, x**2 / (2 * smoothing), cost - 2 * smoothing)
    post = px.sample(model, draws=5000, smoothing=smoothing, seed=0)
    oracles.assert_same_distribution(post["beta"], x, np.exp(-cost))
