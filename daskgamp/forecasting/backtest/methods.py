"""Which method a store's cells came from, so that no label mixes two and no old method need be kept.

A model whose numbers have changed since it was released names the release in its `changed_in`.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from daskgamp._describe import describe
from daskgamp.cluster.store.metadata import as_json
from daskgamp.cluster.sweep.outdated import SUPERSEDED, Outdated
from daskgamp.forecasting.backtest.resuming import Begun
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.models import Model
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.legacy.inferred import MODEL_CLASSES

# How a direct model's horizons are joined into paths, and how a late target's edge is filled.
_PATHS_CHANGED_IN = "0.4.0"
# How a total is drawn from its parts.
_PARTS_CHANGED_IN = "0.4.0"
# How the effects of known series are estimated.
_KNOWN_CHANGED_IN = "0.4.0"


def with_methods(
    settings: dict[str, Any], spec: Specification, begun: Begun, needs_paths: bool
) -> tuple[dict[str, Any], Outdated | None]:
    """The settings to store, and the models that the store holds by an earlier method."""
    stored = begun.attrs.get("settings", {}).get("models", {})
    now, before, kept_as = {}, {}, {}
    for label, model in spec.models.items():
        now[label] = before[label] = as_json(settings["models"][label])
        if changed_in := _changed_in(model, needs_paths, spec):
            now[label]["changed_in"] = changed_in
        if label in stored and _is_same_model(model, now[label], stored[label]):
            before[label] = stored[label]
            if stored[label].get("changed_in") == changed_in:
                now[label] = stored[label]
                continue
            kept_as[label] = f"{label}@{stored[label].get('changed_in', begun.release)}"
            while kept_as[label] in (*spec.models, *begun.attrs.get(SUPERSEDED, ())):
                kept_as[label] += "+"
    outdated = Outdated(kept_as, settings | {"models": before}) if kept_as else None
    return settings | {"models": now}, outdated


def _changed_in(model: Model, needs_paths: bool, spec: Specification) -> str | None:
    by_parts = spec.parts is not None
    is_joined = (needs_paths or by_parts) and not capabilities_of(model).joint
    releases = [_PATHS_CHANGED_IN] * is_joined + [_PARTS_CHANGED_IN] * by_parts
    releases += [_KNOWN_CHANGED_IN] * (spec.known_series is not None)
    if _is_ours(model) and (release := getattr(model, "changed_in", None)):
        releases.append(release)
    return max(releases, key=lambda release: list(map(int, release.split("."))), default=None)


def _is_ours(model: Model) -> bool:
    return type(model).__module__.startswith("daskgamp.")


def _is_same_model(model: Model, now: dict[str, Any], stored: dict[str, Any]) -> bool:
    """One of ours may have another class by now, and other fields, if a new one has its default."""
    if now.get("parts") != stored.get("parts"):
        return False
    if not (_is_ours(model) and is_dataclass(model)):
        return now | {"changed_in": None} == stored | {"changed_in": None}
    classes = (now["class"], *MODEL_CLASSES.get(getattr(model, "name", ""), ()))
    return stored.get("class") in classes and all(
        stored.get(field.name, as_json(describe(field.default))) == now[field.name] for field in fields(model)
    )
