"""`daskgamp status`."""

import click


@click.command("status")
@click.argument("store")
def command(store: str) -> None:
    """Count the done, failed and pending cells of STORE, also during a run."""
    from daskgamp.cluster.sweep.status import status

    click.echo(status(store))
