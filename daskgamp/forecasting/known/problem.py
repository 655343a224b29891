"""What a model is given, and the regression that most models make of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.data.components import Components
from daskgamp.errors import InputError
from daskgamp.forecasting.known.origin import LOST_TO_DIFFERENCING, Origin
from daskgamp.forecasting.known.targets import Form, Target, lagged
from daskgamp.forecasting.predictive import Predictive

FEWEST_ROWS = 12


class Problem:
    """One target, horizon and origin. Arrays have a row for each period, and the origin's comes last."""

    protocol: ClassVar[str] = "causal"

    def __init__(self, known: Origin, target: Target, horizon: int, window: int | None) -> None:
        self._known = known
        self._target = target
        self.horizon = horizon
        self.window = window
        self.target: str = target.name
        self.form: Form = target.form
        self.periods_per_year = target.periods_per_year
        self.multiplier = target.multiplier(horizon)
        self.notes: list[str] = []

    @property
    def origin(self) -> pd.Period:
        return self._known.period

    @property
    def measure(self) -> str:
        return self._target.measure

    @property
    def levels(self) -> pd.DataFrame:
        """The raw panel up to the origin."""
        return self._known.panel.levels.copy()

    @cached_property
    def observed(self) -> Bools:
        """Marks the periods in which the target has a value."""
        return np.isfinite(self._known.levels(self._target))

    @cached_property
    def series(self) -> Floats:
        """The target's one-period measure π_t. Were it to stay put, the outcome would be `multiplier` π_t."""
        if holes := int((~self.observed[self.observed.argmax() :]).sum()):
            self.notes.append(f"bridged {holes} missing value(s) of the target in its own terms")
        return self._known.series(self._target)

    @cached_property
    def outcomes(self) -> Floats:
        """Y_t, the outcome of a forecast made at t: NaN where the origin does not know it."""
        return self._known.outcomes(self._target, self.horizon)

    @cached_property
    def components(self) -> Floats:
        """Principal components of the other series, with variance 1. The first two rows are NaN."""
        scores = self._components.scores
        return np.vstack([np.full((LOST_TO_DIFFERENCING, scores.shape[1]), np.nan), scores])

    @cached_property
    def _components(self) -> Components:
        components = self._known.components(self._target)
        if components.dropped:
            self.notes.append(f"left out for too little data or variation: {', '.join(components.dropped)}")
        if not components.converged:
            self.notes.append("the filling of missing predictors stopped at its iteration limit")
        return components

    def training_rows(self, regressors: Floats) -> Ints:
        """The rows inside the window that have an outcome and all of `regressors`."""
        complete = np.isfinite(regressors.reshape(len(regressors), -1)).all(axis=1)
        rows = np.flatnonzero(complete & np.isfinite(self.outcomes + self.series))
        if self.window is not None:
            rows = rows[rows >= len(self.outcomes) - self.horizon - self.window]
        if len(rows) < FEWEST_ROWS:
            raise InputError(
                f"{self.target} has {len(rows)} training rows for horizon {self.horizon} at {self.origin}; "
                f"at least {FEWEST_ROWS} are needed."
            )
        return rows

    def regression(
        self, *, own_terms: int = 2, components: int | None = 0, lagged_components: bool = False
    ) -> "Regression":
        """Regress on 1, own terms, and the leading `components` (None for all) at t, and t−1 if lagged."""
        own = self._own_terms(own_terms)
        scores = self.components[:, :components] if components != 0 else np.empty((len(own), 0))
        dates = self._component_dates(lagged_components)
        regressors = np.hstack([own, *(lagged(scores, lag) for lag in range(dates))])
        rows = self.training_rows(regressors)
        reference = regressors[self._standardizing_rows(rows)]
        spreads = positive_spread(reference)
        X = np.ones((len(rows) + 1, 1 + regressors.shape[1]))
        X[:, 1:] = (regressors[np.append(rows, -1)] - reference.mean(axis=0)) / spreads
        y, offset, scale = self._regressand(rows)
        component_spreads = spreads[own.shape[1] :].reshape(dates, -1)
        return Regression(X[:-1], y, X[-1], 1 + own.shape[1], offset, scale, self, component_spreads)

    def series_contributions(self, effects: Floats, lag: int = 0) -> dict[str, float]:
        """Share out `components[-1 - lag] @ effects` among the series that the components are made of."""
        components = self._components
        shares = components.standardized[-1 - lag] * (components.weights[:, : len(effects)] @ effects)
        return dict(zip(components.names, shares.tolist(), strict=True))

    def _own_terms(self, count: int) -> Floats:
        terms = self.series - lagged(self.series, 1) if self.form == "gap" else self.series
        own = np.empty((len(terms), count))
        for lag in range(count):
            own[:, lag] = lagged(terms, lag)
        return own

    def _component_dates(self, lagged_components: bool) -> int:
        return 2 if lagged_components else 1

    def _standardizing_rows(self, training_rows: Ints) -> Ints:
        return training_rows

    def _regressand(self, rows: Ints) -> tuple[Floats, float, float]:
        """The standardised regressand, with the offset and scale that turn its forecast into Y."""
        base = self.multiplier * self.series if self.form == "gap" else np.zeros(len(self.series))
        y = (self.outcomes - base)[rows]
        scale = float(positive_spread(y))
        return (y - y.mean()) / scale, float(base[-1] + y.mean()), scale


@dataclass(frozen=True)
class Regression:
    """Standardised training data. The first `protected` columns are the intercept and the own terms."""

    X: Floats
    y: Floats
    x_new: Floats
    protected: int
    _offset: float
    _scale: float
    _problem: Problem
    _component_spreads: Floats

    def predictive(
        self,
        means: ArrayLike,
        variances: ArrayLike,
        *,
        dof: ArrayLike = np.inf,
        converged: bool = True,
        coefficients: Floats | None = None,
    ) -> Predictive:
        """Turn a forecast of `y` at `x_new` (or an equal mixture of them) into one of the outcome.

        With finite `dof`, `variances` are squared scales. `coefficients`, for the leading columns of `X`,
        let the forecast name its drivers.
        """
        return Predictive(
            self._offset + self._scale * np.asarray(means),
            self._scale * np.sqrt(variances),
            dof=dof,
            converged=converged,
            drivers=None if coefficients is None else self._drivers(coefficients),
        )

    def _drivers(self, coefficients: Floats) -> dict[str, float]:
        effects = np.zeros(len(self.x_new))
        effects[: len(coefficients)] = self._scale * coefficients
        own = slice(1, self.protected)
        drivers = {f"{self._problem.target} (own terms)": float(effects[own] @ self.x_new[own])}
        if self._component_spreads.size:
            by_date = (
                effects[self.protected :].reshape(self._component_spreads.shape) / self._component_spreads
            )
            for lag, component_effects in enumerate(by_date):
                for name, share in self._problem.series_contributions(component_effects, lag).items():
                    drivers[name] = drivers.get(name, 0.0) + share
        return drivers


def positive_spread(values: Floats) -> Floats:
    """Standard deviations down the rows, with 1 for a constant column."""
    spread = values.std(axis=0, ddof=1)
    return np.where(spread > 0, spread, 1.0)
