"""Chains and replicates on a real cluster of worker processes, bound to loopback."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster
from sklearn.base import clone

import proxmcmc as px
from problems import small_regression
from proxmcmc.cli import main
from proxmcmc.gibbs import chain
from proxmcmc.running import runner

X, y = small_regression()
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_worker_killed_in_mid_run_changes_no_draw(client, monkeypatch, sampled):
    monkeypatch.setattr(chain, "_CHUNK_SECONDS", 1e-3)
    lasso = sampled(px.Lasso(draws=4000, random_state=0), X, y)
    local = lasso.posterior_
    workers, killed, collect = client.run(os.getpid), [], runner.Runner._collect

    def kill_a_busy_worker(self, index, advanced, trace):
        collect(self, index, advanced, trace)
        busy = [address for address, tasks in client.processing().items() if tasks]
        if trace and busy and not killed:
            killed.append(workers[busy[0]])
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(runner, "_REMOTE_SECONDS", 0.01)
    monkeypatch.setattr(runner.Runner, "_collect", kill_a_busy_worker)
    remote = lasso.set_params(executor=client).fit(X, y).posterior_
    assert killed
    np.testing.assert_equal(dict(remote), dict(local))
    assert clone(lasso).executor is client
    assert pickle.loads(pickle.dumps(lasso)).executor is None


def test_calibration_is_the_same_on_the_cluster(client):
    def simulate(rng):
        return X, X[:, 0] + rng.normal(size=len(X)), np.array([1.0, 0, 0])

    tables = [
        px.calibrate(px.Lasso(), simulate, 4, seed=0, executor=executor)
        for executor in (None, client.get_executor())
    ]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")
@pytest.mark.long
def test_the_factor_model_is_the_same_on_the_cluster(client):
    fit = px.MatrixCompletion(draws=20, warmup=20, chains=2, standardize=False, random_state=0)
    local = fit.fit(X).matrix_
    np.testing.assert_array_equal(fit.set_params(executor=client).fit(X).matrix_, local)


@pytest.mark.long
def test_exact_zeros_are_the_same_on_the_cluster(client):
    fit = px.PenalizedClassifier(select=True, random_state=0)
    local = fit.fit(X, y > 0).posterior_
    np.testing.assert_equal(
        dict(fit.set_params(executor=client).fit(X, y > 0).posterior_), dict(local)
    )


def test_the_command_line_takes_a_scheduler(client, tmp_path):
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(tmp_path / "data.csv", index=False)
    command = ["lasso", str(tmp_path / "data.csv"), "--response=y", "--seed=0", "--format=csv"]
    began, local = time.time(), CliRunner().invoke(main, command)
    remote = CliRunner().invoke(main, [*command, "--scheduler", client.scheduler.address])
    assert remote.exit_code == 0, remote.output
    assert remote.stdout == local.stdout
    log = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.transition_log))
    assert any("leg" in str(entry[0]) and entry[-1] > began for entry in log)


def test_a_process_pool_takes_a_lambda():
    model = px.Model({"x": px.Real()}, lambda p, _: -(p["x"] ** 2))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        remote = px.sample(model, seed=0, executor=pool)
    np.testing.assert_array_equal(remote["x"], px.sample(model, seed=0)["x"])


def test_any_standard_executor_serves_and_is_left_open():
    with ThreadPoolExecutor(1) as pool:
        fit = px.Lasso(random_state=0, executor=pool).fit(X, y)
        assert pool.submit(threading.get_ident).result() != threading.get_ident()
    np.testing.assert_array_equal(fit.coef_, px.Lasso(random_state=0).fit(X, y).coef_)
    with pytest.raises(px.InputError, match="executor must be"):
        px.Lasso(executor=4).fit(X, y)
