"""--out, and the commands that work on what it wrote."""

import base64
import errno
import io
import os
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proxmcmc as px
from problems import small_regression
from proxmcmc.cli import main

X, y = small_regression()
NAMES = ["<script>alert(1)</script>", "=1+1", r"$\nonsense$/m"]
FRAME = pd.DataFrame(X, columns=NAMES).assign(y=y)
QUICK = ["--draws=50", "--warmup=50", "--chains=2", "--seed=0"]
pytestmark = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")


def run(*arguments, table=FRAME):
    return CliRunner().invoke(main, [*map(str, arguments)], input=table.to_csv(index=False))


def lasso(out, *options):
    return run("lasso", "-", "--response=y", "--seed=0", "--out", out, *options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def predictions(out, table, *options):
    result = run("predict", out, "-", "--format=csv", *options, table=table)
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout), index_col="line").to_numpy()


def test_the_three_files_keep_names_as_text(tmp_path):
    first = lasso(tmp_path, "--level=0.9")
    assert sorted(os.listdir(tmp_path)) == ["posterior.nc", "report.html", "summary.csv"]
    assert list(pd.read_csv(tmp_path / "summary.csv")["parameter"][:3]) == [
        NAMES[0],
        "'=1+1",
        NAMES[2],
    ]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<script") == 1  # its own
    assert not re.search(r'(src|href)="(?!data:)', page)
    for words in (
        "&lt;script&gt;",
        "The chains agree",
        "InverseGamma(shape=1",
        "seed 0",
        "90%",
        "jax 0.",
    ):
        assert words in page
    picture, *_ = (base64.b64decode(x) for x in re.findall(r'base64,([^"]*)"', page))
    assert set(NAMES) <= set(ElementTree.fromstring(picture).itertext())
    assert run("summary", tmp_path).stdout == first.stdout


def test_an_earlier_result_is_kept_unless_asked_and_survives_a_full_disk(tmp_path, monkeypatch):
    lasso(tmp_path)
    before, refused = contents(tmp_path), lasso(tmp_path, "--level=0.5")
    assert (refused.exit_code, "--overwrite" in refused.stderr) == (2, True)
    sync = os.fsync

    def full(descriptor):
        if os.fstat(descriptor).st_size > 1 and len(list(tmp_path.glob("*.tmp"))) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        failed = lasso(tmp_path, "--level=0.5", "--overwrite")
    assert (failed.exit_code, "No space left" in failed.stderr) == (1, True)
    assert "25%" in failed.stdout
    assert contents(tmp_path) == before
    assert "Resuming" in lasso(tmp_path, "--level=0.5", "--overwrite").stderr
    assert contents(tmp_path) != before


def test_an_unwritable_folder_is_noticed_before_anything_is_read(tmp_path):
    (tmp_path / "file").touch()
    for out in ("file", "file/below"):
        result = lasso(tmp_path / out)
        assert result.exit_code == 2
        assert result.stderr.startswith("Error: Cannot write to")


def test_bad_input_leaves_no_folder(tmp_path):
    assert lasso(tmp_path / "out", "--drop=z").exit_code == 2
    assert not os.listdir(tmp_path)


def test_predict_matches_columns_by_name(tmp_path):
    table = pd.DataFrame({"Dose": X[:, 0], "site": ["n", "s", "w", "n", "s"] * 5, "t": X[:, 1]})
    run(
        "lasso",
        "-",
        "--response=y",
        "--offset=t",
        "--out",
        tmp_path,
        *QUICK,
        table=table.assign(y=y),
    )
    fit = px.Lasso(draws=50, warmup=50, chains=2, random_state=0)
    fit.fit(table[["Dose", "site"]], y, offset=table["t"])
    rows, shift = table[["Dose", "site"]][1:3], table["t"][1:3]
    expected = np.c_[fit.predict(rows, shift), fit.predict_interval(rows, 0.8, offset=shift)]
    new = table.iloc[:3, ::-1].rename(columns=str.upper).assign(other="x")
    new.loc[0, "DOSE"] = np.nan
    np.testing.assert_allclose(predictions(tmp_path, new, "--level=0.8"), [[np.nan] * 3, *expected])
    assert run("predict", tmp_path, "-", table=new).stdout.split()[:4] == [
        "line",
        "mean",
        "lower",
        "upper",
    ]
    for bad, cause in [
        (new.drop(columns="SITE"), "named 'site'"),
        (new.assign(SITE="e"), "did not see 'e'"),
    ]:
        result = run("predict", tmp_path, "-", table=bad)
        assert (result.exit_code, cause in result.stderr) == (2, True)


def test_predict_for_classes_of_a_composition(tmp_path):
    parts, labels = np.exp(FRAME[NAMES]).round(), np.where(y > 0, "ill", "well")
    parts = parts.assign(more=2.0)
    run(
        "compositional",
        "-",
        "--response=y",
        "--out",
        tmp_path,
        *QUICK,
        table=parts.assign(y=labels),
    )
    fit = px.CompositionalLasso(draws=50, warmup=50, chains=2, random_state=0).fit(parts, labels)
    chance, lower, upper = predictions(tmp_path, parts).T
    np.testing.assert_allclose(chance, fit.predict_proba(parts)[:, 1])
    assert np.all((lower < chance) & (chance < upper))


def test_a_trend_in_dates(tmp_path):
    days = pd.date_range("2024-01-20", periods=25)
    table = pd.DataFrame({"day": days.strftime("%d.%m.%Y"), "y": y})
    result = run("trend", "-", "--response=y", "--order=0", "--out", tmp_path, *QUICK, table=table)
    assert "trend[2024-01-20]" in result.stdout
    fit = px.TrendFilter(order=0, draws=50, warmup=50, chains=2, random_state=0).fit(
        np.arange(25), y
    )
    np.testing.assert_allclose(predictions(tmp_path, table)[:, 0], fit.trend_)


def test_matrices(tmp_path):
    table = (
        pd.DataFrame(np.random.default_rng(0).normal(size=(25, 4)))
        .add_prefix("e")
        .assign(b=X[:, 1])
    )
    options = ["--response=y", "--covariates=b", "--shape", 2, 2, "--out", tmp_path / "m", *QUICK]
    run("matrix-regression", "-", *options, table=table.assign(y=y))
    post = px.load(tmp_path / "m")
    coef = np.r_[post["coef"].mean(axis=(0, 1)).ravel(), post["gamma"].mean()]
    found = predictions(tmp_path / "m", table.iloc[:, ::-1])[:, 0]
    np.testing.assert_allclose(found, table @ coef + post["intercept"].mean())
    for command in ("graphical-lasso", "complete"):
        first = run(command, "-", "--drop=y", "--out", tmp_path / command, *QUICK)
        assert "do not rely" in (tmp_path / command / "report.html").read_text("utf-8")
        assert run("summary", tmp_path / command).stdout == first.stdout
        assert run("predict", tmp_path / command, "-").exit_code == 2
