"""The one way from whatever a user gives as data to a panel, or to releases of a panel."""

import os
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias, Unpack

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.codes import Codes
from daskgamp.data.demo import demo_panel
from daskgamp.data.extracts import Extract, join, sheets_told_apart, table_extract, without_lone_obs_value
from daskgamp.data.folders import folder_releases, holds_releases, release_month
from daskgamp.data.frequencies import Frequency
from daskgamp.data.matrix import matrix_releases
from daskgamp.data.names import refuse_unreadable_targets
from daskgamp.data.options import Reading
from daskgamp.data.panel import Panel
from daskgamp.data.releases import Releases, join_releases
from daskgamp.data.side.table import SideSource
from daskgamp.data.stated import Anchors, Kinds, Stated
from daskgamp.data.tables.archives import archive_members
from daskgamp.data.tables.files import File, NoSheetsError, file_tables, grid_tables
from daskgamp.data.tables.frames import arrow_grid, frame_grid
from daskgamp.data.tables.limits import Tally
from daskgamp.data.tables.series import FileOptions
from daskgamp.data.tables.table import SeriesTable
from daskgamp.data.tables.timeline import AnnualDataError
from daskgamp.data.vintages import Vintages
from daskgamp.errors import DataWarning, InputError, naming


class ArrowTable(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | ArrowTable | Panel | Vintages
Data: TypeAlias = Source | Sequence[Source] | None


def load(
    data: Data, *, targets: Sequence[Any] | None = None, lazy: bool = False, **reading: Unpack[Reading]
) -> Panel | Vintages:
    """Read and join `data`, and warn of its notices. None is the demo data.

    A series that cannot be read is an error if it is one of `targets`, where None means the default target.
    With `lazy`, only the newest release is read now, and any other when it is first used.
    """
    loaded = load_quietly(data, targets=targets, lazy=lazy, **reading)
    sources = data if isinstance(data, list | tuple) else [data]
    given = [notice for one in sources if isinstance(one, Panel | Vintages) for notice in one.notices]
    announce(notice for notice in loaded.notices if not notice.endswith(tuple(given)))
    return loaded


def announce(notices: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for notice in notices:
        warnings.warn(notice, DataWarning, stacklevel=3)


def load_quietly(
    data: Data,
    *,
    targets: Sequence[Any] | None = (),
    lazy: bool = False,
    as_releases: bool = False,
    about: SideSource | None = None,
    kinds: Kinds | str | None = None,
    anchors: Anchors | str | None = None,
    codes: Codes | str | None = None,
    **file_options: Any,
) -> Panel | Vintages:
    """`load` without its warnings. With `as_releases`, an archive of a single release counts as a folder."""
    options = FileOptions(**file_options)
    stating = partial(Stated.of, about, kinds, anchors, codes)
    sources = list(data) if isinstance(data, list | tuple) else [demo_panel() if data is None else data]
    if not sources:
        raise InputError("The list of data is empty.")
    if all(isinstance(source, Panel | Vintages) for source in sources):
        if given := [name for name, value in vars(options).items() if value and name != "strict"]:
            raise InputError(
                f"--{given[0].replace('_', '-')} describes a file, but no file was given as DATA."
            )
        only = sources[0]
        if (
            len(sources) == 1
            and all(one is None for one in (about, kinds, anchors, codes))
            and isinstance(only, Panel | Vintages)
        ):
            panel = only if isinstance(only, Panel) else only.latest
            refuse_unreadable_targets(panel.levels.columns, panel.unreadable, targets)
            return only
    pieces, notices = _pieces(sources, options, as_releases)
    extracts = [piece for piece in pieces if isinstance(piece, Extract)]
    if sets := [piece for piece in pieces if isinstance(piece, Releases)]:
        releases = join_releases(sets, extracts)
        stated = stating(() if about is None else releases.series)
        notices += [*releases.notices, *stated.notices]
        return _vintages(replace(releases, notices=notices), stated, targets, lazy)
    joined = join(without_lone_obs_value(extracts))
    series = dict.fromkeys([*joined.panel.levels.columns, *joined.panel.unreadable])
    stated = stating(series)
    stated.check_names(series)
    panel = stated.applied_to(joined)
    notices += stated.notices
    refuse_unreadable_targets(panel.levels.columns, panel.unreadable, targets)
    return replace(panel, notices=(*panel.notices, *notices)) if notices else panel


def _pieces(
    sources: list[Source], options: FileOptions, as_releases: bool
) -> tuple[list[Extract | Releases], list[str]]:
    pieces: list[Extract | Releases] = []
    tally, annual, sheetless = Tally(), {}, []
    for number, source in enumerate(sources, 1):
        label = "The DataFrame" if len(sources) == 1 else f"Table {number}"
        try:
            try:
                pieces += _read(source, label, options, tally, as_releases)
            except NoSheetsError as error:  # the sheet may be meant for another file
                sheetless.append(error)
                if len(sheetless) == len(sources):
                    raise
                table = None if "!" in (options.table or "") else options.table
                pieces += _read(source, label, replace(options, sheet=None, table=table), tally, as_releases)
        except AnnualDataError as error:
            annual[str(source) if isinstance(source, str | os.PathLike) else label] = error
    if annual and all(isinstance(one, Extract) and one.panel.periods_per_year == 1 for one in pieces):
        raise next(iter(annual.values()))
    return pieces, [f"Left out, as annual data: {listing(annual)}."] * bool(annual)


def _read(
    source: Source, label: str, options: FileOptions, tally: Tally, as_releases: bool
) -> Sequence[Extract | Releases]:
    if isinstance(source, Panel):
        return [Extract(source, label.replace("DataFrame", "panel"))]
    if isinstance(source, Vintages):
        origin = label.replace("DataFrame", "releases")
        return [Releases({month: partial(_held, source, month, origin) for month in source}, origin)]
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        with naming(source):
            is_folder = holds_releases(path) or (as_releases and _is_archive_of_one_release(path))
        if is_folder:
            return [folder_releases(path, partial(_release_extract, options))]
        label, extracts = str(source), _file_extracts(File(path), str(source), options, tally)
    else:
        if isinstance(source, pd.Series):
            source = source.to_frame("y" if source.name is None else source.name)
        if not isinstance(source, pd.DataFrame) and not hasattr(source, "__arrow_c_stream__"):
            raise InputError(
                f"Data is a path, a table or a list of those, and not of the type {type(source).__name__}."
            )
        with naming(label):
            grid = frame_grid(source) if isinstance(source, pd.DataFrame) else arrow_grid(source)
            extracts = _extracts(grid_tables([grid], options, tally), label, "")
    pieces: list[Extract | Releases] = []
    with naming(label):
        for extract in extracts:
            pieces.extend(matrix_releases(extract) or (extract,))
    return pieces


def _is_archive_of_one_release(path: Path) -> bool:
    return any(map(release_month, archive_members(path)))


def _held(vintages: Vintages, month: pd.Period, origin: str) -> Extract:
    return Extract(vintages[month], origin)


def _file_extracts(file: File, origin: str, options: FileOptions, tally: Tally) -> list[Extract]:
    with naming(origin):
        return _extracts(file_tables(file, options, tally), origin, file.name.partition(".")[0])


def _extracts(tables: list[SeriesTable], origin: str, title: str) -> list[Extract]:
    if len(tables) == 1:
        return [table_extract(tables[0], origin, title)]
    return sheets_told_apart([table_extract(one, f"{origin} ({one.title})", one.title) for one in tables])


def _release_extract(options: FileOptions, file: File) -> Extract:
    return join(_file_extracts(file, str(file), options, Tally()))


def _vintages(releases: Releases, stated: Stated, targets: Sequence[Any] | None, lazy: bool) -> Vintages:
    origins: dict[pd.Period, str] = {}

    def read(month: pd.Period) -> Panel:
        extract = releases.readers[month]()
        origins[month] = extract.origin
        panel = stated.applied_to(extract)
        refuse_unreadable_targets(panel.levels.columns, panel.unreadable, targets)
        return panel

    months = list(releases.readers)
    if lazy:
        panels = {months[-1]: read(months[-1])}
        lazy = {str(name).casefold() for name in stated.names} <= set(
            map(str.casefold, panels[months[-1]].levels)
        )
    if not lazy:
        # Unpacking releases Python's lock. Where it is quick, threads only get in each other's way.
        with ThreadPoolExecutor(2) as pool:
            each = pool.map if releases.is_slow_to_unpack else map
            panels = dict(zip(months, each(read, months), strict=True))
    examples = {panel.periods_per_year: origins[month] for month, panel in panels.items()}
    if len(examples) > 1:
        sorts = (f"{examples[year]} is {Frequency.of(year).adjective}" for year in sorted(examples)[::-1])
        raise InputError(f"{' and '.join(sorts)}. Keep them in two folders.")
    if stated.names:
        stated.check_names({name: None for one in panels.values() for name in (*one.levels, *one.unreadable)})
    notices = (*releases.notices, *_shared_notices(panels))
    return Vintages(dict.fromkeys(months) | panels, notices, read if lazy else None)


def _shared_notices(panels: dict[pd.Period, Panel]) -> list[str]:
    """Each of the files' notices once, with the releases that raised it."""
    raised: dict[str, list[pd.Period]] = {}
    for month, panel in panels.items():
        for notice in panel.notices:
            raised.setdefault(notice, []).append(month)
    return [f"Release {listing(where, 3)}: {notice}" for notice, where in raised.items()]
