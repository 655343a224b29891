"""From what a user passes to `fit` and `predict`, to plain arrays and their labels.

pandas, xarray, Dask and Zarr are recognised without importing them.
"""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import InputError, unknown_name


@dataclass(frozen=True, slots=True)
class FitData:
    """X and y, checked for shape. X is a NumPy, CSR, Dask or Zarr array."""

    X: Any
    y: Any
    names: Sequence[Any]  # empty if the columns have none
    time: Any = None

    @property
    def chunked(self) -> bool:
        return is_chunked(self.X)


def is_a(value: object, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, name) for name in classes))


def is_chunked(value: object) -> bool:
    return not isinstance(value, np.ndarray) and (
        is_a(value, "dask.array", "Array") or is_a(value, "zarr", "Array")
    )


def is_sparse(value: object) -> bool:
    return not isinstance(value, np.ndarray) and is_a(value, "scipy.sparse", "sparray", "spmatrix")


def read_regression(X: Any, y: Any) -> FitData:
    if is_a(X, "xarray", "DataArray") and X.ndim == 2 and getattr(y, "dims", None) == X.dims[1:]:
        X = X.T
    (X, time, names), (y, y_time, _) = unlabel(X, "X"), unlabel(y, "y")
    if X.ndim == 1:
        X = X[:, None] if not is_a(X, "zarr", "Array") else X[:][:, None]
    if y.ndim > 1 and math.prod(y.shape[1:]) == 1:
        y = y[(slice(None), *[0] * (y.ndim - 1))]
    _check_shapes(X.shape, y.shape)
    if time is not None and y_time is not None and not time.equals(y_time):
        row = next((row for row, pair in enumerate(zip(time, y_time, strict=True)) if pair[0] != pair[1]), 0)
        raise InputError(
            f"X and y have different labels: row {row} is {time[row]} in X and {y_time[row]} in y. "
            "Align them, or pass y's values alone to pair the rows by position."
        )
    if len(set(names)) < len(names):
        raise InputError(f"X has two columns named {next(n for n in names if names.count(n) > 1)!r}.")
    if not is_chunked(X):
        y = np.array(y, dtype=np.float64)
    return FitData(X, y, names, y_time if time is None else time)


def unlabel(value: Any, subject: str) -> tuple[Any, Any, list[Any]]:
    """The numbers, the rows' labels if any, and the columns' names."""
    time, names = None, []
    if isinstance(value, np.ndarray):
        pass
    elif is_a(value, "pandas", "DataFrame", "Series"):
        time = value.index
        names = list(value.columns) if value.ndim == 2 else [value.name] * (value.name is not None)
        value = _frame_values(value, subject)
    elif is_a(value, "xarray", "DataArray") and value.ndim:
        time = value.indexes.get(value.dims[0])
        names = list(value.indexes.get(value.dims[1], ())) if value.ndim == 2 else []
        value = value.data
    return _numbers(value, subject), time, names


def _frame_values(frame: Any, subject: str) -> Floats:
    for name, dtype in frame.dtypes.items() if frame.ndim == 2 else [(frame.name, frame.dtype)]:
        if dtype.kind not in "fiub":
            with suppress(TypeError, ValueError):
                if dtype.kind == "O":  # numbers as objects or as text
                    return frame.to_numpy(dtype=np.float64, na_value=np.nan)
            raise InputError(f"{subject} must hold real numbers only, but {name!r} has type {dtype}.")
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def _numbers(value: Any, subject: str) -> Any:
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(np.float64), np.nan)
    if not (is_chunked(value) or is_sparse(value)):
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise InputError(f"{subject} is not a rectangular array of numbers.") from error
        if value.dtype.kind in "OUST":
            with suppress(TypeError, ValueError):
                value = value.astype(np.float64)
    if value.dtype.kind not in "fiub":
        raise InputError(f"{subject} must hold real numbers only, not values of type {value.dtype}.")
    return value


def _check_shapes(design: tuple[Any, ...], response: tuple[Any, ...]) -> None:
    for subject, shape in (("X", design), ("y", response)):
        if unknown := [axis for axis, length in enumerate(shape) if math.isnan(length)]:
            raise InputError(
                f"{subject} has unknown chunk sizes along axis {unknown[0]}. "
                f"Call {subject}.compute_chunk_sizes() first."
            )
    if len(design) != 2 or not design[1]:
        raise InputError(
            f"X must be rows by regressors, with at least one regressor, but has shape {design}."
        )
    if len(response) != 1:
        raise InputError(f"y must be one series, but has shape {response}.")
    if design[0] != response[0]:
        raise InputError(f"X has {design[0]} rows but y has {response[0]}.")
    if design[0] < 2:
        raise InputError(f"Too few rows: a fit needs at least 2, and X has {design[0]}.")


