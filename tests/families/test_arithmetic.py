"""Every density at extreme values, against the textbook formula in 120 digits."""

import subprocess
import sys

import jax
import mpmath as mp
import numpy as np
import pytest

import proxmcmc as px
from proxmcmc.families import FAMILIES
from proxmcmc.gibbs.curves import log_density, tabulate
from proxmcmc.gibbs.mixtures import _log_nu
from proxmcmc.model.likelihoods.cells import GaussianCells
from proxmcmc.model.likelihoods.gaussian import GaussianRegression
from proxmcmc.model.likelihoods.precision import GaussianPrecision
from proxmcmc.model.likelihoods.trend import GaussianTrend


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(120), jax.enable_x64(True):
        yield


def negative_binomial(y, eta, dispersion):
    size, mean = 1 / dispersion, mp.exp(eta)
    ways = mp.loggamma(y + size) - mp.loggamma(size) - mp.loggamma(y + 1)
    return ways - size * mp.log1p(mean / size) - y * mp.log1p(size / mean)


def student_t(y, eta, sigma2, nu):
    constant = mp.loggamma((nu + 1) / 2) - mp.loggamma(nu / 2) - mp.log(mp.pi * nu * sigma2) / 2
    return constant - (nu + 1) / 2 * mp.log1p((y - eta) ** 2 / (nu * sigma2))


EXACT = {
    "gaussian": lambda y, eta, sigma2: mp.log(mp.npdf(y, eta, mp.sqrt(sigma2))),
    "binomial": lambda y, eta: -mp.log1p(mp.exp((1 - 2 * y) * eta)),
    "poisson": lambda y, eta: y * eta - mp.exp(eta) - mp.loggamma(y + 1),
    "negative_binomial": negative_binomial,
    "student_t": student_t,
}
COUNTS = [0, 1, 7, 9999, 1e4, 1e7, 1e12, 1e15]


def cases(name):
    """Rows of y, η, a step in η that matters, and the family's own parameters."""
    if name == "binomial":
        return [(y, eta, 1.0) for y in (0, 1) for eta in (-1e5, -800, -40, 0, 0.3, 40, 800, 1e5)]
    if name == "poisson":
        near = [(y, (y + 1) ** -0.5) for y in COUNTS]
        return [(y, np.log(y + 0.5) + z, sd) for y, sd in near for z in (-800, -sd, 2 * sd, 30)]
    if name == "negative_binomial":
        dispersions = [1e-30, 1e-16, 1e-12, 1e-7, 9e-4, 9e-3, 0.1, 1, 50, 1e6]
        near = [(y, min(1 / (y + 1) + d, 1) ** 0.5, d) for y in COUNTS for d in dispersions]
        return [
            (y, np.log(y + 0.5) + z, sd, d) for y, sd, d in near for z in (-800, -sd, 2 * sd, 800)
        ]
    scales = [(sd * z, 0, sd, sd**2) for sd in (1e-30, 1, 1e30) for z in (0, 1e-9, 2, 1e9, 1e120)]
    if name == "gaussian":
        return scales
    return [(*row, nu) for row in scales for nu in (1e-3, 1, 19, 21, 9e3, 2e4, 1e9, 1e16)]


def own_of(name, values):
    family = FAMILIES[name]
    return dict(zip([*filter(None, [family.noise]), *family.priors()], values, strict=True))


def exact(name, y, eta, *own):
    return EXACT[name](*map(mp.mpf, (y, eta, *own)))


def slope(function, x, unit):
    step = mp.mpf(unit) * mp.mpf(10) ** -25
    return float((function(x + step) - function(x - step)) / (2 * step))


def assert_close(found, right, size=0.0):
    """Rounding η alone moves the density of a count of 1e15 by 1e-7. `size` is that of the terms,
    if `right` is a difference."""
    error = np.abs(np.array(found, float) - np.array(right, float))
    limit = 1e-6 + 1e-12 * (np.abs(np.array(right, float)) + np.abs(np.array(size, float)))
    np.testing.assert_array_less(error, limit, strict=False)
    assert np.isfinite(error).all()


def moves(name, row):
    """The case, then with η moved, and then with each of the family's parameters doubled."""
    y, eta, step, *own = row
    doubled = [(y, eta, *np.multiply(own, 1 + unit)) for unit in np.eye(len(own))]
    return [(y, eta, *own), (y, eta + step, *own), *doubled]


