import arviz_stats
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.base import is_classifier
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import cross_val_score

import oracles
import proxmcmc as px
from problems import public_data, small_regression

rng = np.random.default_rng(0)
X = rng.normal(1, [1, 20, 1], size=(60, 3))
OFFSET = rng.uniform(-0.5, 0.5, 60)
ETA = 0.3 + X @ [0.5, 0.0, -0.3] + OFFSET
NOISE = px.InverseGamma(shape=2, scale=1)

# The response; the law of y given η and the family's own parameters; and their log prior.
FAMILIES = {
    "binomial": (
        rng.binomial(1, special.expit(ETA)),
        lambda eta: stats.bernoulli(special.expit(eta)).logpmf,
        {},
    ),
    "poisson": (rng.poisson(np.exp(ETA)), lambda eta: stats.poisson(np.exp(eta)).logpmf, {}),
    "negative_binomial": (
        rng.negative_binomial(1, 1 / (1 + np.exp(ETA))),
        lambda eta, d: stats.nbinom(1 / d, 1 / (1 + d * np.exp(eta))).logpmf,
        {"dispersion": stats.chi2(1)},
    ),
    "student_t": (
        ETA + rng.standard_t(3, 60),
        lambda eta, sigma2, nu: stats.t(nu, eta, np.sqrt(sigma2)).logpdf,
        {"sigma2": stats.invgamma(2), "nu": stats.gamma(2, scale=10)},
    ),
}


@pytest.mark.parametrize(
    ("family", "engine"),
    [*((x, "NUTS") for x in FAMILIES), ("binomial", "Gibbs"), ("student_t", "Gibbs")],
)
def test_each_family_matches_importance_sampling(family, engine):
    """With an offset and an unpenalised column. The draws only shape the proposal."""
    y, law, own = FAMILIES[family]
    if family == "binomial":
        fit = px.PenalizedClassifier(alpha_prior=px.InverseGamma(shape=1, scale=1))
    else:
        fit = px.PenalizedRegressor(
            family=family, sigma2_prior=NOISE, standardize=family != "student_t"
        )
    fit.set_params(smoothing=0 if engine == "NUTS" else "auto")
    post = (
        fit.set_params(unpenalized=[0], draws=3000, random_state=0)
        .fit(X, y, offset=OFFSET)
        .posterior_
    )
    assert engine in repr(post)
    draws = np.dstack([post["coef"], post["intercept"], *(np.log(post[name]) for name in own)])
    rows, rng = draws.reshape(-1, draws.shape[2]), np.random.default_rng(0)
    proposal = stats.multivariate_t(rows.mean(axis=0), np.cov(rows.T), df=6)
    points = proposal.rvs(60_000, rng)
    points = points[np.abs(points[:, 4:]).max(axis=1, initial=0) < 15]
    extras = np.exp(points[:, 4:].T)
    eta = np.clip(points[:, :4] @ np.c_[X, np.ones(60)].T + OFFSET, -30, 30)
    log_weights = law(eta, *extras[..., None])(y).sum(axis=1) - proposal.logpdf(points)
    log_weights += sum(p.logpdf(x) + np.log(x) for p, x in zip(own.values(), extras, strict=True))
    norm = np.abs(points[:, 1:3]) @ (X.std(axis=0)[1:] if fit.standardize else np.ones(2))
    weights, _ = oracles.epigraph_weights(norm, 2, 1, 1, rng)
    oracles.assert_same_distribution(
        draws, points, weights * np.exp(log_weights - log_weights.max())
    )

    eta = post["coef"] @ X.T + post["intercept"][..., None] + OFFSET
    expected = law(eta, *(post[name][..., None] for name in own))(y)
    np.testing.assert_allclose(post.to_datatree()["log_likelihood"]["y"], expected, atol=1e-6)


