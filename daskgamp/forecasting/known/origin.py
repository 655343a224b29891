"""The data known at one origin, and the work on it that its horizons and models share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.components import Components, principal_components
from daskgamp.data.outliers import replace_outliers
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import transform
from daskgamp.errors import InputError
from daskgamp.forecasting.known.targets import Target

LOST_TO_DIFFERENCING = 2


@dataclass
class Origin:
    """`panel` ends at the origin, so nothing computed here can see past it."""

    panel: Panel
    most_components: int
    _components: dict[str, Components] = field(default_factory=dict)

    @property
    def period(self) -> pd.Period:
        return self.panel.levels.index[-1]

    @cached_property
    def _names(self) -> list[str]:
        return list(self.panel.levels.columns)

    @cached_property
    def _levels(self) -> Floats:
        return self.panel.levels.to_numpy(dtype=np.float64)

    @cached_property
    def predictors(self) -> Floats:
        return clean_predictors(self.panel)

    def components(self, target: Target) -> Components:
        if target.name not in self._components:
            column = self._names.index(target.name)
            others = self._names[:column] + self._names[column + 1 :]
            values = np.delete(self.predictors, column, axis=1)
            self._components[target.name] = principal_components(values, others, self.most_components)
        return self._components[target.name]

    def levels(self, target: Target) -> Floats:
        return self._levels[:, self._names.index(target.name)].copy()

    def series(self, target: Target) -> Floats:
        levels = self.levels(target)
        if np.isnan(levels[-target.periods_per_year - 1 :]).all():
            raise InputError(f"{target.name} has no value in the year before {self.period}.")
        return target.series(levels)

    def outcomes(self, target: Target, horizon: int) -> Floats:
        return target.outcomes(self.levels(target), horizon)


def clean_predictors(panel: Panel) -> Floats:
    """Each series under its own code and without outliers, less the periods lost to differencing."""
    levels, codes = panel.levels.to_numpy(dtype=np.float64), panel.codes.to_numpy(dtype=np.int64)
    transformed = np.empty(levels.shape)
    for code in np.unique(codes):
        transformed[:, codes == code] = transform(levels[:, codes == code], int(code))
    return replace_outliers(transformed)[LOST_TO_DIFFERENCING:]
