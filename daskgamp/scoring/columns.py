"""Every column of a table of scores: how it is worked out, what it is called and how it is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.cluster.sweep.job import Status
from daskgamp.scoring.confidence_set import confidence_set
from daskgamp.scoring.diebold_mariano import diebold_mariano
from daskgamp.scoring.league.calendar import Calendar
from daskgamp.scoring.league.common import common_origins, entrants


@dataclass
class Comparison:
    """The models of one target and horizon. `read` gives a variable by model and origin."""

    read: Callable[[str], np.ndarray]
    benchmark: int
    calendar: Calendar
    horizon: int

    @cached_property
    def entered(self) -> Bools:
        return entrants(self.read("status"))

    @cached_property
    def common(self) -> Bools:
        return common_origins(self.read("status"), self.read("actual"))

    @cached_property
    def errors(self) -> Floats:
        return self.scored("actual") - self.scored("forecast")

    @cached_property
    def overlap(self) -> int:
        return self.calendar.overlap(self.horizon, self.common)

    @cached_property
    def test(self) -> tuple[Floats, Floats]:
        return diebold_mariano(self.errors, self.errors[self.benchmark], self.overlap)

    def scored(self, name: str) -> np.ndarray:
        return np.asarray(self.read(name)[:, self.common])

    def mean(self, values: Floats) -> Floats:
        return np.where(self.entered, values.sum(axis=1) / self.common.sum(), np.nan)


@dataclass(frozen=True)
class Column:
    """`compute` gives a value for each model. The column is left out of results without what it `needs`."""

    heading: str
    style: Literal["count", "size", "log", "statistic", "p_value", "share"]
    compute: Callable[[Comparison], np.ndarray]
    needs: str = "status"


def _left_out(cell: Comparison) -> np.ndarray:
    status = cell.read("status")
    unfinished = (status == Status.PENDING) | (status == Status.FAILED)
    wanted = (unfinished | ((status == Status.DONE) & ~np.isnan(cell.read("actual")))).any(axis=0)
    return np.full(len(status), (wanted & ~cell.common).sum())


def _msfe(cell: Comparison) -> Floats:
    return cell.mean(cell.errors**2)


def _mean_of(name: str) -> Callable[[Comparison], Floats]:
    return lambda cell: cell.mean(cell.scored(name))


def _log_score_gain(cell: Comparison) -> Floats:
    means = _mean_of("log_score")(cell)
    return np.asarray(means - means[cell.benchmark])


def _coverage(level: float) -> Column:
    def compute(cell: Comparison) -> Floats:
        from_center = np.abs(cell.scored("pit") - 0.5)
        return cell.mean(np.where(np.isnan(from_center), np.nan, from_center <= level / 2))

    return Column(f"{level:.0%} interval coverage", "share", compute)


def _mcs_p_value(cell: Comparison) -> Floats:
    p_values = np.full(len(cell.entered), np.nan)
    p_values[cell.entered] = confidence_set(cell.errors[cell.entered].T ** 2, cell.overlap)
    return p_values


# Programs read these by position too, so a new column goes last.
COLUMNS = {
    "origins": Column("Origins scored", "count", lambda cell: cell.entered * int(cell.common.sum())),
    "left_out": Column("Origins left out", "count", _left_out),
    "unconverged": Column(
        "Unconverged fits", "count", lambda cell: cell.entered * (~cell.scored("converged")).sum(axis=1)
    ),
    "msfe": Column("MSFE", "size", _msfe),
    "relative_msfe": Column("Relative MSFE", "size", lambda cell: _msfe(cell) / _msfe(cell)[cell.benchmark]),
    "dm_statistic": Column("DM statistic", "statistic", lambda cell: cell.test[0]),
    "dm_p_value": Column("DM p-value", "p_value", lambda cell: cell.test[1]),
    "log_score": Column("Mean log score", "log", _mean_of("log_score")),
    "log_score_gain": Column("Gain in log score", "log", _log_score_gain),
    "crps": Column("CRPS", "size", _mean_of("crps")),
    "coverage_68": _coverage(0.68),
    "coverage_90": _coverage(0.9),
    "quantile_score": Column("Quantile score", "size", _mean_of("quantile_score")),
    "mcs_p_value": Column("MCS p-value", "p_value", _mcs_p_value),
    "crps_over_baseline": Column(
        "CRPS over the baseline's",
        "size",
        lambda cell: _mean_of("crps")(cell) / _mean_of("baseline_crps")(cell),
        needs="baseline_crps",
    ),
}
