"""The options that say how data is read. `read_panel` describes each."""

from typing import TYPE_CHECKING, Annotated, TypedDict

from daskgamp._options import Option

if TYPE_CHECKING:
    from daskgamp.data.codes import Codes
    from daskgamp.data.side.table import SideSource
    from daskgamp.data.stated import Anchors, Kinds


class FileReading(TypedDict, total=False):
    """For any table."""

    sheet: Annotated[
        str | int | None, Option("The workbook's sheet, by name or number.  [default: those with dates]")
    ]
    encoding: Annotated[str | None, Option("The text encoding, such as cp1250.  [default: detected]")]
    decimal: Annotated[str | None, Option("The decimal mark.  [default: detected]", choices=(".", ","))]
    date_order: Annotated[
        str | None,
        Option(
            "The order of day, month and year.  [default: detected]", choices=("mdy", "dmy", "ymd", "ydm")
        ),
    ]


class Reading(FileReading, total=False):
    table: Annotated[
        str | None,
        Option("The cells that hold the table, such as 'Sheet1!B5:N40'.  [default: detected]", "RANGE"),
    ]
    about: Annotated[
        "SideSource | None",
        Option(
            "A table of each series' kind, floor, ceiling, delay, code, group, label, role, anchor and "
            "seasons, as `inspect --out` writes it.",
            "FILE",
        ),
    ]
    kinds: Annotated[
        "Kinds | str | None",
        Option(
            "What series are: index, price, share, rate, balance, year-on-year, period-on-period or "
            "log-index.",
            "NAME=KIND,...",
        ),
    ]
    anchors: Annotated[
        "Anchors | str | None",
        Option(
            "Long-run values, as in cpi=2,policy_rate=3: yearly growth in percent for an index, and "
            "otherwise the level. A value may be the name of a series.",
            "NAME=VALUE,...",
        ),
    ]
    codes: Annotated[
        "Codes | str | None",
        Option(
            "Transformation codes (1 to 7) that override the file's; * stands for all other series.",
            "NAME=CODE,...",
        ),
    ]
    strict: Annotated[bool, Option("Refuse a file with any cell that cannot be read.", default=False)]
