"""Fits that the release saved give the results that it gave."""

import pytest
from release import cases

import proxmcmc as px

RELEASED = cases.recorded("saved")


@pytest.mark.parametrize("name", RELEASED)
def test_a_saved_fit_summarises_predicts_plots_and_is_saved_again(name, tmp_path):
    released, again = cases.unpacked(name, tmp_path), tmp_path / "again.nc"
    px.load(released).save(again)
    for path in (released, again):
        cases.assert_answers(cases.posterior_answers(px.load(path)), RELEASED[name]["answers"])
        assert cases.printed(name, path) == RELEASED[name]["printed"]
    cases.assert_plots(px.load(released), panels=2 if name == "matrix" else 1)
