"""scikit-learn's conventions, and where ours differ."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone, is_classifier
from sklearn.metrics import r2_score
from sklearn.model_selection import cross_val_score, cross_validate
from sklearn.utils import InputTags, get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.validation import validate_data

import proxmcmc as px
from problems import small_regression

pytestmark = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
SHORT = {"draws": 30, "warmup": 30, "chains": 1}
X, y = small_regression()


class OfATable:
    """scikit-learn's checks give only tables, and skip an estimator whose tags ask for more."""

    def fit(self, X, y):
        return super().fit(self.shaped(validate_data(self, X, ensure_min_samples=2)), y)

    def predict(self, X):
        self._fitted()
        return super().predict(self.shaped(validate_data(self, X, reset=False)))

    def score(self, X, y):
        return r2_score(y, self.predict(X))

    def __sklearn_tags__(self):
        return replace(super().__sklearn_tags__(), input_tags=InputTags())


class TrendOfATable(OfATable, px.TrendFilter):
    def shaped(self, table):
        return table[:, min(4, table.shape[1] - 1)]  # the column that the checks give an effect


class MatricesOfATable(OfATable, px.MatrixRegression):
    def shaped(self, table):
        return table[:, None]


def exceptions(estimator):
    names = ["estimators_dtypes", *(f"estimator_sparse_{x}" for x in ("tag", "array", "matrix"))]
    names += ["sample_weights_pandas_series", "sample_weights_not_an_array"]
    reasons = {f"check_{name}": "a row of zeros is no composition" for name in names}
    reasons = reasons if isinstance(estimator, px.CompositionalLasso) else {}
    forms = (f"check_sample_weight_equivalence_on_{form}_data" for form in ("dense", "sparse"))
    return reasons | dict.fromkeys(forms, "draws differ by their Monte Carlo error")


def test_the_tags_say_what_each_takes():
    assert get_tags(px.TrendFilter()).input_tags.one_d_array
    assert get_tags(px.MatrixRegression()).input_tags.three_d_array
    assert get_tags(px.PenalizedRegressor(family="poisson")).target_tags.positive_only
    assert not get_tags(px.CompositionalLasso(covariates=[0])).input_tags.positive_only


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        px.Lasso(**SHORT),
        px.Lasso(select=True, **SHORT),
        px.GroupLasso(**SHORT),
        px.ConstrainedLasso(**SHORT),
        px.CompositionalLasso(**SHORT),
        px.CompositionalLasso(family="binomial", **SHORT),
        px.PenalizedRegressor(**SHORT),
        px.PenalizedClassifier(select=True, **SHORT),
        px.GraphicalLasso(**SHORT),
        px.GraphicalLasso(select=True, impute=True, **SHORT),
        px.MatrixCompletion(**SHORT),
        TrendOfATable(order=0, **SHORT),
        MatricesOfATable(family="gaussian", penalty=px.penalties.L1(), **SHORT),
    ],
    expected_failed_checks=exceptions,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_third_argument_stays_an_offset_and_is_questioned():
    lasso = px.Lasso(random_state=0, **SHORT)
    with pytest.warns(UserWarning, match="is offset, and not sample_weight"):
        third = lasso.fit(X, y, X[:, 0]).coef_
    np.testing.assert_array_equal(third, lasso.fit(X, y, offset=X[:, 0]).coef_)
    with pytest.warns(UserWarning, match="is Z, and not sample_weight"):
        px.MatrixRegression(penalty=px.penalties.L1(), **SHORT).fit(X[:, None, :2], y, X[:, 2])
    with sklearn.config_context(enable_metadata_routing=True):
        routed = lasso.set_fit_request(offset=True).set_score_request(offset=True)
        scores = cross_validate(routed, X, y, params={"offset": X[:, 0]}, cv=2)["test_score"]
    assert np.isfinite(scores).all()


def test_a_family_that_is_found_too_late_for_the_folds_is_warned_of():
    auto, parts = px.CompositionalLasso(random_state=0, **SHORT), np.exp(X)
    with pytest.warns(UserWarning, match="without stratifying.*family='binomial'"):
        cross_val_score(auto, parts, y > 0, cv=2)
    assert is_classifier(clone(auto).set_params(family="binomial"))
    assert np.isfinite(cross_val_score(auto, parts, y, cv=2)).all()
    assert is_classifier(auto.fit(parts, y > 0))


@pytest.mark.parametrize("estimator", [px.Lasso(), px.GraphicalLasso(), px.MatrixCompletion()])
def test_every_kind_of_date_gets_one_message(estimator):
    months = pd.period_range("2020", periods=len(X), freq="M")
    days = months.to_timestamp()
    for column in (months, days, days.date, days.time, days - days[0], days.tz_localize("UTC")):
        with pytest.raises(px.InputError, match="'when' holds dates or times"):
            estimator.fit(pd.DataFrame(X).add_prefix("x").assign(when=column), y)


def test_a_period_is_a_trends_date():
    months = pd.period_range("2020", periods=len(X), freq="M")
    fit = px.TrendFilter(random_state=0, **SHORT).fit(pd.Series(months), y)
    assert fit.x_[1] == np.datetime64("2020-02-01")
    np.testing.assert_allclose(fit.predict(months), fit.trend_)


@pytest.mark.parametrize("assume_centered", [False, True])
def test_a_correlation_matrix_is_pointed_to_its_method(assume_centered):
    with pytest.raises(px.InputError, match=r"fit_covariance\(S, n\), or --covariance"):
        px.GraphicalLasso(assume_centered=assume_centered).fit(np.corrcoef(X.T))
