"""The `daskgamp` command: finds a subcommand, and turns errors and warnings into plain messages."""

import sys
import warnings
from importlib import import_module

import click

from daskgamp import __version__
from daskgamp.errors import DaskgampError, InputError

COMMANDS = ("backtest", "forecast", "score", "report", "inspect", "fetch", "simulate", "fit", "run", "status")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"daskgamp.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def daskgamp() -> None:
    """Macroeconomic forecasting with many predictors and changing coefficients."""


def _show_notice(message: Warning | str, *_where: object, **_stream: object) -> None:
    click.echo(f"Notice: {message}", err=True)


def main() -> None:
    warnings.showwarning = _show_notice
    try:
        daskgamp(prog_name="daskgamp")
    except (DaskgampError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
