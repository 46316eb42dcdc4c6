import cvxpy as cp
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.linear_model import Lasso

import proxmcmc as px
from problems import l1_prior, normal_model, paper_diabetes, regression_model


def least_squares(X, y, *priors):
    return px.Model(
        {"beta": px.Real(X.shape[1])},
        lambda p, data: -jnp.sum((data[1] - data[0] @ p["beta"]) ** 2) / 2,
        (X, y),
        priors,
    )


@pytest.mark.parametrize("rows", [442, 8])
@pytest.mark.parametrize("unit", [1.0, 1e-4])
def test_a_fixed_penalty_gives_the_lasso_with_its_zeros(rows, unit):
    X, y = (part[:rows] for part in paper_diabetes())
    strength = 0.05 * np.abs(X.T @ y).max()
    expected = (
        Lasso(strength / rows, fit_intercept=False, tol=1e-14, max_iter=10**6).fit(X, y).coef_
    )
    model = least_squares(X / unit, y, px.Penalty("beta", px.penalties.L1(), strength / unit))
    found = px.map_estimate(model)["beta"] / unit
    np.testing.assert_allclose(found, expected, atol=1e-3)
    np.testing.assert_array_equal(found == 0, expected == 0)
    assert (expected == 0).any()


def test_a_penalty_with_two_constraints_agrees_with_cvxpy():
    X, y = paper_diabetes()
    model = least_squares(
        X,
        y,
        px.Penalty("beta", px.penalties.L1(), 0.5),
        px.Constraint("beta", px.sets.Affine(np.ones(10), 1)),
        px.Constraint("beta", px.sets.Custom(lambda x: jnp.clip(x, -3, 5))),
    )
    z = cp.Variable(10)
    objective = cp.sum_squares(y - X @ z) / 2 + 0.5 * cp.norm1(z)
    cp.Problem(cp.Minimize(objective), [cp.sum(z) == 1, z >= -3, z <= 5]).solve(cp.CLARABEL)
    np.testing.assert_allclose(px.map_estimate(model)["beta"], z.value, atol=1e-4)


def test_a_rank_constraint_truncates_the_svd():
    centre = np.random.default_rng(0).normal(size=(4, 3))
    left, singular, right = np.linalg.svd(centre)
    found = px.map_estimate(normal_model(centre, px.Constraint("beta", px.sets.Rank(1))))["beta"]
    np.testing.assert_allclose(found, singular[0] * np.outer(left[:, 0], right[0]), atol=1e-4)


def test_the_mode_has_no_jacobian():
    prior = px.Prior("s", px.Gamma(shape=3, rate=2))
    model = px.Model({"s": px.Positive()}, lambda p, _: 0 * p["s"], priors=[prior])
    assert px.map_estimate(model)["s"] == pytest.approx(1, abs=1e-5)


def test_the_smoothed_mode_approaches_the_exact_one():
    """The paper's proposition. For one coefficient, dist² = (|β| − α)₊² / 2."""
    model = normal_model([7.0], l1_prior())

    def cost(beta, alpha):
        return (beta - 7) ** 2 / 2 - stats.invgamma(3).logpdf(alpha)

    exact = optimize.minimize_scalar(lambda b: cost(b, b), bracket=(5, 6.5, 8), tol=1e-12).x
    found = px.map_estimate(model)
    np.testing.assert_allclose([found["beta"][0], found["alpha"]], exact, atol=1e-4)
    errors = []
    for smoothing in (0.1, 1e-2, 1e-3):
        expected = optimize.minimize(
            lambda v, s=smoothing: cost(*v) + max(v[0] - v[1], 0) ** 2 / (4 * s),
            [exact, exact],
            method="Nelder-Mead",
            tol=1e-12,
        ).x
        found = px.map_estimate(model, smoothing=smoothing)
        np.testing.assert_allclose([found["beta"][0], found["alpha"]], expected, atol=1e-4)
        errors.append(abs(found["alpha"] - exact))
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 10, rtol=0.1)


def test_the_diabetes_mode_is_a_lasso_solution_and_not_the_spike():
    X, y = paper_diabetes()
    found = px.map_estimate(regression_model(X, y, l1_prior(shape=12)))
    alpha, sigma2 = found["alpha"], found["sigma2"]
    strength = sigma2 * (23 / alpha - 1 / alpha**2)
    expected = Lasso(strength / len(y), fit_intercept=False, tol=1e-14).fit(X, y).coef_
    np.testing.assert_allclose(found["beta"], expected, atol=1e-3)
    assert alpha == pytest.approx(np.abs(expected).sum(), abs=1e-3)
    assert alpha > 20


def test_the_spike_is_returned_when_it_is_higher():
    assert px.map_estimate(normal_model([8.0], l1_prior(shape=12)))["alpha"] < 0.1


def test_an_unbounded_density_warns():
    with pytest.warns(px.ConvergenceWarning, match="did not converge"):
        px.map_estimate(px.Model({"x": px.Real()}, lambda p, _: p["x"]))


def test_a_supremum_at_infinity_warns():
    with pytest.warns(px.ConvergenceWarning, match="did not converge"):
        px.map_estimate(px.Model({"x": px.Real()}, lambda p, _: -jnp.logaddexp(0, -p["x"])))


def test_init_chooses_among_the_modes_of_a_non_convex_set():
    rank = px.Constraint("beta", px.sets.Rank(1))
    model = normal_model(np.diag([3.0, 1]), rank, sd=np.array([[1, 0.1], [0.1, 0.1]]))
    found = px.map_estimate(model, init={"beta": np.diag([0.0, 1])})["beta"]
    np.testing.assert_allclose(found, np.diag([0, 1]), atol=1e-4)


def test_a_likelihood_that_only_its_constraint_bounds():
    counts, whole = np.array([100.0, 50, 30]), px.Constraint("x", px.sets.Affine([1, 1, 1], 1))
    model = px.Model({"x": px.Positive(3)}, lambda p, n: n @ jnp.log(p["x"]), counts, [whole])
    np.testing.assert_allclose(px.map_estimate(model)["x"], counts / 180, atol=1e-5)
