"""SortedL1 knows nothing of the other parts, and works with them all."""

import numpy as np
import pytest
from scipy import stats

import oracles
import proxmcmc as px
from problems import normal_model, small_regression

WEIGHTS, CENTRE = np.array([2.0, 1.0, 0.3]), np.array([1.5, 1.0, -0.3])
SLOPE = px.penalties.SortedL1(WEIGHTS)
PRIOR = px.Epigraph("beta", SLOPE, px.InverseGamma(shape=3, scale=6))


def reference():
    rng = np.random.default_rng(0)
    beta = rng.normal(CENTRE, 1, (400_000, 3))
    return beta, oracles.epigraph_weights(np.sort(np.abs(beta)) @ WEIGHTS[::-1], 3, 3, 6, rng)[0]


@pytest.mark.parametrize("sampler", [None, px.samplers.HMC(), px.samplers.MALA()], ids=str)
def test_exact_samplers_match_importance_sampling(sampler):
    post = px.sample(normal_model(CENTRE, PRIOR), sampler=sampler, seed=0)
    oracles.assert_same_distribution(post["beta"], *reference())


@pytest.mark.parametrize("sampler", [px.samplers.MYULA(), px.samplers.SKROCK()], ids=str)
@pytest.mark.long
def test_biased_samplers_come_close(sampler):
    post, (beta, weights) = (
        px.sample(normal_model(CENTRE, PRIOR), sampler=sampler, seed=0),
        reference(),
    )
    oracles.assert_mean(post["beta"], np.average(beta, 0, weights), slack=0.01)


@pytest.mark.long
def test_with_an_exact_constraint_and_a_smoothed_one():
    sets = [px.sets.NonNegative(), px.sets.Ball(2)]
    post = px.sample(normal_model(CENTRE, PRIOR, *(px.Constraint("beta", x) for x in sets)), seed=0)
    beta, weights = reference()
    beyond = np.maximum(np.linalg.norm(beta, axis=1) - 2, 0)
    wall = stats.norm(0, post.smoothing["smoothing"].item() ** 0.5).pdf(beyond)
    oracles.assert_same_distribution(post["beta"], beta, weights * wall * (beta > 0).all(axis=1))


@pytest.mark.long
def test_with_equal_weights_an_estimator_gives_the_lasso():
    X, y = small_regression()
    first, second = (
        px.PenalizedClassifier(penalty=penalty, random_state=seed).fit(X, y > 0).posterior_["coef"]
        for seed, penalty in enumerate([None, px.penalties.SortedL1(np.ones(3))])
    )
    oracles.assert_chains_agree(first, second)


@pytest.mark.parametrize(("weights", "cause"), [([1, 2], "never increases"), ([2, 1], "2 weights")])
def test_bad_weights(weights, cause):
    with pytest.raises(px.InputError, match=cause):
        px.penalties.SortedL1(weights).value(np.ones(3))
