"""Model names, and what a user's own model must provide."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any, Protocol, TypeAlias

import numpy as np

from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.regressor import Regressor
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.joint import JointModel
from daskgamp.forecasting.paths.predictive import Predictive as Predictive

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
SAMPLER_NAMES = ("kp-ar", "gk-ar", "tvp-ar", "ucsv", "tvd", "tvs", "bma", "tvp-bma")
MODEL_NAMES = (*_HOMES, *SAMPLER_NAMES)


class DirectModel(Protocol):
    def forecast(self, problem: Problem, rng: np.random.Generator) -> Distribution: ...


class NowcastModel(Protocol):
    """A direct model that can also forecast a quarter from months."""

    def nowcast(self, quarter: Quarter) -> Distribution: ...


Model: TypeAlias = DirectModel | JointModel


def resolve_models(
    models: Iterable[Any] | Mapping[str, Any], *, draws: int, burn_in: int
) -> dict[str, Model]:
    """Models by label, from names, models and scikit-learn regressors, or a mapping of labels to those."""
    if isinstance(models, str):
        models = models.split(",")
    elif not isinstance(models, Iterable) or hasattr(models, "fit"):
        models = [models]
    labelled = models.items() if isinstance(models, Mapping) else [(_label(model), model) for model in models]
    resolved: dict[str, Model] = {}
    for label, model in labelled:
        if label in resolved:
            raise InputError(f"The model {label!r} is listed twice. To label models, pass a dict of them.")
        resolved[label] = _resolve(model, label, draws, burn_in)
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


def _built_in(name: str, draws: int, burn_in: int) -> Model:
    if name in SAMPLER_NAMES:
        return import_module(f"{__name__}.samplers").sampler_model(name, draws=draws, burn_in=burn_in)
    if name not in _HOMES:
        raise unknown_name("model", name, MODEL_NAMES)
    module, model = _HOMES[name]
    return getattr(import_module(f"{__name__}.{module}"), model)()
