"""--select."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proxmcmc as px
from proxmcmc.cli import main

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(80, 60))).add_prefix("x").rename(columns={"x1": "<b>"})
TABLE = TABLE.assign(twin=TABLE["x0"], y=2 * TABLE["x0"] - 2 * TABLE["<b>"] + RNG.normal(size=80))


def run(*arguments, table=TABLE, status=0):
    result = CliRunner().invoke(main, [*map(str, arguments)], input=table.to_csv(index=False))
    assert result.exit_code == status, result.output
    return result


def summary(*arguments, table=TABLE):
    result = run(
        *arguments, "-", "--response=y", "--select", "--seed=0", "--format=csv", table=table
    )
    assert "The chains agree" in result.stderr
    return pd.read_csv(io.StringIO(result.stdout), index_col=0)


def test_the_terminal_and_the_report_lead_with_the_discoveries(tmp_path):
    printed = run(
        "lasso", "-", "--response=y", "--select", "--fdr=0.01", "--seed=0", "--out", tmp_path
    )
    lead, table, sets, *_ = printed.stdout.split("\n\n")
    assert "false discovery rate of 1%" in lead
    assert [line.split()[0] for line in table.splitlines()[2:]] == ["<b>"]
    assert sets.startswith(("At least one of 'x0', 'twin' ", "At least one of 'twin', 'x0' "))
    assert "more have a probability below 0.05" in printed.stdout
    assert run("summary", tmp_path).stdout == printed.stdout
    page = (tmp_path / "report.html").read_text()
    assert page.index("&lt;b&gt;") < page.index("<h2>Discoveries") < page.index("<h2>Estimates")
    assert "<b>" not in page
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 61 + 4
    predicted = pd.read_csv(io.StringIO(run("predict", tmp_path, "-", "--format=csv").stdout))
    fit = px.Lasso(select=True, random_state=0).fit(TABLE.drop(columns="y"), TABLE["y"])
    assert predicted["mean"].to_numpy() == pytest.approx(
        fit.predict(TABLE.drop(columns="y")), abs=0.05
    )


def test_groups_parts_signs_and_changes():
    table = TABLE.drop(columns="twin")
    groups = summary("group-lasso", "--group=x0,x5", "--expected-nonzero=2", table=table)
    assert set(groups.index[groups["prob_nonzero"] > 0.9]) == {"x0", "x5", "<b>"}
    parts = summary("compositional", table=np.exp(table).assign(y=table["y"]))
    assert set(parts.index[parts["prob_nonzero"] > 0.9]) == {"x0", "<b>"}
    signs = summary("lasso", "--nonnegative", table=table)
    assert set(signs.index[signs["prob_nonzero"] > 0.9]) == {"x0"}
    series = pd.DataFrame({"t": 0.5 * np.arange(80), "y": table["x0"] + 8 * (table.index >= 30)})
    assert summary("trend", "--order=0", table=series)["prob_nonzero"].idxmax() == "trend[15]"


def test_the_plain_lasso_names_the_flag_and_the_saved_fit_remembers(tmp_path):
    table = TABLE[:40].drop(columns="twin")
    warned = run("lasso", "-", "--response=y", "--seed=0", "--out", tmp_path, table=table)
    assert warned.stderr.count("(--select)") == 1
    assert "(--select)" in (tmp_path / "report.html").read_text()
    assert "select=True" in px.load(tmp_path).checks[0]


def test_equations_and_a_rate_without_select_are_refused():
    assert "Affine" in run("constrained-lasso", "-", "--response=y", "--select", status=2).stderr
    assert "--select" in run("lasso", "-", "--response=y", "--fdr=0.1", status=2).stderr
