"""A progress bar on a terminal or in a notebook, and silence elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Show = Callable[[int], None]


@contextmanager
def progress_bar(total: int, wanted: bool) -> Iterator[Show]:
    """Yield a function that shows how many of `total` iterations are done."""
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
        yield lambda done: None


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
