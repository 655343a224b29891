"""Model names, and what a user's own model must provide."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any, Protocol, TypeAlias

import numpy as np

from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.regressor import Regressor
from daskgamp.forecasting.paths.joint import JointModel
from daskgamp.forecasting.paths.predictive import Predictive

# Modules load on demand, so that a worker imports only the models that it runs.
_HOMES = {
    "ar": ("linear", "AR"),
    "trailing-mean": ("linear", "TrailingMean"),
    "factor-ar": ("linear", "FactorAR"),
    "tvp-gamp": ("tvp_gamp", "PaperModel"),
    "var": ("var", "VAR"),
    "tvp-drift": ("tvp_drift", "DriftModel"),
    "auto": ("auto", "Combination"),
}
_QUARTERLY_HOMES = {"ar": ("nowcast", "QuarterlyAR"), "auto": ("nowcast", "Nowcaster"), "var": _HOMES["var"]}
SAMPLER_NAMES = ("kp-ar", "gk-ar", "tvp-ar", "ucsv", "tvd", "tvs", "bma", "tvp-bma")
MODEL_NAMES = (*_HOMES, *SAMPLER_NAMES)


class DirectModel(Protocol):
    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive: ...


Model: TypeAlias = DirectModel | JointModel


def resolve_models(
    models: Iterable[Any] | Mapping[str, Any], *, draws: int, burn_in: int, quarterly: bool = False
) -> dict[str, Model]:
    """Models by label, from names, models and scikit-learn regressors, or a mapping of labels to those.

    With `quarterly`, they are to serve a quarterly target in a monthly panel.
    """
    if isinstance(models, str):
        models = models.split(",")
    elif not isinstance(models, Iterable) or hasattr(models, "fit"):
        models = [models]
    labelled = models.items() if isinstance(models, Mapping) else [(_label(model), model) for model in models]
    resolved: dict[str, Model] = {}
    for label, model in labelled:
        if label in resolved:
            raise InputError(f"The model {label!r} is listed twice. To label models, pass a dict of them.")
        resolved[label] = _for_quarters(model, label) if quarterly else _resolve(model, label, draws, burn_in)
    if not resolved:
        raise InputError("Name at least one model.")
    return resolved


def _label(model: Any) -> str:
    return model.strip() if isinstance(model, str) else str(getattr(model, "name", type(model).__name__))


def _resolve(model: Any, label: str, draws: int, burn_in: int) -> Model:
    if isinstance(model, str):
        return _built_in(model.strip(), draws, burn_in)
    if isinstance(model, type):
        raise InputError(f"Pass an instance of {model.__name__}, not the class.")
    if hasattr(model, "forecast") or hasattr(model, "forecast_paths"):
        return model
    if hasattr(model, "fit") and hasattr(model, "predict"):
        return Regressor(model, label)
    raise InputError(
        f"{model!r} is no model: it needs forecast(problem, rng), forecast_paths, or fit and predict."
    )


def _for_quarters(model: Any, label: str) -> Model:
    name = model.strip() if isinstance(model, str) else None
    if name in _QUARTERLY_HOMES:
        return _from_home(*_QUARTERLY_HOMES[name])
    if name is not None and name not in MODEL_NAMES:
        raise unknown_name("model", name, _QUARTERLY_HOMES)
    if isinstance(model, type) or not hasattr(model, "forecast_paths"):
        raise InputError(
            f"{label} cannot forecast a quarterly target from monthly data. Choose auto, ar, var or a model "
            "of your own with forecast_paths, or give only quarterly data."
        )
    return model


def _built_in(name: str, draws: int, burn_in: int) -> Model:
    if name in SAMPLER_NAMES:
        return import_module(f"{__name__}.samplers").sampler_model(name, draws=draws, burn_in=burn_in)
    if name not in _HOMES:
        raise unknown_name("model", name, MODEL_NAMES)
    return _from_home(*_HOMES[name])


def _from_home(module: str, model: str) -> Model:
    return getattr(import_module(f"{__name__}.{module}"), model)()
