import errno
import os
import pickle
from pathlib import Path

import arviz_stats
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import proxmcmc as px
from problems import small_regression

X, y = small_regression()
SAVED = Path(__file__).parents[1] / "saved"
pytestmark = pytest.mark.filterwarnings("ignore::proxmcmc.ConvergenceWarning")


@pytest.fixture(scope="module")
def fit():
    return px.Lasso(random_state=0).fit(pd.DataFrame(X, columns=["a/b", "é", "alpha"]), y)


def assert_same(first, second):
    np.testing.assert_equal(dict(first), dict(second))
    np.testing.assert_equal(vars(first._result.run), vars(second._result.run))
    assert (first._result.kind, repr(first)) == (second._result.kind, repr(second))
    assert first._result.remarks == second._result.remarks
    pd.testing.assert_frame_equal(first.summary(), second.summary())
    assert first.to_datatree().equals(second.to_datatree())


def test_a_regression_comes_back_whole_and_arviz_opens_it(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    assert_same(px.load(tmp_path / "fit.nc"), fit.posterior_)
    with xr.open_datatree(tmp_path / "fit.nc") as tree:
        assert "coef[a/b]" in arviz_stats.summary(tree).index
        assert tree["log_likelihood"]["y"].shape == (4, 1000, 25)


def test_any_names_and_smoothed_terms_come_back(tmp_path):
    model = px.Model(
        {"mg/l": px.Real(2, labels=["a", "b"]), "y": px.Real()},
        lambda p, data: -((p["mg/l"] - p["y"]) ** 2) - p["y"] ** 2,
        priors=[px.Constraint("mg/l", px.sets.NonNegative(), smoothing=0.01)],
    )
    post = px.sample(model, draws=20, warmup=20, seed=2**70)
    post.save(tmp_path / "fit.nc")
    assert_same(px.load(tmp_path / "fit.nc"), post)


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.nc")), ids=lambda path: path.name)
def test_files_of_every_released_format_open(path):
    post, expected = px.load(path), pd.read_csv(path.with_suffix(".csv"), index_col="parameter")
    found = post.summary()
    if "factors" in path.name:
        # Its cells are formed on loading. The two middle draws tie in the folded R-hat, and the
        # processor's rounding of that product breaks the tie.
        cells = found.index.str.startswith("matrix")
        found.loc[cells, "r_hat"] = expected.loc[cells, "r_hat"] = np.nan
    pd.testing.assert_frame_equal(found, expected)
    assert post._result.kind.words


def test_saving_replaces_nothing_unasked_and_nothing_by_halves(fit, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "fit.nc"
    path.write_text("earlier")
    with pytest.raises(px.InputError, match="overwrite=True"):
        fit.save(path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*fit\.nc"):
        fit.save(path, overwrite=True)
    assert (os.listdir(tmp_path), path.read_text()) == (["fit.nc"], "earlier")


def test_files_that_cannot_be_opened_say_why(fit, tmp_path):
    path = tmp_path / "fit.nc"
    with pytest.raises(px.InputError, match="No such file"):
        px.load(path)
    fit.save(path)
    whole = path.read_bytes()
    one = whole.index(fit.posterior_["alpha"][0, :2].tobytes())
    with h5py.File(path, "r+") as file:
        file.attrs["proxmcmc_format"] = 99
    for content, cause in [
        (path.read_bytes(), "format 99, which is newer"),
        (whole[: len(whole) // 2], "truncated or damaged"),
        (whole[:one] + bytes(8) + whole[one + 8 :], "truncated or damaged"),
        (b"", "it is empty"),
        (pickle.dumps({}), "not netCDF"),
        (bytes(xr.Dataset({"a": 1}).to_netcdf(engine="h5netcdf")), "netCDF, but not a fit"),
    ]:
        path.write_bytes(content)
        with pytest.raises(px.InputError, match=cause):
            px.load(path)
