"""The Gibbs engine's random variables, tables and recursions."""

import mpmath
import numba
import numpy as np
import pytest
from scipy import integrate, stats

import oracles
import proxmcmc as px
from proxmcmc.gibbs import algebra, curves, trend, variates


@numba.njit
def _variates(parameter, count, rng):
    out = np.empty((count, 2))
    for row in out:
        row[:] = variates.local_variance(parameter, rng), variates.polya_gamma(parameter, rng)
    return out


@pytest.mark.parametrize("parameter", [0.0, 1e-9, 0.5, 3.0, 3.2, 20.0, 200.0])
def test_the_variates_have_their_laws(parameter):
    variances, weights = _variates(parameter, 200_000, np.random.default_rng(0)).T
    if parameter < 1e-6:
        assert stats.kstest(variances, stats.chi2(1).cdf).pvalue > 1e-4
    else:
        assert stats.kstest(1 / variances, stats.invgauss(1 / parameter).cdf).pvalue > 1e-4
    t = np.array([0.3, 3, 15]) * (2 + parameter)
    transform = np.cosh(parameter / 2) / np.cosh(np.sqrt(parameter**2 / 4 + t / 2))
    oracles.assert_mean(np.exp(-weights[None, :, None] * t), transform)


@pytest.mark.parametrize("power", [0, 7])
@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (px.InverseGamma(shape=12, scale=1), stats.invgamma(12)),
        (px.InverseGamma(shape=0.1, scale=3), stats.invgamma(0.1, scale=3)),
        (px.Gamma(shape=2, scale=2.5), stats.gamma(2, scale=2.5)),
        (px.HalfCauchy(scale=1e-3), stats.halfcauchy(scale=1e-3)),
        (px.Normal(loc=3, scale=0.1), stats.norm(3, 0.1)),
    ],
)
def test_a_table_has_its_priors_tail(prior, law, power):
    curve = curves.tabulate(prior, power)
    for t in np.log(law.ppf([0.01, 0.5, 0.999])):
        top = law.logpdf(np.exp(t)) + (1 - power) * t

        def density(u, top=top):
            return np.exp(law.logpdf(np.exp(u)) + (1 - power) * u - top)

        area = integrate.quad(density, t, t + 300, points=t + np.geomspace(0.01, 100, 9))[0]
        assert curves.log_density(curve, t) == pytest.approx(top, abs=2e-4)
        assert curves.log_tail(curve, t) == pytest.approx(top + np.log(area), abs=2e-4)
        back = curves.invert_tail(curve, np.array([curves.log_tail(curve, t)]))
        assert back[0] == pytest.approx(t, abs=1e-7)


@pytest.mark.parametrize("kappa", [1e-12, 1.0, 1e18])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_trends_marginal_matches_ninety_digits(order, kappa):
    """With places that nearly tie, where the precision matrix is singular in float64."""
    rng = np.random.default_rng(0)
    x, size = np.cumsum(10 ** rng.uniform(-8, -1, 14)), 14
    counts, spreads = rng.integers(1, 4, size) * 1.0, 10 ** rng.uniform(-3, 1, size - order - 1)
    means, gaps = np.sin(20 * x) + 1e-5 * rng.normal(size=size), np.zeros((size, 2))
    for j in range(1, order + 1):
        gaps[:-j, j - 1] = (x[j:] - x[:-j]) / j
    scratch = np.zeros((2, order + 1, 5)), np.zeros((2, len(spreads), 5))
    series = trend.Series(gaps, counts, means, 0.0, means, np.zeros((size, 0)), spreads, *scratch)
    volume, squares = trend._try(series, kappa, 0.0, np.zeros(1), rng)

    with mpmath.workdps(90):
        exact = np.vectorize(mpmath.mpf, otypes="O")
        jumps = exact(np.eye(size))
        for j in range(order):
            jumps = np.diff(jumps, axis=0) / exact(gaps[: size - j - 1, j, None])
        jumps, variances = np.diff(jumps, axis=0), exact(kappa * spreads**2)
        precision = mpmath.matrix(jumps.T / variances @ jumps + np.diag(exact(counts)))
        pull = mpmath.matrix(exact(counts) * exact(means))
        expected = sum(exact(counts) * exact(means) ** 2) - (pull.T * precision**-1 * pull)[0]
        jacobian = 2 * np.log(gaps[gaps > 0]).sum() + np.log(kappa * spreads**2).sum()
        assert volume == pytest.approx(
            float(mpmath.log(mpmath.det(precision))) + jacobian, abs=1e-5
        )
        assert squares == pytest.approx(float(expected), rel=1e-5, abs=1e-20)


@numba.njit
def _factor_of_gram(blas, rows, out):
    algebra.gram(blas, rows, out)
    return algebra.factorise(blas, out)


@pytest.mark.parametrize("order", [1, 2, 7, 200, 201])
def test_the_factor_of_a_gram_matrix(order):
    rows, out = np.random.default_rng(0).normal(size=(order, 300)), np.zeros((order, order))
    assert _factor_of_gram(algebra.routines(), rows, out)
    np.testing.assert_allclose(out, np.linalg.cholesky(rows @ rows.T), atol=1e-10)
    rows[-1] = 0
    assert not _factor_of_gram(algebra.routines(), rows, out)
