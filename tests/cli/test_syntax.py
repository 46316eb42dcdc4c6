"""Any name can be written in a constraint or a list, and none is guessed at."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import proxmcmc as px
from proxmcmc.cli.syntax import group_labels, linear_condition
from proxmcmc.tables.cells import tidy
from proxmcmc.tables.names import find, matching

ODD = ["0", "1", "1.0", "-1", "2020", "1e3", "a", "A", "b", "a-b", "2*a", "g[<5]", "5'UTR", "'a'"]
NAMES = st.lists(
    st.sampled_from(ODD) | st.text("ab01e.,+-*=<>'\"`[] α", max_size=5).map(tidy).filter(bool),
    min_size=2,
    max_size=5,
    unique=True,
)


def read(text, names):
    row, bound, equal = linear_condition(text, names)
    return [*row, bound], equal


def quote(name, mark):
    return mark + name.replace(mark, 2 * mark) + mark


@pytest.mark.filterwarnings("ignore:In the constraint")
@settings(max_examples=150)
@given(NAMES, st.sampled_from("'\"`"), st.sampled_from(["", " "]), st.data())
def test_quoted_names_are_read_back_and_bare_ones_are_never_misread(names, mark, gap, data):
    sizes = [data.draw(st.sampled_from([1, -1, 2, -0.5])) for _ in names]
    relation, sign = data.draw(st.sampled_from([("=", 1), ("<=", 1), (">=", -1)]))

    def written(words, bound):
        factors = {1: "+", -1: "-", 2: "+2*", -0.5: "-.5*"}
        terms = (factors[size] + gap + word for size, word in zip(sizes, words, strict=True))
        return gap.join([*terms, relation, bound])

    def expected(bound):
        return [sign * x for x in (*sizes, bound)], relation == "="

    words = [quote(name, mark) for name in names]
    assert read(written(words, "7"), names) == expected(7)
    assert matching([f",{gap}".join(words)], names) == names
    if not any(name[0] in "'\"`" for name in names):  # which would be taken for quoting
        try:
            found = read(written(names, "1"), names)
        except px.InputError as error:
            found = str(error)
        assert found == expected(1) or "in two ways" in found


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("a + b = 0", ["a", "b", "1"], [1, 1, 0, 0]),
        ("2*2020 - 1*0 == 3", ["2020", "0"], [2, -1, 3]),
        ("X-RAY - x = 1e3", ["x", "x-ray"], [-1, 1, 1000]),
        ("a - b = 0", ["a", "b", "a-b"], [1, -1, 0, 0]),
        ("5'UTR + 3'UTR = 0", ["5'UTR", "3'UTR"], [1, 1, 0]),
        ('"a" = CD4+', ['"a"', "CD4+"], [1, -1, 0]),
        ("age[>=65] <= age[<18]", ["age[<18]", "age[>=65]"], [-1, 1, 0]),
        ("'fixed_acidity'=e\u0301", ["Fixed acidity", "é"], [1, -1, 0]),
    ],
)
def test_what_has_one_reading_needs_no_quotes(text, names, expected):
    assert read(text, names)[0] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [("400 + 402 = 0", [1, 1, 0]), ("400 <= 402", [1, -1, 0]), ("402 >= 0", [0, -1, 0])],
)
def test_numbers_that_stand_where_names_do_are_names(text, expected):
    with pytest.warns(UserWarning, match="'402' are taken for predictors"):
        assert read(text, ["400", "402"])[0] == expected
    with pytest.raises(px.InputError, match="two ways"):
        read("1 >= 0", ["0", "1"])


@pytest.mark.parametrize("name", ["0", "1", "2020", "1e3", "-1", "0.5", "1e+30"])
def test_a_constant_that_is_also_a_name_is_refused_with_both_spellings(name):
    names = ["a", name, "0.0"]
    with pytest.raises(px.InputError, match="two ways") as refusal:
        read(f"a = {name}", names)
    column, number = re.search(r"Write (\S+),.* write (\S+) ", str(refusal.value)).groups()
    assert read(f"a = {column}", names)[0] == [1, -1, 0, 0]
    assert read(f"a = {number}", names)[0] == [1, 0, 0, float(name)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a-b = 0", "two ways.*'a-b'"),
        ("2*a = b", r"two ways.*'2\*a'"),
        ("a + 'c-d' = 0", "no predictor named 'c-d'"),
        ("a + b", "must have one of"),
        ("a =", "must have one of"),
        ("= a", "Cannot read"),
        ("'a = 0", "Cannot read"),
        ("", "must have one of"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(px.InputError, match=cause):
        read(text, ["a", "b", "a-b", "2*a"])


def test_lists_of_names():
    names = ["1", "2", "1,2", "x, y", "a*", "ab"]
    assert group_labels(["'1','2'", "'1,2',ab"], names) == [0, 0, 1, 5, 6, 1]
    assert matching(["x, y", "a*"], names) == ["x, y", "a*"]
    with pytest.raises(px.InputError, match=r"one column or 2.* '1,2' or '1','2'"):
        group_labels(["1,2"], names)
    with pytest.raises(px.InputError, match="no column named 'b\\*'"):
        matching(["'b*'"], ["bc"])


@pytest.mark.parametrize(
    ("typed", "other"), [("1.5", "15"), ("10", "1.0"), (".5", "5"), ("x1_1", "x11"), ("", "_")]
)
def test_a_name_is_not_taken_for_one_with_another_number(typed, other):
    with pytest.raises(px.InputError, match="no column named"):
        find(typed, [other])
    assert find("Dose_1_5", ["dose 1.5", "dose 15"]) == "dose 1.5"
