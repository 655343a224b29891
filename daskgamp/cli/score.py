"""`daskgamp score`."""

import click

from daskgamp.cli.forecasting_options import benchmark_option


@click.command("score")
@click.argument("store")
@benchmark_option
def command(store: str, benchmark: str | None) -> None:
    """Print the score table of a stored backtest."""
    from daskgamp.cluster.store.stores import open_store
    from daskgamp.report.terminal import score_text

    click.echo(score_text(open_store(store, kind="backtest").load(), benchmark))
