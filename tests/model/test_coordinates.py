"""Each chart's Jacobian against automatic differentiation, and its inverse."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import proxmcmc as px
from problems import l1_prior, regression_model, small_regression
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.sampling.coordinates.plan import Plan

X, y = small_regression()
PLANE = px.sets.Affine([1, 2, -1], 0.5)


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


def flat_values(target):
    return lambda x: jnp.concatenate([jnp.ravel(v) for v in target.decode(x)[0].values()])


@pytest.mark.parametrize(
    ("smoothing", "reparameterize"), [("auto", True), (0.1, True), (1e-6, True), (0.1, False)]
)
@pytest.mark.parametrize("constraints", [[], [px.Constraint("beta", PLANE)]])
def test_jacobian_and_inverse(smoothing, reparameterize, constraints):
    model = regression_model(X, y, l1_prior(), *constraints)
    target = Plan(model, smoothing, reparameterize).target()
    differentiate, decode = jax.jit(jax.jacfwd(flat_values(target))), jax.jit(target.decode)
    gaps = []
    for position in np.random.default_rng(0).normal(0, 2, size=(5, target.size)):
        values, claimed = decode(position)
        gaps.append(np.log(np.linalg.svdvals(differentiate(position))).sum() - claimed)
        values = target.completed(jax.device_get(values))
        again, _ = decode(target.encode(values))
        for name in values:
            np.testing.assert_allclose(again[name], values[name], rtol=1e-8)
    assert np.ptp(gaps) < 1e-8


@pytest.mark.parametrize("rows", [25, 2])
@pytest.mark.parametrize("constraints", [[], [px.Constraint("coef", PLANE)]])
def test_whitening_jacobian_and_inverse(rows, constraints):
    model = px.Model(
        {"coef": px.Real(3), "sigma2": px.Positive()},
        GaussianRegression(np.column_stack([X, y])[:rows], rows),
        priors=[px.Epigraph("coef", px.penalties.L1(), px.HalfCauchy()), *constraints],
    )
    (chart,) = (c for c in Plan(model, "auto", True).target().charts if c.decorrelates)
    d, gaps = chart.size - 1, []
    for position in np.random.default_rng(0).normal(size=(5, d + 1)):
        earlier = {"sigma2": np.exp(position[0])}
        theta, claimed = chart.decode(position, earlier)
        slopes = jax.jacfwd(lambda x, e=earlier: chart.decode(x, e)[0])(position)[:, :d]
        centre = np.log((np.abs(theta).sum() + chart.radius.offset) / chart.kappa)
        auxiliary = stats.norm(centre, d**-0.5).logpdf(position[-1])
        gaps.append(np.log(np.linalg.svdvals(slopes)).sum() + auxiliary - claimed)
        again, _ = chart.decode(chart.encode(earlier | {"coef": np.asarray(theta)}), earlier)
        np.testing.assert_allclose(again, theta, atol=1e-10)
    assert np.ptp(gaps) < 1e-8


def test_plain_coordinates_give_the_papers_formula():
    smoothing, n, p = 0.01, *X.shape
    target = Plan(regression_model(X, y, l1_prior(shape=12)), smoothing, False).target()
    gaps = []
    for position in np.random.default_rng(1).normal(size=(5, 5)):
        beta, (sigma2, alpha) = position[:3], np.exp(position[3:])
        near, level = px.penalties.L1().project_epigraph(beta, alpha)
        paper = (
            -(n / 2 + 0.01) * np.log(sigma2)
            - (np.sum((y - X @ beta) ** 2) + 2 * 0.01) / (2 * sigma2)
            - (12 + p) * np.log(alpha)
            - 1 / alpha
            - (np.sum((beta - near) ** 2) + (alpha - level) ** 2) / (2 * smoothing)
        )
        gaps.append(target.log_density(position) - paper)
    assert np.ptp(gaps) < 1e-8


@pytest.mark.parametrize("smoothing", ["auto", 0.1])
def test_rounding_changes_the_force_but_not_the_density(smoothing):
    target = Plan(regression_model(X, y, l1_prior()), smoothing, True).target()
    position = np.array([0.8, 0.01, -0.4, 0.1, -1.0])
    exact, gradient = jax.value_and_grad(target.log_density)(position)
    rounded, force = jax.value_and_grad(target.rounded(0.5).log_density)(position)
    assert float(rounded) == pytest.approx(float(exact), rel=1e-14)
    assert abs(force[1] - gradient[1]) > 0.1


@pytest.mark.parametrize("penalty", [px.penalties.L1(), px.penalties.TotalVariation()], ids=repr)
def test_small_steps_feel_the_true_force_on_the_wall(penalty):
    prior = px.Epigraph("beta", penalty, px.InverseGamma(shape=2, scale=1))
    target = Plan(regression_model(X, y, prior), 0.1, True).target()
    position = np.array([0.8, 0.01, 0.02, 0.1, -3.0])
    assert all(target.record(position)[1].values())
    force, gradient = (jax.grad(t.log_density)(position) for t in (target.rounded(1e-4), target))
    np.testing.assert_allclose(force, gradient, rtol=1e-6)


def test_sufficient_statistics_keep_their_precision_when_the_fit_is_good():
    beta = np.array([1.0, -2.0, 3.0])
    precise = X @ beta + 1e-8 * y
    likelihood = GaussianRegression(np.column_stack([X, precise]), len(y))
    expected = stats.norm(X @ beta, 1e-8).logpdf(precise).sum() + len(y) / 2 * np.log(2 * np.pi)
    assert likelihood({"coef": beta, "sigma2": 1e-16}) == pytest.approx(expected, abs=1e-4)


def test_a_few_equations_in_many_unknowns_need_no_dense_basis():
    rng = np.random.default_rng(0)
    A, z = np.vstack([np.ones(90), rng.normal(size=90)]), rng.normal(size=88)
    model = px.Model(
        {"x": px.Real(90)}, lambda *_: 0.0, priors=[px.Constraint("x", px.sets.Affine(A, 1))]
    )
    with jax.enable_x64(True):
        (chart,) = Plan(model, "auto", True).target().charts
        x = np.asarray(chart.decode(z, {})[0])
    assert max(array.size for array in jax.tree.leaves(chart)) < 400
    np.testing.assert_allclose(A @ x, 1)
    np.testing.assert_allclose(chart.basis.T @ chart.basis, np.eye(88), atol=1e-13)
    np.testing.assert_allclose(chart.encode({"x": x}), z)
