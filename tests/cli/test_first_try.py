"""A messy file gets to its right fit by the command that the first one proposes."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proxmcmc as px
from proxmcmc.cli import main
from proxmcmc.running import progress

RNG = np.random.default_rng(0)
X = RNG.normal(size=40).round(2)
TABLE = pd.DataFrame({"y": (10 + 2 * X + RNG.normal(0, 0.2, 40)).round(2), "x": X})
EVERY_FOURTH = np.arange(40) % 4 == 0
QUICK = " --draws 200 --warmup 100 --chains 2 --seed 0 --format csv"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, **files):
    for name, content in files.items():
        with open(name, "w", encoding="utf-8") as file:
            file.write(content if isinstance(content, str) else content.to_csv(index=False))
    return CliRunner().invoke(main, shlex.split(command.removeprefix("proxmcmc")))


def proposed(result):
    return next(line.strip() for line in result.stderr.splitlines() if "  proxmcmc " in line)


def table_of(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout), index_col=0)


def test_all_problems_come_in_one_message_with_the_command_that_settles_them():
    table = TABLE.assign(n=range(40), z=np.where(EVERY_FOURTH, "n.d.", X[::-1].astype(str)))
    head, *lines = table.assign(code=np.where(EVERY_FOURTH, -999, X**2)).to_csv(index=False).split()
    first = run("lasso f --response y" + QUICK, f="\n".join([head, "kg,m,,g,s", *lines, "The end"]))
    assert first.exit_code == 2
    for cause in ("line 43: 1 cells", "'kg' is not a number", "counts the rows", "'n.d.'", "-999"):
        assert cause in first.stderr
    second = run(proposed(first))
    assert "Read 40 rows and 4 columns" in second.stderr
    assert table_of(second).loc["x", "mean"] == pytest.approx(2, abs=0.15)
    assert "  proxmcmc " not in second.stderr


@pytest.mark.parametrize(
    ("change", "flag", "rows"),
    [
        ({"x": np.where(EVERY_FOURTH, -999, X)}, "--missing -999", ["x"]),
        ({"cabin": np.where(EVERY_FOURTH, X**2, np.nan)}, "--drop cabin", ["x"]),
        (
            {"car": ["NA", "van", "bus", "van"] * 10},
            "--na-label car",
            ["x", "car[bus]", "car[van]"],
        ),
    ],
)
def test_a_warning_proposes_its_remedy(change, flag, rows):
    first = run("lasso f --response y --out r" + QUICK, f=TABLE.assign(**change))
    assert (first.exit_code, flag in proposed(first)) == (0, True)
    second = run(proposed(first))
    assert list(table_of(second).index[:-3]) == rows
    assert table_of(second).loc["x", "mean"] == pytest.approx(2, abs=0.15)
    assert table_of(run("predict r f --format csv"))["mean"].notna().all()


def test_a_row_that_only_groups_the_columns_is_not_their_names():
    first = run("lasso f --response y" + QUICK, f="Outcome,Dose\n" + TABLE.to_csv(index=False))
    assert list(table_of(run(proposed(first))).index[:1]) == ["x"]


def test_names_in_comments_are_refused_and_then_matched_by_their_places():
    rows = "".join(
        f" 2000  {at + 1:2}  {2000 + at / 30:.3f}   {370 + at + X[at]:.2f}\n" for at in range(30)
    )
    comments = "#           decimal    monthly\n#           date       average (ppm)\n"
    first = run("trend f --response average --x date" + QUICK, f=comments + rows)
    assert (first.exit_code, "the comments above it" in first.stderr) == (2, True)
    assert table_of(run(proposed(first))).loc["trend[2000.5]", "mean"] == pytest.approx(385, abs=1)


def test_a_row_that_cannot_be_predicted_gets_its_reason_and_logarithms_are_undone():
    train = np.exp(TABLE / 4).assign(wall=["brick", "wood"] * 20)
    run("lasso f --response y --log y,x --out r" + QUICK, f=train)
    new = pd.DataFrame({"x": [1, 1, 0, None, np.e], "wall": ["wood", "stone", *["wood"] * 3]})
    result = run("predict r new --format csv", new=new)
    expected = np.exp([2.5, np.nan, np.nan, np.nan, 4.5])
    np.testing.assert_allclose(table_of(result)["median"], expected, rtol=0.15)
    for reason in (
        "3: the fit did not see 'stone'",
        "4: 'x' is not positive",
        "5: it lacks 'log(x)'",
    ):
        assert f"No prediction for line {reason}" in result.stderr
    assert "did not see 'stone'" in run("predict r new").stdout


def test_complete_writes_the_table_with_its_labels_and_its_own_values():
    table = pd.DataFrame(np.outer(X[:12] + 5, [1, 2, 3, 4]) + RNG.normal(0, 0.01, (12, 4)))
    gapped = (
        table.add_prefix("y").assign(unit="years").rename("Land {}".format).rename_axis("Country")
    )
    gapped.iloc[2, 1] = np.nan
    assert run("complete f --out r" + QUICK, f=gapped.reset_index()).exit_code == 0
    filled = pd.read_csv("r/completed.csv", index_col="Country")
    assert list(filled.index) == list(gapped.index)
    assert filled.iloc[2, 1] == pytest.approx(table.iloc[2, 1], abs=0.1)
    np.testing.assert_allclose(filled.drop("Land 2"), table.drop(2), rtol=1e-12)


def test_ids_that_r_respelled_are_joined_and_rare_taxa_left_out():
    counts = np.vstack([RNG.integers(5, 99, (3, 40)), np.eye(40)[RNG.integers(0, 40, 120)]])
    taxa = pd.DataFrame(counts, columns=[f"{at}-a" for at in range(40)]).rename("otu{}".format)
    sheet = pd.DataFrame(
        {"id": [f"X{at}.a" for at in range(40)], "ph": np.log(counts[0] / counts[1]) + X / 20}
    )
    files = {"f": taxa.rename_axis("#OTU ID").reset_index(), "sheet": sheet[::-1]}
    first = run("compositional f --samples sheet --response ph" + QUICK, **files)
    assert "Matched 40 ids as R respells them" in first.stderr
    np.testing.assert_allclose(table_of(run(proposed(first)))["mean"][:-3], [1, -1, 0], atol=0.06)


def test_qualtrics_headers_and_a_sheet_of_notes_are_passed_over():
    extra = pd.DataFrame(
        [["How glad?", "How often?"], ['{"ImportId":"1"}'] * 2], columns=["y", "x"]
    )
    with pd.ExcelWriter("f.xlsx") as book:
        pd.DataFrame({"About": ["Our survey"]}).to_excel(book, sheet_name="Readme", index=False)
        pd.concat([extra, TABLE]).to_excel(book, sheet_name="Data", index=False)
    result = run("lasso f.xlsx --response y" + QUICK)
    for note in ("Took the sheet 'Data'", "Skipped Qualtrics'", "Read 40 rows"):
        assert note in result.stderr


def test_inspect_shows_types_gaps_and_costs():
    table = TABLE.assign(
        id=range(40),
        a=np.where(EVERY_FOURTH, np.nan, X),
        roof=[None, None, "clay", *["tile"] * 37],
        size=["ten", *X[1:]][::-1],
    )
    result = run("inspect f --format csv", f=table)
    found = table_of(result)
    assert list(found["type"]) == ["numbers", "numbers", "ignored", "numbers", "labels", "problem"]
    assert found.loc[["a", "roof"], ["gaps", "cost"]].to_numpy().tolist() == [[10, 9], [2, 1]]
    assert found.loc["roof", "values"] == "tile (37), clay (1)"
    for words in ("29 are complete", "'ten' is not a number", "roof[clay] (1)"):
        assert words in result.stderr
    assert "Problem" not in run(proposed(result)).stderr
    assert "tile (37)" in run("inspect f").stdout


def test_a_log_gets_lines_of_progress_but_a_library_call_stays_silent(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    assert "of 600 iterations, after 0:" in run("lasso f --response y" + QUICK, f=TABLE).stderr
    px.Lasso(random_state=0).fit(TABLE[["x"]], TABLE["y"])
    assert capsys.readouterr().err == ""