def test_count_predictions():
    y = FAMILIES["poisson"][0]
    fit = px.PenalizedRegressor(family="poisson", unpenalized=[0], random_state=0).fit(
        X, y, offset=OFFSET
    )
    means = np.exp(fit.posterior_["coef"] @ X.T + fit.posterior_["intercept"][..., None] + 2)
    np.testing.assert_allclose(fit.predict(X, offset=2), means.mean(axis=(0, 1)))
    upper = fit.predict_interval(X, 0.8, offset=2)[:, 1]
    assert np.all(stats.poisson(means).cdf(upper).mean(axis=(0, 1)) > 0.88)
    assert np.all(stats.poisson(means).cdf(upper - 1).mean(axis=(0, 1)) < 0.92)
    with pytest.raises(px.InputError, match="had an offset"):
        fit.predict(X)


def test_arviz_computes_loo():
    rows, y = small_regression(rows=100)
    tree = px.Lasso(random_state=0).fit(rows, y).posterior_.to_datatree()
    ones = np.c_[rows, np.ones(100)]
    residual, leverage = (
        y - ones @ np.linalg.lstsq(ones, y)[0],
        np.diag(ones @ np.linalg.pinv(ones)),
    )
    sd = np.sqrt(residual @ residual / 96 / (1 - leverage))
    assert arviz_stats.loo(tree).elpd == pytest.approx(
        stats.norm(0, sd).logpdf(residual / (1 - leverage)).sum(), abs=2.5
    )
    assert float(tree["posterior_predictive"]["y"].std()) == pytest.approx(y.std(), rel=0.1)


def test_a_likelihood_of_ones_own_reaches_loo_as_a_vector():
    def terms(p, data):
        return -((data - p["mean"]) ** 2 + np.log(2 * np.pi)) / 2

    tree = px.sample(px.Model({"mean": px.Real()}, terms, ETA), seed=0).to_datatree()
    others = (ETA.sum() - ETA) / 59
    exact = stats.norm(others, np.sqrt(60 / 59)).logpdf(ETA).sum()
    assert arviz_stats.loo(tree).elpd == pytest.approx(exact, abs=0.1)


def test_text_labels_and_separable_classes():
    labels = np.where(X[:, 0] > 1, "ill", "well")
    fit = px.PenalizedClassifier(random_state=0).fit(X, labels)
    assert is_classifier(fit)
    assert list(fit.classes_) == ["ill", "well"]
    assert -40 < fit.coef_interval()[0, 0] < fit.coef_interval()[0, 1] < 0
    np.testing.assert_array_equal(fit.predict(X), fit.classes_[fit.predict_proba(X).argmax(axis=1)])
    assert cross_val_score(fit, X, labels, cv=2, scoring="roc_auc").min() > 0.95


def test_a_gross_outlier_does_not_move_the_student_t_fit():
    y = X @ [1, 0, 0] + 0.1 * np.random.default_rng(0).normal(size=60)
    y[0] = 1e6
    fit = px.PenalizedRegressor(family="student_t", random_state=0).fit(X, y)
    np.testing.assert_allclose(fit.coef_interval()[0], 1, atol=0.06)


def test_constraints_are_in_the_users_units():
    sets = [px.sets.Monotone(), px.sets.Affine([1, 1, 1], 0.2)]
    # The data contradict the order, so α is small, and the default steps now and then diverge.
    careful = px.samplers.NUTS(target_accept=0.99)
    fit = px.PenalizedRegressor(constraints=sets, sampler=careful, random_state=0)
    coef = fit.fit(X, 100 * ETA).posterior_["coef"]
    assert np.diff(coef).min() > 0
    np.testing.assert_allclose(coef.sum(axis=-1), 0.2, atol=1e-12)
    ball = px.PenalizedRegressor(constraints=[px.sets.Ball(0.3)], smoothing=1e-4, random_state=0)
    post = ball.fit(X[:, [0, 2]] * [1, 2], 3 * FAMILIES["student_t"][0]).posterior_
    beyond = np.maximum(np.linalg.norm(post["coef"], axis=-1) - 0.3, 0)
    # In standardised units, so up to one factor.
    reported = post._result.run.distances["Ball(coef)"]
    np.testing.assert_allclose(beyond / beyond.max(), reported / reported.max(), atol=1e-9)
    assert beyond.mean() < 0.1 * post["coef"].std(axis=(0, 1)).max()


