"""What a forecast asks, says and keeps of the shock that its scenarios go through."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import counted, listing
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.errors import DataWarning, InputError
from daskgamp.forecasting.forecasters.intervention import Intervention
from daskgamp.forecasting.forecasters.through import ThroughShock
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.scenarios.cases import Assumptions
from daskgamp.forecasting.scenarios.constraints import subject_of
from daskgamp.forecasting.scenarios.shock import Shock
from daskgamp.forecasting.settings import ForecastSettings
from daskgamp.variables import laid_out

# In standard deviations. Posterior means understate the past, so no less than this counts as beyond it.
_USUAL = 3.0
_TAIL, _FAR = 0.9, 3.0  # This quantile of the paths may need up to so many times the past's largest shock.


def through_shock(
    settings: ForecastSettings, asked: Assumptions, panel: Panel
) -> tuple[Shock | None, Assumptions]:
    """The scenarios' values are marked for the shock, but for those of known series."""
    if settings.through is None:
        return None, asked
    if not asked.scenarios:
        raise InputError("--through says how a scenario is met, so it needs a --scenario.")
    if settings.parts is not None:
        raise InputError("--through cannot go with --parts. Forecast the total itself.")
    shock, scenarios = Shock.read(settings.through), {}
    for name, own in asked.scenarios.items():
        scenarios[name] = [one._replace(through=one.series in panel.levels) for one in own]
        lacking = sorted({one.series for one in scenarios[name] if one.through} - set(shock.responses))
        if lacking:
            raise InputError(
                f"{subject_of(name)} assumes {listing(lacking)}, but the VAR of the shock {shock.name} has "
                f"only {listing(shock.responses, 20)}."
            )
    return shock, replace(asked, scenarios=scenarios)


def policy_notices(shock: Shock | None, panel: Panel, targets: Iterable[str]) -> list[str]:
    if shock is None:
        return []
    notices, own = [], Frequency.of(panel.periods_per_year)
    if lacking := [name for name in targets if name not in shock.responses]:
        notices.append(
            f"The VAR of the shock {shock.name} lacks {listing(lacking, 20)}. The scenarios show no effect "
            "there, which does not mean that there is none."
        )
    if shock.frequency.months > own.months:
        notices.append(
            f"The VAR is {shock.frequency.adjective}, so its responses are interpolated by {own.noun}."
        )
    return notices


def with_policy(results: xr.Dataset, forecasts: Forecasts) -> xr.Dataset:
    """With the shocks that each scenario needs, in numbers and in words. It warns of large ones."""
    spec, found = forecasts.spec, dict(_interventions(forecasts))
    if spec.shock is None or not found:
        return results
    medians = pd.DataFrame({key: one.sizes.median(axis=1) for key, one in found.items()}).sort_index()
    every = medians.reindex(columns=pd.MultiIndex.from_product([spec.cases, list(spec.models)])).fillna(0)
    shocks = laid_out(
        "forecast", {"scenario_shocks": every.to_numpy().T.reshape(len(spec.cases), len(spec.models), -1)}
    )
    sizes: dict[str, dict[str, str]] = {}
    cautions = []
    for (case, model), one in found.items():
        sizes.setdefault(case, {})[model] = _size(one, model)
        if excess := _excess(one):
            cautions.append(
                f"Scenario {case!r} needs shocks far outside the past under {model}: {excess}. The VAR's "
                "responses may not hold for such a policy."
            )
            warnings.warn(cautions[-1], DataWarning, stacklevel=5)
    periods = np.array(medians.index.astype(str), object)
    record = {"shock": spec.shock.name, "sizes": sizes}
    notices = [*results.attrs["notices"], *cautions]
    return results.assign(xr.Dataset(shocks, {"shock_period": periods})).assign_attrs(
        through=record, notices=notices
    )


def _interventions(forecasts: Forecasts) -> Iterator[tuple[tuple[str, str], Intervention]]:
    for case in forecasts.spec.scenarios:
        for model in forecasts.spec.models:
            if isinstance(one := forecasts.of(model, case), ThroughShock) and one.intervention:
                yield (case, model), one.intervention


def _size(one: Intervention, model: str) -> str:
    medians = one.sizes.median(axis=1)
    peak = medians.abs().idxmax()
    text = (
        f"Under {model}, the shock {one.shock.name} meets that from {medians.index[0]} on. It is largest in "
        f"{peak}, at {medians[peak]:+.1f} standard deviations, and adds up to {medians.sum():+.1f}."
    )
    left_out = f" {100 * one.left_out:.2g}% of the VAR's draws would need explosive shocks, and are left out."
    return text + left_out * (one.left_out > 0)


def _excess(one: Intervention) -> str:
    """One large shock, a run of them on one side, or huge ones in some paths."""
    sizes, noun = one.sizes, one.shock.frequency.noun
    for length in (1, len(sizes)):
        sums = (pd.Series(own).rolling(length).sum() for own in (sizes.median(axis=1), one.shock.past))
        needed, past = (own.abs().max() for own in sums)
        if needed > np.fmax(past, _USUAL * np.sqrt(length)):
            return f"{needed:.1f} standard deviations in {counted(length, noun)}, against {past:.1f} at most"
    if (tail := sizes.abs().max().quantile(_TAIL)) > _FAR * max(np.abs(one.shock.past).max(), _USUAL):
        return f"over {tail:.0f} standard deviations in {1 - _TAIL:.0%} of the paths"
    return ""
