"""Forecast the parts, a few at a time, and keep only their weighted sums and their means.

A part's paths do not depend on which others are drawn with it, so the batches can run anywhere.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.cluster.sweep.job import Job, Labels, Variable
from daskgamp.cluster.sweep.options import Execution
from daskgamp.cluster.sweep.own_code import own_code_among
from daskgamp.cluster.sweep.runner import Sweep
from daskgamp.errors import FitError, naming
from daskgamp.forecasting.adjusted import answers_to
from daskgamp.forecasting.answers import Answers, Specification
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.parts.basket import Basket
from daskgamp.forecasting.paths.units import Formula
from daskgamp.forecasting.scenarios.stored import BASELINE

# Each batch forecasts a scenario's series again. The size is fixed, since it decides the order of adding.
_PARTS_IN_A_BATCH = 8
_VARIABLES = {
    "sums": Variable(dims=("case", "row", "draw")),
    "means": Variable(dims=("case", "recent", "member")),
    "converged": Variable("bool"),
    "notes": Variable("str"),
}


class Sums(NamedTuple):
    """By case. `sums` are by row and path, relative to the row's base. `means` are levels by row and part."""

    sums: dict[str, Floats]
    means: dict[str, pd.DataFrame]
    chances: dict[str, float]
    converged: bool
    notes: list[str]


@dataclass(frozen=True, eq=False)
class PartSums:
    """`spec` has the parts as its targets, and one model. The total is `wanted` in these rows."""

    spec: Specification
    known: InformationSet
    basket: Basket
    wanted: list[int]
    with_means: bool

    @cached_property
    def rows(self) -> list[int]:
        bases, last = self.basket.links.bases, self.basket.last
        return sorted(
            {last, *self.wanted, *bases[(bases > last) & (bases < max(self.wanted, default=last))].tolist()}
        )

    def compute(self, execution: Execution, together: bool) -> Sums:
        """Without `execution`, all in this process. A joint model has its parts `together`, in one batch."""
        names = list(self.spec.targets)
        size = len(names) if together else _PARTS_IN_A_BATCH
        batches = [names[start : start + size] for start in range(0, len(names), size)]
        (label,), answers = self.spec.models, self._answers()
        if together and execution:
            answers.fit_joint(label, execution)
        # First, so that a scenario that no path meets stops the command.
        chances = {name: answers.under(name).chance(label) for name in self.spec.scenarios}
        if len(batches) == 1:
            cells = [self._batch(names, size, answers)]
        elif execution:
            cells = self._spread(batches, size, execution)
        else:
            cells = [self._batch(batch, size, self._answers()) for batch in batches]
        sums = reduce(np.add, (cell["sums"] for cell in cells))
        means = np.concatenate([cell["means"] for cell in cells], axis=2)[..., : len(names)]
        return Sums(
            dict(zip(self._cases, sums, strict=True)),
            {
                case: pd.DataFrame(one, self._recent, names)
                for case, one in zip(self._cases, means, strict=True)
                if self.with_means
            },
            chances,
            all(cell["converged"] for cell in cells),
            list(dict.fromkeys(note for cell in cells for note in str(cell["notes"]).splitlines())),
        )

    def _answers(self) -> Answers:
        """New for each batch, whose fits and draws then leave memory with it."""
        return answers_to(self.spec, self.known, {})

    @property
    def _cases(self) -> list[str]:
        return [BASELINE, *self.spec.scenarios]

    @cached_property
    def _recent(self) -> list[int]:
        """The rows whose means are kept. They start before the total's last value, for late parts."""
        return (
            list(range(self.basket.last - self.known.panel.periods_per_year, self.rows[-1] + 1))
            * self.with_means
        )

    def _spread(self, batches: list[list[str]], size: int, execution: Execution) -> list[Mapping[str, Any]]:
        def compute(_: None, labels: Labels, rng: np.random.Generator) -> Mapping[str, Any]:
            return self._batch(batches[labels["batch"]], size, self._answers())

        job = Job(
            "parts",
            axes={"batch": range(len(batches))},
            compute=compute,
            variables=_VARIABLES,
            coords={
                "case": self._cases,
                "row": self.rows,
                "recent": self._recent,
                "member": range(size),
                "draw": range(self.spec.paths),
            },
            own_code={"batch": range(len(batches)) if own_code_among(self.spec.models) else ()},
        )
        done = Sweep(job, None, execution).run()
        for batch, error in zip(batches, done["error"].values, strict=True):
            if error:
                raise FitError(f"The forecast of {listing(batch)} failed: {error}")
        return [{name: done[name].values[at] for name in _VARIABLES} for at in range(len(batches))]

    def _batch(self, names: list[str], size: int, answers: Answers) -> Mapping[str, Any]:
        basket, (label,) = self.basket, self.spec.models
        links = basket.links.link_of(np.array(self.rows)).clip(min=basket.first_link)
        bases = basket.links.bases[links].tolist()
        periods = {row: basket.start + row for row in {*self.rows, *bases, *self._recent}}
        sums = np.zeros((len(self._cases), len(self.rows), self.spec.paths))
        means = np.full((len(self._cases), len(self._recent), size), np.nan)
        converged = True
        notes: list[str] = []
        for member, name in enumerate(names):
            part, shares = (
                self.spec.targets[name],
                basket.shares[name].to_numpy()[links - basket.first_link],
            )
            with naming(name):
                for at, case in enumerate(self._cases):
                    levels = self._levels(answers.under(case), part, periods)
                    for place in np.flatnonzero(shares):
                        sums[at, place] += shares[place] * levels[self.rows[place]] / levels[bases[place]]
                    means[at, :, member] = [levels[row].mean() for row in self._recent]
                if not self._stands_still(part):
                    ends = [periods[row] for row in self.rows]
                    fits, noted = answers.under(BASELINE).in_unit(
                        label, part, Formula(ends[-1], ends, (), _second)
                    )
                    converged, notes = converged and fits.converged, notes + noted
        return {
            "sums": sums,
            "means": means,
            "converged": converged,
            "notes": "\n".join(dict.fromkeys(notes)),
        }

    def _levels(self, answers: Answers, part: Target, periods: dict[int, pd.Period]) -> dict[int, Floats]:
        if self._stands_still(part):
            return dict.fromkeys(periods, np.full(1, np.nanmax(self.known.levels(part))))
        (label,) = self.spec.models
        return {row: answers.levels(label, part, period) for row, period in periods.items()}

    def _stands_still(self, part: Target) -> bool:
        """No model can say how far a price may move that never has. Only a scenario could move it."""
        levels = self.known.levels(part)
        assumed = (one.series for scenario in self.spec.scenarios.values() for one in scenario)
        return bool(np.nanmin(levels) == np.nanmax(levels)) and part.name not in assumed


def _second(first: Floats, second: Floats) -> Floats:
    return second
