"""The table of what each series is, with our guesses filled in, for the user to correct."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from daskgamp.data.load import Data, load
from daskgamp.data.options import Reading
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.report.files import Destination, csv_text, write_files


def inspect(
    data: Data = None, *, out: Destination | None = None, overwrite: bool = False, **reading: Unpack[Reading]
) -> pd.DataFrame:
    """Show what each series is taken for, in the table that the option `about` reads.

    Parameters
    ----------
    data
        As in `forecast`. Of releases, the newest is described.
    out
        A CSV file that receives the table.
    overwrite
        Replace that file, with any corrections in it.
    **reading
        The options of `read_panel`.

    Returns
    -------
    A row for each series, with the `reason` for a guessed kind, and its role. A code that was not stated is
    left empty, so that it follows the kind when you correct that.

    Examples
    --------
    >>> import daskgamp as dg
    >>> dg.inspect().loc[["cpi", "unemp", "tbilrate"], "kind"].tolist()
    ['index', 'share', 'rate']
    """
    loaded = load(data, targets=(), lazy=True, **reading)
    table = about_table((loaded if isinstance(loaded, Panel) else loaded.latest).settled())
    if out is not None:
        write_about(table, out, overwrite)
    return table


def about_table(panel: Panel) -> pd.DataFrame:
    """Of a settled panel."""
    from daskgamp.forecasting.forecast.groups import named_groups

    groups, rows = named_groups(panel), []
    for name, code in panel.codes.items():
        one = panel.about[name]
        stated = None if one.has_inferred_code else code
        rows.append(
            {
                "kind": one.kind,
                "floor": one.floor,
                "ceiling": one.ceiling,
                "delay": one.delay,
                "code": stated,
                "group": groups.get(name),
                "label": one.label,
                "role": one.role,
                "anchor": one.anchor,
                "seasonal": {True: "yes", False: "no", None: None}[one.seasonal],
                "reason": one.reason,
            }
        )
    table = pd.DataFrame(rows, panel.levels.columns.rename("name"))
    return table.astype({"floor": float, "ceiling": float, "delay": "Int64", "code": "Int64"})


def write_about(table: pd.DataFrame, out: Destination, overwrite: bool) -> None:
    path, text = Path(out).expanduser(), csv_text(table)
    if path.suffix.lower() != ".csv":
        raise InputError(f"The table is written as CSV, so its name must end in .csv, and {out} does not.")
    if not overwrite and path.is_file() and path.read_bytes() not in (b"", text.encode()):
        raise InputError(
            f"{out} exists, and may hold your corrections. Choose another name, or pass --overwrite "
            "(overwrite=True in Python)."
        )
    write_files({path: text}, overwrite=True)
