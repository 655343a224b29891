"""What a scenario assumes, and what a model that can condition on it provides."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from daskgamp.cluster.sweep.options import Execution
from daskgamp.forecasting.paths.joint import JointProblem, Paths


class Assumption(NamedTuple):
    """A value of a series in one of the units of `outlook`. With an `sd` of 0 it is hard."""

    series: str
    unit: str
    period: pd.Period
    value: float
    sd: float = 0.0

    @property
    def subject(self) -> str:
        return self.series if self.unit == "level" else f"{self.series} ({self.unit})"

    @property
    def amount(self) -> str:
        return f"{self.value:.10g}" + (f" ± {self.sd:.10g}" if self.sd else "")

    def __str__(self) -> str:
        return f"{self.subject} = {self.amount} in {self.period}"


Scenarios: TypeAlias = Mapping[str, Sequence[Assumption]]


class Drawn(NamedTuple):
    """`chance` is the share of the baseline's paths as far out as the scenario's most unusual value."""

    paths: Paths
    chance: float


@runtime_checkable
class ConditionalModel(Protocol):
    def forecast_scenarios(
        self, problem: JointProblem, rng: np.random.Generator, scenarios: Scenarios, execution: Execution
    ) -> dict[str, Drawn]:
        """Paths under each scenario from the same random draws. The baseline is one that assumes nothing."""


def in_words(assumptions: Sequence[Assumption]) -> str:
    """Such as "oil = 120 from 2010Q1 to 2010Q4; cpi (year-on-year) = 2 ± 0.5 in 2011Q4"."""
    by_subject: dict[str, list[Assumption]] = {}
    for assumption in sorted(assumptions, key=lambda one: one.period.end_time):
        by_subject.setdefault(assumption.subject, []).append(assumption)
    parts = []
    for subject, own in by_subject.items():
        first, last = own[0], own[-1]
        if len(own) == 1:
            parts.append(str(first))
        elif len({one.amount for one in own}) == 1:
            parts.append(
                f"{subject} = {first.amount} at {len(own)} dates from {first.period} to {last.period}"
            )
        else:
            ends = f"{first.amount} in {first.period} to {last.amount} in {last.period}"
            parts.append(f"{subject} has {len(own)} values, from {ends}")
    return "; ".join(parts)
