import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proxmcmc as px
from problems import small_regression
from proxmcmc.cli import main

X, y = small_regression()
FRAME = pd.DataFrame(X, columns=["âge", "[red]", "c d"]).assign(y=y)
TEXT = FRAME.to_csv(index=False)


def lasso(content, *options):
    arguments = ["lasso", "-", "--response", "y", "--seed", "0", *options]
    return CliRunner().invoke(main, arguments, input=content)


def test_csv_is_the_estimators_summary():
    result = lasso(TEXT, "--format", "csv", "--level", "0.9")
    printed = pd.read_csv(io.StringIO(result.stdout), index_col="parameter")
    expected = px.Lasso(random_state=0).fit(FRAME.drop(columns="y"), y).summary(0.9)
    pd.testing.assert_frame_equal(printed, expected)


def test_the_table_is_readable():
    lasso(TEXT)  # the first ever says that it is compiling
    result = lasso(TEXT)
    lines = result.stdout.splitlines()
    assert lines[0].split() == ["parameter", "mean", "sd", "2.5%", "97.5%", "P(>0)", "ESS", "R-hat"]
    assert lines[3].startswith("[red]")
    assert max(map(len, lines)) <= 80
    assert "The chains agree" in lines[-1]
    read, predicted = result.stderr.splitlines()
    assert read == "Read 25 rows and 4 columns from standard input."
    assert predicted.startswith("On rows left out in turn, R² is")


def test_warnings_go_to_standard_error_and_json_stays_valid():
    result = lasso(FRAME.assign(flat=1).to_csv(index=False), "--format", "json", "--draws", "50")
    flat = json.loads(result.stdout)[3]
    assert (flat["parameter"], flat["mean"], flat["r_hat"]) == ("flat", 0, None)
    assert "Constant columns: 'flat'" in result.stderr
    assert "Raise draws" in result.stderr
    assert result.exit_code == 0


def test_a_file_saved_in_another_way_gives_the_same_result():
    saved = "Results\n\n" + FRAME.rename(columns={"y": " Y"}).to_csv(sep=";", decimal=",")
    assert lasso(saved.encode("cp1252")).stdout == lasso(TEXT).stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT.replace(",y", ",yy"), "no column named 'y'. Did you mean 'yy'?"),
        ("a,y\n1,2\nten,3\n", "line 3, column 'a': 'ten' is not a number"),
        ("a,y\n1,2\n3,2\n", "response is constant"),
        ("y\n1\n2\n", "no column besides 'y'"),
        ("", "has no data"),
        (b"PK\x03\x04\x00\x00", "not an intact archive"),
    ],
)
def test_bad_input_exits_with_one_message(content, cause):
    result = lasso(content)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert result.stderr.count("Error") == 1
    assert not result.stdout


def test_a_missing_file(tmp_path):
    result = CliRunner().invoke(main, ["lasso", str(tmp_path / "no.csv"), "--response", "y"])
    assert result.exit_code == 2
    assert "No such file" in result.stderr


def test_drop_leaves_a_text_column_out():
    result = lasso(FRAME.assign(site="north").to_csv(index=False), "--drop", "site")
    assert result.stdout == lasso(TEXT).stdout


def test_extreme_units_keep_their_digits():
    row = lasso(FRAME.assign(y=y * 1e-12).to_csv(index=False)).stdout.splitlines()[2].split()
    plain = lasso(TEXT).stdout.splitlines()[2].split()
    np.testing.assert_allclose(float(row[1]), 1e-12 * float(plain[1]), rtol=0.1)


def test_help_does_not_import_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "proxmcmc", "lasso", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "--response" in result.stdout
    assert not imported & {"jax", "sklearn", "pandas", "arviz_stats"}


def test_categories_mean_the_same_in_a_file_as_in_a_data_frame():
    dose = pd.Categorical(np.resize(["low", "high", "mid"], 25), ["none", "low", "mid", "high"])
    table = FRAME.assign(dose=dose, site=pd.Categorical(np.resize(["7", "3"], 25)))
    saved = table.assign(code=pd.Categorical([f"s{row}" for row in range(25)])).to_parquet()
    printed = pd.read_csv(io.StringIO(lasso(saved, "--format=csv").stdout), index_col="parameter")
    assert list(printed.index[3:6]) == ["dose[mid]", "dose[high]", "site[7]"]
    expected = px.Lasso(random_state=0).fit(table.drop(columns="y"), y).summary()
    pd.testing.assert_frame_equal(printed, expected)


def test_a_family_of_numbers_takes_labels_only_if_they_are_numbers():
    assert lasso(TEXT, "--categorical=y", "--family=gaussian").stdout == lasso(TEXT).stdout
    result = lasso(FRAME.assign(y=np.resize(["u", "v"], 25)).to_csv(), "--family=gaussian")
    assert (result.exit_code, "needs numbers" in result.stderr) == (2, True)
