import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import proxmcmc as px
from problems import DATA
from proxmcmc._core import memory
from proxmcmc.tables import microbiome, names
from proxmcmc.tables.frames import as_frame
from proxmcmc.tables.reader import read_table
from proxmcmc.tables.selection import select
from proxmcmc.tables.source import Source

CLEAN = pd.DataFrame({"dose": [0.5, 1200.25, -3], "site": ["n", "s", "n"], "y": [1.0, 7, 2]})
TEXT = CLEAN.to_csv(index=False)


def source_of(content, **options):
    source = Source("f", **options)
    source.stored = content.encode() if isinstance(content, str) else content
    return source


def read(content, **options):
    table = read_table(source_of(content, **options))
    return as_frame(table, select(table)).to_dict("list")


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]
VARIANTS = {
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "mixed line ends": TEXT.replace("\n", "\r\r\n", 1).replace("\n", "\r", 2),
    "Excel's sep line": "sep=|\n" + TEXT.replace(",", "|"),
    "export details": "Exported by,Ann\nRows,3\n\n" + TEXT,
    "code fence": f"```csv\n{TEXT}```\n",
    "totals": TEXT + "1197.75,Total,10\n",
    "aligned by spaces": CLEAN.to_string(index=False),
    "R's write.table": '"dose" "site" "y"\n"1" 0.5 "n" 1\n"2" 1200.25 "s" 7\n"3" -3 "n" 2\n',
    "pandas' row names, twice": pd.read_csv(io.StringIO(CLEAN.to_csv())).to_csv(),
    "ids": CLEAN.assign(PatientID=[7, 7, 9], sample=[3, 1, 2], who=list("abc")).to_csv(index=False),
    "an empty column": CLEAN.assign(notes=None).to_csv(index=False),
    "rows with gaps": TEXT + "NA,n,1\n1,,2\n3,s,n/a\n-,s,.\n",
    "means and a footnote": TEXT + "399.25,Mean,3.3\n693,SD,3.2\nSource: our lab,,\n",
    "an id with a gap": CLEAN.assign(id=[1, None, 3]).to_csv(index=False),
    "row names from 0": CLEAN.to_string(),
    "a comment among spaces": "# made by hand today\n" + CLEAN.to_string(index=False),
    "full-width digits": TEXT.replace("0.5", "０．５"),
    "minus sign": TEXT.replace("-3", "−3"),
    "xlsx": workbook(data=[["A title"], [], *([None, *row] for row in ROWS)]),
    "Parquet": saved(CLEAN.set_axis(list("abc")).to_parquet),
    "npz": saved(
        lambda f: np.savez(f, **{k: np.array(x) for k, x in CLEAN.to_dict("list").items()})
    ),
}


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize("packed", [False, True])
def test_ordinary_files_read_as_the_clean_one(name, packed, monkeypatch):
    if packed:  # as the rows of a very wide table are
        monkeypatch.setattr("proxmcmc.tables.text._WIDE", 1)
    assert read(VARIANTS[name]) == CLEAN.to_dict("list")


