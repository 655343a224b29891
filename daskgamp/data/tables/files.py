"""Opening a file by its content, within the size limit."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import IO

from daskgamp.data.tables.frames import parquet_grid
from daskgamp.data.tables.grid import Grid
from daskgamp.data.tables.text import text_grid
from daskgamp.data.tables.workbook import workbook_grid
from daskgamp.errors import InputError

MAX_BYTES = 100_000_000
_TOO_LARGE = f"it holds over {MAX_BYTES // 10**6} MB uncompressed, which is the limit for a panel."
_COMPRESSIONS: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def file_grid(path: Path, sheet: str | int | None, encoding: str | None) -> Grid:
    try:
        content = _unpacked(_file_content(path))
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or f"the compressed file is damaged ({error})"
        raise InputError(f"{reason}.") from None
    if content.startswith(b"PK\x03\x04"):
        return workbook_grid(content, sheet)
    if content.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise InputError("this is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.")
    if sheet is not None:
        raise InputError("--sheet was given, but this is not a workbook.")
    if content.startswith(b"PAR1"):
        return parquet_grid(content, MAX_BYTES)
    return text_grid(content, encoding)


def _file_content(path: Path) -> bytes:
    if path.is_dir():
        raise InputError("this is a folder. `read_vintages` reads a folder of releases.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    with path.open("rb") as file:
        return _limited(file)


def _limited(stream: IO[bytes]) -> bytes:
    content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    return content


def _unpacked(content: bytes) -> bytes:
    for signature, open_compressed in _COMPRESSIONS.items():
        if content.startswith(signature):
            with open_compressed(BytesIO(content)) as stream:
                content = _limited(stream)
    return _unzipped(content) if content.startswith(b"PK\x03\x04") else content


def _unzipped(content: bytes) -> bytes:
    """The one table in an archive. A workbook is an archive too, and stays whole."""
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(_TOO_LARGE)
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            return content
        tables = [
            name for name in names if name.lower().endswith((".csv", ".tsv")) and "__MACOSX" not in name
        ]
        if len(tables) != 1:
            raise InputError(
                f"the archive holds {len(tables)} CSV files, not one. Unpack it, or save it as CSV or .xlsx."
            )
        return archive.read(tables[0])
