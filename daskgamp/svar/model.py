"""A structural VAR as the options state it: its posterior, its identification and the sizes of its shocks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp._wording import counted, listing
from daskgamp.data.names import rejoined, resolve_name
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.structural.identification import Identification, Instrument, LongRun, Recursive
from daskgamp.structural.minnesota import minnesota_posterior
from daskgamp.structural.posterior import Posterior, flat_posterior, least_squares
from daskgamp.structural.responses import largest_root
from daskgamp.structural.signs import Restricted
from daskgamp.svar.options import ShockSettings
from daskgamp.svar.schemes import NamedScheme
from daskgamp.svar.system import FEWEST_PERIODS, System, read_system

# The sources of a decomposition that are not among the identified shocks.
OTHER_SHOCKS, NO_SHOCKS = "other shocks", "without shocks"
_WEAK = 10.0  # Staiger and Stock's (1997) rule of thumb for the first-stage F
_NEARLY_INTEGRATED = 0.98  # for a root to the power of a year's periods


@dataclass
class Model:
    """`sizes` has, for some of the `shocks`, a series and how far it is to move on impact.

    `restrictions` are a scheme's in words, and `tests` those that can reject a draw. `statistics` become
    variables of the result, and `facts` its attributes.
    """

    system: System
    posterior: Posterior
    cumulated: Bools
    identification: Identification
    shocks: list[str]
    sizes: dict[int, tuple[int, float]] = field(default_factory=dict)
    restrictions: list[str] = field(default_factory=list)
    tests: list[str] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def instrumented(self) -> int:
        """The series of an instrument's first stage."""
        return self.sizes[0][0] if self.sizes else 0


def instrument_names(settings: ShockSettings) -> tuple[str, str]:
    """Of the shock and of the series. Both are empty without an instrument."""
    shock, _, series = (part.strip() for part in (settings.instrument or "").rpartition("="))
    return shock or series, series


def fit_model(panel: Panel, settings: ShockSettings) -> Model:
    shock, instrument = instrument_names(settings)
    _check_options(settings, instrument)
    system = read_system(panel, settings, instrument)
    regression, facts = system.regression, {}
    if settings.prior == "flat" or settings.method == "projections":
        posterior = flat_posterior(regression)
    else:
        posterior, tightness = minnesota_posterior(regression)
        facts["tightness"] = tightness._asdict()
    cumulated = system.differenced.copy()
    cumulated[[system.position(name) for name in rejoined(settings.cumulate or (), system.names)]] = True
    shocks = [shock] if instrument else system.names
    model = Model(system, posterior, cumulated, Recursive(), shocks, facts=facts, warnings=system.warnings())
    if settings.identify == "long-run":
        _by_long_run(model)
    elif settings.identify not in (None, "recursive"):
        _by_scheme(model, NamedScheme(settings.identify, system))
    if taken := {OTHER_SHOCKS, NO_SHOCKS}.intersection(model.shocks):
        raise InputError(f"The decomposition needs the name {taken.pop()!r}, so give that shock another.")
    model.sizes = dict(_size(model, name, size) for name, size in (settings.size or {}).items())
    if system.instrument is not None:
        _by_instrument(model, instrument, system.instrument)
    return model


def _check_options(settings: ShockSettings, instrument: str) -> None:
    if instrument and settings.identify is not None:
        raise InputError("--instrument identifies its shock alone, so it cannot go with --identify.")
    if not instrument and (settings.instrument_sample or settings.instrument is not None):
        raise InputError("Name the instrument's series with --instrument.")
    if settings.method == "projections" and settings.identify not in (None, "recursive"):
        raise InputError("Local projections need recursive shocks or an instrument.")
    if min(settings.horizons or [0]) < 0:
        raise InputError("The horizons of responses count from 0, which is the period of the shock.")


def _by_long_run(model: Model) -> None:
    lags, year = model.system.regression.lags, model.system.frequency.periods_per_year
    model.identification = LongRun.of(model.posterior, lags)
    if (root := largest_root(model.posterior.mean, lags)) ** year > _NEARLY_INTEGRATED:
        model.warnings.append(
            f"The VAR has a root of {root:.3f}, so its long-run responses mean little. Long-run restrictions "
            "need stationary series, so give one that trends as its growth rate, or with code 5."
        )


def _by_scheme(model: Model, named: NamedScheme) -> None:
    model.identification = restricted = Restricted(model.system.regression, named.scheme, model.cumulated)
    model.shocks, model.warnings = named.names, [*model.warnings, *named.warnings]
    model.restrictions = list(map(named.in_words, named.scheme.restrictions))
    model.tests = list(map(named.in_words, restricted.tests))


def _by_instrument(model: Model, name: str, values: Floats) -> None:
    """Its sign is chosen so that the shock raises the instrumented series."""
    system, series = model.system, model.instrumented
    proxy = Instrument(system.regression, values)
    if (count := int(proxy.rows.sum())) < FEWEST_PERIODS:
        raise InputError(
            f"The instrument {name} overlaps the sample, {system.periods[0]} to {system.periods[-1]}, in "
            f"{counted(count, system.frequency.noun)}, and at least {FEWEST_PERIODS} are needed."
        )
    if not np.ptp(values[proxy.rows]):
        raise InputError(f"The instrument {name} is constant where it overlaps the sample.")
    fit = (
        least_squares(system.regression)[0][0]
        if system.regression.has_least_squares
        else model.posterior.mean
    )
    stage = proxy.first_stage(fit, series)
    model.identification = Instrument(system.regression, values * np.sign(stage.slope))
    model.statistics = {"first_stage_f": stage.f, "robust_first_stage_f": stage.robust_f}
    first, last = map(str, system.periods[proxy.rows][[0, -1]])
    model.facts["instrument"] = {"name": name, "series": system.names[series], "first": first, "last": last}
    if min(stage.f, stage.robust_f) < _WEAK:
        model.warnings.append(
            f"{name} is a weak instrument for {system.names[series]}: the first-stage F is {stage.f:.1f}, "
            f"and the robust F {stage.robust_f:.1f}. Below {_WEAK:g}, responses and bands are unreliable. "
            "The series that it is to explain comes first in --variables, or is named by --size."
        )


def _size(model: Model, name: str, size: float) -> tuple[int, tuple[int, float]]:
    """Without its name, the shock is the only one, or else the one that is named after the series."""
    shock_name, _, series_name = ("", "", name) if name in model.system.names else name.rpartition(":")
    series = model.system.position(series_name)
    shock_name = shock_name or (model.system.names[series] if model.shocks[1:] else model.shocks[0])
    if ":" not in name and shock_name not in model.shocks:
        raise InputError(
            f"--size must say which of {listing(model.shocks)} is to move {name}, as in "
            f"'{model.shocks[0]}:{name}={size:g}'."
        )
    shock, how = model.shocks.index(resolve_name(shock_name, model.shocks, "shock")), model.identification
    is_zero = isinstance(how, Restricted) and (0, series) in how.scheme.zeros(shock)
    if is_zero or (isinstance(how, Recursive) and series < shock):
        raise InputError(
            f"The shock {shock_name} does not move {series_name} on impact, so that sets no size."
        )
    return shock, (series, size)
