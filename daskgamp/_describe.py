"""A user's object as plain values that are equal from run to run, so that a store can compare them."""

import hashlib
import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np

_DEEPEST = 12  # also ends the walk through an object that refers to itself
_LONGEST_ARRAY = 100


def describe(value: Any, _depth: int = 0) -> Any:
    """Settings in full; a function by its name, source and bound values, but not by what it calls."""
    inner = partial(describe, _depth=_depth + 1)
    if value is None or isinstance(value, str | int | float):
        return value
    if _depth > _DEEPEST or inspect.ismodule(value):
        return type(value).__qualname__
    if isinstance(value, np.ndarray | np.generic):
        items = inner(value.tolist())
        return items if value.size <= _LONGEST_ARRAY else _digest(repr(items))
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [inner(item) for item in value]
    if isinstance(value, partial):
        return inner({"function": value.func, "arguments": value.args, "keywords": value.keywords})
    if isinstance(value, MethodType):
        return inner({"method": value.__func__, "of": value.__self__})
    if isinstance(value, FunctionType):
        return inner(_function_state(value))
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    return {"class": type(value).__qualname__, **inner(_object_state(value))}


def _function_state(function: FunctionType) -> dict[str, Any]:
    state: dict[str, Any] = {"function": function.__qualname__}
    with suppress(OSError):  # code typed at a prompt has no source
        state["source"] = _digest(inspect.getsource(function))
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    bound = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values(), *enclosed]
    return state | {"bound": [item for item in bound if item is not function]}


def _object_state(value: Any) -> Mapping[str, Any]:
    if hasattr(value, "get_params"):
        return value.get_params(deep=False)
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if hasattr(value, "__array__"):
        return {"values": np.asarray(value)}
    return {key: item for key, item in getattr(value, "__dict__", {}).items() if key[0] != "_"}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
