"""What one origin knows of a total and its parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp._wording import listing
from daskgamp.data.about import About
from daskgamp.data.panel import Panel
from daskgamp.errors import FitError, InputError
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Form, Target
from daskgamp.forecasting.parts.links import Links
from daskgamp.forecasting.parts.weights import ROUNDING, Weights
from daskgamp.series.bridging import bridged

REMAINDER = "(remainder)"
# Less history shows neither a part's seasons nor its usual innovations.
_FEWEST_YEARS = 3
# A part whose last value is older than the total's by more than this has ended.
_MOST_YEARS_LATE = 0.25


@dataclass(frozen=True, eq=False)
class Basket:
    """Rows count periods from the total's first value. Holes are bridged."""

    panel: Panel
    name: str
    names: list[str]
    start: pd.Period
    total: Floats
    parts: Floats
    links: Links

    @classmethod
    def of(cls, panel: Panel, name: str, weights: Weights) -> "Basket":
        start = panel.levels[name].first_valid_index()
        levels = panel.levels.loc[start:].reindex(columns=[name, *weights.parts])
        if (unpriced := (levels <= 0).any()).any():
            raise InputError(
                f"A total and its parts must be above zero, unlike {listing(levels.columns[unpriced])}."
            )
        values = np.apply_along_axis(bridged, 0, levels.to_numpy(np.float64))
        return cls(panel, name, weights.parts, start, values[:, 0], values[:, 1:], Links.of(weights, start))

    def row(self, period: pd.Period) -> int:
        return int(period.ordinal - self.start.ordinal)

    @cached_property
    def last(self) -> int:
        """The row of the total's last value, from which its paths start."""
        return int(np.flatnonzero(np.isfinite(self.total))[-1])

    @cached_property
    def mean_growth(self) -> float:
        """Of the parts that are forecast, by their weights, in logs a period."""
        growth = np.nanmean(np.diff(np.log(self.parts[:, self.is_forecast]), axis=0), axis=0)
        return float(
            np.average(growth, weights=self.links.shares[self.first_link :, self.is_forecast].sum(axis=0))
        )

    @cached_property
    def first_link(self) -> int:
        return int(self.links.link_of(np.array(self.last + 1)))

    @cached_property
    def is_forecast(self) -> Bools:
        """The parts that will have weight, and have the history for a model of their own."""
        year, seen = self.panel.periods_per_year, np.isfinite(self.parts)
        is_current = seen[max(self.last - int(_MOST_YEARS_LATE * year), 0) :].any(axis=0)
        return np.asarray(self._has_weight & is_current & (seen.sum(axis=0) > _FEWEST_YEARS * year))

    @property
    def notes(self) -> list[str]:
        if not len(left := np.array(self.names)[self._has_weight & ~self.is_forecast]):
            return []
        return [f"counted in the remainder, for too few values up to the origin: {listing(left.tolist())}"]

    @cached_property
    def shares(self) -> pd.DataFrame:
        """By link from `first_link` on, for the series that are forecast. The remainder may be one."""
        own = self.links.shares[self.first_link :, self.is_forecast]
        shares = pd.DataFrame(own, columns=np.array(self.names)[self.is_forecast].tolist())
        if (rest := 1 - own.sum(axis=1)).max() > ROUNDING:
            shares[REMAINDER] = rest.clip(min=0)
        return shares.div(shares.sum(axis=1), axis=0)

    @property
    def current_shares(self) -> dict[str, float]:
        """The next link's `shares`, moved with the parts' prices since its base."""
        base = int(self.links.bases[self.first_link])
        prices = pd.DataFrame(self.parts, columns=self.names).assign(**{REMAINDER: self.total}).ffill()
        moved = (
            self.shares.iloc[0] * (prices.iloc[self.last] / prices.iloc[base]).fillna(1)[self.shares.columns]
        )
        return dict(moved / moved.sum())

    def with_remainder(self) -> Panel:
        panel, links = self.panel, replace(self.links, shares=self.links.shares[:, self.is_forecast])
        parts = self.parts[:, self.is_forecast]
        complete = np.flatnonzero(np.isfinite(self.total + parts.sum(axis=1)))[-1] + 1
        index = links.remainder(parts[:complete], self.total[:complete])
        return replace(
            panel,
            levels=panel.levels.assign(
                **{REMAINDER: pd.Series(index, pd.period_range(self.start, periods=complete))}
            ),
            codes={**panel.codes, REMAINDER: panel.codes[self.name]},
            frequencies={**panel.frequencies, REMAINDER: panel.frequencies[self.name]},
            about={**panel.about, REMAINDER: About("index")},
        )

    @property
    def _has_weight(self) -> Bools:
        return np.asarray(self.links.shares[self.first_link :].any(axis=0))


@dataclass(frozen=True, eq=False)
class Parts:
    """How a total is split. A backtest draws only the horizons `scored`, with each origin's weights."""

    weights: Weights
    form: Form | None = None
    scored: Sequence[int] | None = None

    def split(self, total: Target, info: InformationSet) -> tuple[Basket, InformationSet, dict[str, Target]]:
        """The parts that are forecast, and the data with the remainder if that is one."""
        published = total.first_unknown(info.panel) - 1
        self.weights.require(published)
        weights = self.weights.known_with(published) if self.scored else self.weights
        basket = Basket.of(info.panel, total.name, weights)
        if not basket.is_forecast.any():
            raise FitError(f"No part of {total.name} has enough values up to {info.period} to be forecast.")
        if REMAINDER in basket.shares:
            info = info.with_panel(basket.with_remainder())
        parts = {}
        for name in basket.shares:
            own = Target.of(info.panel, name, form=self.form)
            # A noisy part's trend shrinks to that of all parts, since shrinking to zero adds up to a bias.
            parts[name] = replace(
                own if own.takes_logs else total, name=name, usual_growth=basket.mean_growth
            )
        return basket, info, parts
