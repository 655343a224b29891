"""Compiled kernels on disk, shared by every machine with the same processor.

numba's own cache keeps an index that two writers can spoil. Here a kernel is one file, named by all that its
machine code depends on and put in place by a rename, so no reader needs a lock.
"""

import hashlib
import os
import pickle
import shutil
import socket
import sys
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

# Longer than any kernel takes to compile, so a claim this old was left by a process that died.
_PATIENCE_SECONDS = 60
_UNUSED_SECONDS = 30 * 24 * 3600


class KernelCache(NullCache):
    """Failing to read or write only costs a compilation, so it is never an error."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        while not path.exists() and _another_is_compiling(path.with_suffix(".claim")):
            time.sleep(0.05)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            payload = pickle.loads(path.read_bytes())
            _mark_used(self._folder)
            return CompileResult._rebuild(context, *payload)  # noqa: SLF001
        _begin_compiling(self._folder.parent)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            if not compiled.library.has_dynamic_globals:
                draft.write_bytes(dumps(compiled._reduce()))  # noqa: SLF001
                draft.replace(path)
        for leftover in (draft, path.with_suffix(".claim")):
            with suppress(OSError):
                leftover.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version_info[:2], numba.__version__, np.__version__
        key = repr((self._name, str(signature), codegen.magic_tuple(), versions))
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def _another_is_compiling(claim: Path) -> bool:
    """If not, the claim becomes ours. It only saves work: two compilers would write the same file."""
    import psutil

    try:
        claim.parent.mkdir(parents=True, exist_ok=True)
        with claim.open("x") as file:
            file.write(f"{os.getpid()} {socket.gethostname()}")
        return False
    except FileExistsError:
        pass
    except OSError:
        return False
    try:
        pid, _, host = claim.read_text().partition(" ")
        age = abs(time.time() - claim.stat().st_mtime)
    except OSError:
        return False
    is_over = host == socket.gethostname() and (int(pid) == os.getpid() or not psutil.pid_exists(int(pid)))
    return age < _PATIENCE_SECONDS and not is_over


@cache
def _mark_used(folder: Path) -> None:
    with suppress(OSError):
        os.utime(folder)


@cache
def _begin_compiling(root: Path) -> None:
    if sys.stderr:
        print(
            "Compiling kernels for this processor. That can take a minute, and is done once.", file=sys.stderr
        )
    with suppress(OSError):
        for folder in root.iterdir():
            if time.time() - folder.stat().st_mtime > _UNUSED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
