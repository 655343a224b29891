"""One origin's `Forecast` for each model and scenario. The wrappers are put together here."""

from functools import partial

from daskgamp._memo import memoised
from daskgamp.cluster.sweep.draft import Draft
from daskgamp.cluster.sweep.options import Execution
from daskgamp.forecasting.forecasters.context import Context, Specification
from daskgamp.forecasting.forecasters.copula import CopulaForecast
from daskgamp.forecasting.forecasters.differences import WithDifferences
from daskgamp.forecasting.forecasters.effects import WithEffects
from daskgamp.forecasting.forecasters.joint import JointForecast
from daskgamp.forecasting.forecasters.protocol import Forecast, Forecaster
from daskgamp.forecasting.forecasters.rounding import WithRounding, staircases
from daskgamp.forecasting.forecasters.through import ThroughShock
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.parts.aggregate import Aggregate
from daskgamp.forecasting.scenarios.constraints import naming


def forecaster(spec: Specification, label: str, draft: Draft | None = None) -> Forecaster:
    """A total keeps its finished parts in the `draft`."""
    is_joint = capabilities_of(spec.models[label]).joint
    made: Forecaster = partial(JointForecast.fit, label) if is_joint else partial(CopulaForecast, label)
    if spec.known_series is not None:
        made = partial(WithEffects.around, made, spec.known_series)
    if any(map(staircases, spec.scenarios.values())):
        made = partial(WithRounding.around, made)
    if spec.differences:
        made = partial(WithDifferences.around, made)
    if spec.parts is not None:
        made = partial(Aggregate.around, made, spec.parts, is_joint, draft=draft)
    if spec.shock is not None:
        made = partial(ThroughShock.around, made, spec.shock)
    return made


class Forecasts:
    """Each is made once. A case is a scenario, the baseline, or the model alone."""

    def __init__(self, context: Context) -> None:
        self.context, self.spec, self.info = context, context.spec, context.info
        self._spread: dict[str, Forecast] = {}

    def fit(self, model: str, execution: Execution, draft: Draft | None = None) -> None:
        """Now, where `execution` says, and not in this process when a cell first asks."""
        self._spread[model] = forecaster(self.spec, model, draft)(self.context, execution)

    def of(self, model: str, case: str | None = None) -> Forecast:
        return self._made(model, case or self.spec.main_case)

    @memoised
    def unconditional(self, model: str) -> Forecast:
        return self._spread.get(model) or forecaster(self.spec, model)(self.context, {})

    @memoised
    def _made(self, model: str, case: str) -> Forecast:
        own = self.unconditional(model)
        if not (constraints := self.spec.scenarios.get(case)):
            return own
        with naming(case):
            return own.given(constraints)
