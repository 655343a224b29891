"""What a backtest or a forecast tells its user about the data."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence

from daskgamp._wording import itemised, listing
from daskgamp.data.about import KIND_WORDS, KINDS
from daskgamp.data.kinds.guess import IN_DOUBT
from daskgamp.data.panel import CODES_INFERRED, Panel
from daskgamp.data.transforms import MEANINGS
from daskgamp.data.vintages import Vintages
from daskgamp.errors import DataWarning
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.paths.units import unit_for
from daskgamp.forecasting.settings import OutlookSettings

_GUESSES_SHOWN = 6


def target_kind_notices(given: Panel, settled: Panel, names: Iterable[str]) -> list[str]:
    """A target's guessed kind decides what is forecast, so it is not left among the other series'."""
    rates, guesses, bounded = [], {}, {}
    for name in (name for name in names if name in settled.codes):
        about, code = settled.about_of(name), int(settled.codes[name])
        rates += [name] * (about.kind == "year-on-year")
        if about.reason is None:
            continue
        reason, is_in_doubt = about.reason.removeprefix(IN_DOUBT), about.reason.startswith(IN_DOUBT)
        guess = f"{'is in doubt, and ' * is_in_doubt}was taken for {KIND_WORDS[about.kind]}, since {reason}"
        if about.has_inferred_code:
            guesses[name] = f"{guess}, so {code} ({MEANINGS[code]}) was inferred."
            if given.suggested_code(name) != code != (overall := int(given.with_codes().codes[name])):
                guesses[name] += (
                    f" The whole sample suggests {overall} ({MEANINGS[overall]}), which `forecast` "
                    f"would use; --codes '{name}={overall}' states it."
                )
        elif is_in_doubt and about.kind != "balance":
            bounded[name] = f"{guess}."
    is_a_rate = "is a year-on-year rate" if len(rates) == 1 else "are each a year-on-year rate"
    on_rates = (
        f"{listing(rates)} {is_a_rate}, which hides part of its base effects. If you have the index behind "
        "it, forecast that: the same rate then comes out more accurately."
    )
    return [
        *_guess_notices(
            settled,
            guesses,
            "The target {} has no code. It {} That decides what is forecast.",
            "{} targets have no code, so a guess decides what is forecast:",
        ),
        *_guess_notices(
            settled,
            bounded,
            "The target {} {} That bounds its forecasts.",
            "A guess bounds the forecasts of {} targets:",
        ),
        *[on_rates] * bool(rates),
    ]


def _guess_notices(settled: Panel, guesses: Mapping[str, str], of_one: str, of_many: str) -> list[str]:
    """One for all the `guesses`. `of_one` takes a name and its guess, and `of_many` their number."""
    if len(guesses) < 2:
        return [f"{of_one.format(*guess)} {_remedy(settled, guesses)}" for guess in guesses.items()]
    lines = itemised({name: f"{name} {guess}" for name, guess in guesses.items()}, _GUESSES_SHOWN)
    others = "`daskgamp inspect` shows every guess. " * (len(guesses) > _GUESSES_SHOWN)
    return [f"{of_many.format(len(guesses))}{lines}\n  {others}{_remedy(settled, guesses)}"]


def _remedy(settled: Panel, names: Iterable[str]) -> str:
    kinds = ",".join(f"{name}={settled.kind_of(name)}" for name in list(names)[:_GUESSES_SHOWN])
    return f"--kinds '{kinds}' states that, or another of {', '.join(KINDS)}."


def hole_notices(panel: Panel, names: Iterable[str]) -> list[str]:
    """One for all the targets."""
    gaps = []
    for name in (name for name in names if name in panel.levels):
        levels = panel.series(name)
        within = levels.loc[levels.first_valid_index() : levels.last_valid_index()]
        if len(holes := within.index[within.isna()]):
            gaps.append(f"{name} is missing in {listing(holes)}")
    notice = (
        f"{'; '.join(gaps)}. A figure that needs such a value rests on an "
        "estimate from the values around it, and is neither trained on nor scored."
    )
    return [notice] * bool(gaps)


def late_predictor_notices(panel: Panel, targets: Collection[str]) -> list[str]:
    others = len(set(panel.late) - set(targets))
    lack, their = ("lacks", "its") if others == 1 else ("lack", "their")
    origin = panel.levels.index[-1]
    notice = f"{others} other series {lack} {origin}; {their} gaps are filled from the rest of the data."
    return [notice] * bool(others)


def ragged_edge_notices(panel: Panel, targets: list[Target]) -> list[str]:
    origin = panel.levels.index[-1]
    if not (names := [target.name for target in targets if not target.is_nowcast]):
        return []  # a nowcast is made for a ragged edge
    notices = []
    if late := [name for name in panel.late if name in names]:
        has, it = ("has", "it") if len(late) == 1 else ("have", "each")
        notices.append(
            f"{listing(late)} {has} no value for the origin, {origin}, so the forecast starts from an "
            f"estimate of {it}."
        )
    return notices + late_predictor_notices(panel, [target.name for target in targets])


def threshold_notices(settings: OutlookSettings, targets: Sequence[Target]) -> list[str]:
    units = dict.fromkeys(unit_for(target, settings.units).label(target) for target in targets)
    return [
        f"--{side} {values[0]:g} holds for every target, though their units differ. "
        f"--{side} '{targets[0].name}={values[0]:g}' gives it to one."
        for side, values in (("above", settings.above), ("below", settings.below))
        if values and isinstance(values, list) and len(units) > 1
    ]


def anchor_notices(panel: Panel, spec: Specification) -> list[str]:
    anchored = [name for name, about in panel.about.items() if about.anchor is not None]
    others = [label for label, one in spec.models.items() if not capabilities_of(one).has_long_run]
    if spec.parts and (total := spec.parts.weights.total) in anchored:
        return [f"{total} is the sum of its parts, so its anchor has no effect. Give its parts anchors."]
    if not anchored or not others:
        return []
    return [
        f"Only auto and var take anchors, so those of {listing(anchored)} do not reach {listing(others)}."
    ]


def remarks_on_data(panel: Panel, targets: Collection[str], skipped: Collection[str]) -> list[str]:
    """The notices that ask nothing of the user, or repeat a target's own. They are stored, not printed."""
    remarks = late_predictor_notices(panel, targets)
    if {name for name, about in panel.about.items() if about.has_inferred_code} <= {*targets, *skipped}:
        remarks += [notice for notice in panel.notices if notice.startswith(CODES_INFERRED)]
    return remarks


def announce(notices: Iterable[str], data: Panel | Vintages) -> None:
    """Warn of each notice, but for those that reading the data has given already."""
    for notice in dict.fromkeys(notices):
        if notice not in data.notices:
            warnings.warn(notice, DataWarning, stacklevel=4)
