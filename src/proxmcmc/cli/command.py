"""What all commands share: the course of a run, and the handling of errors and warnings."""

import functools
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import proxmcmc as px
from proxmcmc.cli import cache, options, output, proposals, results, runtime
from proxmcmc.running.checkpoint import can_resume, remove_checkpoint
from proxmcmc.tables.problems import Problem
from proxmcmc.tables.source import Source

if TYPE_CHECKING:
    from proxmcmc.posterior.result import Result
    from proxmcmc.running.settings import Settings

INTERRUPTED = 130  # the status that shells give to Ctrl-C
_REMEMBERED = ("rows", "lost", "gravest", "logged", "na_labelled")
_MODELS = {
    "lasso": "lasso",
    "group-lasso": "group lasso",
    "constrained-lasso": "constrained lasso",
    "compositional": "compositional lasso",
    "survival": "lasso",
    "trend": "trend filter of order {order}",
    "graphical-lasso": "graphical lasso",
    "matrix-regression": "matrix regression",
}

# Checks the sampling options, once the data have been read.
Configure = Callable[[], "Settings"]


class _Refusal(click.ClickException):
    exit_code = 2


@contextmanager
def handled() -> Iterator[list[str]]:
    """Turns bad input into one message. Once it ends, the list holds the warnings."""
    messages: list[str] = []
    caught: list[str] = []

    def record(message: Warning | str, *details: Any, **more: Any) -> None:
        if not cache.mended(str(message)):
            caught.append(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = record
        warnings.simplefilter("always", UserWarning)
        try:
            yield messages
        except px.InputError as error:
            raise _Refusal(str(error)) from error
        except MemoryError as error:
            raise _Refusal(
                "There is not enough memory. Use fewer rows, columns or draws."
            ) from error
        except BrokenExecutor as error:
            raise click.ClickException(str(error)) from error
        except KeyboardInterrupt:
            output.note("Interrupted, with no draws to show.")
            raise click.exceptions.Exit(INTERRUPTED) from None
    messages += dict.fromkeys(caught)


def model_command(fit: Callable[..., "Result"]) -> click.Command:
    """Make a command of `fit(configure, source, **own_options)`."""

    @functools.wraps(fit)
    def run(out: Path | None, overwrite: bool, level: float, style: str, **given: Any) -> None:
        checkpoint, fdr = given.pop("checkpoint"), given.pop("fdr", options.FDR)
        if fdr != options.FDR and not given["select"]:
            raise _Refusal("--fdr is the rate of false discoveries under --select: add that.")
        checkpoint = (
            None if given.pop("no_checkpoint") else checkpoint or (out and out / "checkpoint")
        )
        with handled() as messages, ExitStack() as stack:
            for folder in (out, checkpoint):
                if folder is not None and not os.path.exists(folder):
                    stack.push(functools.partial(_remove_if_unused, folder))
            if out is not None:
                results.prepare(out, overwrite, checkpoint)
            executor = stack.enter_context(runtime.cluster(given.pop("scheduler")))
            configure = _configurer(
                given, executor=executor, checkpoint=checkpoint, tell=output.note
            )
            source = options.take_source(own := dict(given))
            try:
                result = fit(configure, source, **own)
            except Problem as problem:
                raise proposals.in_full(problem, fit, source, given) from problem
            summary = result.summary(level)
        result = _with_remarks(result, source, messages, level=level, fdr=fdr)
        try:
            output.print_summary(summary, result, level, style)
        finally:  # a closed pipe, as from head, must not lose the run
            if out is not None:
                results.write(out, result, summary)
        if result.run.partial:
            raise click.exceptions.Exit(INTERRUPTED)
        if checkpoint is not None:
            remove_checkpoint(checkpoint)
        with handled():
            if better := proposals.to_follow(fit, source, given, overwrite=out is not None):
                output.note(
                    f"If its guesses are right, this follows the advice on the file:\n  {better}"
                )

    command = click.command(fit.__name__.replace("_", "-"))(run)
    for group in (options.LOG, options.RESULTS, options.READING, options.SAMPLING):
        count = len(command.params)
        group(command)
        command.params[count:] = command.params[count:][::-1]  # a command takes them in reverse
    return command


def _with_remarks(result: "Result", source: Source, messages: list[str], **shown: Any) -> "Result":
    account, context = source.account, click.get_current_context()
    remarks = replace(
        result.remarks,
        notes=account.notes,
        warnings=[*account.warnings, *messages],
        missing=list(source.missing),
        reading={name: getattr(account, name) for name in _REMEMBERED},
        **shown,
    )
    model = _MODELS.get(str(context.command.name), "").format(**context.params)
    model += " with exact zeros" * context.params.get("select", False)
    named = model and model not in result.kind.title.lower()
    title = f"{result.kind.title} ({model})" if named else result.kind.title
    return replace(result, remarks=remarks, kind=replace(result.kind, title=title))


def _configurer(given: dict[str, Any], **fixed: Any) -> Configure:
    """Takes the sampling options out of `given`."""
    fixed |= {name: given.pop(name) for name in ("draws", "warmup", "chains", "smoothing", "seed")}
    accept = given.pop("target_accept")

    def configure() -> "Settings":
        from proxmcmc.running.settings import Settings

        if can_resume(fixed["checkpoint"]):
            output.note(f"Resuming from {fixed['checkpoint']}.")
        sampler = None if accept is None else px.samplers.NUTS(target_accept=accept)
        return Settings(sampler=sampler, **{name: x for name, x in fixed.items() if x is not None})

    return configure


def _remove_if_unused(folder: Path, failure: Any, *details: Any) -> None:
    if failure is not None:
        with suppress(OSError):
            folder.rmdir()