@settings(max_examples=300)
@given(
    cents=st.lists(
        st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=2), min_size=4, max_size=8
    ),
    delimiter=st.sampled_from(",;\t| "),
    marks=st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ",\xa0"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.booleans(),
    row_names=st.booleans(),
    blank=st.integers(0, 8),
    missing=st.sampled_from(["", "NA", "n/a", "#N/A", "NaN", "null", "."]),
    label=st.sampled_from(["süd", "a, b", 'the "c"', "x;y", "none"]),
)
def test_a_table_in_any_dialect_is_read_back(
    cents, delimiter, marks, encoding, end, quoting, title, row_names, blank, missing, label
):
    def number(value):
        return f"{value / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1:]})

    sites = ["north", label] * 4
    rows = [[number(a), site, number(b)] for (a, b), site in zip(cents, sites, strict=False)]
    rows = [["âge (a)", "site", "y"], *rows, [missing, "north", number(1)]]
    if row_names:
        rows = [[str(at or ""), *row] for at, row in enumerate(rows)]
    rows.insert(blank, [""] * len(rows[0]))
    stream = io.StringIO()
    stream.write(f"Survey{end}{end}" * title)
    quoting = csv.QUOTE_ALL if delimiter == " " else quoting
    csv.writer(stream, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    first, second = (np.transpose(cents) / 100).tolist()
    expected = {"âge (a)": first, "site": sites[: len(cents)], "y": second}
    assert read(stream.getvalue().encode(encoding)) == expected


@settings(max_examples=200)
@given(st.text('a1.,;"\n\t -e#', max_size=40) | st.binary(max_size=40))
def test_anything_is_read_or_refused_by_an_input_error(content):
    try:
        columns = read(content)
    except px.InputError:
        return
    assert len({len(column) for column in columns.values()}) == 1


@pytest.mark.parametrize(
    ("content", "cause", "flag", "expected"),
    [
        (
            "a;y\n1.234;2\n987;3\n",
            "'1.234' could be 1.234 or 1234.*--decimal",
            {"decimal": ","},
            [1234, 987],
        ),
        ('a,y\n"1,234",2\n7,3\n', "could be 1234 or 1.234", {"decimal": "."}, [1234, 7]),
        (
            "a,y\n1,2\nнет,3\n".encode("cp1251"),
            "line 3.*--encoding",
            {"encoding": "cp1251", "missing": ("нет",)},
            [1],
        ),
        ("a,y\nkg,m\n1,2\n5,3\n", "line 2, column 'a'.*--skip-line 2", {"skip_line": (2,)}, [1, 5]),
        ("u,v\na,y\n1,2\n5,3\n", "--header-line", {"header_line": 2}, [1, 5]),
        ("a,y\n1,2\n#DIV/0!,3\n", "line 3.*--missing", {"missing": ("#DIV/0!",)}, [1]),
        (
            "a,y\n1,2\n2,1\n2b,3\n",
            "line 4.*--categorical",
            {"categorical": ("a",)},
            ["1", "2", "2b"],
        ),
        (
            "a,y\nAa,2\naa,1\naa,3\n",
            "'aa' and 'Aa'.*--categorical",
            {"categorical": ("a",)},
            ["Aa", "aa", "aa"],
        ),
        (
            "a,y\n" + "".join(f"{i},2.5\n" for i in range(10)),
            "counts the rows.*--columns",
            {"columns": ("a,*",)},
            [*range(10)],
        ),
        (
            "a,y\n1,2\n1,3\n2,4\n1,5\n5,14\n",
            "columns' sums",
            {"skip_line": (6,)},
            [1, 1, 2, 1],
        ),
        (workbook(p=[["a"], [1]], q=[["a"], [2]]), "sheets 'p', 'q'.*--sheet", {"sheet": "q"}, [2]),
    ],
    ids=lambda value: value if isinstance(value, str) and "--" in value else "",
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, cause, flag, expected):
    with pytest.raises(px.InputError, match=cause):
        read(content)
    assert read(content, **flag)["a"] == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,y\n" + "1.5,2\n" * 400 + "ten,3\n", "line 402, column 'a': 'ten' is not a number"),
        ("a,y\n12 kg,2\n13 kg,3\n15 kg,1\n", "'12 kg' is not a number"),
        ("a;y\n1,5;2\n2.5;3\n", "line 3.*decimal mark ','"),
        ("a,y\n1,2\n\n2,-inf\n", "line 4, column 'y': the value is infinite"),
        ("a,y\n1,2\n2,1e999\n", "infinite"),
        ("a,y\n1,2\n3\n4,5\n", "line 3: 1 cells"),
        ("a,y\n1,5,2\n7,5,3\n", "3 cells|unclear|looks like data"),
        ('a,y,note\n1,2,"open\n3,4,x\n5,6,y\n', "line 2: a quotation mark is left open"),
        ("a,,y\n1,2,3\n4,5,6\n", "unclear which line"),
        ("1.5,2.5,n\n3.5,4.5,s\n", "looks like data"),
        ("alice,5,3,4\nbob,4,1,2\ncy,1,2,5\n", "looks like data"),
        ('a,b,y\n1.5,"1,3",2\n2.5,2,3\n', "other columns have decimal points"),
        ("a,y\n34 years,2\n35 years,3\n36 years,1\n", "'34 years' is not a number"),
        ("a,y\n" + "".join(f"{1001 + i},2.5\n" for i in range(10)), "only counts the rows"),
        ("a,y\n" + "no,1.5\nyes,2\n" * 3 + "ｎｏ,3\n", "spelled almost alike"),
        ("a,a,a #1\n1,2,3\n", "several columns named 'a'"),
        ("a,y\n1,\n,2\n", "every row lacks a value"),
        ("a,y\n", "no data below"),
        (b"\x1f\x8b\x08", "not an intact archive"),
        ("a;y\n812;2.5\n950;3\n1.204;4\n", "line 4.*looks like 1204"),
        (b"%PDF-1.4", "is a PDF"),
        ("<!DOCTYPE html>\n<html>", "is a web page"),
        (
            "#       decimal   monthly\n#       date      mean (ppm)\n"
            + " 2000 1  2000.1  370.1\n" * 3,
            "line 3: the comments above it",
        ),
        (VARIANTS["xlsx"][:900], "not an intact"),
        (VARIANTS["Parquet"][:900], "not an intact Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_could_be_misread_is_refused(content, cause):
    with pytest.raises(px.InputError, match=cause):
        read(content)


def test_it_says_what_was_read():
    source = source_of(VARIANTS["ids"] + "NA,n,1,3,4,d\n")
    table = read_table(source)
    as_frame(table, select(table))
    assert source.account.notes == [
        "Ignored 'PatientID', 'sample': an id (--columns 'NAME,*' keeps it).",
        "Ignored 'who': an id, or free text.",
        "Dropped 1 of 4 rows for missing values: 1 in 'dose' (line 5).",
        "Encoded 'site' as labels: 'n', 's'. The first is the baseline.",
        "Read 3 rows and 3 columns from f.",
    ]


def test_columns_are_chosen_by_name_in_any_case():
    assert list(read(TEXT, columns=("Y, D*",))) == ["dose", "y"]
    assert list(read(TEXT, drop=("SITE", "y"))) == ["dose"]
    assert names.find("fixed_acidity", ["Fixed acidity", "pH"]) == "Fixed acidity"
    with pytest.raises(px.InputError, match="could mean any of"):
        names.find("ph", ["pH", "PH"])


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%Y-%m-%dT%H:%MZ",
    ],
)
def test_dates(form):
    days = pd.to_datetime(["2024-01-02", "2024-01-31", "2025-03-04"])
    table = read_table(source_of("t;y\n" + "".join(f"{day:{form}};1\n" for day in days)))
    np.testing.assert_array_equal(table.dates("t"), days)


