"""Inequalities, alone and in combination, against rejection sampling."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, stats

import oracles
import proxmcmc as px
from problems import l1_prior, normal_model
from proxmcmc.sets import Affine, Ball, Box, Monotone, NonNegative, Polyhedron, Simplex

CENTRE = np.array([0.5, -0.3, 0.8])


def rejection(inside, total=None, size=1_500_000):
    """N(CENTRE, I), on the plane where the entries sum to `total` if that is given."""
    x = np.random.default_rng(0).normal(CENTRE, 1, (size, 3))
    if total is not None:
        plane = linalg.null_space(np.ones((1, 3)))
        x = x @ plane @ plane.T + total / 3
    return x[inside(x).all(axis=1)][:200_000]


def constrained(*sets):
    return [px.Constraint("beta", item) for item in sets]


CHARTED = {
    "box": (
        [Box([0, -1, -np.inf], [np.inf, 1, 0.5])],
        lambda x: np.c_[x[:, 0] > 0, abs(x[:, 1]) < 1, x[:, 2] < 0.5],
        None,
    ),
    "simplex": ([Simplex(2)], lambda x: x > 0, 2),
    "ordered, summing to zero": ([Monotone(), Affine([1, 1, 1])], lambda x: np.diff(x) > 0, 0),
    "ordered in a box": (
        [Monotone(False), Box(-1, 1)],
        lambda x: np.c_[np.diff(x) < 0, abs(x) < 1],
        None,
    ),
    "an equality as two rows": (
        [Polyhedron([[1, 1, 1], [-2, -2, -2], [-1, 0, 0]], [1, -2, 0])],
        lambda x: x[:, :1] > 0,
        1,
    ),
    "a hidden equality": (
        [Polyhedron([[1, 1, 1], [1, 1, 1]], [1, 5]), Polyhedron([-1, -1, -1], -1), NonNegative()],
        lambda x: x > 0,
        1,
    ),
}


@pytest.mark.parametrize(("sets", "inside", "total"), CHARTED.values(), ids=CHARTED)
def test_sets_with_a_chart_are_exact(sets, inside, total):
    post = px.sample(normal_model(CENTRE, *constrained(*sets)), draws=3000, seed=0)
    assert post.smoothing.empty
    assert inside(post["beta"].reshape(-1, 3)).all()
    if total is not None:
        np.testing.assert_allclose(post["beta"].sum(axis=-1), total, atol=1e-12)
    oracles.assert_same_distribution(post["beta"], rejection(inside, total))


def test_a_non_negative_lasso():
    model = normal_model(CENTRE, l1_prior(scale=4), *constrained(NonNegative()))
    x = rejection(lambda x: x > 0)
    weights, _ = oracles.epigraph_weights(x.sum(axis=1), 3, 2, 4, np.random.default_rng(0))
    oracles.assert_same_distribution(px.sample(model, draws=3000, seed=0)["beta"], x, weights)


def test_positive_shares_of_a_whole_are_dirichlet():
    counts, whole = np.array([9.0, 4, 1]), px.Constraint("x", Affine([1, 1, 1], 1))
    model = px.Model({"x": px.Positive(3)}, lambda p, n: n @ jnp.log(p["x"]), counts, [whole])
    oracles.assert_same_distribution(
        px.sample(model, seed=0)["x"], stats.dirichlet(counts + 1).rvs(100_000, 0)
    )


@pytest.mark.parametrize(
    ("sets", "inside", "total", "smoothed"),
    [
        ([Box(-1, 1), Affine([1, 1, 1])], lambda x: abs(x) < 1, 0, "Box(beta)"),
        (
            [Ball(1.5), NonNegative()],
            lambda x: np.c_[x > 0, np.sum(x**2, 1) < 2.25],
            None,
            "Ball(beta)",
        ),
    ],
    ids=["hexagon", "part of a ball"],
)
def test_other_sets_report_their_violation(sets, inside, total, smoothed):
    post = px.sample(normal_model(CENTRE, *constrained(*sets)), seed=0)
    assert list(post.smoothing.index) == [smoothed]
    report, draws = post.smoothing.iloc[0], post["beta"].reshape(-1, 3)
    assert report["share_outside"] == pytest.approx(1 - inside(draws).all(axis=1).mean())
    assert 0 < report["max_distance"] < 0.15
    oracles.assert_mean(
        post["beta"], rejection(inside, total).mean(axis=0), slack=1.25 * report["smoothing"] ** 0.5
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: [Box(1, 0)],
        lambda: [Polyhedron([[1, 0, 0], [-1, 0, 0]], [0, -1])],
        lambda: [NonNegative(), Affine([1, 1, 1], -1)],
        lambda: [Monotone(), Box([1, -9, -9], [9, 9, 0])],
        lambda: [Simplex(), Box(upper=0.3)],
        lambda: [Ball(1), Box(lower=0.6)],
        lambda: [Ball(1), Ball(1, [2.01, 0, 0])],
    ],
)
def test_an_empty_set_is_refused_before_sampling(make):
    with pytest.raises(px.InputError, match="empty"):
        normal_model(CENTRE, *constrained(*make()))


def test_an_empty_custom_set_is_refused_by_the_pilot_runs():
    sets = constrained(px.sets.Custom(lambda x: jnp.maximum(x, 0)), Affine([1, 1, 1], -1))
    with pytest.raises(px.InputError, match="empty set"):
        px.sample(normal_model(CENTRE, *sets), seed=0)
