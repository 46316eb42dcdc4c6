import numpy as np
import pytest
from scipy import stats

import proxmcmc as px


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (px.InverseGamma(shape=3, scale=0.5), stats.invgamma(3, scale=0.5)),
        (px.Gamma(shape=2.5, rate=4), stats.gamma(2.5, scale=0.25)),
        (px.Gamma(shape=0.5, scale=4), stats.gamma(0.5, scale=4)),
        (px.Exponential(rate=2), stats.expon(scale=0.5)),
        (px.Normal(loc=-1, scale=3), stats.norm(-1, 3)),
        (px.HalfCauchy(scale=2), stats.halfcauchy(scale=2)),
    ],
)
def test_log_density_matches_scipy(ours, theirs):
    x = np.array([-1.0, 1e-3, 0.7, 40.0])
    np.testing.assert_allclose(ours.log_density(x), theirs.logpdf(x), rtol=1e-12)


def test_inverse_gamma_takes_keywords_only():
    with pytest.raises(TypeError):
        px.InverseGamma(1, 12)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: px.InverseGamma(shape=0, scale=1), "shape must be positive"),
        (lambda: px.Normal(loc=np.nan), "loc must be a finite"),
        (lambda: px.Gamma(shape=1), "either rate or scale"),
        (lambda: px.Exponential(rate=1, scale=1), "either rate or scale"),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(px.InputError, match=cause):
        make()
