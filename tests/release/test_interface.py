"""Names, arguments and flags may be added, but none that was released may go or change."""

import pytest
from release import cases

RELEASED = cases.recorded("interface")


def broken_promises(released, current):
    broken = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        before, now = released[name], current[name]
        for argument, (kind, default, *choices) in before.items():
            found = now.get(argument, [])
            if found[:2] != [kind, default] or not set(choices) <= set(found[2:] or choices):
                broken.append(f"{name}: {argument} was {before[argument]}, and is {found}")
        if name.endswith(".score") and not before:  # scikit-learn's, whose arguments are not listed
            before = dict.fromkeys(["X", "y"])
        added = (x for x in now if x not in before and now[x][1] == "required")
        broken += [f"{name}: {argument} is new and required" for argument in added]
    return broken


def test_the_released_interface_stands():
    assert broken_promises(RELEASED, cases.interface()) == []


@pytest.mark.parametrize(
    ("current", "allowed"),
    [
        ({"f": {"x": ["1", "'a'", "a", "b", "c"], "y": ["1", "None"]}, "g": {}}, True),
        ({}, False),
        ({"f": {}}, False),
        ({"f": {"x": ["2", "'a'", "a", "b"]}}, False),
        ({"f": {"x": ["1", "'b'", "a", "b"]}}, False),
        ({"f": {"x": ["1", "'a'", "a"]}}, False),
        ({"f": {"x": ["1", "'a'", "a", "b"], "y": ["1", "required"]}}, False),
    ],
)
def test_only_additions_are_allowed(current, allowed):
    assert (not broken_promises({"f": {"x": ["1", "'a'", "a", "b"]}}, current)) == allowed
