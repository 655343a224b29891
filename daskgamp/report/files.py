"""Writing tables, figures and pages without destroying anyone's file."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from daskgamp.cluster.store.files import replace_files, require_closed, require_writable_folder
from daskgamp.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARK = "Written by daskgamp"
FIRST_LINE_OF_PAGE = f"<!DOCTYPE html><!-- {MARK} -->"
FIGURE_FORMATS = ("png", "pdf", "svg")
_FORMULA_STARTS = ("=", "+", "-", "@")
_BYTES_SEARCHED = 2**24

Destination = str | os.PathLike[str]


def csv_text(table: pd.DataFrame) -> str:
    """`table` as CSV, with its index if that is named.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are untouched.
    """
    flat = table.reset_index() if any(table.index.names) else table
    text = flat.astype(object).map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte-order mark, which some other readers trip over.
    return text if text.isascii() else "\ufeff" + text


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value


def figure_bytes(figure: "Figure", path: Destination) -> bytes:
    """`figure` in the format that the suffix of `path` names."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FIGURE_FORMATS:
        raise InputError(f"A figure's name must end in .png, .pdf or .svg, and {path} does not.")
    image = io.BytesIO()
    figure.savefig(image, format=suffix, metadata={"Creator": MARK})
    return image.getvalue()


def write_files(contents: Mapping[Path, str | bytes], overwrite: bool = False) -> None:
    """Write every file, or refuse before the first if one would replace a file that is not ours.

    Text is ours if it starts with the same line (our mark, or a header); other files, if they hold our mark.
    """
    for path, content in contents.items():
        check_replaceable(path, content, overwrite)
    replace_files(
        {
            path: one.encode(errors="replace") if isinstance(one, str) else one
            for path, one in contents.items()
        }
    )


def check_replaceable(path: Path, content: str | bytes, overwrite: bool) -> None:
    if os.path.exists(path) and not path.is_file():
        raise InputError(f"{path} is not a file. Give the name of a file to write.")
    require_writable_folder(path.resolve().parent, path)
    if not path.exists():
        return
    require_closed(path)
    if overwrite:
        return
    with path.open("rb") as file:
        old = file.read(_BYTES_SEARCHED)
    if isinstance(content, str):
        is_ours = _first_line(old.decode(errors="replace")) == _first_line(content)
    else:
        is_ours = MARK.encode() in old
    if old and not is_ours:
        raise InputError(
            f"{path} exists and is not an earlier version of this output. "
            "Choose another name, or pass --overwrite (overwrite=True in Python)."
        )


def _first_line(text: str) -> str:
    return text.removeprefix("\ufeff").partition("\n")[0].rstrip()
