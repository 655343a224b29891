"""The doubt about the last periods before an origin, where a target is not yet published."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.late import LateValues
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.copula import Copula, Persistence
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.series.estimate import ERROR_DOF


@dataclass(frozen=True)
class Edge:
    """Each missing period has a surprise of its own, which lasts as the target's surprises usually do."""

    target: Target
    late: LateValues
    persistence: Persistence
    surprises: Floats

    @classmethod
    def draw(cls, known: Origin, target: Target, count: int, rng: np.random.Generator) -> "Edge":
        late = known.late_values(target)
        evenly = Predictive(0.0, 1.0, dof=ERROR_DOF).quantiles((np.arange(count) + 0.5) / count)
        surprises = rng.permuted(np.tile(evenly, (len(late.levels), 1)), axis=1)
        return cls(target, late, Persistence.of(target, known.levels(target)), surprises)

    @property
    def levels(self) -> Floats:
        """Draws, with a row for each period from the first unknown one to the origin."""
        errors, expected = self._effects(0) @ self.surprises, self.late.levels[:, None]
        return expected * np.exp(errors) if self.target.measure == "log" else self._moved(expected, errors)

    def widened(self, predictive: Predictive, horizon: int) -> Predictive:
        """A direct model took the estimate for a fact, so its density lacks what the surprises carry on."""
        per_period = horizon if self.target.measure == "growth" else 1
        wider = copy(predictive)
        wider.scales = np.hypot(predictive.scales, np.linalg.norm(self._carried(horizon)[-1]) / per_period)
        wider.converged = predictive.converged
        return wider

    def joined(self, copula: Copula) -> Copula:
        """So that a path whose missing period came out high goes on from there."""
        carried = self._carried(len(copula.errors)) @ self.surprises
        return Copula(copula.errors + carried / (self.persistence.shock_sd or 1.0), copula.drift)

    def _moved(self, expected: Floats, errors: Floats) -> Floats:
        if self.target.takes_differences:
            return self.target.level_after(expected, errors, 1)
        return expected + errors

    def _carried(self, steps: int) -> Floats:
        """The effects at 1 to `steps` periods after the origin, beyond that on the origin's own level."""
        effects, missing = self._effects(steps), len(self.surprises)
        return effects[missing:] - effects[missing - 1] * self.target.takes_differences

    def _effects(self, steps: int) -> Floats:
        """Of each surprise, a column, on the level's error in each period up to `steps` after the origin."""
        return self.persistence.carried(
            np.eye(len(self.surprises) + steps, len(self.surprises)) * self.late.scales
        )
