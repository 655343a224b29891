"""The one numba wrapper: kernels release the GIL and compile once for each kind of processor."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import numba

from daskgamp._cache import cache_folder
from daskgamp._kernel_cache import KernelCache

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
        compiled._cache = KernelCache(folder, name)  # noqa: SLF001
        return cast(Function, compiled)

    return compile_lazily if function is None else compile_lazily(function)


@cache
def _fingerprint(module_name: str) -> str:
    """Hash a module with the kernel modules it imports: numba alone misses a change in a callee."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    homes = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in vars(module).values()
    }
    for home in sorted(filter(_holds_kernels, homes - {module_name}), key=str):
        digest.update(_fingerprint(home).encode())
    return digest.hexdigest()[:16]


def _holds_kernels(module_name: str | None) -> bool:
    return getattr(sys.modules.get(module_name or ""), "kernel", None) is kernel
