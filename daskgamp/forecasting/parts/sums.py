"""Forecast the parts, a few at a time, and keep only their weighted sums and their means.

A part's paths do not depend on which others are drawn with it, so the batches can run anywhere.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.cluster.sweep.draft import Draft
from daskgamp.cluster.sweep.job import Job, Labels, Variable
from daskgamp.cluster.sweep.options import Execution
from daskgamp.cluster.sweep.own_code import own_code_among
from daskgamp.cluster.sweep.runner import Sweep
from daskgamp.errors import FitError, naming
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast, Forecaster
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.parts.basket import Basket
from daskgamp.forecasting.paths.distribution import OWN_TERMS
from daskgamp.forecasting.scenarios.constraints import Constraint, Scenarios
from daskgamp.forecasting.scenarios.constraints import naming as naming_scenario

# Each batch forecasts a scenario's series again. The size is fixed, since it decides the order of adding.
_PARTS_IN_A_BATCH = 8
_VARIABLES = {
    "sums": Variable(dims=("case", "row", "draw")),
    "means": Variable(dims=("case", "recent", "member")),
    "converged": Variable("bool", ("case",)),
    "notes": Variable("str", ("case",)),
}


class Sums(NamedTuple):
    """Under `constraints`. `relatives` (rows, paths) are to each row's base. `means` are by row and part.

    `forecast` is of any series but the total.
    """

    constraints: list[Constraint]
    relatives: Floats
    means: pd.DataFrame
    chance: float
    diagnostics: Diagnostics
    forecast: Forecast


@dataclass(frozen=True, eq=False)
class PartSums:
    """`context` has the parts among its targets. The total is `wanted` in these rows."""

    forecaster: Forecaster
    context: Context
    basket: Basket
    wanted: list[int]
    with_means: bool
    together: bool

    @cached_property
    def rows(self) -> list[int]:
        bases, last = self.basket.links.bases, self.basket.last
        return sorted(
            {last, *self.wanted, *bases[(bases > last) & (bases < max(self.wanted, default=last))].tolist()}
        )

    @cached_property
    def names(self) -> list[str]:
        return list(self.basket.shares)

    def compute(self, cases: Scenarios, execution: Execution, draft: Draft | None = None) -> list[Sums]:
        """Without `execution`, all in this process."""
        names, batches = self.names, self._batches(self.names)
        size = len(batches[0])
        # First, so that a scenario that no path meets stops the command.
        forecasts = self._forecasts(cases, execution)
        if len(batches) == 1:
            cells = [self._batch(names, size, forecasts)]
        elif execution:
            cells = self._spread(batches, size, cases, execution, draft)
        else:
            cells = [self._batch(batch, size, self._forecasts(cases, {})) for batch in batches]
        sums = reduce(np.add, (cell["sums"] for cell in cells))
        means = np.concatenate([cell["means"] for cell in cells], axis=2)[..., : len(names)]
        return [
            Sums(
                list(forecast.constraints),
                sums[at],
                pd.DataFrame(means[at], self._recent, names),
                forecast.chance,
                Diagnostics.of(
                    Diagnostics(one["converged"][at], one["notes"][at].splitlines()) for one in cells
                ),
                forecast,
            )
            for at, forecast in enumerate(forecasts)
        ]

    def drivers(self, weights: Mapping[str, float], horizons: Sequence[int]) -> list[dict[str, float]]:
        """Of a weighted sum of series, by horizon. Each one's own terms go under its name."""
        context = replace(self.context, spec=replace(self.context.spec, with_drivers=True))
        sums: list[dict[str, float]] = [defaultdict(float) for _ in horizons]
        for batch in self._batches(list(weights)):
            forecast = self.forecaster(context, {})
            for part in (one for one in map(context.target, batch) if not self._stands_still(one)):
                for total, drivers in zip(sums, forecast.drivers(part, horizons), strict=True):
                    for name, driver in drivers.items():
                        total[name.removesuffix(OWN_TERMS)] += weights[part.name] * driver
        return sums

    def _batches(self, names: list[str]) -> list[list[str]]:
        size = len(names) if self.together else _PARTS_IN_A_BATCH
        return [names[start : start + size] for start in range(0, len(names), size)]

    def _forecasts(self, cases: Scenarios, execution: Execution) -> list[Forecast]:
        """New for each batch, whose fits and draws then leave memory with it."""
        baseline, forecasts = self.forecaster(self.context, execution), []
        for name, constraints in cases.items():
            with naming_scenario(name):
                forecasts.append(baseline.given(constraints))
        return forecasts

    @cached_property
    def _recent(self) -> list[int]:
        """The rows whose means are kept. They start before the total's last value, for late parts."""
        first = self.basket.last - self.basket.panel.periods_per_year
        return list(range(first, self.rows[-1] + 1)) * self.with_means

    def _spread(
        self, batches: list[list[str]], size: int, cases: Scenarios, execution: Execution, draft: Draft | None
    ) -> list[Mapping[str, Any]]:
        def compute(_: None, labels: Labels, rng: np.random.Generator) -> Mapping[str, Any]:
            return self._batch(batches[labels["batch"]], size, self._forecasts(cases, {}))

        spec = self.context.spec
        sizes = {"case": len(cases), "row": len(self.rows), "recent": len(self._recent), "member": size}
        job = Job(
            "parts",
            axes={"batch": range(len(batches))},
            compute=compute,
            variables=_VARIABLES,
            coords={name: range(count) for name, count in (sizes | {"draw": spec.paths}).items()},
            own_code={"batch": range(len(batches)) if own_code_among(spec.models) else ()},
        )
        done = Sweep(job, draft, execution).run()
        for batch, error in zip(batches, done["error"].values, strict=True):
            if error:
                raise FitError(f"The forecast of {listing(batch)} failed: {error}")
        return [{name: done[name].values[at] for name in _VARIABLES} for at in range(len(batches))]

    def _batch(self, names: list[str], size: int, forecasts: list[Forecast]) -> Mapping[str, Any]:
        basket, spec = self.basket, self.context.spec
        links = basket.links.link_of(np.array(self.rows)).clip(min=basket.first_link)
        bases = basket.links.bases[links].tolist()
        periods = {row: basket.start + row for row in {*self.rows, *bases, *self._recent}}
        sums = np.zeros((len(forecasts), len(self.rows), spec.paths))
        means = np.full((len(forecasts), len(self._recent), size), np.nan)
        fits: list[list[Diagnostics]] = [[] for _ in forecasts]
        for (member, name), (at, forecast) in product(enumerate(names), enumerate(forecasts)):
            part, shares = spec.targets[name], basket.shares[name].to_numpy()[links - basket.first_link]
            if self._stands_still(part):
                levels = dict.fromkeys(periods, np.full(1, np.nanmax(self.context.info.levels(part))))
            else:
                with naming(name):
                    levels = {row: forecast.draws(part, period) for row, period in periods.items()}
                    fits[at].append(forecast.diagnostics(part, [periods[row] for row in self.rows]))
            for place in np.flatnonzero(shares):
                sums[at, place] += shares[place] * levels[self.rows[place]] / levels[bases[place]]
            means[at, :, member] = [levels[row].mean() for row in self._recent]
        converged, notes = zip(*map(Diagnostics.of, fits), strict=True)
        return {"sums": sums, "means": means, "converged": converged, "notes": list(map("\n".join, notes))}

    def _stands_still(self, part: Target) -> bool:
        """No model can say how far a price may move that never has. Only a scenario could move it."""
        levels = self.context.info.levels(part)
        assumed = (one.series for scenario in self.context.spec.scenarios.values() for one in scenario)
        return bool(np.nanmin(levels) == np.nanmax(levels)) and part.name not in assumed
