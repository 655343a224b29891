"""The benchmarks, as direct forecasts Y[t] = x[t]′b + e[t] by least squares, or as last year's mean."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats
from daskgamp.errors import InputError, ShortDataError
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.models.capabilities import Capabilities
from daskgamp.forecasting.models.problem import Problem, Regression
from daskgamp.forecasting.paths.distribution import OWN_TERMS
from daskgamp.forecasting.paths.predictive import Predictive

_ROWS_PER_COEFFICIENT = 3


@dataclass(frozen=True)
class AR:
    """Least squares on an intercept and `own_terms` own terms."""

    own_terms: int = 2
    name: str = "ar"
    capabilities: ClassVar = Capabilities(nowcasts=True, is_random=False)

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        regression = problem.regression(own_terms=self.own_terms)
        return _least_squares(regression, regression.protected, plug_in=problem.protocol == "published")

    def nowcast(self, quarter: Quarter) -> Predictive:
        """On the last published quarters, for each distance directly. It never looks at a month."""
        y = quarter.trained(quarter.outcomes)
        own = np.column_stack([quarter.own_past(earlier) for earlier in range(self.own_terms)])
        rows = np.isfinite(y + own.sum(axis=1))
        X = np.column_stack([np.ones(len(y)), own - own[rows].mean(axis=0)])
        coefficients, variance, leverage, dof = _fit(X[rows], y[rows], X[-1])
        drivers = {quarter.target.name + OWN_TERMS: float(X[-1, 1:] @ coefficients[1:])}
        return Predictive(X[-1] @ coefficients, np.sqrt(variance * (1 + leverage)), dof=dof, drivers=drivers)


@dataclass(frozen=True)
class FactorAR:
    """Least squares on the own terms and the leading components, as many as BIC picks and at least one."""

    name: str = "factor-ar"
    capabilities: ClassVar = Capabilities(needs_predictors=True, is_random=False)

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        regression = problem.regression(components=None)
        rows, columns = regression.X.shape
        if columns == regression.protected:
            raise InputError(f"{self.name} needs a usable predictor besides the target.")
        fewest = regression.protected + 1
        most = max(fewest, min(columns, rows // _ROWS_PER_COEFFICIENT))
        # The QR factor of [X y] gives the residual sum of squares of every nested regression.
        stacked = np.column_stack([regression.X[:, :most], regression.y])
        projections = np.asarray(np.linalg.qr(stacked, mode="r"))[:, -1]
        unexplained = np.cumsum(projections[::-1] ** 2)[::-1]
        sizes = np.arange(fewest, most + 1)
        bic = rows * np.log(unexplained[sizes].clip(min=1e-300)) + sizes * np.log(rows)
        return _least_squares(regression, int(sizes[bic.argmin()]), plug_in=problem.protocol == "published")


@dataclass(frozen=True)
class TrailingMean:
    """Last year's mean (Atkeson and Ohanian), with the spread of that rule's own past errors."""

    name: str = "trailing-mean"
    capabilities: ClassVar = Capabilities(is_random=False)

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        year = problem.periods_per_year
        padded = np.concatenate([np.full(year - 1, np.nan), problem.series])
        rule: Floats = problem.multiplier * sliding_window_view(padded, year).mean(axis=1)
        errors = (problem.outcomes - rule)[problem.training_rows(rule)]
        return Predictive(rule[-1], np.sqrt(np.mean(errors**2)), dof=len(errors))


def _least_squares(regression: Regression, columns: int, *, plug_in: bool) -> Predictive:
    """The Student-t predictive of a flat prior, or with `plug_in` the replication code's normal."""
    x_new = regression.x_new[:columns]
    coefficients, variance, leverage, dof = _fit(regression.X[:, :columns], regression.y, x_new)
    return regression.predictive(
        x_new @ coefficients,
        variance * (1 if plug_in else 1 + leverage),
        dof=np.inf if plug_in else dof,
        coefficients=coefficients,
    )


def _fit(X: Floats, y: Floats, x_new: Floats) -> tuple[Floats, float, float, int]:
    """The coefficients, the errors' variance, the leverage of `x_new`, and the degrees of freedom."""
    dof = len(X) - X.shape[1]
    if dof < 3:
        raise ShortDataError(f"{len(X)} training rows are too few for {X.shape[1]} coefficients.")
    inverse = _inverse(X.T @ X)
    coefficients = inverse @ (X.T @ y)
    residuals = y - X @ coefficients
    return coefficients, float(residuals @ residuals) / dof, float(x_new @ inverse @ x_new), dof


def _inverse(gram: Floats) -> Floats:
    """In the directions that the data determine. `eigh` takes longer to call than a whole fit of `ar`."""
    if len(gram) == 2:
        (a, b), (_, d) = gram.tolist()
        if (determinant := a * d - b * b) > 1e-6 * (a + d) ** 2:
            return np.array([[d / determinant, -b / determinant], [-b / determinant, a / determinant]])
    squares, directions = np.linalg.eigh(gram)
    determined = squares > 1e-15 * squares[-1]
    return np.asarray(directions[:, determined] / squares[determined] @ directions[:, determined].T)
