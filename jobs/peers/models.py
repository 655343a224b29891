"""Chronos-2, TimesFM, AutoETS and a random forest, written as any user's own model would be.

They need the packages chronos-forecasting, timesfm[torch], statsforecast and scikit-learn, which daskgamp
does not install.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

import daskgamp as dg

_CHRONOS_LEVELS = [0.01, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 0.95, 0.99]
_CONTEXT_MONTHS = 480
_OWN_TERMS, _TREES = 6, 100


@dataclass(frozen=True)
class Pretrained:
    """A pretrained model of `series`, which gets those `in_logs` as 100 times their logarithm.

    It gives quantiles for each month and no paths, so a path here keeps to one quantile. That is right for
    any figure of a single month. Quantiles are joined by straight lines in their normal scores.
    """

    name: Literal["chronos", "timesfm"]
    series: Sequence[str]
    in_logs: Sequence[str]

    def forecast_paths(self, problem, rng):
        values = problem.levels[list(self.series)].iloc[-_CONTEXT_MONTHS:].astype(np.float32)
        values[list(self.in_logs)] = 100 * np.log(values[list(self.in_logs)])
        periods = pd.period_range(problem.origin + 1, problem.periods[-1])
        chances, quantiles = (_by_chronos if self.name == "chronos" else _by_timesfm)(values, len(periods))
        scores = ndtri((np.arange(problem.paths) + 0.5) / problem.paths)
        draws = make_interp_spline(ndtri(chances), np.sort(quantiles), k=1, axis=2)(scores)
        levels = zip(self.series, draws, strict=True)
        return dg.Paths(
            periods, {name: np.exp(one / 100) if name in self.in_logs else one for name, one in levels}
        )


def _by_chronos(values: pd.DataFrame, months: int) -> tuple[Sequence[float], np.ndarray]:
    """It sees the series together. The quantiles are by series, month and chance."""
    (quantiles,), _ = _chronos().predict_quantiles(
        [values.to_numpy().T.copy()], prediction_length=months, quantile_levels=_CHRONOS_LEVELS
    )
    return _CHRONOS_LEVELS, quantiles.numpy()


def _by_timesfm(values: pd.DataFrame, months: int) -> tuple[Sequence[float], np.ndarray]:
    """It sees each series alone, and gives the mean and then the deciles."""
    _, quantiles = _timesfm().forecast(
        horizon=months, inputs=[values[name].dropna().to_numpy() for name in values]
    )
    return [decile / 10 for decile in range(1, 10)], quantiles[..., 1:]


@cache
def _timesfm():
    import timesfm

    model = timesfm.TimesFM_2p5_200M_torch.from_pretrained(
        "google/timesfm-2.5-200m-pytorch", torch_compile=False
    )
    options = ("normalize_inputs", "use_continuous_quantile_head", "fix_quantile_crossing")
    model.compile(
        timesfm.ForecastConfig(_CONTEXT_MONTHS, 128, per_core_batch_size=4, **dict.fromkeys(options, True))
    )
    return model


@cache
def _chronos():
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


@dataclass(frozen=True)
class AutoETS:
    """On the monthly rate, with seasons. It is chosen and fitted on the months before the origin's year."""

    name: str = "ets"
    _fits: dict = field(default_factory=dict, repr=False)

    def forecast(self, problem, rng):
        from statsforecast import models

        rates = problem.series[np.isfinite(problem.series)]
        if (key := (problem.target, problem.origin.year)) not in self._fits:
            self._fits[key] = models.AutoETS(season_length=12).fit(rates[: -problem.origin.month])
        ahead = self._fits[key].forward(y=rates, h=problem.horizon)["mean"]
        return dg.Predictive(ahead.mean(), _naive_spread(problem))


@dataclass(frozen=True)
class Forest:
    """On every series' move and its lag, six own terms and the month. It is refitted once a year."""

    name: str = "forest"
    _fits: dict = field(default_factory=dict, repr=False)

    def forecast(self, problem, rng):
        from sklearn.ensemble import RandomForestRegressor

        levels, codes, own = problem.levels, problem.codes, pd.Series(problem.series, problem.levels.index)
        values = levels.apply(lambda one: np.log(one.where(one > 0)) if codes[one.name] >= 4 else one)
        moves = values.apply(lambda one: one if codes[one.name] in (1, 4) else one.diff())
        lags = [own.shift(lag) for lag in range(_OWN_TERMS)]
        X = np.column_stack([moves, moves.shift(), *lags, levels.index.month])
        if (key := (problem.target, problem.horizon, problem.origin.year)) not in self._fits:
            rows = problem.training_rows(own.to_numpy())
            rows = rows[rows + problem.horizon < len(X) - problem.origin.month]
            forest = RandomForestRegressor(_TREES, max_features=1 / 3, min_samples_leaf=5, random_state=0)
            self._fits[key] = forest.fit(X[rows], problem.outcomes[rows])
        return dg.Predictive(self._fits[key].predict(X[-1:])[0], _naive_spread(problem))


def _naive_spread(problem) -> float:
    """Only the point forecasts of these two are compared, so any positive spread will do."""
    return float(np.nanstd(problem.outcomes))