def test_a_weak_prior_matches_the_unpenalised_heart_disease_fit():
    data = public_data("saheart.csv")
    columns = ["sbp", "tobacco", "ldl", "famhist", "obesity", "alcohol", "age"]
    fit = px.PenalizedClassifier(alpha_prior=px.InverseGamma(shape=1, scale=1000), random_state=0)
    table = (
        fit.fit(data[columns], data["chd"])
        .summary()
        .loc[["tobacco", "ldl", "famhist[Present]", "age"]]
    )
    errors = np.array([0.026, 0.057, 0.225, 0.010])
    assert np.all(np.abs(table["mean"] - [0.080, 0.185, 0.939, 0.043]) < 0.25 * errors)
    np.testing.assert_allclose(table["sd"], errors, rtol=0.1)


def test_a_weak_prior_matches_the_unpenalised_fit_of_counts():
    data = public_data("biochemists.csv")
    counts, weak = data.pop("art"), px.InverseGamma(shape=1, scale=1000)
    fit = px.PenalizedRegressor(family="poisson", alpha_prior=weak, random_state=0)
    with pytest.warns(px.ModelWarning, match="overdispersed"):
        table, rows = fit.fit(data, counts).summary(), pd.get_dummies(data, drop_first=True)
    rows = rows[sorted(rows, key=lambda name: list(data).index(name.split("_")[0]))]
    peer = PoissonRegressor(alpha=0, solver="newton-cholesky").fit(rows, counts)
    design = np.c_[rows.to_numpy(float), np.ones(len(rows))]
    errors = np.sqrt(np.diag(np.linalg.inv(design.T * peer.predict(rows) @ design)))
    assert np.all(np.abs(table["mean"][:6] - np.r_[peer.coef_, peer.intercept_]) < 0.15 * errors)
    np.testing.assert_allclose(table["sd"][:6], errors, rtol=0.07)


@pytest.mark.parametrize(
    ("estimator", "y", "cause"),
    [
        (px.PenalizedRegressor(family="poisson"), np.r_[-1, np.ones(59)], "row 0 is negative"),
        (px.PenalizedRegressor(family="negative_binomial"), np.full(60, 0.5), "not a whole number"),
        (px.PenalizedRegressor(family="poisson"), np.zeros(60), "Every count is zero"),
        (px.PenalizedRegressor(family="gamma"), ETA, "family must be one of"),
        (px.PenalizedRegressor(unpenalized=["z"]), ETA, "no column named 'z'"),
        (px.PenalizedRegressor(unpenalized=[0, 1, 2]), ETA, "at least one must be penalised"),
        (px.PenalizedRegressor(penalty=px.penalties.GroupL2([0, 1])), ETA, "2 labels"),
        (px.PenalizedClassifier(), np.ones(60), "only one class"),
        (px.PenalizedClassifier(), pd.Series(["a", "b", None] * 20), "NaN in row 2"),
        (px.PenalizedClassifier(unpenalized=[0]), X[:, 0] > 1, "separate the classes"),
    ],
)
def test_refusals(estimator, y, cause):
    with pytest.raises(px.InputError, match=cause):
        estimator.fit(X, y)


def test_matrix_regression_takes_a_binary_response():
    rng = np.random.default_rng(0)
    matrices, truth = rng.normal(size=(400, 2, 2)), np.array([[1.0, -1], [1, -1]])
    labels = np.where(
        rng.uniform(size=400) < special.expit(np.tensordot(matrices, truth)), "b", "a"
    )
    fit = px.MatrixRegression(random_state=0).fit(matrices, labels)
    assert np.all(np.abs(fit.coef_ - truth) < 4 * fit.posterior_["coef"].std(axis=(0, 1)))
    assert fit.predict_proba(matrices).shape == (400, 2)
    assert fit.score(matrices, labels) > 0.7
