"""What a file declares: pandas' index, categories, and QIIME's types."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from proxmcmc.cli.trend import places, with_dated_rows
from proxmcmc.tables import microbiome
from proxmcmc.tables.cells import as_text
from proxmcmc.tables.frames import as_frame
from proxmcmc.tables.reader import read_table
from proxmcmc.tables.selection import select
from proxmcmc.tables.source import Source

FRAME = pd.DataFrame({"a": [0.5, 1.5, 2.5, 0.1], "y": [1.5, 2, 3, 1]})


def table_of(content, **options):
    source = Source("f", **options)
    source.stored = content.encode() if isinstance(content, str) else content
    return read_table(source)


def frame_of(table, *required, **options):
    return as_frame(table, select(table, required, **options))


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.Index([5, 3, 9, 11], name="plot"), "5"),
        (pd.Index([5, 3, 9, 11]), "5"),
        (pd.Index([5, 3, 9, 11], name="a"), "5"),
        (pd.Index(np.arange(4) + 2**60 + 1), str(2**60 + 1)),
        (pd.CategoricalIndex(list("uuvv"), name="site"), "u"),
        (pd.RangeIndex(1990, 1994, name="year"), "1990"),
        (pd.RangeIndex(10, 18, 2), "10"),
        (pd.MultiIndex.from_product([["u", "v"], [1, 2]]), "u / 1"),
        (pd.MultiIndex.from_product([["u", "v"], [1, 2]], names=["site", None]), "u / 1"),
        (pd.date_range("2020-03-01", periods=4), "2020-03-01"),
        (pd.date_range("2020-03-01", periods=4, name="day"), "2020-03-01"),
    ],
)
def test_an_index_names_the_rows_and_is_no_predictor(index, first):
    table = table_of(FRAME.set_axis(index).to_parquet())
    assert frame_of(table).to_dict("list") == FRAME.to_dict("list")
    assert as_text(table.row_names[0]) == first


def test_an_index_is_a_column_when_it_is_asked_for():
    content = FRAME.set_axis(pd.RangeIndex(1990, 1994, name="year")).to_parquet()
    for frame in (
        frame_of(table_of(content, columns=("year,*",), skip_line=(2,))),
        frame_of(table_of(content, skip_line=(2,)), "y", "year"),
    ):
        assert frame["year"].tolist() == [1990, 1992, 1993]
    assert table_of(FRAME.to_parquet()).row_names is None


@pytest.mark.parametrize("name", [None, "month"])
@pytest.mark.parametrize("kind", ["dates", "periods", "zoned"])
def test_an_index_of_dates_is_a_trends_only_x(name, kind):
    months = pd.date_range("2020-01-01", periods=4, freq="MS", name=name)
    index = {"dates": months, "periods": months.to_period(), "zoned": months.tz_localize("UTC")}
    table = with_dated_rows(table_of(FRAME[["y"]].set_axis(index[kind]).to_parquet()))
    assert list(table.columns) == [name or "row names", "y"]
    np.testing.assert_array_equal(places(table, name or "row names"), months)


SHEET = pd.DataFrame({"sample": ["c", "a", "b"], "ph": [7.5, 5.5, 6.5]})
COUNTS = pd.DataFrame({"p": [1, 2, 3], "q": [4, 5, 6]}, index=list("abc"))


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET.set_index("sample"),
        SHEET.set_index("sample").rename_axis(None),
        SHEET.set_axis(pd.RangeIndex(5, 8)),
        SHEET.set_axis([9, 2, 4]),
        SHEET.assign(run=1).set_index(["run", "sample"]),
    ],
)
@pytest.mark.parametrize(
    "counts",
    [
        COUNTS,
        COUNTS.rename_axis("who"),
        COUNTS.T.rename_axis("Feature ID"),
        COUNTS.reset_index().set_axis(pd.RangeIndex(5, 8)),
    ],
)
def test_samples_are_joined_by_an_index_that_holds_their_ids(sheet, counts, tmp_path):
    sheet.to_parquet(tmp_path / "sheet")
    table, _ = microbiome.with_samples(table_of(counts.to_parquet()), str(tmp_path / "sheet"), None)
    assert frame_of(table).to_dict("list") == {
        "p": [3, 1, 2],
        "q": [6, 4, 5],
        "ph": [7.5, 5.5, 6.5],
    }
    assert table.row_names == ["c", "a", "b"]


DOSES, ORDER = ["mid", "mid", "high", "high", "low", "low"], ["low", "unused", "mid", "high"]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Categorical(DOSES, ORDER), ["low", "mid", "high"]),
        (pd.Categorical(["2", "2", "10", "10", "1", "1"], ["2", "10", "1"]), ["2", "10", "1"]),
        (pd.Categorical([10, 10, 2, 2, 1, None]), ["1", "2", "10"]),
        (pl.Series(DOSES, dtype=pl.Enum(ORDER)), ["low", "mid", "high"]),
        (pl.Series(DOSES, dtype=pl.Categorical), ["high", "low", "mid"]),
    ],
)
def test_categories_keep_their_order_across_row_groups(column, expected):
    stream, data = io.BytesIO(), {"g": column, "y": np.arange(6) / 7}
    if isinstance(column, pl.Series):
        pl.DataFrame(data).write_parquet(stream, row_group_size=2)
    else:
        pd.DataFrame(data).to_parquet(stream, row_group_size=2)
    for required in (["y"], ["y", "g"]):  # as by --unpenalized
        assert (
            list(
                frame_of(table_of(stream.getvalue()), *required)["g"]
                .cat.remove_unused_categories()
                .cat.categories
            )
            == expected
        )


QIIME = (
    "# a comment, with commas, and more\n" * 25
    + "{id}\t\trun\tbarcode\tph\n"
    + "#what\t\tthe run\tits code\n"
    + "#q2:types\t\tCategorical\tcategorical\tnumeric\n"
    + "#q2:missing\t\tblank\n"
    + "7\t\t01\t11\t5.5\n#9\t\t2\t12\t9.5\n3\t\t2\t17\t6.5\n# half way\n12\t\t01\t14\t7\n"
)


@pytest.mark.parametrize("name", ["#SampleID", "sample-id", "sample_name"])
def test_qiimes_types_are_used_and_its_comments_are_not_data(name):
    table = table_of(QIIME.format(id=name))
    assert frame_of(table).to_dict("list") == {"run": ["01", "2", "01"], "ph": [5.5, 6.5, 7]}
    assert (
        "Skipped line 27, 31 of f: in QIIME's files # begins a comment."
        in table.source.account.notes
    )
    assert list(frame_of(table, text=False)) == ["ph"]
    assert frame_of(table, "ph", "barcode")["barcode"].tolist() == ["11", "17", "14"]


def test_a_covariate_in_a_sample_sheet_is_what_it_is_declared_to_be(tmp_path):
    (tmp_path / "sheet").write_text(QIIME.format(id="id"))
    counts = table_of("#OTU ID\t3\t7\t9\t12\np\t1\t2\t3\t4\n")
    table, _ = microbiome.with_samples(counts, str(tmp_path / "sheet"), None)
    frame = frame_of(table, "ph", "run")
    assert frame[["p", "run"]].to_dict("list") == {"p": [2, 1, 4], "run": ["01", "2", "01"]}


@pytest.mark.parametrize("content", ["who,y\n#1,2.5\nb,3.5\n", "sample-id,y\n#1,2.5\n#2,3.5\n"])
def test_elsewhere_an_id_may_begin_with_the_sign_of_a_comment(content):
    assert table_of(content).numbers("y").tolist() == [2.5, 3.5]
