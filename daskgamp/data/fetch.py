"""Downloading FRED-MD, FRED-QD and the paper's workbook. Only a file that passes its checks is kept."""

import hashlib
import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from http.client import HTTPException
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pandas as pd

from daskgamp import __version__
from daskgamp._cache import cache_folder
from daskgamp.data.folders import release_files
from daskgamp.data.load import announce
from daskgamp.data.periods import parse_period
from daskgamp.data.tables.archives import archive_members
from daskgamp.data.tables.files import File, file_tables
from daskgamp.data.tables.limits import MAX_BYTES, Tally
from daskgamp.data.tables.series import FileOptions
from daskgamp.errors import DaskgampError, InputError, unknown_name

_FRED_SITE = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"
_PAPER_SITE = (
    "https://raw.githubusercontent.com/korobilis/GAMP/"
    "09eda34760563d6baf848b8742f0aca097933ad0/JBES/FORECASTING/data"
)
_PAPER_SHA256 = "0f9e758be9bafe4912d7062ad97527d8e14e68048631e95028eea7f8e02c6c0a"
_FRED_FREQUENCIES = {"fred-md": "monthly", "fred-qd": "quarterly"}
# Older releases are published only in archives. FRED-MD's first is closed, and the others gain each year.
_CLOSED_ARCHIVE = "historical_fred-md.zip"
_FIRST_RELEASES = {"fred-md": "1999-08", "fred-qd": "2018-05"}
_OPEN_ARCHIVES_FROM = {"fred-md": "2015-01", "fred-qd": "2018-05"}
_YEARS_OF_ARCHIVES = 3
_MAX_ARCHIVE_DOWNLOAD = 5 * MAX_BYTES
_SECONDS_A_DAY = 86_400
# The most months by which a release's last period may end before the release.
_USUAL_LAG = {"monthly": 2, "quarterly": 5}


@dataclass(frozen=True)
class _Download:
    """`urls` and then `archives` are tried in their order."""

    urls: list[str]
    file_name: str
    by_hand: str
    frequency: str | None = None
    release: pd.Period | None = None
    archives: Sequence[str] = ()

    @property
    def is_current(self) -> bool:
        return self.frequency is not None and self.release is None


def fetch(
    name: str,
    release: str | pd.Period | None = None,
    *,
    out: str | PathLike[str] | None = None,
    refresh: bool = False,
    timeout: float = 60,
    mirror: str | None = None,
) -> Path:
    """Download a data set unless it is there already, and return the path of its file.

    Parameters
    ----------
    name
        "fred-md", "fred-qd", or "paper" for the workbook of Korobilis (2021).
    release
        The month of a FRED release, such as "2016-08". The default is the current one, cached for a day.
        An older release is taken from the publisher's ZIP archive, which is cached too.
    out
        The folder for the file, instead of the cache. A file in it is replaced only with `refresh`.
    refresh
        Download even if the file is there.
    timeout
        Seconds after which to give up.
    mirror
        An address that stands in for the publisher's. The default is `DASKGAMP_MIRROR`, if set.

    Examples
    --------
    >>> import daskgamp as dg
    >>> panel = dg.read_panel(dg.fetch("fred-md", "2016-08"))  # doctest: +SKIP
    """
    if not 0 < timeout <= _SECONDS_A_DAY:
        raise InputError(f"The timeout must be a positive number of seconds, up to a day, not {timeout!r}.")
    download = _locate(name, release, mirror or os.environ.get("DASKGAMP_MIRROR"))
    path = (cache_folder() / "data" if out is None else Path(out).expanduser()) / download.file_name
    notices = None if refresh else _reuse(path, download, is_cache=out is None)
    announce(_save(download, path, timeout, refresh) if notices is None else notices)
    return path


def _locate(name: str, release: str | pd.Period | None, mirror: str | None) -> _Download:
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError(f"The mirror must be an http or https address, not {mirror!r}.")
    mirror, name = (mirror or "").rstrip("/"), name.lower()
    if name == "paper":
        if release is not None:
            raise InputError("The paper's workbook has no releases.")
        by_hand = "JBES/FORECASTING/data/FREDMD.xlsx in the GitHub repository korobilis/GAMP"
        return _Download([f"{mirror or _PAPER_SITE}/FREDMD.xlsx"], "FREDMD.xlsx", by_hand)
    if name not in _FRED_FREQUENCIES:
        raise unknown_name("data set", name, [*_FRED_FREQUENCIES, "paper"])
    frequency, suffix = _FRED_FREQUENCIES[name], name.removeprefix("fred-")
    month = None if release in (None, "current") else parse_period(release, 12)
    file_name = f"{month or 'current'}-{suffix}.csv"
    site = mirror or _FRED_SITE
    url = f"{site}/{frequency}/{file_name if month else 'current.csv'}"
    page = f"on the St. Louis Fed's {name.upper()} page"
    if month is None:
        return _Download([url], file_name, f"the newest release {page}", frequency)
    revision = f"{site}/{frequency}/{month.year}-rev-{month.month:02}-{suffix}.csv"
    archives = _archives(name, month)
    by_hand = f"the {month} release {page}, or in its archives"
    if archives:
        by_hand = f"the archive {archives[0]} {page}, which holds this release and can be DATA as it is"
    return _Download(
        [revision, url], file_name, by_hand, frequency, month, [f"{site}/{one}" for one in archives]
    )


