"""The command that would settle a file's problems."""

import shlex
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import click
from click.core import ParameterSource

from proxmcmc._core.errors import InputError
from proxmcmc.cli import options
from proxmcmc.tables.problems import Options, Problem, Settled, as_list, settle, together
from proxmcmc.tables.source import Source

# Takes a function to call once the data have been read, the source, and its own options.
Reading = Callable[..., Any]


class _ReadThrough(Exception):
    pass


def in_full(problem: Problem, read: Reading, source: Source, given: Options) -> InputError:
    causes, settled = _settled(problem, read, source, given)
    if settled is None:
        return InputError(as_list(causes))
    it = "them" if len(causes) > 1 else "it"
    return InputError(
        f"{as_list(causes)}\nIf its guesses are right, this command settles {it}:\n  "
        + command_line(settled)
    )


def to_follow(read: Reading, source: Source, given: Options, **more: Any) -> str | None:
    """The command that does what the warnings about the file advise."""
    if not source.account.advice:
        return None
    settled = _settled(together(source.account.advice), read, source, given).options
    return command_line({**settled, **more}) if settled else None


def _settled(problem: Problem, read: Reading, source: Source, given: Options) -> Settled:
    def stop() -> NoReturn:
        raise _ReadThrough

    def attempt(mended: Options) -> list[Problem]:
        own = dict(mended)
        again = options.take_source(own)
        again.tell, again.stored = lambda note: None, source.stored
        with suppress(_ReadThrough):
            read(stop, again, **own)
        return again.account.advice

    return settle(problem, given, attempt)


def command_line(changes: Options) -> str:
    context = click.get_current_context()
    words = ["proxmcmc", str(context.command.name)]
    for parameter in sorted(context.command.params, key=lambda x: isinstance(x, click.Option)):
        name, flag = str(parameter.name), parameter.opts[0]
        value = changes.get(name, context.params.get(name))
        typed = context.get_parameter_source(name) == ParameterSource.COMMANDLINE
        if not typed and value == context.params.get(name):
            continue
        if not isinstance(parameter, click.Option):
            words.append(str(value))
        elif parameter.is_flag:
            words += [flag] if value else parameter.secondary_opts
        else:
            for each in value if parameter.multiple else [value]:
                words += [flag, *map(str, each if parameter.nargs > 1 else [each])]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
