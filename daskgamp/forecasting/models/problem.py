"""What a model is given, and the regression that most models make of it."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp._wording import counted, listing
from daskgamp.data.about import Kind
from daskgamp.data.components import Components
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError, ShortDataError
from daskgamp.forecasting.known.information import LOST_TO_DIFFERENCING, InformationSet
from daskgamp.forecasting.known.targets import Form, Target, lagged
from daskgamp.forecasting.paths.distribution import OWN_TERMS
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.series.ranges import Range

Value = TypeVar("Value")


class Problem:
    """What a model's `forecast(problem, rng)` is given: one `target`, `horizon` and `origin`.

    Its other settings are `periods_per_year`, `measure`, `form`, `protocol` and `window`. The arrays
    `series`, `observed`, `outcomes` and `components` have a row for each period of `levels`, the origin last.
    `multiplier`, `training_rows` and `regression` help to make a regression, and `notes` are stored.
    """

    protocol: ClassVar[str] = "causal"
    _is_quick: ClassVar[bool] = False

    def __init__(self, info: InformationSet, target: Target, horizon: int, window: int | None) -> None:
        self._info = info
        self._target = target
        self.horizon = horizon
        self.window = window
        self.target: str = target.name
        self.form: Form = target.form
        self.periods_per_year = target.periods_per_year
        self.multiplier = target.multiplier(horizon)
        self.notes: list[str] = []

    @property
    def info(self) -> InformationSet:
        """For the package's own models, as is `definition`."""
        return self._info

    @property
    def definition(self) -> Target:
        return self._target

    @property
    def origin(self) -> pd.Period:
        return self._info.period

    @property
    def measure(self) -> str:
        return self._target.measure

    @property
    def levels(self) -> pd.DataFrame:
        """The raw panel up to the origin."""
        return self._info.panel.levels.copy()

    @property
    def codes(self) -> pd.Series:
        """The transformation code of each column of `levels`."""
        return self._info.panel.codes.copy()

    @property
    def frequencies(self) -> pd.Series:
        return self._info.panel.frequencies.copy()

    @property
    def kind(self) -> Kind:
        return self._info.panel.kind_of(self.target)

    @property
    def range(self) -> Range:
        return self._info.panel.range_of(self.target)

    def in_form(self, form: Form) -> "Problem":
        """The same problem, with its regression in another form. The two share their notes."""
        other = type(self)(self._info, replace(self._target, form=form), self.horizon, self.window)
        other.notes = self.notes
        return other

    def shared(self, key: Hashable, work: Callable[[], Value]) -> Value:
        """Do `work` once for the origin. `key` must name all else that it depends on, such as the target."""
        return self._info.shared(("model", key), work)

    @cached_property
    def observed(self) -> Bools:
        """Marks the periods in which the target has a value, or an estimate at the ragged edge."""
        return np.isfinite(self._info.completed(self._target))

    @cached_property
    def series(self) -> Floats:
        """The target's one-period measure π_t. Were it to stay put, the outcome would be `multiplier` π_t."""
        _ = self._notes_on_series
        return self._info.series(self._target)

    @cached_property
    def _notes_on_series(self) -> list[str]:
        def write() -> list[str]:
            notes, observed = [], self.observed
            if holes := len(observed) - int(observed.argmax()) - int(np.count_nonzero(observed)):
                notes.append(
                    f"interpolated {counted(holes, 'missing value')} of the target, to form its lags"
                )
            if self._info.is_late(self._target):
                late = len(self._info.late_values(self._target).levels)
                notes.append(
                    f"estimated the last {counted(late, 'value')} of the target from what is published"
                )
            return notes

        self.notes += (notes := self._info.shared(("notes", self._target), write))
        return notes

    @cached_property
    def outcomes(self) -> Floats:
        """Y_t, the outcome of a forecast made at t: NaN where the origin does not know it."""
        return self._info.outcomes(self._target, self.horizon)

    @cached_property
    def components(self) -> Floats:
        """Principal components of the other series, with variance 1. The first two rows are NaN."""
        scores = self._components.scores
        return np.vstack([np.full((LOST_TO_DIFFERENCING, scores.shape[1]), np.nan), scores])

    @cached_property
    def _components(self) -> Components:
        return self.noted(self._info.components(self._target, self._is_quick))

    def note_left_out(self, names: Sequence[str]) -> None:
        if others := [name for name in names if name != self.target]:
            self.notes.append(f"left out for too little data or variation: {listing(others)}")

    def noted(self, components: Components) -> Components:
        """The same components, once the notes say what they lack."""
        self.note_left_out(components.dropped)
        if not components.converged:
            self.notes.append("the filling of missing predictors stopped at its iteration limit")
        return components

    def training_rows(self, regressors: Floats) -> Ints:
        """The rows inside the window that have an outcome and all of `regressors`."""
        finite = np.isfinite(regressors)
        complete = finite if finite.ndim == 1 else finite.reshape(len(finite), -1).all(axis=1)
        return self._with_outcomes(complete & np.isfinite(self.series))

    def _with_outcomes(self, complete: Bools) -> Ints:
        (rows,) = (complete & np.isfinite(self.outcomes)).nonzero()
        if self.window is not None:
            rows = rows[rows >= len(self.outcomes) - self.horizon - self.window]
        if len(rows) < (fewest := Frequency.of(self.periods_per_year).fewest_rows):
            raise ShortDataError(
                f"{self.target} has {len(rows)} training rows for horizon {self.horizon} at {self.origin}; "
                f"at least {fewest} are needed."
            )
        return rows

    def require_variation(self) -> None:
        """Raise if the target has stood still over all the periods that a model may train on."""
        recent = self._info.levels(self._target)[-self.window - self.horizon if self.window else 0 :]
        if np.nanmin(recent) == np.nanmax(recent):
            raise InputError(
                f"{self.target} has stayed at {np.nanmax(recent):g} through the {len(recent)} periods up to "
                f"{self.origin}, so no model can tell how far it may move. Use a longer window."
            )

    def regression(
        self, *, own_terms: int = 2, components: int | None = 0, lagged_components: bool = False
    ) -> "Regression":
        """Regress on 1, own terms, and the leading `components` (None for all) at t, and t−1 if lagged."""
        dates = self._component_dates(lagged_components)
        # Asked for in every cell, so that each has the notes on the target and the components.
        _, scores = self._notes_on_series, self._components.scores if components != 0 else None
        key = (self._target, own_terms, components, dates, self._is_quick)

        def gather() -> tuple[Floats, int, Bools]:
            own = self._own_terms(own_terms)
            leading = np.empty((0, 0)) if scores is None else scores[:, :components]
            count, width = own.shape[1], leading.shape[1]
            # The quick fit runs along time. The other layout is for the rounding of the sums over rows.
            regressors = np.full(
                (len(own), count + dates * width), np.nan, order="F" if self._is_quick else "C"
            )
            regressors[:, :count] = own
            for lag in range(dates if width else 0):
                columns = slice(count + lag * width, count + (lag + 1) * width)
                regressors[LOST_TO_DIFFERENCING + lag :, columns] = leading[: len(leading) - lag]
            return regressors, count, np.isfinite(regressors.sum(axis=1) + self.series)

        regressors, own, complete = self._info.shared(("regressors", key), gather)
        rows = self._with_outcomes(complete)
        standardized, spreads = self._standardized(regressors, rows, key)
        span = _as_slice(rows)
        identity = (span.start, span.stop) if isinstance(span, slice) else rows.tobytes()
        y, offset, scale = self._info.shared(
            ("regressand", self._target, self.horizon, identity), lambda: self._regressand(rows)
        )
        component_spreads = spreads[own:].reshape(dates, -1)
        X = standardized[span] if self._is_quick else standardized[span].copy()
        x_new = standardized[-1].copy()
        return Regression(X, y.copy(), x_new, 1 + own, offset, scale, self, component_spreads)

    def series_contributions(self, effects: Floats, lag: int = 0) -> dict[str, float]:
        """Share out `components[-1 - lag] @ effects` among the series that the components are made of.

        A matrix of `effects` has a row for that lag and for each further one.
        """
        return self._components.shares(effects, -1 - lag)

    def _own_terms(self, count: int) -> Floats:
        terms = self.series - lagged(self.series, 1) if self.form == "gap" else self.series
        own = np.empty((len(terms), count))
        for lag in range(count):
            own[:, lag] = lagged(terms, lag)
        return own

    def _component_dates(self, lagged_components: bool) -> int:
        return 2 if lagged_components else 1

    def _standardized(self, regressors: Floats, rows: Ints, key: Hashable) -> tuple[Floats, Floats]:
        return standardize_with_intercept(regressors, rows)

    def _regressand(self, rows: Ints) -> tuple[Floats, float, float]:
        """The standardised regressand, with the offset and scale that turn its forecast into Y."""
        base = self.multiplier * self.series if self.form == "gap" else np.zeros(len(self.series))
        y = (self.outcomes - base)[rows]
        mean, scale = mean_and_spread(y)
        return (y - mean) / scale, float(base[-1] + mean), scale


