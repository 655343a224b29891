"""A quarterly series in a monthly VAR, by a bridge equation on the months of its quarter.

    y[q] = b′ Σₖ w[k] z[3q − k] + r[q]

z are the monthly `increments`, w the `weights` and b the `slopes`. The `remainder` r is a system of its own.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats, Ints
from daskgamp.series.aggregation import IN_CHANGE, IN_MEAN
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import Range
from daskgamp.var.contemporaneous import fit_contemporaneous
from daskgamp.var.design import Design
from daskgamp.var.dynamics import Dynamics
from daskgamp.var.long_run import TimeConstants
from daskgamp.var.system import System, fit_system
from daskgamp.var.volatility import transitions


@dataclass(frozen=True)
class Quarterly:
    """`values` are by quarter, and the first stands in the monthly row `offset`."""

    values: Floats
    offset: int
    weights: Floats
    slopes: Floats  # (draws, monthly series)
    increments: Floats
    remainder: System

    @classmethod
    def fit(
        cls,
        by_month: Floats,
        differenced: bool,
        possible: Range,
        intercept_years: float,
        monthly: Design,
        rng: np.random.Generator,
        seasonal: bool | None = None,
    ) -> "Quarterly":
        """`by_month` has each value in its quarter's last month."""
        offset, lags = int(np.isfinite(by_month).argmax()) % 3, max(monthly.lags // 3, 1)
        values, increments = by_month[offset::3], np.nan_to_num(monthly.standardised)
        weights, is_differenced = IN_CHANGE if differenced else IN_MEAN, np.array([differenced])
        months = np.column_stack([np.convolve(one, weights)[offset : len(one) : 3] for one in increments.T])
        years = TimeConstants(intercept_years)
        whole = Design.of(values[:, None], is_differenced, [years], 4, lags, [seasonal])
        y = whole.standardised[:, 0]
        slopes = fit_contemporaneous(y, months, np.fmax(y**2 / 9, 1), 4, rng).slopes * whole.scale
        implied = months @ slopes.mean(axis=0)
        rest = values - (implied.cumsum() if differenced else implied)
        remainder = fit_system(
            Design.of(rest[:, None], is_differenced, [years], 4, lags, [seasonal]), [possible], rng
        )
        return cls(values, offset, weights, slopes, increments, remainder)

    @property
    def end(self) -> int:
        """The monthly row of the first quarter that is not published."""
        return self.offset + 3 * int(self.remainder.design.ends[0])

    def seasons_in(self, rows: Ints) -> Floats:
        """As in `Design`, for consecutive monthly rows. Each month has the figure of its quarter."""
        quarters = -(-(rows - self.offset) // 3)
        own = self.remainder.design.seasons_in(np.arange(quarters[0], quarters[-1] + 1))
        return np.asarray(own[quarters - quarters[0], 0])

    def joined_to(self, system: Dynamics, first: int) -> Dynamics:
        """With this as its last series. The values in the other months of a quarter mean nothing."""
        (periods, count), quarter = system.expected.shape, -(-(first - self.offset) // 3)
        wait = self.offset + 3 * quarter - first
        rest, monthly = self.remainder.dynamics(quarter, periods // 3 + 2), self.increments.shape[1]
        (draws, quarters, _), own = rest.slopes.shape, rest.orthogonal[0]
        lags = max(len(system.lags), 3 * quarters)

        def beside(array: Floats, by_quarter: Floats) -> Floats:
            column = np.zeros(periods)
            column[wait::3] = by_quarter[: len(column[wait::3]), 0]
            return np.column_stack([array, column])

        def in_every_month(by_quarter: Floats) -> Floats:
            return by_quarter.repeat(3)[2 - wait :]

        slopes, past = np.zeros((draws, lags, count + 1, count + 1)), np.zeros((lags, count + 1))
        slopes[:, -len(system.lags) :, :-1, :-1] = system.slopes.reshape(draws, -1, count, count)
        slopes[:, -3 * quarters :: 3, -1, -1] = rest.slopes[..., 0]
        past[-len(system.lags) :, :-1], past[wait - 3 * quarters :: 3, -1] = system.lags, rest.lags[:, 0]
        aggregation = np.pad(
            system.aggregation, ((0, len(self.weights) - len(system.aggregation)), (0, 1), (0, 1))
        )
        aggregation[:, :monthly, -1] = np.outer(self.weights, self.slopes.mean(axis=0))
        aggregation[0, -1, -1] = rest.aggregation.item()
        expected = beside(system.expected, rest.expected)
        for delay, load in enumerate(aggregation[:, :monthly, -1]):
            expected[:delay, -1] += (self.increments[first - delay : first] @ load)[:periods]
        # The further out the published months are, the more the uncertainty about the slopes counts.
        padded = np.pad(self.increments[first - 4 :], ((0, periods), (0, 0)))
        sums = sliding_window_view(padded, len(self.weights), axis=0)[:periods] @ self.weights[::-1]
        standard_error = (sums @ self.slopes.T).std(axis=1) / rest.aggregation.item()
        sd_factor = np.hypot(1, standard_error / np.sqrt(self.remainder.orthogonal[0].local[-1]))
        transition = transitions(self.remainder.orthogonal[0].hyperparameters, 12)[1]
        own = replace(
            own, published=in_every_month(own.published), sd_factor=sd_factor, transition=transition
        )
        return Dynamics(
            slopes=slopes.reshape(draws, -1, count + 1),
            intercept=np.column_stack([system.intercept, rest.intercept]),
            persistence=np.append(system.persistence, rest.persistence ** (1 / 3)),
            contemporaneous=np.pad(system.contemporaneous, ((0, 0), (0, 1), (0, 1))),
            orthogonal=[*system.orthogonal, own],
            lags=past,
            drift_sd=beside(system.drift_sd, rest.drift_sd),
            clipped_off=beside(system.clipped_off, rest.clipped_off),
            expected=expected,
            aggregation=aggregation,
            difference_lags=np.append(system.difference_lags, 3 * rest.difference_lags),
            reverting=system.reverting,
            offset=np.zeros(expected.shape),
            last=np.append(system.last, bridged(self.values)[quarter - 1]),
        )
