"""Inequalities, alone and in combination, against rejection sampling."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, special, stats

import oracles
import proxmcmc as px
from problems import l1_prior, normal_model
from proxmcmc.sampling.coordinates.plan import Plan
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


SKEW = np.random.default_rng(3).normal(size=(9, 3))
CONE = np.array([[1, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1]])
SLAB = np.array([[1, 1, 1], [-1, -1, -1]])
# The slacks, and the entries' sum if that is fixed.
WALLED = {
    "capped simplex": ([Simplex(2), Box(upper=1.1)], lambda x: np.c_[x, 1.1 - x], 2),
    "skew": ([Polyhedron(SKEW, 1.5)], lambda x: 1.5 - x @ SKEW.T, None),
    "thin slab": (
        [Polyhedron(SLAB, 0.03), Box(-1, 1)],
        lambda x: np.c_[0.03 - x @ SLAB.T, 1 - abs(x)],
        None,
    ),
    "cone": ([Polyhedron(CONE)], lambda x: -x @ CONE.T, None),
    "cut ball": (
        [Ball(1.5, [0, 1, 0]), Polyhedron([1, 1, 0], 0.3)],
        lambda x: np.c_[1.5 - np.linalg.norm(x - [0, 1, 0], axis=1), 0.3 - x[:, 0] - x[:, 1]],
        None,
    ),
    "two balls on a plane": (
        [Ball(2, [3, 0, 0]), Ball(2, [1, 2, 0]), Affine([1, 1, 1], 2)],
        lambda x: 2 - np.linalg.norm(x[:, None] - [[3, 0, 0], [1, 2, 0]], axis=2),
        2,
    ),
}


@pytest.mark.parametrize(
    ("case", "sampler"),
    [
        *((case, None) for case in WALLED),
        ("cut ball", px.samplers.HMC()),
        ("skew", px.samplers.MALA()),
    ],
    ids=str,
)
def test_walls_hold_in_every_draw(case, sampler):
    sets, slacks, total = WALLED[case]
    post = px.sample(normal_model(CENTRE, *constrained(*sets)), draws=3000, seed=0, sampler=sampler)
    assert post.smoothing.empty
    assert slacks(post["beta"].reshape(-1, 3)).min() > -1e-9
    if total is not None:
        np.testing.assert_allclose(post["beta"].sum(axis=-1), total, atol=1e-9)
    oracles.assert_same_distribution(post["beta"], rejection(lambda x: slacks(x) > 0, total))


@pytest.mark.parametrize("case", ["capped simplex", "skew", "cone", "cut ball"])
def test_a_peak_ten_standard_deviations_outside_matches_quadrature(case):
    """By a quasi-random rule, on a box a fifth wider than the range of the draws."""
    sets, slacks, total = WALLED[case]
    peak = np.array([10.0, 8, -14])
    draws = px.sample(normal_model(peak, *constrained(*sets)), draws=3000, seed=0)["beta"]
    flat, grid = draws.reshape(-1, 3), stats.qmc.Sobol(3, seed=0).random(2**21)
    assert slacks(flat).min() > -1e-9
    assert np.linalg.norm(flat - peak, axis=1).min() > 10
    grid = flat.min(axis=0) + np.ptp(flat, axis=0) * (1.2 * grid - 0.1)
    if total is not None:
        grid[:, 2] = total - grid[:, :2].sum(axis=1)
    grid = grid[(slacks(grid) > 0).all(axis=1)]
    weights = special.softmax(-np.sum((grid - peak) ** 2, axis=1) / 2)
    oracles.assert_same_distribution(draws, grid, weights)


def test_positive_entries_in_a_ball():
    inside = [px.Constraint("x", Ball(1.5))]
    model = px.Model(
        {"x": px.Positive(3)}, lambda p, y: -jnp.sum((p["x"] - y) ** 2) / 2, CENTRE, inside
    )
    reference = rejection(lambda x: np.c_[x > 0, np.sum(x**2, 1) < 2.25])
    oracles.assert_same_distribution(px.sample(model, draws=2000, seed=0)["x"], reference)


def test_an_estimators_walls_are_in_the_users_units():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 3)) * [1, 10, 0.1]
    y = X @ [0.5, 0.05, 1] + rng.logistic(size=40) > 0
    sets, prior = [Ball(0.6), Polyhedron([1, 1, 0], 0.3)], px.Gamma(shape=4, scale=0.5)
    fit = px.PenalizedClassifier(constraints=sets, alpha_prior=prior, fit_intercept=False)
    post = fit.set_params(draws=2000, random_state=0).fit(X, y).posterior_
    coef = rng.uniform(-0.6, 0.6, (400_000, 3))
    coef = coef[(np.linalg.norm(coef, axis=1) < 0.6) & (coef[:, :2].sum(axis=1) < 0.3)]
    # α⁻³ times the gamma density is an exponential one, whose tail is taken from the penalty.
    heights = -2 * abs(coef) @ np.sqrt(np.mean(X**2, axis=0))
    heights += special.log_expit((2 * y - 1) * (coef @ X.T)).sum(axis=1)
    assert post.smoothing.empty
    oracles.assert_same_distribution(post["coef"], coef, special.softmax(heights))


def test_a_smoothing_still_gives_the_envelope_and_reports_its_violation():
    sets, slacks, _ = WALLED["cut ball"]
    post = px.sample(normal_model(CENTRE, *constrained(*sets)), smoothing=0.01, seed=0)
    report, outside = post.smoothing.loc["Ball(beta)"], slacks(post["beta"].reshape(-1, 3)) < 0
    assert report["share_outside"] == pytest.approx(outside[:, 0].mean())
    assert 0 < report["max_distance"] < 0.6


def test_balls_that_only_touch_keep_their_envelopes():
    model = normal_model(CENTRE, *constrained(Ball(1), Ball(1, [2, 0, 0])))
    assert list(Plan(model, "auto", True, walled=True).smoothing.values()) == ["auto", "auto"]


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
