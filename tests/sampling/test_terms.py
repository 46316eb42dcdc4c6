"""Posteriors under each kind of term, and under several at once."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import oracles
import proxmcmc as px
from problems import l1_prior, normal_model

PRIOR = px.InverseGamma(shape=2, scale=4)  # wide enough for importance sampling to be precise
POSITIVE = px.Constraint("beta", px.sets.Custom(lambda x: jnp.maximum(x, 0)))


def flat_prior(centre, size=300_000):
    rng = np.random.default_rng(0)
    return rng.normal(centre, 1, (size, *np.shape(centre))), rng


@pytest.mark.parametrize(
    ("penalty", "centre", "value", "power"),
    [
        (
            px.penalties.GroupL2([0, 1, 0]),
            [1.0, 0.5, -1.0],
            lambda x: np.sqrt(2) * np.hypot(x[:, 0], x[:, 2]) + np.abs(x[:, 1]),
            3,
        ),
        (px.penalties.Nuclear(), [[1.0, 0.5], [1.0, 0]], lambda x: np.linalg.svdvals(x).sum(1), 4),
        (
            px.penalties.Custom(lambda x: x @ x, lambda x, step: x / (1 + 2 * step)),
            [1.0, 2.0, 0.0],
            lambda x: np.sum(x**2, axis=1),
            1.5,
        ),
    ],
    ids=["group", "nuclear", "squared norm"],
)
def test_epigraphs_match_importance_sampling(penalty, centre, value, power):
    post = px.sample(normal_model(centre, px.Epigraph("beta", penalty, PRIOR)), draws=4000, seed=0)
    x, rng = flat_prior(centre, 600_000)
    weights, alpha = oracles.epigraph_weights(value(x), power, 2, 4, rng)
    oracles.assert_same_distribution(post["beta"], x, weights)
    oracles.assert_same_distribution(post["alpha"], alpha, weights)


def test_several_terms_on_one_parameter():
    centre = [1.0, 0.5, -1.0]
    group = px.Epigraph("beta", px.penalties.GroupL2([0, 0, 0]), PRIOR, name="g", normalized=False)
    model = normal_model(
        centre, l1_prior(scale=4), group, px.Prior("beta", px.Normal(loc=1, scale=2))
    )
    post = px.sample(model, draws=4000, seed=0)
    x, rng = flat_prior(centre, 600_000)
    first, alpha = oracles.epigraph_weights(np.abs(x).sum(axis=1), 3, 2, 4, rng)
    second, g = oracles.epigraph_weights(np.sqrt(3) * np.linalg.norm(x, axis=1), 0, 2, 4, rng)
    oracles.assert_same_distribution(
        np.dstack([post["beta"], post["alpha"], post["g"]]),
        np.column_stack([x, alpha, g]),
        first * second * stats.norm(1, 2).pdf(x).prod(axis=1),
    )


def test_a_flat_prior_on_a_precision_matrix_gives_a_wishart():
    rows = np.random.default_rng(0).normal(size=(8, 3)) @ np.triu(np.ones((3, 3)))
    model = px.Model(
        {"theta": px.PositiveDefinite(3)},
        lambda p, S: (8 * jnp.linalg.slogdet(p["theta"])[1] - jnp.sum(S * p["theta"])) / 2,
        data=rows.T @ rows,
    )
    exact = stats.wishart(8 + 3 + 1, np.linalg.inv(rows.T @ rows)).rvs(100_000, 0)
    oracles.assert_same_distribution(px.sample(model, draws=4000, seed=0)["theta"], exact)


def test_the_rank_envelope_matches_importance_sampling():
    centre = np.array([[2.0, 1.0], [1.0, 2.0]])
    model = normal_model(centre, px.Constraint("beta", px.sets.Rank(1)))
    post = px.sample(model, smoothing=0.05, draws=4000, seed=0)
    x, _ = flat_prior(centre)
    weights = np.exp(-(np.linalg.svdvals(x)[:, 1] ** 2) / (2 * 0.05))
    oracles.assert_same_distribution(post["beta"], x, weights)
    smallest = np.linalg.svdvals(post["beta"])[..., 1]
    assert post.smoothing.loc["Rank(beta)", "max_distance"] == pytest.approx(smallest.max())


@pytest.mark.parametrize("sd", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("offset", [0.5, -20.0])
def test_auto_smoothing_follows_the_posteriors_scale(sd, offset):
    """Also when the data press so hard on the boundary that the posterior is 20 times thinner."""
    post = px.sample(normal_model([offset * sd], POSITIVE, sd=sd), seed=0)
    exact = stats.truncnorm(-offset, np.inf, loc=offset * sd, scale=sd)
    report = post.smoothing.loc["Custom(beta)"]
    assert 0.02 < np.sqrt(report["smoothing"]) / exact.std() < 0.1
    assert report["max_distance"] == pytest.approx(-post["beta"].min())
    oracles.assert_mean(post["beta"], exact.mean(), slack=1.25 * np.sqrt(report["smoothing"]))


def test_plain_coordinates_choose_a_smoothing_too():
    model = normal_model([3.0, -2.0], l1_prior())
    plain = px.sample(
        model, seed=0, reparameterize=False, sampler=px.samplers.NUTS(target_accept=0.99)
    )
    exact = px.sample(model, seed=0)
    assert plain.smoothing.loc["L1(beta)", "smoothing"] < 0.02
    oracles.assert_chains_agree(plain["beta"], exact["beta"])


def test_exactness_is_refused_where_there_is_none():
    with pytest.raises(px.InputError, match=r"Custom\(beta\) has no exact coordinates"):
        px.sample(normal_model([0.0], POSITIVE), smoothing=0)


def test_the_smoothed_posterior_converges_in_total_variation():
    """The paper's proposition. Inside the set π^λ is proportional to π, so the distance between
    them is the mass outside, which has a closed form."""
    distances = []
    for smoothing in (1.0, 0.1, 0.01, 0.001):
        sampler = px.samplers.NUTS(target_accept=0.98)
        model = normal_model([0.0], POSITIVE)
        draws = px.sample(model, smoothing=smoothing, draws=10_000, sampler=sampler, seed=0)["beta"]
        width = np.sqrt(smoothing / (1 + smoothing))
        oracles.assert_mean(draws < 0, width / (1 + width))
        oracles.assert_mean(np.maximum(draws, 0), np.sqrt(2 / np.pi) / (1 + width))
        distances.append(np.mean(draws < 0))
    assert distances == sorted(distances, reverse=True)
