"""Release 0.2.0 kept a backtest's publication lags only in the words of its notices."""

import re
from collections.abc import Iterable

_SEEN = re.compile(r"Each origin has the publication lags of the file's end: (.*)\.", re.DOTALL)
_ONE_LAG = re.compile(r"(\d+) (?:month|quarter)s? for (.*?)(?=; \d+ (?:month|quarter)s? for |$)")
_UNSEEN = re.compile(r"The file's end does not show when (.*) would have been published, .* (\d+) months .*")
_UNLISTED = re.compile(r" and \d+ more$")


def lags_in_notices(notices: Iterable[str], origins_per_year: int, targets: Iterable[str]) -> dict[str, int]:
    """A notice names six series of each lag at most. If it names all, then the other `targets` have none."""
    groups = []
    for notice in notices:
        if seen := _SEEN.fullmatch(notice):
            groups += [(names, int(lag)) for lag, names in _ONE_LAG.findall(seen[1])]
        elif unseen := _UNSEEN.fullmatch(notice):
            groups.append((unseen[1], int(unseen[2]) * origins_per_year // 12))
    punctual = [] if any(_UNLISTED.search(names) for names, _ in groups) else targets
    return dict.fromkeys(punctual, 0) | {
        name: lag for names, lag in groups for name in _UNLISTED.sub("", names).split(", ")
    }