def _archives(name: str, month: pd.Period) -> list[str]:
    """Those that may hold a release, the newest first. An open one is named by its last year."""
    first = _OPEN_ARCHIVES_FROM[name]
    if str(month) < first:
        return [_CLOSED_ARCHIVE] * (str(month) >= _FIRST_RELEASES[name])
    last_year = pd.Timestamp.now().year - 1
    years = range(last_year, max(month.year, last_year - _YEARS_OF_ARCHIVES + 1) - 1, -1)
    return [f"historical-vintages-of-{name}-{first}-to-{year}-12.zip" for year in years]


def _reuse(path: Path, download: _Download, is_cache: bool) -> list[str] | None:
    """The notices on the file at `path`, or None if it must be downloaded."""
    if not path.exists():
        return None
    days = int((time.time() - path.stat().st_mtime) / _SECONDS_A_DAY) if download.is_current else 0
    if is_cache and days:
        return None
    try:
        notices = _check(path, download)
    except InputError as error:
        if is_cache:
            return None
        raise InputError(f"{path} exists, but {error} Move it, or replace it with --refresh.") from None
    return notices + [f"{path} is {days} day(s) old. --refresh downloads it again."] * (days > 0)


def _save(download: _Download, path: Path, timeout: float, refresh: bool) -> list[str]:
    path.parent.mkdir(parents=True, exist_ok=True)
    cache, names = cache_folder() / "data", [url.rpartition("/")[2] for url in download.archives]
    # An archive at hand may be that of any year.
    patterns = {re.sub(r"\d{4}-12\.zip$", "*.zip", name) for name in names if not refresh}
    at_hand = [file for one in patterns for folder in {path.parent, cache} for file in folder.glob(one)]
    attempts = [(str(file), partial(_release_in, file, download)) for file in sorted(at_hand)[::-1]]
    attempts += [(url, partial(_receive, url, timeout, MAX_BYTES)) for url in download.urls]
    attempts += [
        (url, partial(_through_archive, url, cache / name, download, timeout))
        for url, name in zip(download.archives, names, strict=True)
    ]
    faults = []
    with TemporaryDirectory(prefix=".download-", dir=path.parent) as scratch:
        unchecked = Path(scratch, path.name)
        for source, get in attempts:
            try:
                unchecked.write_bytes(get())
                notices = _check(unchecked, download)
            except (OSError, HTTPException, ValueError) as error:
                faults.append(f"{source}: {_reason(error, timeout)}.")
                if not isinstance(error, HTTPError | InputError):
                    break  # a site that does not answer is not asked again
            else:
                unchecked.replace(path)
                return notices
    raise DaskgampError(_failure(download, path, faults))


def _through_archive(url: str, kept: Path, download: _Download, timeout: float) -> bytes:
    content = _receive(url, timeout, _MAX_ARCHIVE_DOWNLOAD)
    kept.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".download-", dir=kept.parent) as scratch:
        archive = Path(scratch, kept.name)
        archive.write_bytes(content)
        release = _release_in(archive, download)
        archive.replace(kept)
    return release


def _release_in(archive: Path, download: _Download) -> bytes:
    if not archive_members(archive):
        raise InputError("it is not a ZIP archive.")
    files = release_files(archive, [])
    if download.release not in files:
        raise InputError(
            f"it lacks {download.release}, and holds releases from {min(files)} to {max(files)}."
        )
    return files[download.release][0].content()


def _receive(url: str, timeout: float, most_bytes: int) -> bytes:
    deadline = time.monotonic() + timeout
    content = bytearray()
    with urlopen(Request(url, headers={"User-Agent": f"daskgamp/{__version__}"}), timeout=timeout) as reply:
        while piece := reply.read1(1 << 16):
            content += piece
            # The socket's own timeout never ends a trickle.
            if time.monotonic() > deadline:
                raise TimeoutError
            if len(content) + (reply.length or 0) > most_bytes:
                raise InputError("it is far too large.")
        if reply.length:
            raise InputError("the connection closed before the end of the file.")
    return bytes(content)


def _check(path: Path, download: _Download) -> list[str]:
    """Raise unless `path` holds what was asked for, and return any notices."""
    if download.frequency is None:
        if hashlib.sha256(path.read_bytes()).hexdigest() != _PAPER_SHA256:
            raise InputError("its checksum is not that of the paper's workbook.")
        return []
    table = file_tables(File(path), FileOptions(strict=True), Tally())[0]
    last = table.levels.index[-1]
    if not table.codes or (last.freqstr == "M") != (download.frequency == "monthly"):
        raise InputError(f"it is not a {download.frequency} panel with transformation codes.")
    month = download.release or pd.Timestamp.now().to_period("M")
    is_behind = (month - last.asfreq("M", how="end")).n > _USUAL_LAG[download.frequency] + download.is_current
    if download.release and (is_behind or last.asfreq("M", how="start") > month):
        raise InputError(f"its data end in {last}, which does not fit the release of {month}.")
    return [f"The current file ends in {last}. A newer one may be there under --release."] * is_behind


def _reason(error: Exception, timeout: float) -> str:
    cause = error if hasattr(error, "code") else getattr(error, "reason", error)
    reason = f"no complete answer in {timeout:g} seconds" if isinstance(cause, TimeoutError) else str(cause)
    return reason.rstrip(".")


def _failure(download: _Download, path: Path, faults: list[str]) -> str:
    return (
        f"Could not fetch {' Nor '.join(faults)}\n"
        "To get the file by hand:\n"
        f"  1. Open such an address in a browser, or find {download.by_hand}.\n"
        "  2. Save the file anywhere, and check it with `daskgamp inspect FILE`.\n"
        "  3. Give its path to any command as DATA."
        + (f"\nThe earlier copy is still at {path}." if path.exists() else "")
    )