def assert_same_changes(name, found):
    right = np.array([[exact(name, *x) for x in moves(name, row)] for row in cases(name)])
    assert_close(found[:, 1:] - found[:, :1], right[:, 1:] - right[:, :1], right[:, :1])


def assert_same_scores(name, found):
    steps = np.array(cases(name))[:, 2]
    right = [
        slope(lambda x, y=y, own=own: exact(name, y, x, *own), eta, step)
        for y, eta, step, *own in cases(name)
    ]
    assert_close(found * steps, right * steps)


SIMPLE = [name for name, family in FAMILIES.items() if family.simple]


@pytest.mark.parametrize("name", SIMPLE)
def test_pointwise_is_the_normalised_density(name):
    for y, eta, _, *own in np.array(cases(name), float):
        draws = own_of(name, np.reshape(own, (-1, 1)))
        found = FAMILIES[name].pointwise(np.array([[y]]), np.array([[eta]]), draws)
        assert_close(found, [[exact(name, y, eta, *own)]])


SAMPLED = [name for name in SIMPLE if not FAMILIES[name].conjugate]


@pytest.mark.parametrize("name", SAMPLED)
def test_log_density_and_its_gradient(name):
    def density(point):
        return FAMILIES[name].log_density(point[0], point[1], own_of(name, point[2:]))

    points = np.array([moves(name, row) for row in cases(name)], float)
    values, gradients = map(
        np.asarray, jax.jit(jax.vmap(jax.vmap(jax.value_and_grad(density))))(points)
    )
    assert_same_changes(name, values)
    assert_same_scores(name, gradients[:, 0, 1])
    for at in range(2, points.shape[2]):
        right = [
            x[at] * slope(lambda v, x=x, at=at: exact(name, *x[:at], v, *x[at + 1 :]), x[at], x[at])
            for x in points[:, 0].tolist()
        ]
        assert_close(gradients[:, 0, at] * points[:, 0, at], right, values[:, 0])


@pytest.mark.parametrize("name", SAMPLED)
def test_the_loop_and_its_score(name):
    def loop(y, eta, *own, whole=True):
        score = [0.0]
        return FAMILIES[name].summed(1, 1, [y], [1], [eta], own, whole, score), score[0]

    found = np.array([[loop(*x) for x in moves(name, row)] for row in cases(name)])
    assert_same_changes(name, found[..., 0])
    assert_same_scores(name, found[:, 0, 1])
    part = np.array([[loop(*x, whole=False)[0] for x in moves(name, r)[:2]] for r in cases(name)])
    assert_close(np.diff(part)[:, 0], found[:, 1, 0] - found[:, 0, 0], found[:, 0, 0])


@pytest.mark.parametrize("residuals", [[0.5, -2, 1], [1e45, 1e140, 1, 1e140]])
@pytest.mark.parametrize("nu", [0.01, 4, 9e3, 2e4, 1e15])
def test_students_products_neither_overflow_nor_round_away(nu, residuals):
    right = sum(exact("student_t", x, 0, 1, nu) + mp.log(mp.pi) / 2 for x in residuals)
    rows, prior = len(residuals), tabulate(px.HalfCauchy())
    loop = FAMILIES["student_t"].summed(
        rows, 1, residuals, [1] * rows, [0] * rows, [1, nu], True, [0] * rows
    )
    gibbs = _log_nu(np.log(nu), (prior, np.square(residuals)))
    assert_close([loop, gibbs - log_density.py_func(prior, np.log(nu))], [right, right])


@pytest.mark.parametrize("dispersion", [1e-30, 1e-17, 1e-13, 1e-3, 1])
@pytest.mark.parametrize("mean", [0.5, 1e4, 1e12])
def test_simulated_counts_have_their_mean_and_variance(mean, dispersion):
    eta, own = np.full((20_000, 1), np.log(mean)), {"dispersion": np.array([dispersion])}
    counts = FAMILIES["negative_binomial"].simulate(eta, own, np.random.default_rng(0))[:, 0]
    z = (counts - mean) / np.sqrt(mean + dispersion * mean**2)
    for moment in (z, z**2 - 1):
        assert abs(moment.mean()) < 4.5 * moment.std() / np.sqrt(len(z))


