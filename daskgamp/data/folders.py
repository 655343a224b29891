"""A folder or a ZIP archive of releases, in which each file's name gives its month."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from os import walk
from pathlib import Path, PurePosixPath

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.extracts import Extract
from daskgamp.data.releases import Releases
from daskgamp.data.tables.archives import archive_members, is_hidden
from daskgamp.data.tables.files import TABLE_SUFFIX, File, is_description
from daskgamp.errors import InputError

MAX_ARCHIVE_BYTES = 2_000_000_000  # several times all of FRED-MD's releases
_REVISED = re.compile(r"[-_ .]rev(?:ised)?(?=[-_ .])", re.IGNORECASE)
_RELEASE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)"
    r"(?:[-_ ./]?q([1-4])|(?:[-_ ./]?m|[-_ ./])(1[0-2]|0?[1-9])|(1[0-2]|0[1-9])(?:\d\d)?)(?!\d)",
    re.IGNORECASE,
)


def release_month(name: str) -> pd.Period | None:
    """The month in a table's file name, or else in that of its folder."""
    name = _REVISED.sub("", name)
    found = _RELEASE.search(PurePosixPath(name).name) or _RELEASE.search(name)
    if not found or not TABLE_SUFFIX.search(name) or is_description(name):
        return None
    year, quarter, month, compact_month = found.groups()
    # A release known only by its quarter may have come out as late as the quarter's last month.
    return pd.Period(
        year=int(year), month=3 * int(quarter) if quarter else int(month or compact_month), freq="M"
    )


def holds_releases(path: Path) -> bool:
    """Whether `path` is a folder, or an archive with files for several months."""
    return path.is_dir() or len(set(map(release_month, archive_members(path))) - {None}) > 1


def release_files(path: Path, notices: list[str]) -> dict[pd.Period, list[File]]:
    files: dict[pd.Period, list[File]] = {}
    strays = []
    for name, file in sorted(_folder_files(path) if path.is_dir() else _archive_files(path)):
        if month := release_month(name):
            files.setdefault(month, []).append(file)
        else:
            strays.append(name)
    if not files:
        raise InputError(
            f"{path} holds no releases. Name each file by its month of release, as in 2016-08.csv. "
            "To join files of different series, name the files themselves."
        )
    if strays:
        notices.append(f"Passed over, as not tables named by a month of release: {listing(strays)}.")
    for month, copies in files.items():
        revised = [file for file in copies if _REVISED.search(file.name)]
        if 0 < len(revised) < len(copies):
            replaced = listing(file for file in copies if file not in revised)
            notices.append(f"Passed over {replaced} for its revision, {revised[0]}.")
            files[month] = revised
    return dict(sorted(files.items()))


def folder_releases(path: Path, read: Callable[[File], Extract]) -> Releases:
    notices: list[str] = []
    files = release_files(path, notices)
    # Each copy is compared with its original when that release is read.
    notices += [
        f"Passed over {copy}, a copy of {first}." for first, *copies in files.values() for copy in copies
    ]
    readers = {month: partial(_read_release, month, copies, read) for month, copies in files.items()}
    is_slow = any(first.name.endswith((".xz", ".bz2")) for first, *_ in files.values())
    return Releases(dict(readers), str(path), notices, is_slow)


def _folder_files(folder: Path) -> Iterator[tuple[str, File]]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}.")

    for parent, folders, names in walk(folder, onerror=refuse, followlinks=True):
        ancestors = {ancestor.resolve() for ancestor in (Path(parent), *Path(parent).parents)}
        folders[:] = [f for f in folders if not is_hidden(f) and Path(parent, f).resolve() not in ancestors]
        for path in (Path(parent, name) for name in names if not is_hidden(name)):
            if path.suffix.lower() == ".zip" and holds_releases(path):
                yield from _archive_files(path)
            else:
                yield path.relative_to(folder).as_posix(), File(path)


def _archive_files(path: Path) -> list[tuple[str, File]]:
    sizes = archive_members(path)
    if sum(sizes.values()) > MAX_ARCHIVE_BYTES:
        raise InputError(f"{path} holds over {MAX_ARCHIVE_BYTES // 10**9} GB, the limit for an archive.")
    return [(name, File(path, name)) for name in sizes]


def _read_release(month: pd.Period, files: list[File], read: Callable[[File], Extract]) -> Extract:
    extract = read(files[0])
    for file in files[1:]:
        copy = read(file).panel
        if not (copy.levels.equals(extract.panel.levels) and copy.codes.equals(extract.panel.codes)):
            raise InputError(f"{files[0]} and {file} are both the release of {month}, but differ. Keep one.")
    last = extract.panel.levels.index[-1]
    if last.asfreq("M", how="start") > month:
        raise InputError(f"{files[0]} is named as the release of {month}, but has data up to {last}.")
    return extract
