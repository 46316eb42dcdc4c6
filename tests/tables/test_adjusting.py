"""Choosing rows, taking logarithms, and what is warned of."""

import numpy as np
import pandas as pd
import pytest

import proxmcmc as px

TEXT = """id,age,site,day,a<b
1,17,north,2024-01-05,1
2,40,"south, far",2024-02-01,2
3,,north,2024-03-01,4
4,65,west,2025-01-01,8
5,40,,2025-06-01,3
6,18,west,2025-07-01,0
"""


@pytest.fixture
def read(tmp_path):
    def of(content=TEXT, **options):
        (path := tmp_path / "table.csv").write_text(content, "utf-8")
        return px.read_table(path, **options)

    return of


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("age>=18", "2456"),
        ("AGE < 40", "16"),
        ("age!=40", "146"),
        ("age==17,65", "14"),
        ("site=north,west", "1346"),
        ("site = south, far", "2"),
        ("site!=north", "246"),
        ("day<2024-03", "12"),
        ("a<b>3", "34"),
        (["age>17", "site=west"], "46"),
    ],
)
def test_where(read, where, rows):
    assert "".join(read(where=where).index) == rows


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "age"}, "a condition like"),
        ({"where": "age>99"}, "none of 6 rows"),
        ({"where": "site=nort"}, "Did you mean 'north'"),
        ({"where": "site>north"}, "no order"),
        ({"where": "age>1 and site=west"}, "several conditions"),
        ({"where": "day>1/2/2024"}, "write a date as"),
        ({"log": "a<b"}, r"(?s)line 7.*0 has no logarithm.*where=\['a<b>0'\]"),
        ({"decimal": ";"}, "decimal must be"),
    ],
)
def test_refusals(read, options, cause):
    with pytest.raises(px.InputError, match=cause):
        read(**options)


def test_types_and_logarithms(read):
    frame = read(log="age", na_label="site", missing="age=65")
    assert list(frame) == ["log(age)", "site", "day", "a<b"]
    np.testing.assert_allclose(frame["log(age)"], np.log([17, 40, np.nan, np.nan, 40, 18]))
    assert (frame["site"]["5"], frame["day"]["2"]) == ("NA", pd.Timestamp("2024-02-01"))
    assert "Took the natural logarithm of 'age'." in frame.attrs["notes"]


def test_a_code_is_warned_of_only_in_the_column_where_it_is_far_out(read):
    table = pd.DataFrame({"age": [20, 31, 45, 38, 27, 99, 99, 99], "iq": [99, 80, 120, 95] * 2})
    with pytest.warns(UserWarning, match=r"\(3 in 'age'\).*--missing age=99"):
        read(table.to_csv(index=False))
    assert read(table.to_csv(index=False), missing="age=99").isna().sum().tolist() == [3, 0]


def test_ordinary_columns_are_seldom_taken_to_hold_codes(read):
    rng = np.random.default_rng(0)
    centres, spreads = rng.uniform(-20, 150, 300), rng.uniform(1, 60, 300)
    shapes = [rng.normal(centres, spreads, (60, 300)), rng.exponential(spreads, (60, 300))]
    table = pd.DataFrame(np.hstack(shapes).round()).add_prefix("x")
    assert read(table.to_csv(index=False)).shape == (60, 600)  # a warning would be an error
