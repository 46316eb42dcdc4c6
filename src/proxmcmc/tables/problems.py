"""What is wrong with a file, with the options that would settle it."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from proxmcmc._core.errors import InputError

# By the option's name. A tuple adds to what was given, and any other value takes its place.
Options = Mapping[str, Any]

_MOST_ROUNDS, _PATIENCE = 12, 20  # seconds, after which a file is not read yet again
_MOST_CAUSES = 15


class Problem(InputError):
    """`fixes` is empty if no option would settle it. `instead` maps a name that was typed to the
    one that was probably meant."""

    def __init__(
        self, *causes: str, fixes: Options | None = None, instead: Options | None = None
    ) -> None:
        super().__init__(as_list(causes))
        self.causes, self.instead = causes, instead or {}
        self.fixes = {name: value for name, value in (fixes or {}).items() if value != ()}

    def applied_to(self, options: Options) -> dict[str, Any]:
        def mended(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(mended, value))
            if not isinstance(value, str):
                return value
            return self.instead.get(value) or ",".join(
                self.instead.get(item, item) for item in value.split(",")
            )

        return merged({name: mended(value) for name, value in options.items()}, self.fixes)


class Settled(NamedTuple):
    """`options` get past all of the `causes`, or are None if none were found that do."""

    causes: list[str]
    options: Options | None


def merged(*several: Options) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for name, value in (item for each in several for item in each.items()):
        adds = isinstance(value, tuple) and options.get(name)
        options[name] = tuple(dict.fromkeys(options[name] + value)) if adds else value
    return options


def as_list(causes: Iterable[str]) -> str:
    if len(causes := list(causes)) <= 1:
        return "".join(causes)
    more = [f"and {len(causes) - _MOST_CAUSES} more."] * (len(causes) > _MOST_CAUSES)
    return "\n- ".join([f"There are {len(causes)} problems.", *causes[:_MOST_CAUSES], *more])


@contextmanager
def gathering() -> Iterator[list[Problem]]:
    """Raises, as one, the problems that are put in the list."""
    found: list[Problem] = []
    yield found
    if found:
        raise together(found)


def together(problems: Iterable[Problem]) -> Problem:
    """Of those with one fix, the first stands for all. A row that is no data, such as one of units,
    troubles every column, so the others wait until it is gone."""
    problems, distinct = list(problems), dict[str, Problem]()
    for problem in [x for x in problems if "skip_line" in x.fixes] or problems:
        distinct.setdefault(repr(problem.fixes or problem.causes), problem)
    causes = (cause for problem in distinct.values() for cause in problem.causes)
    return Problem(*causes, fixes=merged(*(problem.fixes for problem in distinct.values())))


def settle(first: Problem, options: Options, read: Callable[[Options], list[Problem]]) -> Settled:
    """One problem hides the next. So apply each one's fixes, and `read` again, until that gets
    through. It returns those of its warnings that have fixes, and they are followed too."""
    causes, problem, deadline = list[str](), first, time.monotonic() + _PATIENCE
    for _ in range(_MOST_ROUNDS):
        causes += [cause for cause in problem.causes if cause not in causes]
        if (mended := problem.applied_to(options)) == options:
            break
        options = mended
        if time.monotonic() > deadline:
            return Settled(causes, options)
        try:
            if not (advice := [x for x in read(options) if x.applied_to(options) != options]):
                return Settled(causes, options)
            problem = together(advice)
        except InputError as later:
            problem = later if isinstance(later, Problem) else Problem(str(later))
    return Settled(causes, None)
