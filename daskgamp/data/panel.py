"""A panel of monthly, quarterly or yearly series, with their transformation codes."""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools
from daskgamp._wording import listing
from daskgamp.data.about import ROLES, About, Kind, Role
from daskgamp.data.codes import Codes, check_logarithms, checked_codes, without_logarithm
from daskgamp.data.frequencies import (
    DATA_FREQUENCIES,
    Frequency,
    at_quarter_ends,
    infer_frequencies,
)
from daskgamp.data.kinds.guess import guessed
from daskgamp.data.names import resolve_name
from daskgamp.data.roles import leading_series, with_guessed_roles
from daskgamp.data.transforms import MEANINGS
from daskgamp.errors import InputError
from daskgamp.series.ranges import Range

CODES_INFERRED = "Codes were inferred"


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Series before any transformation. `read_panel` makes one from a file or a DataFrame.

    Attributes
    ----------
    levels
        One column a series, on consecutive months, quarters or years, with NaN for a missing value.
        Among months, a quarter's value sits in its last month.
    codes
        Each series' transformation code, from 1 to 7, or <NA> where it is unknown.
    notices
        What was reinterpreted, left out or inferred on the way.
    frequencies
        "M", "Q" or "Y" for each series. Those not given are found from the spacing of the values.
    unfinished
        For each series whose last value is the mean of only a part of a month's days, that month.
    unreadable
        For each series that was left out as unreadable, the cell that is at fault.
    dated
        For each daily or weekly series, the values by date that its monthly means were taken of.
    about
        What is known of each series: its kind, bounds, delay, group, label, role, anchor and seasons.
    """

    levels: pd.DataFrame
    codes: pd.Series
    notices: tuple[str, ...] = ()
    frequencies: pd.Series = None
    unfinished: Mapping[str, pd.Period] = field(default_factory=dict, kw_only=True)
    unreadable: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    dated: Mapping[str, pd.Series] = field(default_factory=dict, kw_only=True)
    about: Mapping[str, About] = field(default_factory=dict, kw_only=True)
    # The series whose inferred code takes logs, and which later fall to zero or below.
    _outgrown: tuple[str, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        periods = self.levels.index
        is_dated = isinstance(periods, pd.PeriodIndex) and periods.freqstr in ("M", "Q-DEC", "Y-DEC")
        if self.levels.empty or not is_dated or (np.diff(periods.asi8) != 1).any():
            raise InputError(
                "A Panel needs data on consecutive months, quarters or years. `read_panel` sets that up."
            )
        if not self.levels.columns.is_unique:
            raise InputError("The series of a Panel need distinct names.")
        frequencies = _checked_frequencies(self.frequencies, self.levels)
        vars(self).update(codes=checked_codes(self.codes, self.levels.columns), frequencies=frequencies)
        dated = {name: values for name, values in self.dated.items() if name in self.levels}
        unfinished = {
            name: at for name, at in self.unfinished.items() if name in self.levels and at in periods
        }
        vars(self).update(dated=dated, unfinished=unfinished)
        if self.is_mixed:
            levels, moved = at_quarter_ends(self.levels, frequencies.index[frequencies == "Q"])
            notice = (
                f"Quarterly series, whose values were moved to each quarter's last month: {listing(moved)}."
            )
            vars(self).update(levels=levels, notices=(*self.notices, *[notice] * bool(moved)))

    def __repr__(self) -> str:
        return f"<Panel: {self.census}, {self.levels.index[0]} to {self.levels.index[-1]}>"

    @property
    def census(self) -> str:
        """Such as "89 monthly and 10 quarterly series"."""
        counts = self.frequencies.value_counts().sort_index()
        return (
            " and ".join(f"{count} {Frequency.of(key).adjective}" for key, count in counts.items())
            + " series"
        )

    @property
    def periods_per_year(self) -> int:
        return Frequency.of(self.levels.index).periods_per_year

    @property
    def is_mixed(self) -> bool:
        """Whether quarterly series stand on monthly rows."""
        return self.periods_per_year == 12 and "Q" in self.frequencies.to_numpy()

    @property
    def late(self) -> pd.Index:
        """The series that lack the last period. For a quarterly series, that is the last whole quarter."""
        values, last = self.levels.to_numpy(float), self.levels.index[-1]
        missing = np.isnan(values[-1])
        if self.is_mixed and last.month % 3 < len(values):
            missing = np.where(self.frequencies == "Q", np.isnan(values[-1 - last.month % 3]), missing)
        return self.levels.columns[missing]

    def series(self, name: str) -> pd.Series:
        """One series on consecutive periods of its own frequency, up to the last that has ended."""
        return Frequency.of(self.frequencies[name]).rows_of(self.levels[name])

    def about_of(self, name: str) -> About:
        """With its kind. `with_codes` settles the kinds; before that, each call makes a guess."""
        about = self.about.get(name)
        return about if about and about.kind else self._guessed([name], self.codes)[name][0]

    def kind_of(self, name: str) -> Kind:
        return self.about_of(name).kind or "balance"

    def role_leaders(self) -> dict[str, dict[Role, str]]:
        """For each series with a role, the series that leads in each role in its economy.

        Stated roles come before guessed ones, headline before core, and months before quarters. A role is
        left out where its leader is in doubt. Roles are guessed by `with_codes`.
        """
        about = {key: one for key, one in self.about.items() if one.role in ROLES and key in self.levels}
        names, places = np.array(list(about), object), list(map(self.levels.columns.get_loc, about))
        quarterly = names[self.frequencies.to_numpy()[places] == "Q"].tolist()
        empty = names[np.isnan(self.levels.to_numpy(np.float64)[:, places]).all(axis=0)].tolist()
        return leading_series(about, quarterly, empty)

    def may_have_seasons(self, names: Iterable[str]) -> Bools:
        """False for those that are stated to have none, or whose words say that they are adjusted."""
        nothing = About()
        return np.array(
            [self.about.get(name, nothing).has_seasons(name) is not False for name in names], bool
        )

    def range_of(self, name: str) -> Range:
        """It holds all of this panel's values."""
        return self.about_of(name).range_around(self.levels[name].to_numpy(np.float64), self.periods_per_year)

    @property
    def contents(self) -> list[Any]:
        """All that a forecast from it rests on, for a store to know its data by."""
        stated = {name: about.stated for name, about in self.about.items() if about.stated != (None,) * 4}
        return [self.levels, self.codes, *[repr(sorted(stated.items()))] * bool(stated)]

    def with_values(self, levels: pd.DataFrame, **changes: Any) -> "Panel":
        """The same series on the same or fewer rows, which are not checked again."""
        return self._with(levels=levels, **changes)

    def until(self, period: pd.Period | str) -> "Panel":
        """The rows up to `period`, with the same codes and frequencies.

        Only a series that has by then fallen to zero or below gives up an inferred code that takes logs.
        """
        levels = self.levels.loc[:period]
        if levels.empty:
            raise InputError(f"The data starts in {self.levels.index[0]}, after {period}.")
        unfinished = {name: month for name, month in self.unfinished.items() if month <= levels.index[-1]}
        dated = {name: values.loc[: levels.index[-1].end_time] for name, values in self.dated.items()}
        changes: dict[str, Any] = {}
        if signed := [name for name in self._outgrown if (levels[name] <= 0).any()]:
            about = {name: replace(self.about[name], kind="balance") for name in signed}
            codes = self.codes.mask(self.codes.index.isin(signed), 2)
            changes = {"codes": codes, "about": {**self.about, **about}, "_outgrown": ()}
        return self._with(levels=levels, unfinished=unfinished, dated=dated, **changes)

    def with_codes(self, codes: Codes | None = None, infer_until: pd.Period | None = None) -> "Panel":
        """A panel with every code and kind set: from `codes`, else its own, else inferred.

        Inference sees the data up to `infer_until` only, and adds a notice that shows what it chose.
        A later value of zero or less, under an inferred code that takes logs, becomes missing.
        """
        stated = checked_codes({} if codes is None else codes, self.levels.columns)
        about = {
            name: replace(about, has_inferred_code=False) if pd.notna(stated.get(name)) else about
            for name, about in (self.about.items() if codes is not None else ())
        }
        panel = self._with(codes=stated.fillna(self.codes), about=about or self.about)
        return panel.settled(infer_until).with_logarithms()

    def settled(self, until: pd.Period | None = None, like: "Panel | None" = None) -> "Panel":
        """With all its values, and every code, kind and role: its own, else those of `like`, else guessed."""
        check_logarithms(self.levels, self.codes)
        codes, about, notices = self.codes, dict(self.about), self.notices
        if like is not None:
            codes = codes.fillna(like.codes)
            about |= {name: one for name, one in like.about.items() if name in codes}
        kindless = [not (one := about.get(name)) or not one.kind for name in codes.index.tolist()]
        guesses = self._guessed(codes.index[codes.isna().to_numpy() | kindless], codes, until)
        about |= {name: one for name, (one, _) in guesses.items()}
        about |= with_guessed_roles({name: about[name] for name in codes.index.tolist()})
        if inferred := {name: guesses[name][1] for name in codes.index[codes.isna()]}:
            codes = codes.fillna(inferred)
            notices = (*notices, _inference_notice(inferred, until or self.levels.index[-1]))
        outgrown = self.levels.columns[without_logarithm(self.levels, codes).any(axis=0)]
        return self._with(codes=codes, about=about, notices=notices, _outgrown=tuple(outgrown))

    def with_logarithms(self, names: Collection[str] | None = None) -> "Panel":
        """A settled panel without the values, of `names` or of all series, that lack a logarithm."""
        kept = () if names is None else tuple(name for name in self._outgrown if name not in names)
        notices = [_outgrown_notice(self.levels[list(kept)])] * bool(kept)
        levels = self.levels
        if len(kept) < len(self._outgrown):
            undefined = without_logarithm(levels, self.codes) & ~levels.columns.isin(kept)
            notices.append(_undefined_notice(levels, undefined))
            levels = levels.mask(undefined)
        return self._with(levels=levels, notices=(*self.notices, *notices), _outgrown=kept)

    def suggested_code(self, name: str) -> int:
        """The code that this panel's values suggest for a series, at the series' own frequency."""
        return self._guessed([name], self.codes.iloc[:0])[name][1]

    def summary(self) -> pd.DataFrame:
        """For each series: its code, first and last period, the holes between them, and its last value."""
        rows = []
        for name in self.levels:
            known = self.series(name).dropna()
            if known.empty:
                rows.append((self.codes[name], pd.NaT, pd.NaT, 0, np.nan))
                continue
            first, last = known.index[[0, -1]]
            rows.append((self.codes[name], first, last, (last - first).n + 1 - len(known), known.iloc[-1]))
        table = pd.DataFrame(rows, self.levels.columns, ["code", "first", "last", "holes", "latest"])
        return table.astype({"code": "Int64"}).rename_axis("series")

    def _guessed(
        self, names: Collection[str], codes: pd.Series, until: pd.Period | None = None
    ) -> dict[str, tuple[About, int]]:
        settled: dict[str, tuple[About, int]] = {}
        stated, is_chosen = codes.dropna().to_dict(), self.levels.columns.isin(names)
        for frequency in DATA_FREQUENCIES:
            if (own := is_chosen & (self.frequencies.to_numpy() == frequency.code)).any():
                levels = self.levels.loc[:until] if own.all() else self.levels.loc[:until, own]
                settled |= guessed(frequency.rows_of(levels), frequency.periods_per_year, stated, self.about)
        return settled

    def _with(self, **changes: Any) -> "Panel":
        """A copy that is not checked again."""
        panel = copy(self)
        vars(panel).update(changes)
        return panel


