"""A quarterly series in a monthly system: what the months of its quarter imply, plus a remainder.

The remainder is a system of its own, with one quarterly series. No monthly equation holds it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats
from daskgamp.series.aggregation import IN_CHANGE, IN_MEAN
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import Range
from daskgamp.var.design import Design
from daskgamp.var.dynamics import Dynamics
from daskgamp.var.spillover import fit_spillover
from daskgamp.var.system import System, fit_system
from daskgamp.var.volatility import transitions


@dataclass(frozen=True)
class Quarterly:
    """`values` are by quarter, and the first stands in the monthly row `offset`."""

    values: Floats
    offset: int
    weights: Floats
    slopes: Floats  # draws × monthly series: on the weighted sums of their standardised `moves`
    moves: Floats
    remainder: System

    @classmethod
    def fit(
        cls, by_month: Floats, differenced: bool, possible: Range, monthly: Design, rng: np.random.Generator
    ) -> "Quarterly":
        """`by_month` has each value in its quarter's last month."""
        offset, lags = int(np.isfinite(by_month).argmax()) % 3, max(monthly.lags // 3, 1)
        values, moves = by_month[offset::3], np.nan_to_num(monthly.standardised)
        weights, is_differenced = IN_CHANGE if differenced else IN_MEAN, np.array([differenced])
        months = np.column_stack([np.convolve(one, weights)[offset : len(one) : 3] for one in moves.T])
        whole = Design.of(values[:, None], is_differenced, np.array([False]), 4, lags)
        y = whole.standardised[:, 0]
        slopes = fit_spillover(y, months, np.fmax(y**2 / 9, 1), 4, rng).slopes * whole.scale
        implied = months @ slopes.mean(axis=0)
        rest = values - (implied.cumsum() if differenced else implied)
        remainder = fit_system(
            Design.of(rest[:, None], is_differenced, np.array([False]), 4, lags), [possible], rng
        )
        return cls(values, offset, weights, slopes, moves, remainder)

    @property
    def end(self) -> int:
        """The monthly row of the first quarter that is not published."""
        return self.offset + 3 * int(self.remainder.design.ends[0])

    def joined_to(self, system: Dynamics, first: int) -> Dynamics:
        """With this as its last series. The values in the other months of a quarter mean nothing."""
        (periods, count), quarter = system.expected.shape, -(-(first - self.offset) // 3)
        wait = self.offset + 3 * quarter - first
        rest, monthly = self.remainder.dynamics(quarter, periods // 3 + 2), self.moves.shape[1]
        (draws, quarters, _), own = rest.slopes.shape, rest.own[0]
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
        loads = np.pad(system.loads, ((0, len(self.weights) - len(system.loads)), (0, 1), (0, 1)))
        loads[:, :monthly, -1], loads[0, -1, -1] = (
            np.outer(self.weights, self.slopes.mean(axis=0)),
            rest.loads.item(),
        )
        expected = beside(system.expected, rest.expected)
        for delay, load in enumerate(loads[:, :monthly, -1]):
            expected[:delay, -1] += (self.moves[first - delay : first] @ load)[:periods]
        # The further out the published months are, the more the doubt about the slopes counts.
        padded = np.pad(self.moves[first - 4 :], ((0, periods), (0, 0)))
        sums = sliding_window_view(padded, len(self.weights), axis=0)[:periods] @ self.weights[::-1]
        doubt = (sums @ self.slopes.T).std(axis=1) / rest.loads.item()
        boost = np.hypot(1, doubt / np.sqrt(self.remainder.own[0].local[-1]))
        moves = transitions(self.remainder.own[0].law, 12)[1]
        own = replace(own, published=in_every_month(own.published), boost=boost, moves=moves)
        return Dynamics(
            slopes=slopes.reshape(draws, -1, count + 1),
            intercept=np.column_stack([system.intercept, rest.intercept]),
            settled=np.column_stack([system.settled, rest.settled]),
            lasting=np.append(system.lasting, rest.lasting ** (1 / 3)),
            spillover=np.pad(system.spillover, ((0, 0), (0, 1), (0, 1))),
            own=[*system.own, own],
            lags=past,
            drift_sd=beside(system.drift_sd, rest.drift_sd),
            withheld=beside(system.withheld, rest.withheld),
            expected=expected,
            loads=loads,
            strides=np.append(system.strides, 3 * rest.strides),
            returns=system.returns,
            last=np.append(system.last, bridged(self.values)[quarter - 1]),
        )
