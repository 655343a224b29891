"""Estimation of one family's parameters, from its forecasts of a quarter to five years ahead.

The model's parameters maximise the composite likelihood of those forecasts (Varin, Reid and Firth, 2011), by
the method of Berndt, Hall, Hall and Hausman (1974). The weights of the first year then minimise the quantile
score.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.long_run import model
from daskgamp.forecasting.models.long_run.combined import departures, own_weight
from daskgamp.forecasting.models.long_run.observed import PROCESSES
from jobs.long_run.samples import LAST_MONTH, LEVELS, Sample

Estimates = dict[str, dict[str, float]]

# The outcomes: changes up to these months, over these spans. The last is the third year's own.
_MONTHS, _SPANS = np.array([3, 12, 24, 36, 60, 36]), np.array([3, 12, 24, 36, 60, 12])
_COMBINED_MONTHS = (1, 3, 6, 12, 24, 36)
# Starting values, which are also the means of a weak prior that keeps unidentified parameters finite.
# These are positive, and are estimated in logs:
_POSITIVE = {"trend_years": 10, "pull_years": 4, "momentum_years": 0.7, "drift_years": 10, "knee": 6.0}
_POSITIVE |= {"scale_years": 8, "scale_prior_years": 3, "pooled_scale": 2, "noise_weight": 0.5}
_POSITIVE |= {"dispersion_weight": 0.5, "change_weight": 0.3, "wandering_weight": 0.5}
_POSITIVE |= {"persistence_weight": 1.0}
_POSITIVE |= {"pooled_years": 3, "pooled_tail": 0.1, "tail_weight": 1.4}
_POSITIVE |= {"transitory": 0.2, "permanent": 0.6, "cyclical": 0.8, "trend_error": 0.4}
_SIGNED = {"pooled_trend": 2.0, "sample_drift": 0.0, "skew": 0.0, "on_change": 0.0, "on_acceleration": 0.0}
_SIGNED |= {"on_inflation_gap": 0.0, "on_output_gap": 0.0, "on_output_growth": 0.0}
_PRIOR_PRECISION = 2.0
_OF_ERRORS = "transitory permanent cyclical trend_error tail_weight"
_OF_ALL = f"{_OF_ERRORS} pull_years momentum_years on_change on_acceleration scale_years scale_prior_years "
_OF_ALL += "noise_weight dispersion_weight change_weight"
_POOLED = "pooled_scale skew pooled_trend pooled_years pooled_tail"
_OF_SHARES = "pooled_scale skew trend_years pooled_years wandering_weight"
_ON_OUTPUT = "on_output_gap on_output_growth"
# In the order of estimation. One that does not estimate `trend_years` or `knee` takes the first one's.
_FREE = {
    "price-index": f"{_POOLED} trend_years knee wandering_weight",
    "activity": f"{_POOLED} drift_years persistence_weight",
    "inflation": f"{_POOLED} wandering_weight on_output_gap",
    "unemployment": f"{_OF_SHARES} {_ON_OUTPUT}",
    "policy-rate": f"pooled_scale pooled_trend pooled_years sample_drift on_inflation_gap {_ON_OUTPUT}",
    "rate": "pooled_scale sample_drift wandering_weight",
    "volume-index": f"{_POOLED} drift_years persistence_weight",
    "share": _OF_SHARES,
    "other": "trend_years wandering_weight drift_years persistence_weight pooled_years pooled_tail",
    "stationary": "trend_years",
}
FAMILIES = tuple(_FREE)
# Output is close to a random walk, so its forecasts cannot tell trend from gap. This makes the gap last for
# about one phase of a business cycle.
_CYCLE_YEARS = {"activity": 2.0, "volume-index": 2.0}
# So that a hyperinflation or a war cannot set the estimates, this share of errors is from a wide Cauchy.
_CONTAMINATED, _CAUCHY_SCALE = 0.01, 5.0
_LEAST_GAIN = 0.2  # in the log likelihood, for another iteration


class Forecasts(NamedTuple):
    parameters: model.Parameters
    state: model.State
    gaps: Floats
    changes: Floats


def estimate(
    samples: Mapping[str, Sample],
    families: tuple[str, ...] = FAMILIES,
    without: str | None = None,
    start: Estimates | None = None,
) -> Estimates:
    """The rows of the country `without` get no weight."""
    found: Estimates = {}
    forecasts: dict[str, Forecasts] = {}
    for family in families:
        fit = _Fit(family, samples[family], samples[family].weights(without), forecasts)
        free = f"{_OF_ALL} {_FREE[family]}".split()
        shared = ("trend_years", "knee") if PROCESSES[family].is_nominal else ("trend_years",)
        values = {name: found[FAMILIES[0]][name] for name in shared if name not in free}
        if family in _CYCLE_YEARS:
            values["trend_years"] = _CYCLE_YEARS[family]
        first = (start or {}).get(family, found[FAMILIES[0]] if family == "inflation" else {})
        values = fit.maximised(free, first | values)
        # Interest rates fell through most of these years. That is kept out of the dynamics and out of the
        # forecasts, so it must count in their errors.
        if values.pop("sample_drift", None) is not None:
            values = fit.maximised(_OF_ERRORS.split(), values)
        forecasts[family] = fit.forecasts(_parameters(values))
        found[family] = values | fit.first_year_weights(_parameters(values))
    return found


class _Fit:
    def __init__(self, family: str, sample: Sample, weights: Floats, others: Mapping[str, Forecasts]) -> None:
        self.process, self.sample, self.weights = PROCESSES[family], sample, weights
        self.links, self.inflation = {}, model.NO_INFLATION
        for role, rows in sample.links.items():
            self.links[role] = np.where(rows[:, None] >= 0, others[role].gaps[rows], 0.0)
            if role == "inflation":
                p, state = others[role].parameters, others[role].state
                self.links[role] *= state.scale[rows, None]
                both = (model.expanded(state.trend, p), state.mean)
                self.inflation = model.Inflation(
                    *(np.where(rows >= 0, one[rows], p.pooled_trend) for one in both)
                )

    def forecasts(self, p: model.Parameters) -> Forecasts:
        state = model.state_of(self.sample.history, self.process, p, inflation=self.inflation)
        links = self.links.get("inflation"), self.links.get("activity")
        gaps = model.gap_path(state, p, LAST_MONTH + model.LEAD_MONTHS, *links)
        return Forecasts(p, state, gaps, model.level_changes(model.z_path(state, p, gaps), self.process))

    def maximised(self, free: list[str], values: dict[str, float]) -> dict[str, float]:
        usual, is_positive = _POSITIVE | _SIGNED, np.isin(free, list(_POSITIVE))

        def packed(given: Mapping[str, float]) -> Floats:
            return np.array([np.log(given[name]) if name in _POSITIVE else given[name] for name in free])

        def unpacked(x: Floats) -> dict[str, float]:
            return values | dict(zip(free, np.where(is_positive, np.exp(x), x).tolist(), strict=True))

        return unpacked(_bhhh(lambda x: self._losses(unpacked(x)), packed(usual | values), packed(usual)))

    def _losses(self, values: Mapping[str, float]) -> Floats:
        """Each row's weighted negative log likelihood."""
        p = _parameters(values)
        _, state, _, changes = self.forecasts(p)
        drift = values.get("sample_drift", 0.0) * np.hypot(1, self.sample.history.values[:, :1] / p.knee)
        misses = self.sample.outcomes - changes - drift * np.arange(LAST_MONTH + 1) / 12
        misses = misses[:, _MONTHS] - misses[:, _MONTHS - _SPANS]
        growth = [
            model.error_growth(self.process, p, *one)
            for one in zip(_MONTHS.tolist(), _SPANS.tolist(), strict=True)
        ]
        scales = np.outer(state.error_scale, growth)
        y = np.nan_to_num(misses) / scales + np.sinh(p.skew * p.tail_weight)
        angle = np.arcsinh(y) / p.tail_weight - p.skew
        density = (
            np.exp(-(np.sinh(angle) ** 2) / 2)
            * np.cosh(angle)
            / (p.tail_weight * np.sqrt(2 * np.pi * (1 + y * y)))
        )
        cauchy = _CAUCHY_SCALE / (np.pi * (_CAUCHY_SCALE**2 + y * y))
        logs = np.log(((1 - _CONTAMINATED) * density + _CONTAMINATED * cauchy) / scales)
        return np.asarray(-self.weights * np.where(np.isfinite(misses), logs, 0.0).sum(axis=1))

    def first_year_weights(self, p: model.Parameters) -> dict[str, float]:
        """The two time constants of `CombinedForecast`."""
        sample, (_, state, _, changes) = self.sample, self.forecasts(p)
        kept = np.isfinite(sample.own[:, 12])
        rows, step = sample.labels["rows"].to_numpy()[kept], 12 // sample.labels["year"].to_numpy()[kept]
        differences, misses = (sample.own - changes[:, :13])[kept], (sample.outcomes - changes)[kept]
        scales, shape = state.error_scale[kept, None], model.error_shape(p, ndtri(LEVELS))
        to_step, to_shock = model.responses(self.process, p, LAST_MONTH, False)

        def score(logs: Floats) -> float:
            d = departures(differences, 12, rows[:, None], np.exp(logs[0]), self.process.wanders)
            slope = (d[:, 12] - d[np.arange(len(d)), 12 - step]) * 12 / step * self.process.wanders
            total = 0.0
            for month in _COMBINED_MONTHS:
                near = min(month, 12)
                growth, at_reach = (model.error_growth(self.process, p, one, one) for one in (month, near))
                median = d[:, near] * to_step[month - near] + slope * to_shock[month - near]
                weight = own_weight(month / 12, rows[:, None], np.exp(logs[1]))
                errors = (
                    weight * sample.own_errors[kept, near] * growth / at_reach
                    + (1 - weight) * scales * growth * shape
                )
                over = ((misses[:, month] - median)[:, None] - errors) / (scales * growth)
                total += np.nansum(self.weights[kept] * (over * (LEVELS - (over < 0))).mean(axis=1))
            return float(total + (logs @ logs) * _PRIOR_PRECISION / 20)

        best = minimize(score, np.zeros(2), method="Powell", options={"xtol": 0.02, "ftol": 1e-5}).x
        return {"median_years": float(np.exp(best[0])), "errors_years": float(np.exp(best[1]))}


