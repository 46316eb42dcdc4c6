"""The folder that --out names."""

import csv
import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

import proxmcmc as px
from proxmcmc._core.checks import listing
from proxmcmc._core.files import require_replaceable, require_writable, write_atomically
from proxmcmc.cli import output
from proxmcmc.running.checkpoint import can_resume

if TYPE_CHECKING:
    import pandas as pd

    from proxmcmc.posterior.result import Result

_FILES = ("posterior.nc", "summary.csv", "report.html")


def prepare(folder: Path, overwrite: bool, checkpoint: Path | None) -> None:
    """Refuse now what would fail after sampling. A run may replace its own partial result."""
    require_writable(folder)
    existing = [name for name in _FILES if os.path.lexists(folder / name)]
    if blocked := [name for name in existing if (folder / name).is_dir()]:
        raise px.InputError(f"Cannot write to {folder}: {listing(blocked)} is a folder.")
    if existing and not overwrite and not _is_unfinished(folder, checkpoint):
        raise px.InputError(
            f"{folder} holds a result already ({listing(existing)}). Choose another --out, or give "
            "--overwrite."
        )
    for name in existing:
        try:
            require_replaceable(folder / name)
        except OSError as error:
            raise px.InputError(f"Cannot replace {folder / name}: {error.strerror}.") from error


def write(folder: Path, result: "Result", summary: "pd.DataFrame") -> None:
    from proxmcmc.posterior.saving import as_netcdf

    unfinished = b"The report was not finished. The results are in summary.csv and posterior.nc."
    contents = dict(zip(_FILES, (as_netcdf(result), _as_csv(summary), unfinished), strict=True))
    more = result.kind.tables(result.draws, result.remarks.fdr, result.remarks.level)
    for name, table in ((f"{name}.csv", table) for name, table in more.items()):
        if _is_the_users(folder / name, table):
            output.note(
                f"Left {folder / name} as it is, since no fit wrote it. Choose another --out."
            )
        else:
            contents[name] = _as_csv(table)
    try:
        from proxmcmc.cli.report import as_html

        contents["report.html"] = as_html(result, summary).encode(errors="replace")
    finally:  # a second Ctrl-C, while the pictures are drawn, must not lose the draws
        try:
            write_atomically({folder / name: x for name, x in contents.items()})
        except OSError as error:
            remedy = "Free the file" if isinstance(error, PermissionError) else "Make room"
            raise click.ClickException(
                f"Cannot write {error.filename}: {error.strerror}. Any earlier result, and any "
                f"checkpoint, is unchanged. {remedy}, and run the command again."
            ) from error
    output.note(f"Wrote {', '.join(contents)} to {folder}.")


def _is_the_users(path: Path, table: "pd.DataFrame") -> bool:
    """People's own files have names like edges.csv. Ours are known by their heading, and lie
    beside a fit."""
    if not path.with_name(_FILES[0]).exists():
        return os.path.lexists(path)
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            heading = next(csv.reader([file.readline(10_000)]), [""])
    except OSError:
        return os.path.lexists(path)
    shared = len(set(heading) & set(table.columns))
    return heading[:1] != table.index.names[:1] or shared < min(4, len(table.columns))


def _as_csv(table: "pd.DataFrame") -> bytes:
    text = output.as_csv(table)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def _is_unfinished(folder: Path, checkpoint: Path | None) -> bool:
    """Only with its checkpoint, which refuses another run, is it sure to be this run's."""
    try:
        return can_resume(checkpoint) and px.load(folder).partial
    except px.InputError:
        return False
