"""The options and the loader that every command with a DATA argument shares."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from daskgamp.cli._options import stacked

if TYPE_CHECKING:
    from daskgamp.data.panel import Panel
    from daskgamp.data.vintages import Vintages


_FILE_OPTIONS = ("sheet", "encoding", "decimal", "date_order")
reading_options = stacked(
    click.option(
        "--codes",
        type=click.UNPROCESSED,  # a config file may give a table
        metavar="NAME=CODE,...",
        help="Transformation codes (1 to 7) that override the file's; * stands for all other series.",
    ),
    click.option("--sheet", help="The workbook's sheet, by name or number.  [default: the one with dates]"),
    click.option("--encoding", help="The text encoding, such as cp1250.  [default: detected]"),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.  [default: detected]"),
    click.option(
        "--date-order",
        type=click.Choice(["mdy", "dmy", "ymd", "ydm"], case_sensitive=False),
        help="The order of day, month and year.  [default: detected]",
    ),
)


def load_data(data: str | Path | None, options: dict[str, Any]) -> "Panel | Vintages":
    """The demo panel, a file's panel or a folder's vintages. Takes the reading options out of `options`."""
    from daskgamp.data.codes import parse_codes
    from daskgamp.data.demo import demo_panel
    from daskgamp.data.read import read_panel
    from daskgamp.data.vintages import read_vintages
    from daskgamp.errors import InputError

    codes = options.pop("codes", None)
    if codes is not None and not isinstance(codes, dict):
        codes = parse_codes(str(codes))
    given = {name: value for name in _FILE_OPTIONS if (value := options.pop(name, None)) is not None}
    if data is not None:
        read = read_vintages if Path(data).expanduser().is_dir() else read_panel
        return read(data, codes=codes, **given)
    if given:
        raise InputError(f"--{next(iter(given)).replace('_', '-')} describes a file, but no DATA was given.")
    click.echo("Notice: No DATA was given, so this uses US quarterly data from statsmodels.", err=True)
    return demo_panel().with_codes(codes)
