"""`daskgamp shocks`."""

from typing import Any

import click

from daskgamp.cli._options import flags
from daskgamp.cli.execution import TerminalRunner, execution_options
from daskgamp.cli.reading import data_argument
from daskgamp.data.options import Reading
from daskgamp.svar.options import ShockOptions


@click.command("shocks", short_help="Identify shocks, with their responses and contributions.")
@data_argument
@flags(ShockOptions, Reading)
@execution_options
def command(data: tuple[str, ...] | None, dry_run: bool, quiet: bool, **options: Any) -> None:
    """Identify the shocks of a Bayesian VAR of DATA: impulse responses, variance shares and history.

    A series whose code takes logs enters as 100 times its log, and any other as it is. Without DATA, the US
    quarterly data that ships with statsmodels is used.
    """
    from daskgamp.report.shocks.page import shocks_document
    from daskgamp.report.writers.terminal import terminal_text
    from daskgamp.shock_analysis import run_shocks

    results = run_shocks(data, options, TerminalRunner(dry_run, quiet))
    click.echo(terminal_text(shocks_document(results, is_brief=True)))
    for path in options["out"]:
        click.echo(f"Wrote {path}", err=True)
