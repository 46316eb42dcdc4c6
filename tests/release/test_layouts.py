"""A new fit's results have the names, order, shapes and types of the release's."""

import pytest
from release import cases
from sklearn.base import clone

RELEASED = cases.recorded("layouts")
pytestmark = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")


@pytest.mark.filterwarnings("ignore:family='auto' took y")
@pytest.mark.parametrize("name", RELEASED)
def test_a_default_fit_is_laid_out_as_released(name):
    estimator, data = cases.DEFAULT_FITS[name]
    fit = clone(estimator).set_params(**cases.SHORT).fit(*data)
    cases.assert_layout(cases.layout(fit), RELEASED[name])
    arrays = [*fit.posterior_.values(), *fit.posterior_.sample_stats.values()]
    assert {array.shape[:2] for array in arrays} == {(2, 10)}