def as_operand(X: Any, dense: bool) -> Any:
    """X as the kernels take it, copied only if it must be. `dense` also asks for float64."""
    if is_sparse(X):
        if not dense:
            matrix = sys.modules["scipy.sparse"].csr_array(X, dtype=np.float64, copy=True)
            matrix.sum_duplicates()
            return matrix
        X = X.toarray()
    dtype = np.float32 if X.dtype == np.float32 and not dense else np.float64
    view = np.ascontiguousarray(X, dtype=dtype).view()
    view.flags.writeable = False  # one compiled kernel then serves writable and read-only input
    return view


def dense_finite(values: Any, subject: str) -> Floats:
    """A fresh, contiguous copy of values that are all finite."""
    array = np.array(values.toarray() if is_sparse(values) else values, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise InputError(f"{subject} has a missing or infinite value, first at row {row}.")
    return array


def column_index(key: Any, names: Sequence[Any], count: int, setting: str) -> int:
    """A column by name or, failing that, by position."""
    if isinstance(key, bool | np.bool_):
        raise InputError(f"{setting} takes column names or positions, not a mask.")
    if key in names:
        return names.index(key)
    if isinstance(key, Integral):
        if not -count <= int(key) < count:
            raise InputError(f"{setting} names column {key}, but X has positions 0 to {count - 1}.")
        return int(key) % count
    if not names:
        raise InputError(f"{setting} names column {key!r}, but X's columns have no names. Give positions.")
    raise unknown_name(f"{setting} column", key, map(str, names))


def column_mask(keys: Any, names: Sequence[Any], count: int, setting: str) -> Bools:
    mask = np.zeros(count, bool)
    for key in keys if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]:
        mask[column_index(key, names, count, setting)] = True
    return mask


def column_values(values: Any, names: Sequence[Any], count: int, setting: str) -> Floats:
    """One number for each column, from a number, a vector or a mapping. Columns left out get NaN."""
    out = np.full(count, np.nan)
    try:
        if isinstance(values, Mapping) or is_a(values, "pandas", "Series"):
            for key, value in values.items():
                out[column_index(key, names, count, setting)] = value
        else:
            out[:] = values
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{setting} must be a number, {count} numbers or a mapping from columns.") from error
    return out


def known_variances(noise: Any, count: int) -> Floats:
    values = np.asarray(_numbers(noise, "noise"), dtype=np.float64)
    if values.ndim > 1 or (values.ndim == 1 and len(values) != count):
        raise InputError(
            f"noise must be one variance or one for each of {count} rows, not shape {values.shape}."
        )
    usable = (values > 0) & (values < np.inf)
    if not usable.all():
        where = f" at row {usable.argmin()}" if values.ndim else ""
        raise InputError(
            f"A known noise variance must be positive and finite, not {values[~usable][0]}{where}."
        )
    return np.full(count, values)


def read_new_rows(x_new: Any, names: Sequence[Any], count: int) -> tuple[Any, bool]:
    """Rows to predict from, with labelled columns put in the fit's order, and whether there was one row."""
    values, labels, given = unlabel(x_new, "x_new")
    single = values.ndim == 0 or (values.ndim == 1 and (count > 1 or len(values) == 1))
    if single:
        given = list(labels) if labels is not None and count > 1 else []
    if is_sparse(values) or is_chunked(values):
        values = values.toarray() if is_sparse(values) else np.asarray(values)
    if values.ndim < 2:
        values = values.reshape((1, -1) if single else (-1, 1))
    if names and given:
        if missing := [name for name in names if name not in given]:
            raise InputError(f"x_new lacks the regressor {missing[0]!r}.")
        values = values[:, [given.index(name) for name in names]]
    if values.ndim != 2 or values.shape[1] != count:
        raise InputError(f"x_new must have {count} regressors in each row, but has shape {np.shape(x_new)}.")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"x_new has NaN or infinity at row {row}, column {names[column] if names else column}."
        )
    return values.astype(np.float64, copy=False), single
