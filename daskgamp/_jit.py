"""The one numba wrapper: kernels release the GIL and compile once for each kind of processor."""

import hashlib
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np

from daskgamp._cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise. Unlike full fast-math it keeps NaN and infinity detectable.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, reorder: bool = False, inline: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, reorder: bool = False, inline: bool = False) -> Any:
    """Compile a function. Division by zero gives infinity, as in NumPy."""

    def compile_lazily(function: Function) -> Function:
        compiled: Any = numba.njit(
            nogil=True,
            error_model="numpy",
            fastmath=_REORDERING if reorder else False,
            inline="always" if inline else "never",
        )(function)
        folder = cache_folder() / "kernels" / _fingerprint(function.__module__)
        name = f"{function.__module__}.{function.__qualname__} {sorted(_REORDERING) if reorder else ''}"
        try:
            from daskgamp._kernel_cache import KernelCache

            compiled._cache = KernelCache(folder, name)  # noqa: SLF001
        except (ImportError, AttributeError, TypeError):  # The cache stands on numba's private interface.
            message = f"Kernels cannot be kept with numba {numba.__version__}, so each run compiles them."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        return cast(Function, compiled)

    return compile_lazily if function is None else compile_lazily(function)


@cache
def _fingerprint(module_name: str) -> str:
    """Hash a module with the constants and kernel modules it imports: both end up in its machine code."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    constants = {name: _frozen(value) for name, value in vars(module).items() if not name.startswith("__")}
    digest.update(repr(constants).encode())
    homes = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in vars(module).values()
    }
    for home in sorted(filter(_holds_kernels, homes - {module_name}), key=str):
        digest.update(_fingerprint(home).encode())
    return digest.hexdigest()[:16]


def _frozen(value: object) -> object:
    """What numba would copy from a global into a kernel, in a form that prints alike in every process."""
    if isinstance(value, tuple):
        return tuple(map(_frozen, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, type) and issubclass(value, tuple):
        return getattr(value, "_fields", None)
    return value if isinstance(value, int | float | complex | str | bytes) else None


def _holds_kernels(module_name: str | None) -> bool:
    return getattr(sys.modules.get(module_name or ""), "kernel", None) is kernel
