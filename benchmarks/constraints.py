"""Exact constraints beside their envelopes, shaped trends, and hopsy. Run it on an idle machine.

python benchmarks/constraints.py {envelopes,wide,trends,hopsy} [--only NAME ...]
"""

import argparse
import time
import warnings
from unittest import mock

import jax.numpy as jnp
import numpy as np
from arviz_stats.base import array_stats

import proxmcmc as px
from proxmcmc.sampling import sample
from proxmcmc.sampling.coordinates.plan import Plan
from proxmcmc.sets import Affine, Ball, Box, Polyhedron


def index_problem(size):
    """Daily returns with a common factor. The index holds a third of the stocks, some at the
    cap."""
    rng, days, cap = np.random.default_rng(0), max(250, 2 * size), 3 / size
    returns = 0.01 * (rng.normal(size=(days, 1)) + rng.normal(size=(days, size)))
    weights = np.r_[np.full(size // 6, cap), np.full(size // 3, cap / 2), np.zeros(size // 2)]
    index = returns @ weights + rng.normal(0, 0.002 * (30 / size) ** 0.5, days)
    sets = [Box(0, cap), Affine(np.ones(size), 1)]
    model = px.PenalizedRegressor(constraints=sets, fit_intercept=False, progress=False)
    return lambda seed: model.set_params(random_state=seed).fit(returns, index).posterior_


def normal(centre, *sets):
    terms = [px.Constraint("x", each) for each in sets]
    model = px.Model({"x": px.Real(len(centre))}, half_square, np.array(centre, float), terms)
    return lambda seed: px.sample(model, seed=seed, progress=False)


def half_square(p, centre):
    return -jnp.sum((p["x"] - centre) ** 2) / 2


def skew(size):
    rng = np.random.default_rng(0)
    return rng.normal(size=(3 * size, size)), rng.uniform(0.5, 3, 3 * size)


def logistic():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 10))
    y = X[:, :3].sum(axis=1) + rng.logistic(size=300) > 0
    model = px.PenalizedClassifier(constraints=[Ball(1.2)], progress=False)
    return lambda seed: model.set_params(random_state=seed).fit(X, y).posterior_


CASES = {
    "index": lambda: index_problem(30),
    "capped simplex": lambda: normal([0.5, 0, -0.5, 1, 0], Box(0, 0.4), Affine(np.ones(5), 1)),
    "skew": lambda: normal(np.zeros(10), Polyhedron(*skew(10))),
    "slab": lambda: normal([0.5, 0, -1], Box(-1, 1), Polyhedron([[1, 1, 1], [-1, -1, -1]], 0.01)),
    "cone": lambda: normal(
        [0, 0, 0], Polyhedron([[1, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1]])
    ),
    "cut ball": lambda: normal([0.5, 0, -1], Ball(1.5), Polyhedron([1, 1, 0], 0.3)),
    "far ball": lambda: normal([11, 0, 0], Ball(1)),
    "idle ball": lambda: normal(np.zeros(10), Ball(100)),
    "logistic in a ball": logistic,
}


def measured(fit, seed):
    began = time.perf_counter()
    post = fit(seed)
    seconds, outside = time.perf_counter() - began, post.smoothing["share_outside"].max()
    ess, steps = post.summary()["ess_bulk"].min(), post.sample_stats["n_steps"].mean()
    return [ess / seconds, steps, np.nan_to_num(outside), seconds, len(post.problems)]


def envelopes(only):
    """The envelope gets the λ that the library would choose for a set with no exact form."""
    without_walls = mock.patch.object(sample, "Plan", lambda *given, walled: Plan(*given))
    for name in only or CASES:
        fit = CASES[name]()
        exact = np.median([measured(fit, seed) for seed in range(4)][1:], axis=0)
        with without_walls:
            smooth = np.median([measured(fit, seed) for seed in range(3)][1:], axis=0)
        print(
            f"{name:20} ESS/s {exact[0]:8,.0f} / {smooth[0]:7,.0f} = {exact[0] / smooth[0]:6.1f}  "
            f"gradients {exact[1]:.0f} / {smooth[1]:.0f}  outside {smooth[2]:.0%}  "
            f"warnings {exact[4]:.0f}",
            flush=True,
        )


def report(name, fit):
    _, steps, _, seconds, problems = measured(fit, 0)
    print(f"{name}: {seconds:.0f} s, {steps:.0f} steps a draw, {problems} warnings", flush=True)


def wide(only):
    report("300 weights, with compilation", index_problem(300))


def trends(only):
    """The truth is flat for its first third, so the shape binds. Names are like 1:convex:200."""
    shapes = ("increasing", "convex", "increasing,convex")
    for name in only or [f"{order}:{shape}:200" for order in range(3) for shape in shapes]:
        order, shape, size = name.split(":")
        x = np.linspace(0, 1, int(size))
        y = 4 * np.maximum(x - 1 / 3, 0) ** 2 + np.random.default_rng(0).normal(0, 0.2, len(x))
        model = px.TrendFilter(order=int(order), shape=shape.split(","), progress=False)
        report(
            name,
            lambda seed, m=model, xy=(x, y): m.set_params(random_state=seed).fit(*xy).posterior_,
        )


def beside_hopsy(only):
    """Both have two cores, and the time is of all that follows the statement of the problem."""
    import hopsy

    for size in (10, 50):
        G, h = skew(size)
        fit = normal(np.zeros(size), Polyhedron(G, h))
        print(size, f"proxmcmc {[measured(fit, seed) for seed in range(2)][1][0]:,.0f}", end="  ")
        for name in ("TruncatedGaussianProposal", "UniformCoordinateHitAndRunProposal"):
            problem = hopsy.Problem(G, h, hopsy.Gaussian(np.zeros(size), np.eye(size)))
            began = time.perf_counter()
            chains = [
                hopsy.MarkovChain(problem, getattr(hopsy, name), starting_point=np.zeros(size))
                for _ in range(4)
            ]
            seeds = [hopsy.RandomNumberGenerator(seed) for seed in range(4)]
            thinning = 5 if "Gaussian" in name else 10 * size
            draws = hopsy.sample(chains, seeds, 3000, thinning, n_procs=2)[1][:, 500:]
            seconds = time.perf_counter() - began
            ess = array_stats.ess(np.moveaxis(draws, 2, 0)).min()
            print(f"{name} {ess / seconds:,.0f}", end="  ")
        print(flush=True)


if __name__ == "__main__":
    studies = {"envelopes": envelopes, "wide": wide, "trends": trends, "hopsy": beside_hopsy}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--only", nargs="*")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    studies[options.study](options.only)
