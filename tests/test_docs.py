"""The code in the README, the docs and the examples runs."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import proxmcmc as px

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_page_runs_without_warnings(page):
    names = {}
    plt.switch_backend("agg")
    try:
        exec("\n".join(BLOCK.findall(page.read_text("utf-8"))), names)
    finally:
        plt.close("all")
    assert "px" in names


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"::: proxmcmc\.(\S+)", (ROOT / "docs" / "api.md").read_text("utf-8"))
    parts = {"penalties", "samplers", "sets"}
    inner = {f"{part}.{name}" for part in parts for name in getattr(px, part).__all__}
    assert set(listed) == inner | set(px.__all__) - parts


def test_the_custom_model_recovers_its_truth():
    names = runpy.run_path(str(ROOT / "examples" / "custom_model.py"))
    beta = names["posterior"]["beta"]
    assert (abs(beta.mean(axis=(0, 1)) - names["truth"]) < 4 * beta.std(axis=(0, 1))).all()


@pytest.mark.long
def test_the_reproduction_draws_figures_and_says_what_is_absent(tmp_path):
    command = [sys.executable, ROOT / "examples" / "paper", "--quick", "--out", tmp_path]
    command += ["--only", "illustrations", "graphical", "group"]
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    result = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    assert result.returncode == 0, result.stderr
    assert "cytometry.csv is absent" in result.stdout
    assert {path.stem for path in tmp_path.iterdir()} == {"envelope", "priors", "group_lasso"}
