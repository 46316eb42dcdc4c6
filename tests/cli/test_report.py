"""The report says what was found, to someone who was not there."""

import base64
import html
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from proxmcmc.cli import main, output
from proxmcmc.posterior.plots.agreement import kaplan_meier
from proxmcmc.posterior.plots.spectrum import places_on_an_axis

RNG = np.random.default_rng(0)
MARKUP = '</td><img src=x onerror="document.title=1"><script>document.title=2</script>'
X = pd.DataFrame(RNG.normal(size=(200, 6)), columns=["a", MARKUP, "c", "d", "e2", "e10"])
ETA = 0.5 * X[MARKUP] - 2 * X["d"]
Y = ETA + RNG.normal(0, 0.5, 200)


def run(table, *arguments):
    result = CliRunner().invoke(
        main, [*map(str, arguments), "--seed=0"], input=table.to_csv(index=False)
    )
    assert result.exit_code == 0, result.output
    return result


def report(folder, table, *options):
    run(table, "lasso", "-", "--response=y", "--out", folder, *options)
    return (folder / "report.html").read_text("utf-8")


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.split("<body>")[1])).split())


def test_it_opens_with_the_finding_the_rows_and_the_prediction(tmp_path):
    table = X.assign(y=Y.mask(X.index < 7), roof=["tile", "slate"] * 99 + ["clay", "tile"])
    table.loc[198, "y"] += 9
    text = words(report(tmp_path, table, "--where=a<2.5")).split(" Result ")[0]
    assert text.startswith("Linear regression of y (lasso) ")
    size = re.search(r"d: y is lower by (\S+) \((\S+) to (\S+)\), for each unit", text)
    assert float(size[2]) < float(size[1]) == pytest.approx(2, abs=0.1)
    assert re.search(r"roof\[clay\], 1 row: y is higher by [789]", text)
    used = np.sum((X["a"] < 2.5) & (X.index >= 7))
    for part in (
        f"{used} of 200 rows were used",
        "7 lacked a value",
        "R² is 0.",
        "computation alone",
    ):
        assert part in text


def test_a_great_loss_of_rows_comes_before_the_finding(tmp_path):
    text = words(report(tmp_path, X.assign(y=Y, c=X["c"].mask(X.index >= 50))))
    assert text.startswith("Linear regression of y (lasso) Warning. Only 50 of 200 rows are used")


def test_a_logistic_fit_speaks_of_odds(tmp_path):
    text = words(
        report(tmp_path, X.assign(y=np.where(ETA + RNG.logistic(size=200) > 0, "yes", "no")))
    )
    ratio = re.search(r"d: the odds of y = yes are multiplied by (\S+) ", text)[1]
    mean = pd.read_csv(tmp_path / "summary.csv", index_col=0).loc["d", "mean"]
    assert float(ratio) == pytest.approx(np.exp(mean), rel=0.01)
    assert "odds ratio" in text


def test_a_spectrum_keeps_its_order_and_a_good_fit_with_no_sure_effect_says_so(
    tmp_path, monkeypatch
):
    smooth = RNG.normal(size=(40, 1)) + RNG.normal(0, 0.02, (40, 70))
    table = pd.DataFrame(smooth, columns=[f"{900 + 2 * at} nm" for at in range(70)])
    table["y"] = smooth.mean(axis=1) + RNG.normal(0, 0.2, 40)
    page = report(tmp_path, table)
    assert re.search("No single effect is certain, yet together the columns .*predict well", page)
    assert re.findall(r"<tr><td>(\d+ nm)", page) == list(table)[:70]
    picture = base64.b64decode(re.search(r'base64,([^"]*)"', page)[1])
    assert "the number in the column's name" in ElementTree.fromstring(picture).itertext()
    whole = CliRunner().invoke(main, ["summary", str(tmp_path)]).stdout
    monkeypatch.setattr(output, "_on_a_terminal", lambda: True)
    cut = CliRunner().invoke(main, ["summary", str(tmp_path)]).stdout
    assert (whole.count(" nm"), cut.count(" nm"), "sigma2" in cut) == (70, 27, True)


@pytest.mark.parametrize(
    "names", [[f"x{at}" for at in range(60)], [f"probe{at**2 + 50}" for at in range(60)]]
)
def test_counted_columns_and_markers_are_no_spectrum(names):
    assert places_on_an_axis(names) is None


def test_kaplan_meier_by_hand():
    rows = np.array([[1, 1, 0, 1], [2, 0, 0, 1], [3, 1, 0, 2], [3, 0, 0, 1.0]])
    np.testing.assert_allclose(kaplan_meier(rows), [[0, 1, 2, 3], [1, 0.8, 0.8, 0.8 / 3]])


def test_in_a_browser_it_sorts_and_searches_and_runs_no_name(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    report(tmp_path, X.assign(y=Y))
    with sync_playwright() as driver:
        page, events = driver.chromium.launch(executable_path=browser).new_page(), []
        for event in ("console", "pageerror"):
            page.on(event, lambda details: events.append(details))
        page.on("request", lambda x: x.url.startswith(("file:", "data:")) or events.append(x))
        page.goto((tmp_path / "report.html").as_uri())
        names = page.locator("tbody tr:visible td:first-child").all_text_contents
        first = names()
        assert first[:2] == ["d", MARKUP]
        page.get_by_role("button", name="mean").click()
        assert (names()[:2], names()[-1]) == (["alpha", MARKUP], "d")
        page.get_by_role("button", name="parameter").click()
        assert names().index("e2") + 1 == names().index("e10")
        page.get_by_role("button", name="parameter").click(click_count=2)
        assert names() == first
        page.get_by_role("searchbox").fill("<IMG")
        assert names() == [MARKUP]
        assert page.evaluate("[...document.images].map(x => x.naturalWidth > 0)") == [True] * 3
        assert (page.title(), events) == ("Linear regression of y (lasso)", [])
