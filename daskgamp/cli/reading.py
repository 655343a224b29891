"""The DATA of the commands that read it."""

import click


def _given_or_demo(context: click.Context, _own: click.Parameter, paths: tuple[str, ...]) -> object:
    if not paths:
        click.echo("Notice: No DATA was given, so this uses US quarterly data from statsmodels.", err=True)
    return paths or None


data_argument = click.argument("data", nargs=-1, type=click.Path(), callback=_given_or_demo)
