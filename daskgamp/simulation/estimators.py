"""The estimators that a simulation knows by name, and what a user's own must provide."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp.errors import InputError, unknown_name
from daskgamp.estimators import GAMP, TVPGAMP
from daskgamp.mcmc import BMA, Lasso, LocalLevel
from daskgamp.mcmc.sampler import Sampler

# A function of (X, y) or (X, y, rng), or an object with fit(X, y).
Estimator = Any


def ols(X: Floats, y: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(X, y)[0], dtype=float)


def marginal_ols(X: Floats, y: Floats) -> Floats:
    """OLS on one column at a time."""
    return (y @ X) / np.einsum("tj,tj->j", X, X)


_DIRECT: dict[str, Callable[[], Estimator]] = {
    "gamp": GAMP,
    "gamp-sbl": partial(GAMP, prior="sbl"),
    "published": partial(GAMP, preset="constant"),
    "published-damped": partial(GAMP, preset="constant", damping="adaptive"),
    "tvp-gamp": partial(TVPGAMP, preset="simulation"),
    "jumps": partial(TVPGAMP, variation="jumps"),
    "drift": partial(TVPGAMP, variation="drift"),
    "auto": TVPGAMP,
    "auto-known-noise": partial(TVPGAMP, noise=1.0),
    "ols": lambda: ols,
    "marginal-ols": lambda: marginal_ols,
}
_SAMPLERS: dict[str, Callable[..., Sampler]] = {
    "mcmc-tight": partial(LocalLevel, prior="tight"),
    "mcmc-loose": partial(LocalLevel, prior="loose"),
    "lasso": Lasso,
    "ssvs": BMA,
}


def resolve_estimators(chosen: Any, *, draws: int, burn_in: int) -> dict[str, Estimator]:
    """Estimators by label, from names, functions and objects, or from a mapping of labels to those."""
    if isinstance(chosen, str):
        chosen = [name.strip() for name in chosen.split(",")]
    elif not isinstance(chosen, Iterable) or hasattr(chosen, "fit"):
        chosen = [chosen]
    pairs = chosen.items() if isinstance(chosen, Mapping) else [(label_of(one), one) for one in chosen]
    resolved: dict[str, Estimator] = {}
    for label, estimator in pairs:
        if str(label) in resolved:
            raise InputError(f"The estimator {label!r} is listed twice. To label estimators, pass a dict.")
        resolved[str(label)] = _resolve(estimator, draws, burn_in)
    return resolved


def label_of(thing: Any) -> str:
    return thing if isinstance(thing, str) else getattr(thing, "__name__", type(thing).__name__)


def _resolve(estimator: Any, draws: int, burn_in: int) -> Estimator:
    if isinstance(estimator, str):
        if estimator in _SAMPLERS:
            return _SAMPLERS[estimator](draws=draws, burn_in=burn_in)
        if estimator not in _DIRECT:
            raise unknown_name("estimator", estimator, [*_DIRECT, *_SAMPLERS])
        return _DIRECT[estimator]()
    if isinstance(estimator, type):
        raise InputError(f"Pass an instance of {estimator.__name__}, not the class.")
    if not (callable(estimator) or hasattr(estimator, "fit")):
        raise InputError(f"{estimator!r} is no estimator: give a function of (X, y), or an object with fit.")
    return estimator


def bind(estimator: Estimator, rng: Generator) -> Callable[[Floats, Floats], Any]:
    """A function of (X, y) that leaves `estimator` and `rng` as they are."""
    rng = deepcopy(rng)
    if isinstance(estimator, Sampler):
        return partial(estimator.fit, seed=rng)
    if hasattr(estimator, "fit"):
        return deepcopy(estimator).fit
    return partial(estimator, rng=rng) if "rng" in signature(estimator).parameters else estimator
