"""Code pages, arguments and open files, as on Windows."""

import errno
import io
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import click
import pandas as pd
import pytest
from click.testing import CliRunner
from rich.cells import cell_len

import proxmcmc as px
from problems import small_regression
from proxmcmc import cli
from proxmcmc._core import files
from proxmcmc.cli import output, results, runtime
from proxmcmc.running.progress import progress_bar

NAMES = ["TNF-α", "größe", "年齢"]
X, y = small_regression()
FRAME = pd.DataFrame(X, columns=NAMES).assign(y=y)
QUICK = ["--response", "y", "--draws", "20", "--warmup", "20", "--seed", "0"]


def invoke(encoding, *arguments):
    result = CliRunner(charset=encoding).invoke(cli.main, [*map(str, arguments)])
    assert result.exit_code == 0, result.exception
    return result.stdout_bytes


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    FRAME.set_axis([f"β{row}" for row in FRAME.index]).to_csv(folder / "β.csv")
    result = CliRunner().invoke(cli.main, ["lasso", f"{folder}/β.csv", *QUICK, "--out", folder])
    assert result.exit_code == 0, result.output
    return folder


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_data_keep_their_names_and_tables_their_alignment(encoding, fit):
    for command, column, names in [
        (["summary", fit], "parameter", NAMES),
        (["predict", fit, fit / "β.csv"], "name", ["β0", "β1", "β2"]),
    ]:
        csv = invoke(encoding, *command, "--format", "csv")
        assert pd.read_csv(io.BytesIO(csv))[column][:3].tolist() == names
        rows = json.loads(invoke(encoding, *command, "--format", "json"))
        assert [row[column] for row in rows[:3]] == names
        table = invoke(encoding, *command).decode(encoding).splitlines()[:5]
        assert len(set(map(len, table))) == 1
        alpha = "TNF-α" if encoding == "cp437" else "TNF-<alpha>"
        assert (alpha if column == "parameter" else "<beta>0") in table[2].split()


def test_wide_letters_are_aligned_in_every_column():
    table = output.aligned([["line", "name", "mean"], ["1", "年齢", "2"]])
    assert len(set(map(cell_len, table.splitlines()))) == 1


def test_the_help_and_the_errors_are_spelled_out():
    def run(*arguments):
        environment = os.environ | {"PYTHONIOENCODING": "cp437"}
        command = [sys.executable, "-m", "proxmcmc", *arguments]
        return subprocess.run(command, capture_output=True, encoding="cp437", env=environment)

    assert {"<lambda>.", "x"} <= set(run("matrix-regression", "--help").stdout.split())
    assert "Cannot read <Lambda>.csv" in run("lasso", "Λ.csv", "--response", "y").stderr


def test_the_progress_bar_suits_a_code_page(monkeypatch):
    class Terminal(io.TextIOWrapper):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal(io.BytesIO(), "cp1252"))
    with progress_bar(10, True) as show:
        show(5)
    assert b"50%" in sys.stderr.buffer.getvalue()


@pytest.fixture
def windows(monkeypatch):
    """Only the modules that ask are told that this is Windows."""
    fake = SimpleNamespace(platform="win32")
    for module in (files, runtime):
        monkeypatch.setattr(module, "sys", fake)
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    return fake


@pytest.fixture
def program(windows, monkeypatch):
    """Runs a command as the program, without the settings of the whole process."""
    for name in ("runtime.speed_up", "cache.set_up", "streams.spell_out_what_cannot_be_encoded"):
        monkeypatch.setattr(f"proxmcmc.cli.{name}", lambda: None)
    monkeypatch.setattr(cli, "gc", SimpleNamespace(freeze=lambda: None))
    monkeypatch.setattr(runtime, "leave_now", sys.exit)

    def run(work, *arguments):
        windows.argv = ["proxmcmc", *arguments]
        monkeypatch.setattr(sys, "argv", windows.argv)
        monkeypatch.setattr(cli, "main", click.command(click.argument("words", nargs=-1)(work)))
        with pytest.raises(SystemExit) as stop:
            cli.run()
        return stop.value.code

    return run


def test_patterns_arrive_as_typed(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "patients.csv").touch()
    seen = []
    assert program(lambda words: seen.extend(words), "patient*", "$PATH", "~/a.csv") == 0
    assert seen == ["patient*", "$PATH", os.path.expanduser("~/a.csv")]


def test_a_closed_pipe_ends_the_program_quietly(program):
    def write(words):
        raise OSError(errno.EINVAL, "Invalid argument")

    assert program(write) == 1


def test_a_result_that_is_open_elsewhere_is_refused_and_stays_whole(windows, tmp_path, monkeypatch):
    paths = [tmp_path / "posterior.nc", tmp_path / "summary.csv"]
    files.write_atomically(dict.fromkeys(paths, b"old"))
    move, refusals = os.replace, [True] * 100

    def unless_open(source, target):
        if target == paths[1] and refusals and refusals.pop():
            raise PermissionError(errno.EACCES, "Access is denied")
        move(source, target)

    monkeypatch.setattr(os, "rename", unless_open)
    monkeypatch.setattr(os, "replace", unless_open)
    with pytest.raises(px.InputError, match=r"summary\.csv: it is open in another program"):
        results.prepare(tmp_path, True, None)
    with pytest.raises(PermissionError):
        files.write_atomically(dict.fromkeys(paths, b"new"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"] * 2
    del refusals[2:]  # as by a virus scanner
    files.write_atomically(dict.fromkeys(paths, b"new"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"] * 2
