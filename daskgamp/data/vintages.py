"""A folder of releases of one panel, each as it was first published."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike, walk
from pathlib import Path

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.codes import Codes, checked_codes
from daskgamp.data.panel import Panel
from daskgamp.data.periods import parse_period
from daskgamp.data.read import FileOptions, announce, read_quietly
from daskgamp.errors import InputError

_TABLE = re.compile(r"\.(csv|tsv|txt|xlsx|xlsm|xls|parquet|pq|gz|bz2|xz|zip)$", re.IGNORECASE)
_RELEASE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)"
    r"(?:[-_ ./]?q([1-4])|(?:[-_ ./]?m|[-_ ./])(1[0-2]|0?[1-9])|(1[0-2]|0[1-9])(?:\d\d)?)(?!\d)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False, repr=False)
class Vintages(Mapping[pd.Period, Panel]):
    """Panels by the month of their release, oldest first. A key may be text, such as "2016-08"."""

    releases: dict[pd.Period, Panel]
    notices: tuple[str, ...] = ()

    def __getitem__(self, release: pd.Period | str) -> Panel:
        return self.releases[parse_period(release, 12)]

    def __iter__(self) -> Iterator[pd.Period]:
        return iter(self.releases)

    def __len__(self) -> int:
        return len(self.releases)

    def __repr__(self) -> str:
        return f"<Vintages: {len(self)} releases, {min(self)} to {max(self)}>"

    @property
    def latest(self) -> Panel:
        return self.releases[max(self)]

    @property
    def periods_per_year(self) -> int:
        return self.latest.periods_per_year

    def summary(self) -> pd.DataFrame:
        """For each release: its span, its series, how many lack the last period, and which came and went."""
        rows, before = [], next(iter(self.values())).levels.columns
        for panel in self.values():
            levels, names = panel.levels, panel.levels.columns
            added, dropped = (
                ", ".join(a.difference(b, sort=False)) for a, b in ((names, before), (before, names))
            )
            rows.append(
                (levels.index[0], levels.index[-1], len(names), levels.iloc[-1].isna().sum(), added, dropped)
            )
            before = names
        columns = ["first", "last", "series", "late", "added", "dropped"]
        return pd.DataFrame(rows, pd.PeriodIndex(list(self), name="release"), columns)


def read_vintages(
    folder: str | PathLike[str],
    *,
    codes: Codes | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Vintages:
    """Read every release in `folder` and its subfolders.

    A file's name gives its month of release, as in 2016-08.csv, 2016-08-md.csv or FRED-QD_2020m3.csv.
    The options are those of `read_panel`. `codes` apply to each release that has the series.
    """
    options = FileOptions(sheet=sheet, encoding=encoding, decimal=decimal, date_order=date_order)
    notices: list[str] = []
    files = _release_files(Path(folder).expanduser(), notices)
    given = {} if codes is None else codes
    read = partial(read_quietly, codes_for=partial(_codes_among, given), options=options)
    releases = {release: _read_release(release, paths, read, notices) for release, paths in files.items()}
    _check_one_frequency(releases, files)
    checked_codes(given, (name for panel in releases.values() for name in panel.levels))  # refuses a typo
    notices += _shared_notices(releases)
    announce(notices)
    return Vintages(releases, tuple(notices))


def _release_files(folder: Path, notices: list[str]) -> dict[pd.Period, list[Path]]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    files: dict[pd.Period, list[Path]] = {}
    strays = []
    for path in sorted(_visible_files(folder)):
        name = path.relative_to(folder).as_posix()
        found = _RELEASE.search(path.name) or _RELEASE.search(name)
        if found and _TABLE.search(name) and not re.search("readme|appendix", path.name, re.IGNORECASE):
            year, quarter, month, compact_month = found.groups()
            # A release known only by its quarter may have come out as late as the quarter's last month.
            month = 3 * int(quarter) if quarter else int(month or compact_month)
            files.setdefault(pd.Period(year=int(year), month=month, freq="M"), []).append(path)
        else:
            strays.append(name)
    if not files:
        raise InputError(
            f"{folder} holds no releases. Name each file by its month of release, as in 2016-08.csv."
        )
    if strays:
        notices.append(f"Passed over, as not tables named by a month of release: {listing(strays)}.")
    return dict(sorted(files.items()))


def _visible_files(folder: Path) -> Iterator[Path]:
    """Without hidden files, Excel's lock files and the leftovers of macOS archives."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}.")

    hidden = (".", "~$", "__MACOSX")
    for parent, folders, names in walk(folder, onerror=refuse, followlinks=True):
        ancestors = {ancestor.resolve() for ancestor in (Path(parent), *Path(parent).parents)}
        folders[:] = [
            f for f in folders if not f.startswith(hidden) and Path(parent, f).resolve() not in ancestors
        ]
        yield from (Path(parent, name) for name in names if not name.startswith(hidden))


def _read_release(
    release: pd.Period, paths: list[Path], read: Callable[[Path], Panel], notices: list[str]
) -> Panel:
    panel = read(paths[0])
    for path in paths[1:]:
        copy = read(path)
        if not (copy.levels.equals(panel.levels) and copy.codes.equals(panel.codes)):
            raise InputError(
                f"{paths[0]} and {path} are both the release of {release}, but differ. Keep one."
            )
        notices.append(f"Passed over {path}, a copy of {paths[0]}.")
    last = panel.levels.index[-1]
    if last.asfreq("M", how="start") > release:
        raise InputError(f"{paths[0]} is named as the release of {release}, but has data up to {last}.")
    return panel


def _check_one_frequency(releases: dict[pd.Period, Panel], files: dict[pd.Period, list[Path]]) -> None:
    examples = {panel.periods_per_year: files[release][0] for release, panel in releases.items()}
    if len(examples) > 1:
        raise InputError(
            f"{examples[12]} is monthly and {examples[4]} is quarterly. Keep them in two folders."
        )


def _codes_among(codes: Codes, names: Iterable[str]) -> Codes:
    present = {"*", *map(str.casefold, names)}
    return {name: code for name, code in codes.items() if str(name).casefold() in present}


def _shared_notices(releases: dict[pd.Period, Panel]) -> list[str]:
    """Each of the files' notices once, with the releases that raised it."""
    raised: dict[str, list[pd.Period]] = {}
    for release, panel in releases.items():
        for notice in panel.notices:
            raised.setdefault(notice, []).append(release)
    return [f"Release {listing(where, 3)}: {notice}" for notice, where in raised.items()]
