"""A progress bar on a terminal or in a notebook, and now and then a line for a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Show = Callable[[int], None]
Tell = Callable[[str], None]

_QUIET_SECONDS = 30.0


@contextmanager
def progress_bar(total: int, wanted: bool, tell: Tell | None = None) -> Iterator[Show]:
    """Yield a function that shows how many of `total` iterations are done. Where no bar can be
    drawn, that is for `tell` to say."""
    if wanted and _in_notebook():
        yield _notebook_bar(total)
    elif wanted and _on_terminal():
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        with Progress(
            console=console, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as bar:
            task = bar.add_task("Sampling", total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        yield _lines(total, tell) if wanted and tell else lambda done: None


def _lines(total: int, tell: Tell) -> Show:
    """The pauses grow with the run, so that a night's log stays short."""
    start, due = time.monotonic(), _QUIET_SECONDS

    def show(done: int) -> None:
        nonlocal due
        if (seconds := time.monotonic() - start) >= due:
            due = seconds + max(_QUIET_SECONDS, seconds / 10)
            minutes, rest = divmod(round(seconds), 60)
            tell(f"Sampling: {done:,} of {total:,} iterations, after {minutes}:{rest:02}.")

    return show


def tell_if_watched(note: str) -> None:
    if _in_notebook() or _on_terminal():
        print(note, file=sys.stderr)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _notebook_bar(total: int) -> Show:
    """IPython's own bar, since rich's needs ipywidgets there."""
    from IPython.display import ProgressBar

    bar = ProgressBar(total)
    bar.display()
    return lambda done: setattr(bar, "progress", done)
