"""What a forecaster is given: the specification, an origin's information set, and its random streams."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp.cluster.sweep.grid import random_stream
from daskgamp.cluster.sweep.job import Labels
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target, calendar_of
from daskgamp.forecasting.models import Model
from daskgamp.forecasting.models.capabilities import Capabilities, capabilities_of
from daskgamp.forecasting.paths.edge import hole_draws
from daskgamp.forecasting.paths.units import Unit, lookup
from daskgamp.forecasting.scenarios.constraints import BASELINE, Constraint, Scenarios
from daskgamp.forecasting.scenarios.shock import Shock

if TYPE_CHECKING:
    from daskgamp.forecasting.parts.basket import Parts


@dataclass(frozen=True)
class Specification:
    """What is asked at every origin. Paths go as far as `unit` needs for the horizon `longest`.

    `scenarios` are all the constraints of each case, the baseline's too if it has any. A forecast must be
    ready for them: a joint model takes in their series.
    With `notes_extremes`, a direct model's notes say if its mean is far outside all past outcomes.
    """

    targets: Mapping[str, Target]
    models: Mapping[str, Model]
    longest: int
    unit: Unit
    window: int | None
    variables: Sequence[str]
    paths: int
    seed: int
    scenarios: Scenarios = field(default_factory=dict)
    known_series: KnownSeries | None = None
    parts: "Parts | None" = None
    with_drivers: bool = True
    notes_extremes: bool = False
    shock: Shock | None = None

    @cached_property
    def calendar(self) -> Target:
        """A target whose periods the horizons count."""
        return calendar_of(self.targets.values())

    @property
    def capabilities(self) -> dict[str, Capabilities]:
        """Of each model's forecast. A total of parts is drawn at once, whatever the model."""
        of_total = Capabilities(joint=True, spreads_fit=True)
        return {label: of_total if self.parts else capabilities_of(one) for label, one in self.models.items()}

    @cached_property
    def members(self) -> list[str]:
        """Of the combinations among the models."""
        return list(dict.fromkeys(name for one in self.capabilities.values() for name in one.members))

    @property
    def cases(self) -> list[str]:
        return list(dict.fromkeys([BASELINE, *self.scenarios]))

    @property
    def main_case(self) -> str:
        """The baseline if it has assumptions or no scenarios, and otherwise the first scenario."""
        return next(iter(self.scenarios), BASELINE)

    @property
    def differences(self) -> list[Constraint]:
        return [one for constraints in self.scenarios.values() for one in constraints if one.relative_to]

    def last_period(self, origin: pd.Period) -> pd.Period:
        target = self.calendar
        return self.unit.formula(target, origin, target.period_at(origin, self.longest)).averaged[-1]


@dataclass(frozen=True, eq=False)
class Context:
    """`labels` tell this origin's random streams from those of others."""

    spec: Specification
    info: InformationSet
    labels: Labels = field(default_factory=dict)
    _streams: dict[tuple[Any, ...], np.random.Generator] = field(default_factory=dict)

    def target(self, name: str) -> Target:
        """A series that is no target is forecast as its code says."""
        return self.spec.targets.get(name) or Target.of(self.info.panel, name)

    def stream(self, step: str, **labels: Any) -> np.random.Generator:
        """Each piece of work has its own, so the order of asking changes nothing."""
        rng = random_stream(self.spec.seed, step, self.labels | labels)
        self._streams[step, *labels.values()] = rng
        return rng

    def continued_stream(self, step: str, **labels: Any) -> np.random.Generator:
        """From where that piece of work left it."""
        return self._streams.get((step, *labels.values())) or self.stream(step, **labels)

    @memoised
    def observed(self, target: Target) -> Callable[[pd.Period], float]:
        return lookup(target.levels_in(self.info.panel))

    @memoised
    def first_unknown(self, target: Target) -> pd.Period:
        return target.first_unknown(self.info.panel)

    @memoised
    def holes(self, target: Target) -> dict[pd.Period, Floats]:
        return hole_draws(self.info, target, self.spec.paths, self.stream("holes", target=target.name))