def _parameters(values: Mapping[str, float]) -> model.Parameters:
    return model.Parameters(
        **{name: value for name, value in values.items() if name in model.Parameters._fields}
    )


def _bhhh(losses: Callable[[Floats], Floats], x: Floats, prior_mean: Floats) -> Floats:
    """Newton's method with the outer product of the rows' gradients, and a search along each step."""

    def total(x: Floats) -> float:
        return float(losses(x).sum() + _PRIOR_PRECISION * ((x - prior_mean) ** 2).sum() / 2)

    least, gain = total(x), np.inf
    while gain > _LEAST_GAIN:
        here = losses(x)
        gradients = np.array([(losses(x + 1e-5 * unit) - here) / 1e-5 for unit in np.eye(len(x))])
        gradient = gradients.sum(axis=1) + _PRIOR_PRECISION * (x - prior_mean)
        step = -np.linalg.solve(gradients @ gradients.T + _PRIOR_PRECISION * np.eye(len(x)), gradient)
        tries = [x, *(x + step * min(size, 1 / np.abs(step).max()) for size in (0.25, 1, 2, 4, 8, 16))]
        totals = [least, *map(total, tries[1:])]
        best = int(np.nanargmin(totals))
        x, least, gain = tries[best], totals[best], least - totals[best]
    return x
