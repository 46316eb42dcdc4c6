import pickle

import arviz_stats
import numpy as np
import pytest
from scipy import signal

import proxmcmc as px
from problems import gaussian, l1_prior, small_regression
from proxmcmc.posterior.draws import Draws
from proxmcmc.posterior.kinds.base import Kind
from proxmcmc.posterior.public import Posterior
from proxmcmc.posterior.result import Result
from proxmcmc.posterior.run import Run

COLUMNS = ["mean", "sd", "lower", "upper", "prob_positive", "ess_bulk", "ess_tail", "r_hat"]


def posterior_of(**draws):
    shape = next(iter(draws.values())).shape[:2]
    run = Run({"lp": np.zeros(shape)}, {}, {}, "NUTS", False, 0, 0, 0.0)
    return Posterior(Result(Draws(draws, {}), run, Kind()))


def autoregressive(correlation, shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=shape)
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=1)


@pytest.fixture(scope="module")
def post():
    params = {"beta": px.Real(3, labels=["a", "b", "c"]), "sigma2": px.Positive()}
    return px.sample(px.Model(params, gaussian, small_regression(), [l1_prior()]), seed=0)


def test_summary(post):
    table = post.summary(level=0.9)
    assert list(table.index) == ["beta[a]", "beta[b]", "beta[c]", "sigma2", "alpha"]
    assert list(table.columns) == COLUMNS
    b = post["beta"][..., 1]
    expected = [b.mean(), b.std(ddof=1), *np.quantile(b, [0.05, 0.95]), np.mean(b > 0)]
    np.testing.assert_allclose(table.loc["beta[b]"].iloc[:5], expected)
    assert list(post.summary("alpha").index) == ["alpha"]


def test_interval_shapes(post):
    assert post.interval("beta").shape == (3, 2)
    assert post.interval("alpha").shape == (2,)
    with pytest.raises(px.InputError, match=r"such as 0\.95"):
        post.interval("beta", 95)
    with pytest.raises(KeyError, match="Did you mean 'beta'"):
        post["betta"]


def test_arviz_reads_the_datatree(post):
    tree = post.to_datatree()
    assert tree["posterior"]["beta"].coords["beta_dim_0"].values.tolist() == ["a", "b", "c"]
    usual = {"lp", "diverging", "energy", "n_steps", "step_size", "tree_depth", "acceptance_rate"}
    assert usual <= set(tree["sample_stats"])
    ours = post.summary("beta")
    np.testing.assert_allclose(arviz_stats.rhat(tree)["beta"], ours["r_hat"])
    np.testing.assert_allclose(arviz_stats.ess(tree)["beta"], ours["ess_bulk"])


def test_it_pickles(post):
    assert pickle.loads(pickle.dumps(post)).summary().equals(post.summary())


def test_slowest_ess_follows_the_widest_direction():
    slow, fast = autoregressive(0.8, (4, 20_000)), autoregressive(0, (4, 20_000), seed=1)
    draws = np.dstack([3 * slow + fast, 3 * slow - fast])
    assert posterior_of(x=draws).slowest_ess("x") == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)


def test_any_parameter_can_raise_a_problem():
    good = autoregressive(0, (4, 1000))
    assert posterior_of(beta=good).problems == []
    assert "for alpha" in posterior_of(beta=good, alpha=autoregressive(0.9, (4, 1000))).problems[-1]
    assert "R-hat" in posterior_of(sigma2=good + np.arange(4)[:, None]).problems[0]


def test_one_chain_is_compared_with_itself():
    drifting = autoregressive(0, (1, 2000)) + np.linspace(0, 2, 2000)
    assert "R-hat" in posterior_of(x=drifting).problems[0]


def test_a_fixed_entry_is_no_problem_but_a_frozen_chain_is():
    post = posterior_of(x=np.dstack([autoregressive(0, (4, 1000)), np.zeros((4, 1000))]))
    assert post.problems == []
    assert post.summary()["r_hat"].isna().tolist() == [False, True]
    assert "never moved" in posterior_of(x=np.ones((4, 1000))).problems[0]
    assert "R-hat" in posterior_of(x=np.ones((4, 1000)).cumsum(axis=0)).problems[0]


def test_among_thousands_an_r_hat_within_chance_is_no_problem():
    post = posterior_of(x=autoregressive(0.6, (4, 1000, 3000)))
    assert post.summary()["r_hat"].max() > 1.01
    assert post.problems == []
    worst = post.summary()["r_hat"].argmax()
    assert "R-hat" in posterior_of(x=post["x"][..., [worst]]).problems[0]


@pytest.mark.parametrize("fault", ["shifted", "frozen", "narrow", "many"])
def test_among_thousands_a_stuck_chain_is_still_a_problem(fault):
    draws = autoregressive(0.5, (4, 1000, 1000))
    own = draws[0, :, 7]
    if fault == "many":
        draws[0, :, :100] += 0.3 * draws.std()
    else:
        own[:] = {"shifted": own + 0.5 * own.std(), "frozen": own[0], "narrow": own / 2}[fault]
    assert "the chains disagree" in posterior_of(x=draws).problems[0]
