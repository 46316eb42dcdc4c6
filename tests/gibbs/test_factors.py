import pickle

import numpy as np
import pytest
from numba.core import event
from scipy import stats

import oracles
from proxmcmc.gibbs.factors.chains import FactorChain
from proxmcmc.gibbs.factors.marginal import find_patterns, given_means, log_density
from proxmcmc.gibbs.factors.model import State, first_state, in_users_units, observed_cells
from proxmcmc.gibbs.factors.sweep import Tuning, sweep
from proxmcmc.running.trace import joined, releasable

NAN = np.nan
TALL = np.array([[1.0, 9, 3], [2, NAN, 3.5], [0, 3, 4], [NAN, 5, 3], [3, 1, NAN]])
WIDE = np.array([[1.0, 9, 3, NAN, 2], [2, NAN, 3.5, NAN, 1], [0, 3, 4, NAN, 7]])


def from_prior(cells, n, rank, size, rng):
    """States along a first axis. The level's prior is flat, so any value serves."""
    m = len(cells.counts)
    U, V = rng.normal(size=(size, rank + 1, n)), rng.normal(size=(size, rank + 1, m))
    U[:, 0] = 1
    on = rng.uniform(size=(size, rank)) < rng.uniform(size=(size, 1))
    sizes = np.abs(rng.normal(size=(size, rank + 1))) * np.c_[np.full(size, cells.reach), on]
    pooling = rng.normal([-1, 0.5, 0], [3, 1, 1], (size, 3))
    pooling[:, 2] = np.abs(pooling[:, 2])
    log_noise = rng.normal(pooling[:, :1] + pooling[:, 1:2] * cells.trend, pooling[:, 2:])
    kept = rng.uniform(size=size) < np.exp(-1e-6 * np.exp(-log_noise).sum(axis=1) / 2)
    return State(*(x[kept] for x in (U, V, sizes, np.zeros((size, 1)), log_noise, pooling)))


def features(cells, states, errors, rng):
    """Of states along a first axis, and their cells' standardised residuals."""
    U, V, sizes, _, log_noise, pooling = states
    on = sizes > 0
    U, V = (np.where(on[..., None], x, rng.normal(size=x.shape)) for x in (U, V))
    own = (log_noise - pooling[:, :1] - pooling[:, 1:2] * cells.trend) / pooling[:, 2:]
    sums = [(x**2).sum(axis=1) for x in (U[:, 1], U[:, 2], V[:, 0], V[:, 1], V[:, 2], own, errors)]
    products = [np.vecdot(x[:, k], x[:, t]) ** 2 for x in (U, V) for k, t in ((0, 1), (1, 2))]
    # The jitter breaks the ties that quantiles cannot handle.
    counted = np.c_[on.sum(axis=1), sizes, sizes[:, 1:].sum(axis=1)]
    counted += rng.uniform(0, 1e-3, counted.shape)
    others = [own.sum(axis=1), errors.sum(axis=1) ** 2, (V[:, 0] @ cells.unit) ** 2]
    return np.column_stack([counted, pooling, *sums, *products, *others])


def geweke(table, few, tuning, count, length, seed=0):
    """Features of chains that alternate sweeps with fresh data, and of the prior. Each chain starts
    from the prior, since the noise level wanders slowly."""
    rng, cells, n = np.random.default_rng(seed), observed_cells(table, 1.0), len(table)
    rows, columns = cells.rows, cells.columns

    def moments(state):
        draw = in_users_units(cells, state)
        mean, sd = (draw["left"] @ draw["right"].T)[rows, columns], draw["sigma2"][columns] ** 0.5
        return (mean - cells.centre) / cells.spreads[columns], sd / cells.spreads[columns]

    prior, states, errors = from_prior(cells, n, 2, 100_000, rng), [], []
    for chain in range(count):
        state = State(*(x[chain].copy() for x in prior))
        mean, sd = moments(state)
        for _ in range(length):
            data = cells._replace(values=mean + sd * rng.standard_normal(len(mean)))
            sweep(data, find_patterns(data, n) if few else None, state, tuning, True, rng)
            mean, sd = moments(state)
            states.append([x.copy() for x in state])
            errors.append((data.values - mean) / sd)
    states = State(*map(np.array, zip(*states, strict=True)))
    return (
        features(cells, states, np.array(errors), rng).reshape(count, length, -1),
        features(cells, prior, rng.normal(size=(len(prior.U), len(rows))), rng),
    )


