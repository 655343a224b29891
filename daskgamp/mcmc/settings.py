"""Checks on what users pass to a sampler."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import InputError, require_count, unknown_name

Seed = int | Generator

_FEWEST_ROWS = 3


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


def finite_array(name: str, values: ArrayLike) -> Floats:
    """A fresh, contiguous copy, so that kernels compile for one array type."""
    if np.iscomplexobj(values):
        raise InputError(f"{name} must hold real numbers, not complex ones.")
    try:
        array = np.array(values, dtype=float, order="C", ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}") from error
    bad = ~np.isfinite(array) | np.ma.getmask(values if np.ma.isMaskedArray(values) else array)
    if bad.any():
        raise InputError(f"{name} has a missing or infinite value, first at row {np.argwhere(bad)[0, 0]}.")
    return array


def read_regression(
    X: ArrayLike | None, y: ArrayLike, takes_regressors: bool
) -> tuple[Floats, Floats, tuple[str, ...], pd.Index]:
    """Regressors, target, column names and row labels. No X stands for an intercept alone."""
    target = finite_array("y", y)
    if target.size != len(target) or len(target) < _FEWEST_ROWS:
        raise InputError(f"y must be one series of at least {_FEWEST_ROWS} values, not shape {target.shape}.")
    regressors = np.ones(len(target)) if X is None else finite_array("X", X)
    if regressors.ndim > 2 or len(regressors) != len(target) or not regressors.size:
        raise InputError(f"X must be a table with y's {len(target)} rows, not shape {regressors.shape}.")
    regressors = regressors.reshape(len(target), -1)
    if not takes_regressors and (regressors.shape[1] > 1 or (regressors != 1).any()):
        raise InputError("This model has no regressors. Pass None for X.")
    indexes = [data.index for data in (X, y) if isinstance(data, pd.DataFrame | pd.Series)]
    if indexes and not indexes[0].equals(indexes[-1]):
        raise InputError("X and y have different indexes. Align them first.")
    unnamed = ["level"] if X is None else [f"x{j}" for j in range(regressors.shape[1])]
    names = tuple(map(str, X.columns if isinstance(X, pd.DataFrame) else unnamed))
    if len(set(names)) < len(names):
        raise InputError(f"X has more than one column named {max(names, key=names.count)!r}.")
    return regressors, target.ravel(), names, indexes[0] if indexes else pd.RangeIndex(len(target))


def read_row(x: ArrayLike | None, names: Sequence[str]) -> Floats:
    """One row of regressors. A labelled row is matched by name."""
    if x is None and len(names) == 1 and names[0] == "level":
        return np.ones(1)
    if isinstance(x, pd.DataFrame) and len(x) == 1:
        x = x.iloc[0]
    if isinstance(x, pd.Series) and names[0] != "x0":
        by_name = {str(name): value for name, value in x.items()}
        if absent := [name for name in names if name not in by_name]:
            raise InputError(f"x_new lacks the regressor {absent[0]!r}.")
        x = [by_name[name] for name in names]
    row = np.empty(0) if x is None else finite_array("x_new", x)
    if row.size != len(names) or row.shape[-1] != len(names):
        raise InputError(f"x_new must be one row of {len(names)} regressors, not shape {row.shape}.")
    return row.ravel()


def column_mask(columns: Sequence[int | str], names: Sequence[str]) -> Bools:
    mask = np.zeros(len(names), dtype=bool)
    for column in [columns] if isinstance(columns, str | Integral) else columns:
        if isinstance(column, str):
            if column not in names:
                raise unknown_name("protected column", column, names)
            mask[names.index(column)] = True
        elif isinstance(column, Integral) and not isinstance(column, bool) and 0 <= column < len(names):
            mask[column] = True
        else:
            raise InputError(f"protected takes names or positions 0 to {len(names) - 1}, not {column!r}.")
    return mask
