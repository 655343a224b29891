"""What the jobs for the paper's figures and tables share."""

import functools
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import pandas as pd
from matplotlib.figure import Figure

import daskgamp as dg
from daskgamp.errors import unknown_name
from daskgamp.report.files import csv_text, figure_bytes, write_files

data_argument = click.argument("data", type=click.Path(exists=True, dir_okay=False))


def job(function: Callable[..., None]) -> click.Command:
    """Make a command of `function(output, quick, ...)`, with plain messages for errors."""

    @click.command(context_settings={"show_default": True})
    @click.option(
        "--out", default="results", type=click.Path(file_okay=False), help="The folder to write to."
    )
    @click.option("--quick", is_flag=True, help="Run a small size, into the folder's quick/.")
    @click.option("--format", "suffix", default="png", type=click.Choice(["png", "pdf", "svg"]))
    @click.option("--overwrite", is_flag=True, help="Replace files that daskgamp did not write.")
    @functools.wraps(function)
    def command(out: str, quick: bool, suffix: str, overwrite: bool, **own: Any) -> None:
        warnings.showwarning = lambda message, *_, **__: click.echo(f"Notice: {message}", err=True)
        try:
            function(Output(Path(out, "quick" if quick else ""), suffix, overwrite), quick, **own)
        except (dg.DaskgampError, OSError) as error:
            raise click.ClickException(str(error)) from None

    return command


class Output:
    def __init__(self, folder: Path, suffix: str, overwrite: bool) -> None:
        self.folder, self._suffix, self._overwrite = folder, suffix, overwrite

    def figure(self, name: str, figure: Figure) -> None:
        path = self.folder / f"{name}.{self._suffix}"
        self._write(path, figure_bytes(figure, path))

    def table(self, name: str, table: pd.DataFrame) -> None:
        click.echo(table.to_string(float_format="{:.7g}".format))
        self._write(self.folder / f"{name}.csv", csv_text(table))

    def _write(self, path: Path, content: str | bytes) -> None:
        write_files({path: content}, self._overwrite)
        click.echo(f"Wrote {path}", err=True)


def read_series(data: str, names: Sequence[str] = ()) -> dg.Panel:
    """The panel with all its codes, which must hold `names`."""
    panel = dg.read_panel(data).with_codes()
    for name in names:
        if name not in panel.levels:
            raise unknown_name("series", name, panel.levels.columns)
    for notice in panel.notices:
        click.echo(f"Notice: {notice}", err=True)
    return panel


def complete_rows(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """`table` without its incomplete rows, with a notice of any that lie inside the sample."""
    rows = table.dropna()
    if rows.empty:
        raise dg.InputError(f"{name} has too few values.")
    if holes := (rows.index[-1] - rows.index[0]).n + 1 - len(rows):
        click.echo(f"Notice: {name} leaves out {holes} period(s) that need a missing value.", err=True)
    return rows.to_timestamp()
