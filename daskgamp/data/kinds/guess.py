"""The rules that guess a series' kind, and the code that follows from it.

Words decide unless the values rule them out. Without words the values decide, and where they leave doubt,
the other series of the table. What stays in doubt is shown as a level: a rate that is taken for an index is
printed as a percentage change of itself, which is absurd, while the opposite mistake is only a nuisance.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from daskgamp.data.about import POSITIVE_KINDS, About, Kind
from daskgamp.data.kinds.fred import fred_series
from daskgamp.data.kinds.shapes import Shapes
from daskgamp.data.kinds.words import PRICE_TOPICS, Hint, hints_in
from daskgamp.data.transforms import LOG_CODES

IN_DOUBT = "in doubt: "

# An index gives back little of its rise, even in a slump, and a price index next to nothing.
_TRENDING, _STEADY = 0.5, 0.06
# The standard deviation of annual log growth. Rates of interest, inflation and unemployment swing by more
# than the first, and hardly any volume by more than the second.
_CALM, _LIVELY = 0.06, 0.15
_LONG_YEARS = 10  # more than one business cycle
# Few rates of interest, inflation or unemployment stay above this many percent.
_PERCENT_SIZE = 30.0
# A rate that is quoted to a tenth of a point stands still in more periods than this.
_COARSE = 0.1
# A policy rate stands still in more periods than this, and more of its moves than this are in quarter points.
_HELD = 0.5
# A rate that climbs for years without a setback has started from near zero, and a sliding currency need not.
_SLIDES_FROM = 0.5
_LARGEST_LOG = 35.0
# Between the -1/3 of a year-on-year rate and the -0.1 that seasonal adjustment leaves.
_ECHO = -0.2
_CLEARLY = 2.5  # standard errors
# A year-on-year rate shares all but one month with the one before, so the two correlate by more than this.
_SMOOTH = 0.8
# Unemployment keeps clear of zero, and its peak is within this multiple of its trough.
_SHARE_SPAN = 6.0
# A table is of one sort if this many of its series are. Mixed panels have up to 85% in logs.
_FEWEST_PEERS, _MOST_IN_LOGS, _MOST_IN_POINTS = 6, 0.9, 0.7
_CODES_IN_POINTS = (1, 2, 3)
_GROWTH = ("year-on-year", "period-on-period", "growth")


@dataclass(frozen=True)
class _Guess:
    """A guess is `firm` if the values leave no doubt, or if it `is_named` by words."""

    kind: Kind
    reason: str
    firm: bool = True
    is_named: bool = False
    code: int | None = None


def guessed(
    levels: pd.DataFrame, year: int, codes: Mapping[str, int], about: Mapping[str, About]
) -> dict[str, tuple[About, int]]:
    """All that is settled of each series, with its code. `codes` and `about` hold what is stated."""
    shapes, nothing = Shapes(levels.to_numpy(np.float64), year), About()
    series = {
        name: _Series(shapes, at, codes.get(name), about.get(name, nothing))
        for at, name in enumerate(levels.columns.tolist())
    }
    with np.errstate(all="ignore"):
        guesses, tables = {}, defaultdict(list)
        for name, one in series.items():
            guesses[name] = one.by_words(str(name)) or one.by_title(one.by_values())
            tables[one.about.table].append(name)
        for names in tables.values():
            if kind := _kind_of_table([series[name] for name in names], [guesses[name] for name in names]):
                guesses |= {name: series[name].by_table(guesses[name], kind) for name in names}
        return {name: one.settled(name, guesses[name]) for name, one in series.items()}


@dataclass(frozen=True)
class _Series:
    shapes: Shapes
    at: int
    code: int | None
    about: About

    def __getitem__(self, trait: str) -> float:
        return float(getattr(self.shapes, trait)[self.at])

    def settled(self, name: str, guess: _Guess) -> tuple[About, int]:
        if guess.kind == "year-on-year" and self.shapes.year == 1 and not self.about.kind:
            guess = replace(guess, kind="period-on-period")  # the same for years, and it has no base effects
        about, code = self.about, self.code or guess.code or self._code_for(guess.kind)
        if about.label is None and name in fred_series() and self._is_fred(name):
            about = replace(about, label=fred_series()[name][0].label)
        reason = self.about.reason if self.about.kind else IN_DOUBT * (not guess.firm) + guess.reason
        is_inferred = self.code is None or self.about.has_inferred_code
        return replace(about, kind=guess.kind, reason=reason, has_inferred_code=is_inferred), code

    def by_words(self, name: str) -> _Guess | None:
        if name in fred_series() and self._is_fred(name):
            usual, code = fred_series()[name]
            if usual.kind and self.about.kind in (None, usual.kind):
                return _Guess(usual.kind, "FRED-MD has a series of that name", is_named=True, code=code)
        if self.about.kind:
            return _Guess(self.about.kind, "", is_named=True)
        text = " ; ".join(filter(None, (name, self.about.label, self.about.units)))
        hints = dict(hints_in(text))
        for hint, words in hints.items():
            if (kind := self._reading(hint, hints)) and self.allows(kind):
                return _Guess(kind, f"its name or units say '{words}'", is_named=True)
        return None

    def by_title(self, guess: _Guess) -> _Guess:
        """A file's name or a table's title settles what the values leave open, but may be about others."""
        hints = dict(hints_in(self.about.table or ""))
        if guess.firm and guess.kind != "balance":
            hints = {hint: words for hint, words in hints.items() if hint == "relative" and self["low"] > 0}
        for hint, words in hints.items():
            is_telling = hint in ("relative", *_GROWTH) or (
                hint in ("share", "rate", "price") and not guess.firm
            )
            if is_telling and (kind := self._reading(hint, hints)) and self.allows(kind):
                return _Guess(kind, f"its table's title says '{words}'", firm=False, is_named=True)
        return guess

    def by_values(self) -> _Guess:
        if self.code in LOG_CODES:
            return _Guess(self._in_logs(), f"its code {self.code} takes logs")
        if not self["low"] < self["high"]:
            return _Guess("balance", "it has too few values to tell", firm=False)
        if self._is_growth_plus_100():
            return _Guess("balance", "it jitters around 100, like a ratio to the period before", firm=False)
        if self["low"] > 0 and (guess := self._as_amount()):
            return guess if self.code is None else replace(guess, kind="price")
        return self._in_points()

    def by_table(self, own: _Guess, kind: Kind) -> _Guess:
        """Among year-on-year rates, even one above 100 is another, unless it rises steadily."""
        is_another = kind == "year-on-year" and not self._is_steady()
        is_refused = kind in POSITIVE_KINDS and self.code in _CODES_IN_POINTS
        if own.is_named or (own.firm and not is_another) or is_refused or not self.allows(kind):
            return own
        return _Guess(kind, "most series of its table look like one", firm=kind != "balance")

    def allows(self, kind: Kind) -> bool:
        if kind in POSITIVE_KINDS:
            return not self["low"] <= 0
        if kind == "share":
            return not (self["low"] < 0 or self["high"] > 100)
        return self.code not in LOG_CODES

    def _is_fred(self, name: str) -> bool:
        """A file may hold a growth rate under the name of its index, or another series under a short name."""
        kind = fred_series()[name][0].kind
        if kind is None or not self.allows(kind):
            return False
        if kind in POSITIVE_KINDS:
            return self.code in LOG_CODES or not (self._echoes() or (kind == "index" and self._is_restless()))
        return kind != "rate" or not self["low"] > _PERCENT_SIZE

    def _reading(self, hint: Hint, hints: Mapping[Hint, str]) -> Kind | None:
        """The kind that a hint means for these values, if any."""
        if hint == "relative":
            is_level = self["low"] > _PERCENT_SIZE / 3 and not self._has_trend()
            return "balance" if is_level and self["high"] > 2 * _PERCENT_SIZE else None
        if hint == "log-index":
            is_calm = self["low"] <= 0 or self["swing"] < _LIVELY
            return (
                hint
                if is_calm and self["high"] < 100 * _LARGEST_LOG and self["smoothness"] > _SMOOTH
                else None
            )
        if hint == "topic" and hints[hint] in PRICE_TOPICS and self._is_log_of_prices():
            return "log-index"
        if hint in ("price", "amount", "topic"):
            if hint != "price" and self._is_growth_plus_100():
                return None
            if self.code not in LOG_CODES and (self._echoes() or (hint != "price" and self._is_restless())):
                return None
            if self.code in _CODES_IN_POINTS:
                return None if hint == "topic" else "price"
            return "price" if hint == "price" else "index" if self["swing"] < _LIVELY else self._in_logs()
        if hints.get("amount") == "=" and self["low"] > _PERCENT_SIZE:  # as in "December 2019 = 100"
            return (
                "balance" if hint in ("year-on-year", "period-on-period") and not self._has_trend() else None
            )
        if self._is_steady() and self["high"] > 100:  # as where an index is called "inflation"
            return None
        is_percent = hints.get("percent") not in (None, "rate", "rates")
        is_counted = "amount" in hints and "percent" not in hints and hint in ("share", "rate")
        if (
            hint in ("share", "balance", "rate", "percent")
            and not is_percent
            and (self["low"] > 100 or is_counted)
        ):
            return None
        if hint == "growth" or (hint == "percent" and hints.get("topic") in PRICE_TOPICS):
            if self._echoes() or self.shapes.year == 1:
                return "year-on-year"
            if not self["smoothness"] > _SMOOTH:
                return "period-on-period"
            return "balance" if self["echo"] > 0 else "year-on-year"
        if hint == "percent":
            return self._in_points().kind
        return hint

    def _as_amount(self) -> _Guess | None:
        """Of a positive series."""
        if self._is_steady():
            return _Guess("index", "it rises steadily")
        if self._echoes():
            return None
        falls, swing = self["fall_to_rise"], self["swing"]
        is_long = self["count"] >= _LONG_YEARS * self.shapes.year
        if self["typical"] > _PERCENT_SIZE:
            # An index passes 100 at some time, and a price swings more than a survey's share does.
            if is_long and self["high"] < 100 and falls > _TRENDING and swing < _LIVELY:
                return None
            is_firm = self["low"] > 100 or (swing < _LIVELY and self["high"] > 100)
            if is_firm or (falls < _TRENDING and swing < _LIVELY):
                return _Guess(self._in_logs(), "it is positive, and too large for a percentage", is_firm)
            return _Guess("price", "it is positive, and large for a percentage", firm=False)
        if self["standstill"] > _COARSE:
            return None
        if is_long and falls < _TRENDING / 2 and swing < _LIVELY:
            return _Guess("index", "it has trended up for many years")
        if self._has_trend() and self["low"] > _SLIDES_FROM:
            return _Guess("price", "it has risen for years, and has given little back", firm=False)
        if swing < _CALM:
            return _Guess("price", "it is positive, and moves by a few percent a year", firm=False)
        return None

    def _in_logs(self) -> Kind:
        is_calm = self["swing"] < _CALM and self["high"] > _PERCENT_SIZE
        # One boom must not make a trend of a price as lively as oil.
        most_fall = _TRENDING / 2 if self["swing"] > _LIVELY else _TRENDING
        return "index" if is_calm or self["fall_to_rise"] < most_fall else "price"

    def _in_points(self) -> _Guess:
        if self._echoes():
            return _Guess("year-on-year", "its moves are undone a year later")
        if not self["low"] >= 0:
            return _Guess("balance", "it has been negative")
        if self.code == 1:
            return _Guess("balance", "its code is 1")
        if self["standstill"] > _HELD and self["quarter_points"] > _HELD and self["typical"] < _PERCENT_SIZE:
            return _Guess("rate", "it is held, and then moves by quarters of a point", firm=False)
        if self["low"] >= 1 and self["high"] <= min(100, _SHARE_SPAN * self["low"]):
            return _Guess("share", "it looks like a percentage that keeps clear of zero", firm=False)
        return _Guess("rate", "it looks like a percentage that has not been negative", firm=False)

    def _is_steady(self) -> bool:
        """A surge of inflation can look so for two or three years, but does not pass for small."""
        years = self["count"] / self.shapes.year
        is_long_or_large = years >= 5 or (self["high"] > 100 and self["swing"] < _LIVELY)
        return self["low"] > 0 and self["fall_to_rise"] < _STEADY and is_long_or_large

    def _has_trend(self) -> bool:
        """Over years in which a surge of inflation would have passed."""
        return self["count"] >= 5 * self.shapes.year and self["fall_to_rise"] < _TRENDING / 2

    def _is_growth_plus_100(self) -> bool:
        """For a few years, an index that is flat but for its seasons looks the same."""
        is_long = self["count"] >= 4 * self.shapes.year and self.code not in LOG_CODES
        return is_long and self["near_100"] > _MOST_IN_POINTS and self["smoothness"] < _SMOOTH

    def _is_log_of_prices(self) -> bool:
        """The logs of 20 and 1,000 are about 3 and 7, and inflation of 5% adds only 1% a year to those."""
        growth = np.log(self["high"] / self["low"]) * self.shapes.year / self["count"]
        return self["low"] > 3 and self["high"] < 7 and bool(growth < 0.01) and self._has_trend()

    def _is_restless(self) -> bool:
        """Whether a positive series looks more like a rate than an index."""
        return self["typical"] < _PERCENT_SIZE and self["swing"] > _LIVELY and not self._is_steady()

    def _echoes(self) -> bool:
        pairs = self["count"] - self.shapes.year - 1
        if (
            pairs < self.shapes.year
            or self["low"] > 100
            or self["echo"] >= min(_ECHO, -_CLEARLY / pairs**0.5)
        ):
            return False
        return self["echo"] < 0 and not (self["low"] > 0 and (self["swing"] < _LIVELY or self._is_steady()))

    def _code_for(self, kind: Kind) -> int:
        is_short = self["count"] < 3 * self.shapes.year
        if kind in POSITIVE_KINDS:
            return 6 if kind == "index" and not is_short and self["growth_persistence"] > 0.5 else 5
        if kind == "period-on-period":
            return 1
        return 2 if kind in ("share", "rate", "log-index") or is_short or self["persistence"] > 0.5 else 1


def _kind_of_table(series: list[_Series], guesses: list[_Guess]) -> Kind | None:
    """The kind of a table whose series are nearly all of one sort, as in a table of countries."""
    if len(series) < _FEWEST_PEERS or all(guess.is_named for guess in guesses):
        return None
    counts = Counter(guess.kind for guess in guesses)
    in_logs = sum(counts[kind] for kind in POSITIVE_KINDS) / len(series)
    if in_logs >= _MOST_IN_LOGS:
        return max(POSITIVE_KINDS, key=counts.__getitem__)
    if counts["index"] > (1 - _MOST_IN_LOGS) * len(series) and 1 - in_logs < _MOST_IN_POINTS:
        return None
    echoes = np.array([one["echo"] for one in series])
    pairs = sum(max(one["count"] - one.shapes.year, 0) for one in series)
    if np.mean(echoes < _ECHO / 2) >= _MOST_IN_POINTS and np.nanmean(echoes) < -_CLEARLY / pairs**0.5:
        return "year-on-year"
    if 1 - in_logs < _MOST_IN_POINTS:
        return None
    if any(one["low"] < 0 and not guess.is_named for one, guess in zip(series, guesses, strict=True)):
        return "balance"
    kind, count = counts.most_common(1)[0]
    return kind if count > len(series) / 2 and kind not in POSITIVE_KINDS else None