@pytest.mark.parametrize(
    ("table", "few", "typical_noise", "length"),
    [(TALL, False, 0.3, 60), (WIDE, False, 2.0, 60), (TALL, True, 0.3, 30)],
)
def test_the_sweep_preserves_the_joint_distribution(table, few, typical_noise, length):
    """Geweke's test: alternating sweeps with fresh data must leave the prior as it is. The typical
    noise decides whether some factors count as weak, or most."""
    tuning = Tuning(step_size=0.5, noise=typical_noise)
    oracles.assert_same_distribution(*geweke(table, few, tuning, 200, length))


def test_the_marginal_density_and_its_gradient():
    rng, cells = np.random.default_rng(0), observed_cells(TALL, 1.0)
    state = first_state(cells, len(TALL), 2, rng)
    model = given_means(find_patterns(cells, len(TALL)), cells, state)
    centred = (TALL - cells.centre) / cells.spreads - state.scales[0] * state.V[0]

    def expected(x):
        covariance = x[1:].T @ x[1:] + np.diag(np.exp(x[0]))
        total = stats.norm.logpdf(x[1:], 0, state.scales[1:, None]).sum()
        total += stats.norm.logpdf(x[0], state.pooling[0], state.pooling[2]).sum()
        for row, seen in zip(centred, ~np.isnan(TALL), strict=True):
            total += stats.multivariate_normal.logpdf(row[seen], cov=covariance[seen][:, seen])
        return total - 1e-6 * np.exp(-x[0]).sum() / 2

    x, other, direction, gradient = rng.normal(size=(4, 3, 3))
    rise = -log_density(model, other, gradient) + log_density(model, x, gradient)
    assert rise == pytest.approx(expected(x) - expected(other))
    slope = (expected(x + 1e-6 * direction) - expected(x - 1e-6 * direction)) / 2e-6
    assert np.sum(gradient * direction) == pytest.approx(slope, rel=1e-5)


def new_chain(table):
    rng, cells = np.random.default_rng(0), observed_cells(table, 1.0)
    patterns = find_patterns(cells, len(table))
    return FactorChain(cells, patterns, first_state(cells, len(table), 2, rng), rng)


def sent_read_only(chain):
    """As Dask may deliver it."""
    buffers = []
    data = pickle.dumps(chain, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])


@pytest.mark.parametrize("table", [TALL, np.asfortranarray(WIDE)])
def test_legs_pickles_and_checkpoints_change_no_draw_and_compile_nothing(table, tmp_path):
    def from_checkpoint(chain):
        np.savez(tmp_path / "state.npz", **chain.state())
        with np.load(tmp_path / "state.npz") as saved:
            (fresh := new_chain(table)).restore(dict(saved))
        return fresh

    whole = new_chain(table).advance(20, 20, np.inf)
    with event.install_recorder("numba:compile") as compiled:
        for between in (lambda chain: chain, sent_read_only, from_checkpoint):
            chain, legs = new_chain(table), []
            while chain.iteration < 40:
                legs.append((chain := between(chain)).advance(20, 20, deadline=0.0))
            assert len(legs) == 40
            np.testing.assert_equal(tuple(joined(legs[20:])), tuple(whole))
    assert not compiled.buffer


def test_a_leg_on_pages_of_its_own_holds_the_same_draws():
    leg = new_chain(np.random.default_rng(0).normal(size=(800, 3))).advance(0, 40, np.inf)
    moved = leg.map(releasable)
    assert not np.shares_memory(moved.values["left"], leg.values["left"])
    np.testing.assert_equal(tuple(pickle.loads(pickle.dumps(moved))), tuple(leg))