def test_an_ambiguous_order_of_day_and_month_is_not_guessed():
    content = "t,y\n01/01/2024,1\n01/02/2024,2\n"
    with pytest.raises(px.InputError, match=r"line 3.*--date-order"):
        read_table(source_of(content)).dates("t")
    assert str(read_table(source_of(content, date_order="dmy")).dates("t")[1])[:10] == "2024-02-01"


def test_dates_of_a_doubtful_century_or_half_converted_are_refused():
    half = workbook(p=[["t", "y"], [datetime.date(2024, 12, 1), 1], ["13/01/2024", 2]])
    for content, cause in [("t,y\n1/31/65,1\n1/31/20,2\n", "1965 or 2065"), (half, "swapped")]:
        with pytest.raises(px.InputError, match=cause):
            read_table(source_of(content)).dates("t")


def test_small_dialects():
    assert read("a;y\n1,50;2\n-999,00;3\n", missing=("-999",)) == {"a": [1.5], "y": [2]}
    assert read("# a y\n1.5 2\n2.5 3\n") == {"a": [1.5, 2.5], "y": [2, 3]}
    logger = "Logger export\nDate Time,Temp\n2024-01-01 10:00,3.2\n2024-01-01 11:00,3.4\n"
    assert read(logger) == {"Temp": [3.2, 3.4]}


def test_taxa_are_joined_to_their_samples_by_id(tmp_path):
    (tmp_path / "map").write_text("#SampleID\tph\n#q2:types\tnumeric\nc\t7\na\t5\nz\t6\n")
    by_taxon = "# Constructed\n#OTU ID\ta\tb\tc\ttaxonomy\nk;p\t1\t2\t3\tx\nk;q\t4\t5\t6\ty\n"
    for content in (by_taxon, "id,k;p,k;q\na,1,4\nb,2,5\nc,3,6\n"):
        table, _ = microbiome.with_samples(
            read_table(source_of(content)), str(tmp_path / "map"), None
        )
        found = as_frame(table, select(table)).to_dict("list")
        assert found == {"k;p": [3, 1], "k;q": [6, 4], "ph": [7, 5]}
        assert "Left out 'z': only in map." in table.source.account.notes


@pytest.mark.parametrize(
    ("name", "shape"), [("Hitters.csv", (263, 20)), ("winequality-red.csv", (1599, 12))]
)
def test_files_as_their_owners_saved_them(name, shape):
    if not (path := DATA / "as-saved" / name).exists():
        pytest.skip(f"{name} is not distributed with the project")
    assert pd.DataFrame(read(path.read_bytes())).shape == shape


def test_a_qiime_table_as_it_was_saved():
    if not (path := DATA / "as-saved" / "otu_table_L6.txt").exists():
        pytest.skip("otu_table_L6.txt is not distributed with the project")
    sheet = str(path.with_name("otu_table_L6_map.tsv"))
    table, own = microbiome.with_samples(read_table(Source(str(path))), sheet, None)
    taxa = [table.numbers(name) for name in table.columns if name not in own]
    np.testing.assert_allclose(np.sum(taxa, axis=0), np.ones(30))
    assert table.numbers("SamplePh")[table.row_names.index("515rcbc23")] == 5.7


def test_small_files_that_unpack_to_gigabytes_are_refused(monkeypatch):
    def npz(stream):
        with zipfile.ZipFile(stream, "w") as archive, archive.open("x.npy", "w") as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
            np.lib.format.write_array_header_1_0(member, header)

    def xlsx(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("xl/worksheets/sheet1.xml", "")
            archive.filelist[0].file_size = 3 * 10**9

    with pytest.raises(px.InputError, match="GB of memory"):
        read(saved(npz))
    with pytest.raises(px.InputError, match=r"unpacks to 3\.0 GB"):
        read(saved(xlsx))
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**8)
    with pytest.raises(px.InputError, match="Save it as Parquet"):
        read("a,b\n" * 400_000)
