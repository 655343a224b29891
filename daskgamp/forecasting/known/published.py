"""The `published` protocol: what the paper's replication code does. It looks ahead."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data.outliers import replace_outliers
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.information import LOST_TO_DIFFERENCING, InformationSet, clean_predictors
from daskgamp.forecasting.known.targets import Target

LOOK_AHEAD_NOTICE = (
    "The published protocol looks ahead: it cleans outliers with the whole sample's quartiles, "
    "in the level form those of the outcomes too. Use it only to replicate the paper."
)
_FIRST_ROW = LOST_TO_DIFFERENCING + 1


class WholeSample:
    """Predictors, and in the level form the target, cleaned once over all periods."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._cleaned: dict[tuple[Target, int | None], Floats] = {}

    @cached_property
    def predictors(self) -> Floats:
        return clean_predictors(self._panel)

    def target(self, target: Target, horizon: int | None) -> Floats:
        """The outcomes at `horizon`, or for None the one-period series."""
        if (target, horizon) not in self._cleaned:
            levels = self._panel.levels[target.name].to_numpy(dtype=np.float64)
            values = target.series(levels) if horizon is None else target.outcomes(levels, horizon)
            self._cleaned[target, horizon] = replace_outliers(values) if target.form == "level" else values
        return self._cleaned[target, horizon]


@dataclass(kw_only=True)
class PublishedOrigin(InformationSet):
    sample: WholeSample

    @cached_property
    def predictors(self) -> Floats:
        return self.sample.predictors[: len(self.panel.levels) - LOST_TO_DIFFERENCING]

    def is_late(self, target: Target) -> bool:
        return False

    def series(self, target: Target) -> Floats:
        return self.sample.target(target, None)[: len(self.panel.levels)].copy()

    def outcomes(self, target: Target, horizon: int) -> Floats:
        outcomes = self.sample.target(target, horizon)[: len(self.panel.levels)].copy()
        outcomes[:_FIRST_ROW] = outcomes[-horizon:] = np.nan
        return outcomes
