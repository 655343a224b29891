"""Checks on a sampler's settings."""

from numbers import Real

import numpy as np
from numpy.random import Generator

from daskgamp.errors import InputError, require_count

Seed = int | Generator


def require_positive(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")


def require_inverse_gamma(name: str, prior: object) -> None:
    if not isinstance(prior, tuple | list) or len(prior) != 2:
        raise InputError(f"{name} must be the (shape, scale) of an inverse gamma law, not {prior!r}.")
    require_positive(f"The shape in {name}", prior[0])
    require_positive(f"The scale in {name}", prior[1])


def as_generator(seed: Seed) -> Generator:
    if not isinstance(seed, Generator):
        require_count("seed", seed, 0)
    return np.random.default_rng(seed)
