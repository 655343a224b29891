"""The `daskgamp` command: finds a subcommand, and turns errors and warnings into plain messages."""

import sys
import warnings
from copy import copy
from functools import cache
from importlib import import_module

import click

from daskgamp import __version__
from daskgamp.cli.process import collect_garbage_rarely, escape_unprintable_letters, prepare_for_cells
from daskgamp.errors import DaskgampError, InputError

COMMANDS = (
    "backtest",
    "forecast",
    "shocks",
    "score",
    "report",
    "inspect",
    "fetch",
    "simulate",
    "fit",
    "run",
    "status",
)
_WORK_ON_CELLS = {"backtest", "forecast", "shocks", "score", "simulate", "status"}
_OWN_PROCESS = "own process"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command = import_module(f"daskgamp.cli.{cmd_name}").command
        if getattr(ctx, "obj", None) != _OWN_PROCESS or cmd_name not in _WORK_ON_CELLS:
            return command

        def callback(**options: object) -> None:
            prepare_for_cells()
            command.callback(**options)

        lighter = copy(command)
        lighter.callback = callback
        return lighter

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # Click would exit with 1, which means that the run broke down.
            click.echo("Stopped.", err=True)
            sys.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def daskgamp() -> None:
    """Macroeconomic forecasting with many predictors and changing coefficients."""


def _show_notice(message: Warning | str, *_where: object, **_stream: object) -> None:
    _echo_once(f"Notice: {message}")


@cache
def _echo_once(text: str) -> None:
    click.echo(text, err=True)


def main() -> None:
    collect_garbage_rarely()
    escape_unprintable_letters()
    warnings.showwarning = _show_notice
    try:
        daskgamp(prog_name="daskgamp", obj=_OWN_PROCESS)
    except (DaskgampError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError as error:  # The checks before the work know only the least that it needs.
        click.echo(f"Error: Out of memory. {error}".rstrip(), err=True)
        sys.exit(1)
