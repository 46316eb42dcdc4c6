import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special

import proxmcmc as px
from problems import l1_prior, normal_model

rng = np.random.default_rng(0)
Y = rng.laplace(0, 0.5, 200) + rng.normal(0, 0.6, (3, 200))  # three readings of each unknown
RIDGE = px.penalties.Custom(lambda x: x @ x / 2, lambda x, step: x / (1 + step))


def readings(penalty, strength=1.0):
    return px.Model(
        {"x": px.Real(200), "sigma2": px.Positive()},
        lambda p, Y: (
            -(Y.size * jnp.log(p["sigma2"]) + jnp.sum((Y - p["x"]) ** 2) / p["sigma2"]) / 2
        ),
        Y,
        [px.Penalty("x", penalty, strength)],
    )


def laplace_means(strength, variance):
    """The log-density of a Laplace variable plus a normal one, at the mean readings."""
    sides = [
        -sign * strength * Y.mean(0)
        + special.log_ndtr((sign * Y.mean(0) - strength * variance) / np.sqrt(variance))
        for sign in (1, -1)
    ]
    return np.log(strength) + strength**2 * variance / 2 + np.logaddexp(*sides)


def normal_means(strength, variance):
    return -(np.log(variance + 1 / strength) + Y.mean(0) ** 2 / (variance + 1 / strength)) / 2


def maximum_marginal_likelihood(means):
    """The logarithms of the estimates, and their standard errors."""

    def cost(logs):
        strength, sigma2 = np.exp(logs)
        within = -200 * logs[1] - np.sum((Y - Y.mean(0)) ** 2) / (2 * sigma2)
        return -within - means(strength, sigma2 / 3).sum()

    found = optimize.minimize(cost, [0.0, 0.0])
    return found.x, np.sqrt(np.diag(found.hess_inv))


@pytest.mark.parametrize(
    ("penalty", "means", "strength"),
    [
        (px.penalties.L1(), laplace_means, 1e-3),
        (px.penalties.L1(), laplace_means, 20),
        (RIDGE, normal_means, 1),
    ],
    ids=["L1 from below", "L1 from above", "degree two"],
)
def test_it_finds_the_maximum_marginal_likelihood(penalty, means, strength):
    found = px.sapg(readings(penalty, strength), seed=0)
    expected, errors = maximum_marginal_likelihood(means)
    # Averaging 500 draws leaves a Monte Carlo error of about 1/√500 standard errors.
    gaps = (np.log([found.strength, found.sigma2]) - expected) / errors
    assert np.abs(gaps).max() < 4.5 / np.sqrt(500)
    assert not found.biased


def test_the_papers_form_and_the_model_that_it_returns():
    found = px.sapg(
        readings(px.penalties.L1()),
        log_scale=False,
        bounds={"strength": (1, 10), "sigma2": (0.1, 1)},
        smoothing=0.002,
        sampler=px.samplers.MYULA(step_size=0.001, thin=200),
        seed=0,
    )
    expected, errors = maximum_marginal_likelihood(laplace_means)
    assert np.all(np.abs(np.log([found.strength, found.sigma2]) - expected) < errors / 2)
    assert found.biased
    assert found.trace.shape == (1000, 2)
    assert list(px.sample(found.model, seed=0)) == ["x"]


def test_a_known_noise_variance():
    model = normal_model(Y.mean(0), px.Penalty("beta", RIDGE, 1), sd=0.3)
    found = px.sapg(model, seed=0)
    assert found.sigma2 is None
    assert found.strength == pytest.approx(1 / (np.mean(Y.mean(0) ** 2) - 0.09), rel=0.02)


def test_few_unknowns_leave_no_bias():
    y = np.array([4, -2, 0.2, 3, 0])

    def cost(strength):
        sides = [-sign * strength * y + special.log_ndtr(sign * y - strength) for sign in (1, -1)]
        return -np.sum(np.log(strength) + strength**2 / 2 + np.logaddexp(*sides))

    expected = optimize.minimize_scalar(cost, bounds=(0.1, 5)).x
    found = px.sapg(normal_model(y, px.Penalty("beta", px.penalties.L1(), 1)), seed=0)
    assert found.strength == pytest.approx(expected, rel=4.5 / np.sqrt(5 * 500) / 2)


def test_data_with_no_signal_warn():
    model = normal_model([0.1, -0.2, 0.2, 0.3, 0], px.Penalty("beta", px.penalties.L1(), 1))
    with pytest.warns(px.ConvergenceWarning, match="no signal"):
        px.sapg(model, seed=0)


def test_a_binding_bound_and_too_few_iterations_warn():
    with pytest.warns(px.ConvergenceWarning, match="strength.*rests on a bound"):
        px.sapg(readings(px.penalties.L1()), bounds={"strength": (0.5, 1)}, iterations=200, seed=0)
    with pytest.warns(px.ConvergenceWarning, match="drifting"):
        px.sapg(readings(px.penalties.L1(), 1e-12), iterations=40, seed=0)


LASSO = px.Penalty("beta", px.penalties.L1(), 1)
SHIFTED = px.penalties.Custom(lambda x: x @ x / 2 + 1, lambda x, step: x / (1 + step))


@pytest.mark.parametrize(
    ("priors", "options", "cause"),
    [
        ([l1_prior()], {}, "one px.Penalty, not 0"),
        ([px.Penalty("beta", SHIFTED, 1)], {}, "homogeneous"),
        ([LASSO, px.Constraint("beta", px.sets.Affine([1, 1], 1))], {}, "normalising constant"),
        ([LASSO], {"log_scale": False}, "need bounds"),
        ([LASSO], {"noise": "beta"}, "px.Positive"),
        ([LASSO], {"bounds": {"strength": (2, 1)}}, "lower ≤ upper"),
    ],
)
def test_refusals(priors, options, cause):
    with pytest.raises(px.InputError, match=cause):
        px.sapg(normal_model([1.0, 2.0], *priors), **options)
