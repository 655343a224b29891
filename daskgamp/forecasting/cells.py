"""What a worker does for one cell of a backtest or a forecast."""

import json
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.job import Labels, Variable
from daskgamp.forecasting.answers import Answer, Answers, Question
from daskgamp.forecasting.known.history import History
from daskgamp.forecasting.known.published import kernel_log_score
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.predictive import Predictive
from daskgamp.forecasting.settings import QUANTILES

_SUMMARY_VARIABLES = {
    "forecast": Variable(),
    "quantiles": Variable(dims=("quantile",)),
    "converged": Variable("bool"),
    "notes": Variable("str"),
}
SCORE_VARIABLES = {name: Variable() for name in ("actual", "log_score", "crps", "pit")}
PATH_VARIABLES = {"drivers": Variable("str"), "season": Variable(), "paths": Variable(dims=("draw",))}


@dataclass(frozen=True)
class Summary:
    """What every cell keeps of its distribution. `members` are those of the combinations among the models."""

    members: Sequence[str]

    @classmethod
    def of(cls, question: Question) -> "Summary":
        names = (name for model in question.models.values() for name in getattr(model, "members", ()))
        return cls(list(dict.fromkeys(names)))

    @property
    def variables(self) -> dict[str, Variable]:
        return _SUMMARY_VARIABLES | ({"weights": Variable(dims=("member",))} if self.members else {})

    @property
    def coords(self) -> dict[str, Any]:
        return {"quantile": QUANTILES} | ({"member": self.members} if self.members else {})

    def values(self, answer: Answer) -> dict[str, Any]:
        distribution = answer.distribution
        values = {
            "forecast": distribution.mean,
            "quantiles": distribution.quantiles(QUANTILES),
            "converged": distribution.converged,
            "notes": "; ".join(answer.notes),
        }
        if self.members and (weights := getattr(distribution, "member_weights", None)):
            values["weights"] = [weights.get(name, np.nan) for name in self.members]
        return values


@dataclass(frozen=True)
class ForecastCells:
    """The grid has every step of the paths, from the ragged edge on. `horizons` are those asked for."""

    answers: Answers
    summary: Summary
    horizons: Sequence[int]

    def compute(self, _: None, labels: Labels, rng: np.random.Generator) -> dict[str, Any]:
        answers, model, horizon = self.answers, labels["model"], labels["horizon"]
        target = answers.question.targets[labels["target"]]
        values = {"paths": answers.levels(model, target, target.period_at(answers.known.period, horizon))}
        if horizon <= 0 and horizon not in self.horizons:
            return values | {"converged": True}
        answer = answers.outcome(model, target, horizon)
        values |= self.summary.values(answer)
        if horizon in self.horizons and isinstance(predictive := answer.distribution, Predictive):
            return values | {
                "drivers": _pack_drivers(predictive.drivers),
                "season": predictive.season,
            }
        return values


@dataclass(frozen=True)
class BacktestCells:
    """`actuals` has, for each target and horizon, the origins to forecast from and their outcomes."""

    question: Question
    summary: Summary
    history: History
    actuals: dict[tuple[str, int], dict[pd.Period, float]]
    frequency: str
    components: int
    kernel_density: bool

    def prepare(self, labels: Labels, rng: np.random.Generator) -> Answers:
        known = self.history.known_at(pd.Period(labels["origin"], self.frequency), self.components)
        answers = Answers(self.question, known, labels)
        weakref.finalize(answers, known.release)
        return answers

    def compute(self, answers: Answers, labels: Labels, rng: np.random.Generator) -> dict[str, Any] | None:
        target, horizon = self.question.targets[labels["target"]], labels["horizon"]
        origin, unit = answers.known.period, self.question.unit
        actual = self.actuals[target.name, horizon].get(origin)
        if actual is None:
            return None
        if unit == OUTCOME:
            answer = answers.outcome(labels["model"], target, horizon, rng)
        else:
            formula = unit.formula(target, origin, target.period_at(origin, horizon))
            answer = answers.in_unit(labels["model"], target, formula)
            if np.isnan(answer.distribution.mean):  # the figure needs a value that lies in a hole
                return None
        values = self.summary.values(answer)
        return values if np.isnan(actual) else values | self._scores(answer, actual, rng)

    def _scores(self, answer: Answer, actual: float, rng: np.random.Generator) -> dict[str, Any]:
        distribution = answer.distribution
        if self.kernel_density and isinstance(distribution, Predictive):
            log_score = kernel_log_score(distribution, actual, rng)
        else:
            log_score = float(distribution.log_density(actual))
        return {
            "actual": actual,
            "log_score": log_score,
            "crps": distribution.crps(actual),
            "pit": float(distribution.cdf(actual)),
        }


def _pack_drivers(drivers: Mapping[str, float]) -> str:
    """One cell's text. The shares go as bytes, since thousands of decimals are slow to write and read."""
    return f"{np.fromiter(drivers.values(), '<f8').tobytes().hex()} {json.dumps(list(map(str, drivers)))}"


def unpack_drivers(packed: xr.DataArray) -> xr.DataArray:
    cells = [(cell or " []").split(" ", 1) for cell in packed.values.ravel()]
    columns: dict[str, int] = {}
    places = {
        names: np.array([columns.setdefault(name, len(columns)) for name in json.loads(names)], np.intp)
        for names in dict.fromkeys(names for _, names in cells)
    }
    table = np.full((len(cells), len(columns)), np.nan)
    for row, (shares, names) in zip(table, cells, strict=True):
        row[places[names]] = np.frombuffer(bytes.fromhex(shares), "<f8")
    return xr.DataArray(
        table.reshape(*packed.shape, len(columns)),
        dims=(*packed.dims, "regressor"),
        coords={"regressor": np.array(list(columns), dtype=object)},
    )
