"""The command line. It imports pandas and an engine only once there is something to fit."""

import gc

import click

from proxmcmc.cli import (
    cache,
    compositional,
    inspection,
    matrices,
    regression,
    runtime,
    saved,
    streams,
    survival,
    trend,
)
from proxmcmc.cli.command import INTERRUPTED


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="proxmcmc")
def main() -> None:
    """Estimates and credible intervals under penalties and constraints.

    The summary goes to standard output; progress, notes and warnings go to standard error.
    """


main.add_command(regression.lasso)
main.add_command(regression.group_lasso)
main.add_command(regression.constrained_lasso)
main.add_command(compositional.compositional)
main.add_command(survival.survival)
main.add_command(trend.trend)
main.add_command(matrices.graphical_lasso)
main.add_command(matrices.complete)
main.add_command(matrices.matrix_regression)
main.add_command(inspection.inspect)
main.add_command(saved.predict)
main.add_command(saved.summary)


def run() -> None:
    """The program. `main` alone leaves the process's settings as they are."""
    runtime.speed_up()
    streams.spell_out_what_cannot_be_encoded()
    folder = cache.set_up()
    try:
        main(runtime.arguments(), prog_name="proxmcmc", windows_expand_args=False)
    except SystemExit as stop:
        cache.trim(folder)
        if stop.code == INTERRUPTED:
            runtime.leave_now(INTERRUPTED)
        gc.freeze()  # or collecting JAX's objects would delay the exit by a second
        raise
    except OSError as error:
        if runtime.is_closed_pipe(error):
            runtime.leave_now(1)
        raise