@dataclass(frozen=True)
class Regression:
    """Standardised training data. The first `protected` columns are the intercept and the own terms.

    `predictive` turns a forecast of `y` at the row `x_new` of `X` into one of the outcome.
    """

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
        if not np.count_nonzero(self.y):  # then its scale is arbitrary
            self._problem.require_variation()
        return Predictive(
            self._offset + self._scale * (means if isinstance(means, float) else np.asarray(means)),
            self._scale * np.sqrt(variances),
            dof=dof,
            converged=converged,
            drivers=None if coefficients is None else partial(self._drivers, coefficients),
        )

    def _drivers(self, coefficients: Floats) -> dict[str, float]:
        effects = np.zeros(len(self.x_new))
        effects[: len(coefficients)] = self._scale * coefficients
        own = slice(1, self.protected)
        drivers = {self._problem.target + OWN_TERMS: float(effects[own] @ self.x_new[own])}
        if self._component_spreads.size:
            by_date = (
                effects[self.protected :].reshape(self._component_spreads.shape) / self._component_spreads
            )
            drivers |= self._problem.series_contributions(by_date)
        return drivers


def mean_and_spread(values: Floats) -> tuple[float, float]:
    """The spread is the standard deviation, or 1 for a constant."""
    mean = float(values.sum()) / len(values)
    deviations = values - mean
    return mean, math.sqrt(deviations @ deviations / (len(values) - 1)) or 1.0


def standardize_with_intercept(regressors: Floats, reference: Ints) -> tuple[Floats, Floats]:
    """A column of ones and the regressors, standardised over the `reference` rows, with their spreads."""
    rows = _as_slice(reference)
    deviations = regressors - regressors[rows].mean(axis=0)
    within = deviations[rows]
    spreads = np.sqrt(np.einsum("tj,tj->j", within, within) / (len(reference) - 1))
    spreads[spreads == 0] = 1.0
    standardized = np.empty_like(regressors, shape=(len(regressors), 1 + regressors.shape[1]))
    standardized[:, 0] = 1.0
    np.divide(deviations, spreads, out=standardized[:, 1:])
    return standardized, spreads


def _as_slice(rows: Ints) -> slice | Ints:
    """Where they are consecutive, which spares a copy."""
    first, last = rows.item(0), rows.item(-1)
    return slice(first, last + 1) if last - first + 1 == len(rows) else rows