def test_pointwise_loads_neither_jax_nor_scipys_distributions():
    program = """
import sys, numpy as np
from proxmcmc.families import FAMILIES
draws = dict.fromkeys(["sigma2", "nu", "dispersion"], np.ones((2, 3)))
for family in (family for family in FAMILIES.values() if family.simple):
    assert family.pointwise(np.ones((4, 1)), np.zeros((4, 6)), draws).shape == (4, 6)
assert not {"jax", "scipy.stats"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("shape", [1e-12, 0.01, 9e3, 2e4, 1e12, 1e15])
@pytest.mark.parametrize("sign", [1, -1])
def test_gamma_priors_of_any_shape(sign, shape, scale):
    def right(x):
        variable = (x / mp.mpf(scale)) ** sign
        return shape * mp.log(variable) - variable - mp.loggamma(shape) - mp.log(x)

    prior = (px.Gamma if sign == 1 else px.InverseGamma)(shape=shape, scale=scale)
    width = min(shape**-0.5, 1)
    x = scale * shape**sign * np.exp([-20, -width, 0, 2 * width, 20])
    assert_close(prior.log_density(x), [right(v) for v in x])
    gradient = np.asarray(jax.grad(lambda x: prior.log_density(x).sum())(x))
    assert_close(gradient * x * width, [slope(right, v, v) * v * width for v in x])


def test_other_priors_far_out():
    x = [1e-200, 1.0, 1e200]
    cauchy = [mp.log(2 / mp.pi / (1 + mp.mpf(v) ** 2)) for v in x]
    assert_close(px.HalfCauchy().log_density(x), cauchy)
    assert_close(px.Exponential(rate=1e90).log_density(x), [mp.log(1e90) - 1e90 * v for v in x])
    near = [1e12 + 1e-3, 1e12 - 5.0]
    normal = [mp.log(mp.npdf(v, 1e12, 1e-3)) for v in near]
    assert_close(px.Normal(loc=1e12, scale=1e-3).log_density(near), normal)


def normal_terms(residuals, count, sigma2):
    return -(count * mp.log(sigma2) + mp.fsum(x**2 for x in residuals) / sigma2) / 2


def test_gaussian_likelihoods_when_the_noise_is_a_hundred_millionth():
    """Rounding the data moves each residual by 1e-8 of the noise."""
    rng, sd = np.random.default_rng(0), 1e-8
    X, coef = rng.normal(size=(12, 3)), np.array([1.0, -2.0, 0.5])
    y, trial = X @ coef + sd * rng.normal(size=12), coef + sd * rng.normal(size=3)
    found = GaussianRegression(np.c_[X, y], 12)({"coef": trial, "sigma2": sd**2})
    right = normal_terms(mp.matrix(y) - mp.matrix(X) * mp.matrix(trial), 12, sd**2)
    assert float(found) == pytest.approx(float(right), abs=1e-5)

    Y, matrix = np.where(np.eye(12, 3), np.nan, X), X + sd * rng.normal(size=X.shape)
    found = GaussianCells(Y)({"matrix": matrix, "sigma2": sd**2})
    assert_close(found, normal_terms(map(mp.mpf, (Y - matrix)[~np.isnan(Y)]), 33, sd**2))

    x, jumps = np.arange(12.0) / 8, np.eye(10)[4]
    bend = np.maximum(x - x[5], 0)
    y = 1 - x + bend + sd * rng.normal(size=12)
    trend = GaussianTrend(x, np.arange(12), y, (0, 0)).prepared()
    found = trend({"coef": jumps, "sigma2": sd**2, "free": np.zeros(2)})
    line, rest = mp.matrix(np.c_[np.ones(12), x]), mp.matrix(y) - mp.matrix(bend)
    right = normal_terms(rest - line * mp.lu_solve(line, rest), 10, sd**2)
    assert float(found) == pytest.approx(float(right), abs=1e-5)


def test_the_precision_likelihood_of_a_billion_rows():
    count, covariance = 10**9, np.array([[1, 0.9], [0.9, 1]])
    likelihood, found, right = GaussianPrecision(count * covariance, count), [], []
    for precision in np.linalg.inv(covariance) + np.multiply.outer([0, 1e-4], np.eye(2)):
        log_det = mp.log(mp.det(mp.matrix(precision)))
        found.append(likelihood({"precision": precision, "precision: log det": float(log_det)}))
        right.append((count * log_det - mp.fdot(likelihood.scatter.flat, precision.flat)) / 2)
    assert float(found[1] - found[0]) == pytest.approx(float(right[1] - right[0]), abs=1e-5)
