"""The argument, the options and the loader that the commands which read DATA share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from daskgamp.cli._options import stacked

if TYPE_CHECKING:
    from daskgamp.data.panel import Panel
    from daskgamp.data.vintages import Vintages


data_argument = click.argument(
    "data", nargs=-1, type=click.Path(), callback=lambda _context, _own, paths: paths or None
)
file_options = stacked(
    click.option("--sheet", help="The workbook's sheet, by name or number.  [default: those with dates]"),
    click.option("--encoding", help="The text encoding, such as cp1250.  [default: detected]"),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.  [default: detected]"),
    click.option(
        "--date-order",
        type=click.Choice(["mdy", "dmy", "ymd", "ydm"], case_sensitive=False),
        help="The order of day, month and year.  [default: detected]",
    ),
)
reading_options = stacked(
    click.option(
        "--codes",
        type=click.UNPROCESSED,  # a config file may give a table
        metavar="NAME=CODE,...",
        help="Transformation codes (1 to 7) that override the file's; * stands for all other series.",
    ),
    file_options,
    click.option("--strict", is_flag=True, help="Refuse a file with any cell that cannot be read."),
)


def load_data(
    data: Sequence[str] | None,
    options: dict[str, Any],
    targets: Sequence[str] | None = (),
    lazy: bool = False,
) -> "Panel | Vintages":
    """The demo panel, or what the paths in `data` hold. Takes the reading options out of `options`."""
    from daskgamp.data.load import Reading, load

    reading = {name: options.pop(name) for name in Reading.__annotations__}
    loaded = load(data, targets=targets, lazy=lazy, **reading)
    if not data:
        click.echo("Notice: No DATA was given, so this uses US quarterly data from statsmodels.", err=True)
    return loaded
