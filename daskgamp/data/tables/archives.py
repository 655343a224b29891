"""Unpacking compressed files and ZIP archives, within the size limits."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from io import BytesIO
from pathlib import Path, PurePosixPath
from struct import error as StructError
from typing import Any

from daskgamp.data.tables.limits import MAX_BYTES, check_byte_count, read_limited
from daskgamp.errors import InputError

ZIP = b"PK\x03\x04"
OFFICE_INDEX = "[Content_Types].xml"
_COMPRESSIONS: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_HIDDEN = (".", "~$", "__MACOSX")
_DAMAGE = (EOFError, RuntimeError, UnicodeError, StructError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@contextmanager
def opening() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, *_DAMAGE) as error:
        reason = getattr(error, "strerror", None)
        raise InputError(
            f"{reason}." if reason else f"the compressed file is damaged ({error}). Get it again."
        ) from None


def is_hidden(name: str) -> bool:
    """Hidden files, Excel's lock files and the leftovers of macOS archives."""
    return any(part.startswith(_HIDDEN) for part in PurePosixPath(name).parts)


def archive_members(source: Path | BytesIO) -> dict[str, int]:
    """The size of each visible file in a ZIP archive. A workbook, or any other file, has none."""
    with opening():
        if not zipfile.is_zipfile(source):
            return {}
        with zipfile.ZipFile(source) as archive:
            sizes = {one.filename: one.file_size for one in archive.infolist() if not one.is_dir()}
    return {} if OFFICE_INDEX in sizes else {name: sizes[name] for name in sizes if not is_hidden(name)}


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Python's own reader unpacks all of a member before it compares the size with the stated one."""
    info = archive.getinfo(name)
    check_byte_count(info.file_size)
    if info.flag_bits & 1:
        raise InputError(f"{name} has a password. Unpack it first.")
    packed: Any = copy(info)
    packed.compress_type, packed.file_size, packed.CRC = zipfile.ZIP_STORED, info.compress_size, None
    with opening():
        with archive.open(packed) as stream:
            content = _unpacked(read_limited(stream), info)
        if len(content) != info.file_size or zlib.crc32(content) != info.CRC:
            raise zipfile.BadZipFile(f"{name} does not have the size and the checksum that are stated for it")
    return content


def uncompressed(content: bytes) -> bytes:
    for signature, open_compressed in _COMPRESSIONS.items():
        if content.startswith(signature):
            with opening(), open_compressed(BytesIO(content)) as stream:
                return read_limited(stream)
    return content


def _unpacked(packed: bytes, info: zipfile.ZipInfo) -> bytes:
    most = info.file_size + 1
    match info.compress_type:
        case zipfile.ZIP_STORED:
            return packed
        case zipfile.ZIP_DEFLATED:
            return zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, most)
        case zipfile.ZIP_BZIP2:
            return bz2.BZ2Decompressor().decompress(packed, most)
        case zipfile.ZIP_LZMA:  # an .lzma file has the same five bytes of settings, and then a size
            alone = packed[4:9] + b"\xff" * 8 + packed[9:]
            return lzma.LZMADecompressor(lzma.FORMAT_ALONE, MAX_BYTES).decompress(alone, most)
    raise InputError(f"{info.filename} is damaged, or packed by an unusual method. Unpack it first.")
