"""One table, as each program would save it."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
import scipy
import xlwt

import proxmcmc as px
from problems import DATA
from proxmcmc.tables import formats

TABLE = pd.DataFrame(
    {"dose": [5.1, np.nan, -3, 8], "site": ["n", "s", "n", "s"], "y": [1.0, 7, 2, 4]}
)
FOR_R = TABLE.astype({"site": "category"})
TEXT = TABLE.to_csv(index=False).encode()


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def write_xls(path):
    book = xlwt.Workbook()
    book.add_sheet("about").write(0, 0, "Made in our lab")
    sheet = book.add_sheet("data")
    for (row, column), value in np.ndenumerate(
        np.vstack([TABLE.columns, TABLE.astype(object).fillna("")])
    ):
        sheet.write(row + 2, column + 1, value)
    book.save(path)


WRITERS = {
    "gzip": lambda path: path.write_bytes(gzip.compress(TEXT)),
    "bzip2": lambda path: path.write_bytes(bz2.compress(TEXT)),
    "xz": lambda path: path.write_bytes(lzma.compress(TEXT)),
    "zstd": lambda path: path.write_bytes(pa.compress(TEXT, "zstd", asbytes=True)),
    "zip": lambda path: path.write_bytes(zipped(**{"a.csv": TEXT, "__MACOSX/._a.csv": b"x"})),
    "Parquet in gzip": lambda path: path.write_bytes(gzip.compress(TABLE.to_parquet())),
    "SPSS": lambda path: pyreadstat.write_sav(TABLE, path),
    "zsav": lambda path: pyreadstat.write_sav(TABLE, path, compress=True),
    "Stata 10": lambda path: TABLE.astype({"dose": "f4"}).to_stata(path, write_index=False),
    "Stata 14": lambda path: TABLE.to_stata(path, write_index=False, version=118),
    "SAS transport": lambda path: pyreadstat.write_xport(TABLE, path),
    "rds": lambda path: rdata.write_rds(path, FOR_R),
    "RData": lambda path: rdata.write_rda(
        path, {"n": np.ones(1), "table": FOR_R}, compression="xz"
    ),
    "ods": lambda path: TABLE.to_excel(path, index=False, engine="odf"),
    "xls": write_xls,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_table_and_half_of_it_an_error(name, tmp_path):
    WRITERS[name](path := tmp_path / "table.ods")  # the name counts for nothing
    found = px.read_table(path, sheet="data" if name == "xls" else None)
    pd.testing.assert_frame_equal(found.astype({"site": TABLE["site"].dtype}), TABLE)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(px.InputError):
        px.read_table(path)


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda x: zipped(a=x)]
)
def test_unpacking_has_a_limit(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "_MOST_UNPACKED", 10_000)
    (path := tmp_path / "table").write_bytes(pack(TEXT + b"1,n,1\n" * 5000))
    with pytest.raises(px.InputError, match="unpacks to"):
        px.read_table(path)


def test_an_ods_file_cannot_repeat_a_cell_without_limit(tmp_path):
    row = '<table:table><table:table-row table:number-rows-repeated="6000">'
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value="1"/>'
    (path := tmp_path / "f").write_bytes(zipped(**{"mimetype": "", "content.xml": row + cell}))
    with pytest.raises(px.InputError, match="over 20,000,000 cells"):
        px.read_table(path)


def test_one_damaged_name_does_not_bar_a_file(tmp_path):
    (path := tmp_path / "f").write_bytes(TEXT + b"1,n,1\r" * 60 + b"1,\x89\xdb\xaa,1")
    with pytest.raises(px.InputError, match=r"(?s)line 66.*encoding='latin-1'"):
        px.read_table(path)


def test_an_archive_of_several_files_names_them(tmp_path):
    (path := tmp_path / "tables").write_bytes(zipped(a=TEXT, b=TEXT))
    with pytest.raises(px.InputError, match="archive of 'a', 'b'"):
        px.read_table(path)


def test_value_labels_and_missing_codes(tmp_path):
    table = pd.DataFrame(
        {"dose": [3.0, 1, 9, 2] * 3, "mood": [1.0, 4, 7, 8] * 3, "age": [30.0, 999, 41, 52] * 3}
    )
    labels = {
        "dose": {1: "low", 2: "mid", 3: "high", 9: "unknown"},
        "mood": {1: "sad", 7: "glad", 8: "Don't know"},
    }
    gaps = {"dose": [9], "age": [{"lo": 900, "hi": 999}]}
    pyreadstat.write_sav(
        table, path := tmp_path / "f", variable_value_labels=labels, missing_ranges=gaps
    )
    with pytest.warns(UserWarning, match=r"8 looks like a code.*3 in 'mood'.*--missing 8"):
        found = px.read_table(path)
    assert list(found["dose"].cat.remove_unused_categories().cat.categories) == [
        "low",
        "mid",
        "high",
    ]
    assert found["dose"][:2].tolist() == ["high", "low"]
    assert found.isna().sum().to_dict() == {"dose": 3, "mood": 0, "age": 3}
    coded = px.read_table(path, numeric="dose", missing="mood=8", where="dose>=2")
    np.testing.assert_array_equal(coded[:2], [[3, 1, 30], [2, np.nan, 52]])
    assert set(px.read_table(path, where="dose>low", drop="mood")["dose"]) == {"mid", "high"}


def test_the_classes_of_r_and_a_choice_among_its_frames():
    path = Path(__file__).with_name("made_in_r.RData")
    with pytest.raises(px.InputError, match=r"(?s)data frames 'table', 'other'.*sheet='table'"):
        px.read_table(path)
    found = px.read_table(path, sheet="table")
    assert list(found["grade"].cat.categories) == ["8", "4"]
    assert found.astype(object).where(found.notna(), None).to_dict("list") == {
        "count": [1, None, 3],
        "ill": [1, 0, None],
        "town": ["Köln", None, "Köln"],
        "grade": ["8", "4", None],
        "day": [pd.Timestamp("2024-01-31"), None, pd.Timestamp("1960-02-01")],
        "seen": [pd.Timestamp("2024-01-31 10:30"), pd.Timestamp("2024-02-01"), None],
        "nir.900": [0.5, 1, 1.5],
        "nir.902": [2, 2.5, 3],
        "mood": ["glad", "sad", None],
    }
    assert list(found.index) == ["p", "q", "r"]


@pytest.mark.parametrize("form", ["HDF5", "qza", "sparse", "dense"])
def test_biom(form, tmp_path):
    counts, path = np.array([[0.0, 2, 3], [4, 0, 0]]), tmp_path / "table"
    ids, samples, lineages = ["7", "12"], ["a", "b", "c"], [["k__B", "g__Vibrio"], ["k__A", "g__"]]
    if form in ("HDF5", "qza"):
        matrix = scipy.sparse.csr_array(counts)
        with h5py.File(path, "w") as file:
            file["observation/ids"], file["sample/ids"] = ids, samples
            file["observation/metadata/taxonomy"] = lineages
            for part in ("data", "indices", "indptr"):
                file[f"observation/matrix/{part}"] = getattr(matrix, part)
        if form == "qza":
            members = {"u/data/feature-table.biom": path.read_bytes(), "u/VERSION": b"QIIME 2"}
            path.write_bytes(zipped(**members))
    else:
        cells = [[i, j, x] for (i, j), x in np.ndenumerate(counts) if x]
        rows = [{"id": x, "metadata": {"taxonomy": y}} for x, y in zip(ids, lineages, strict=True)]
        table = {"rows": rows, "columns": [{"id": x} for x in samples], "matrix_type": form}
        path.write_text(
            json.dumps(table | {"data": cells if form == "sparse" else counts.tolist()})
        )
    found = px.read_table(path)
    assert (list(found.index), list(found)) == (["7 g__Vibrio", "12 k__A"], samples)
    np.testing.assert_array_equal(found, counts)


@pytest.mark.parametrize(
    ("name", "shape", "cell", "value"),
    [
        ("iris.sav", (150, 5), (0, 4), "setosa"),
        ("iris.dta", (150, 5), (0, 0), 5.1),
        ("iris.sas7bdat", (150, 5), (149, 3), 1.8),
        ("gasoline.RData", (60, 402), (0, 0), 85.3),
        ("co2_mm_mlo.csv", None, (0, 3), 315.7),
    ],
)
@pytest.mark.filterwarnings("ignore:.*looks like a code")
def test_files_as_their_owners_saved_them(name, shape, cell, value):
    if not (path := DATA / "as-saved" / name).exists():
        pytest.skip(f"{name} is not distributed with the project")
    found = px.read_table(path)
    assert (found.shape, found.iloc[cell]) == (shape or found.shape, value)
