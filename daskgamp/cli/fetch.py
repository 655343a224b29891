"""`daskgamp fetch`: download a data set."""

import click


@click.command()
@click.argument("name")
@click.option("--release", metavar="YYYY-MM", help="The month of a FRED release.  [default: the current one]")
@click.option("--out", metavar="FOLDER", help="Where to put the file.  [default: the cache]")
@click.option("--refresh", is_flag=True, help="Download even if the file is there, and replace it.")
@click.option("--timeout", default=60.0, help="Seconds after which to give up.")
@click.option("--mirror", metavar="URL", help="An address that stands in for the publisher's.")
def command(
    name: str, release: str | None, out: str | None, refresh: bool, timeout: float, mirror: str | None
) -> None:
    """Download a data set, check it, and print its path.

    NAME is fred-md, fred-qd, or paper for the workbook of Korobilis (2021).
    """
    from daskgamp.data.fetch import fetch

    click.echo(fetch(name, release, out=out, refresh=refresh, timeout=timeout, mirror=mirror))
