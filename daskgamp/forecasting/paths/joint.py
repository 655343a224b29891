"""A model that answers for all targets and horizons of an origin at once: what it gets, and what it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import FitError
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.predictive import Predictive

if TYPE_CHECKING:
    from daskgamp.forecasting.scenarios.constraints import Scenarios


@dataclass(frozen=True)
class JointProblem:
    """What a model's `forecast_paths(problem, rng)` is given: all `targets` of one `origin`.

    It must draw `paths` paths over the `periods`. It also has `levels`, `window`, `variables` and `notes`.
    """

    info: InformationSet
    targets: Sequence[Target]
    last: pd.Period
    paths: int
    window: int | None = None
    variables: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)
    scenarios: "Scenarios" = field(default_factory=dict, kw_only=True)  # which its paths will have to meet
    execution: Execution = field(default_factory=Execution, kw_only=True)  # where it may fit

    @property
    def origin(self) -> pd.Period:
        return self.info.period

    @property
    def levels(self) -> pd.DataFrame:
        """The raw panel up to the origin."""
        return self.info.panel.levels.copy()

    @property
    def periods(self) -> pd.PeriodIndex:
        """The periods to draw: from the first of the ragged edge, or else the first after the origin."""
        firsts = (target.first_unknown(self.info.panel) for target in self.targets)
        return pd.period_range(min(first.asfreq(self.last.freq, "end") for first in firsts), self.last)


@dataclass(frozen=True)
class Paths:
    """Draws of the targets' joint future, from a model's `forecast_paths(problem, rng)`.

    Parameters
    ----------
    periods
        Consecutive periods, usually `problem.periods`. Among months, a quarter sits in its last month.
    levels
        For each target, an array with a row for each period and a column for each of `problem.paths` draws,
        in the data's own units. Where the data already has a value, that value is used instead.
    converged
        The fit's own verdict.
    marginals
        The exact density of the outcome for a (target, horizon), where the model knows it. Without one,
        the forecast and its scores come from the draws.

    Examples
    --------
    >>> import numpy as np, pandas as pd, daskgamp as dg
    >>> steps = np.random.default_rng(0).normal(0, 0.2, (4, 1000))
    >>> paths = dg.Paths(pd.period_range("2010Q1", "2010Q4", freq="Q"), {"unemp": 9.6 + steps.cumsum(axis=0)})
    """

    periods: pd.PeriodIndex
    levels: Mapping[str, Floats]
    converged: bool = True
    marginals: Mapping[tuple[str, int], Predictive] = field(default_factory=dict)

    def at(self, target: Target, period: pd.Period, count: int) -> Floats:
        """The `count` draws of one level, checked."""
        row = period.asfreq(self.periods.freq, "end")
        if target.name not in self.levels or row not in self.periods:
            raise FitError(f"The model's paths lack {target.name} in {period}.")
        levels = np.asarray(self.levels[target.name], dtype=np.float64)
        if levels.shape != (len(self.periods), count):
            raise FitError(f"Paths need the shape {(len(self.periods), count)}, not {levels.shape}.")
        draws = levels[self.periods.get_loc(row)]
        if not np.isfinite(draws).all() or (target.takes_logs and draws.min() <= 0):
            kind = "positive numbers" if target.takes_logs else "numbers"
            raise FitError(f"The paths of {target.name} in {period} are not all finite {kind}.")
        return draws


class JointModel(Protocol):
    def forecast_paths(self, problem: JointProblem, rng: np.random.Generator) -> Paths: ...
