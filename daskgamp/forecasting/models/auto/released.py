"""The first method of `auto`, kept so that a store which it began is finished by it."""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import ConvergenceWarning
from daskgamp.estimators import GAMP, TVPGAMP
from daskgamp.forecasting.models.auto.filters import local_variances, shares_by_rank, smooth, yearly_means
from daskgamp.forecasting.models.auto.history import Task
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.gamp.algorithm.priors import Gaussian


class _Member(NamedTuple):
    forecast: float
    replayed: Floats
    converged: bool


@dataclass(frozen=True)
class Auto:
    """Two regressions, mixed by a drifting weight. Stores depend on its name and on every number here."""

    name: str = "auto"

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        task = Task.of(problem, owed_per_year=0.0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            reverting, following = _fit(task, task.rate.mean, 30.0), _fit(task, task.rate.trend, 8.0)
            start = 2 / 3 if problem.form == "gap" else 1 / 3
            disagreement = following.replayed - reverting.replayed
            misses = task.ahead[task.rows[-len(disagreement) :]] - reverting.replayed
            errors = misses - start * disagreement
            noise = task.horizon * (local_variances(errors, task.rate.year) + task.rate.least_variance)
            correction = TVPGAMP(variation="drift", noise=noise).fit(disagreement[:, None], errors)
        weight = float(np.clip(start + correction.predict(np.ones(1)), 0, 1))
        scales = _scales(task, (misses - weight * disagreement) ** 2)
        return Predictive(
            np.repeat(task.outcome(np.array([reverting.forecast, following.forecast])), len(scales)),
            np.tile(task.multiplier * scales, 2),
            weights=np.repeat([1 - weight, weight], len(scales)),
            dof=5.0,
            converged=correction.converged and reverting.converged and following.converged,
            season=task.season,
        )


def _fit(task: Task, anchor: Floats, memory_years: float) -> _Member:
    rate, rows = task.rate, task.rows
    y, own = task.ahead[rows] - anchor[rows], rate.terms_around(anchor)
    variance = float(np.mean(y**2)) + rate.least_variance
    sizes, by_rank = np.mean(own[rows] ** 2, axis=0), shares_by_rank(task.components.shape[1])
    shares = np.concatenate([0.1 / (sizes + rate.least_variance), 0.5 * by_rank, 0.25 * by_rank])
    regressors = np.hstack([own, task.components, yearly_means(task.components, rate.year)])
    prior, X, verdicts = Gaussian(variance * shares), regressors[rows], []

    def coefficients(noise: Floats, count: int) -> Floats:
        if count < 2:
            return np.zeros(X.shape[1])
        ages = (rows[count - 1] - rows[:count]) / (memory_years * rate.year)
        inflated = noise[:count] * task.horizon * np.exp(ages.clip(max=20.0))
        fit = GAMP(prior=prior, noise=inflated, orthogonalize=True, tolerance=1e-4).fit(X[:count], y[:count])
        verdicts.append(fit.converged)
        return np.asarray(fit.mean)

    pilot = coefficients(np.full(len(y), variance), len(y))
    noise = local_variances(y - X @ pilot, rate.year) + rate.least_variance
    span, replayed = min(16 * rate.year, len(rows) * 3 // 4), []
    for start, stop in pairwise(len(rows) - int(np.ceil(span * part**1.5)) for part in np.linspace(1, 0, 5)):
        known = int(np.searchsorted(rows, rows[start] - task.horizon, side="right"))
        replayed.append(anchor[rows[start:stop]] + X[start:stop] @ coefficients(noise, known))
    forecast = float(anchor[-1] + regressors[-1] @ coefficients(noise, len(y)))
    return _Member(forecast, np.concatenate(replayed), all(verdicts))


def _scales(task: Task, squares: Floats) -> Floats:
    rate, year = task.rate, task.rate.year
    short, long = (smooth(squares, memory * year)[-1] for memory in (1.0, 8.0))
    relative = squares / rate.volatility[task.rows[-len(squares) :]] ** 2
    timely = smooth(relative, 8.0 * year)[-1] * rate.volatility[-1] ** 2
    aftershocks = smooth(rate.excess**2, year / 4)[-1] / task.horizon
    turning = (rate.own_terms[-1, -2] - rate.trend[-1]) ** 2
    doubt = rate.volatility[-1] ** 2 * np.sqrt(task.horizon) / len(squares)
    return np.asarray(
        np.sqrt(0.65 * (np.array([short + turning, long, timely + aftershocks + turning]) + doubt))
    )