def _checked_frequencies(given: Mapping[str, str] | pd.Series | None, levels: pd.DataFrame) -> pd.Series:
    frequencies = infer_frequencies(levels)
    if given is None or not len(given):
        return frequencies
    chosen, own = frequencies.to_dict(), Frequency.of(levels.index).code
    for label, frequency in given.items():
        name = resolve_name(label, chosen)
        if frequency not in (own, "Q" if own == "M" else own):
            allowed = "'M' or 'Q'" if own == "M" else f"{own!r} among {Frequency.of(own).noun}s"
            raise InputError(f"The frequency of {name} must be {allowed}, not {frequency!r}.")
        if frequency != chosen[name] == "M" and levels[name].dropna().index.asfreq("Q").has_duplicates:
            raise InputError(f"{name} is given as quarterly, but has several values in one quarter.")
        chosen[name] = frequency
    return pd.Series(list(chosen.values()), levels.columns, object, "frequency")


def _inference_notice(inferred: dict[str, int], until: pd.Period) -> str:
    groups = (
        f"{code} ({MEANINGS[code]}) for {listing(name for name in inferred if inferred[name] == code)}"
        for code in sorted(set(inferred.values()))
    )
    return (
        f"{CODES_INFERRED} from the data up to {until}: {'; '.join(groups)}. "
        "`daskgamp inspect` lists every series, and --kinds or --codes corrects one."
    )


def _outgrown_notice(levels: pd.DataFrame) -> str:
    names = (f"{name} ({(levels[name] <= 0).idxmax()})" for name in levels)
    return (
        f"Guessed to be positive, but later zero or less: {listing(names)}. Origins from then on take their "
        "changes, and not their logs."
    )


def _undefined_notice(levels: pd.DataFrame, undefined: np.ndarray) -> str:
    places = (
        f"{levels.columns[at]} ({listing(levels.index[undefined[:, at]], 2)})"
        for at in np.flatnonzero(undefined.any(axis=0))
    )
    return (
        "Values of zero or less count as missing, since the inferred code takes logarithms: "
        f"{listing(places)}. Code 2, or the kind balance, would keep them."
    )
