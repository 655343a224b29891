"""Compiled kernels on disk, shared by every machine with the same processor.

numba's own cache keeps an index that two writers can spoil. Here a kernel is one file, named by all that its
machine code depends on and put in place by a rename, so no reader needs a lock.
"""

import hashlib
import os
import pickle
import re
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
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

# Longer than any kernel takes to compile, so a claim this old was left by a process that died.
_PATIENCE_SECONDS = 60
_UNUSED_SECONDS = 30 * 24 * 3600
# In this version, the compiler's imports add no symbol that a kernel needs, but for those of `hash`.
_NUMBA_TRIED = (0, 68)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OUR_FILE = re.compile(r"[0-9a-f]{32}\.(kernel|claim|[0-9a-f]{32})")


class KernelCache(NullCache):
    """Failing to read or write only costs a compilation, so it is never an error.

    That includes whatever a later numba raises from its private methods.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with suppress(Exception):
            signature, context = arguments
            path = self._path(signature, context.codegen())
            while not path.exists() and _another_is_compiling(path.with_suffix(".claim")):
                time.sleep(0.05)
            checksum, content = (whole := path.read_bytes())[:_CHECKSUM_BYTES], whole[_CHECKSUM_BYTES:]
            # Damaged machine code would load, and then crash the process or compute something else.
            if checksum == hashlib.sha256(content).digest():
                _mark_used(self._folder)
                _prepare_to_load(context, content)
                return CompileResult._rebuild(context, *pickle.loads(content))  # noqa: SLF001
            print(f"The compiled kernel {path} is damaged, and is made again.", file=sys.stderr)
        _begin_compiling(self._folder.parent)
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with suppress(Exception):
            signature, compiled = arguments
            path = self._path(signature, compiled.codegen)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                if not compiled.library.has_dynamic_globals:
                    content = dumps(compiled._reduce())  # noqa: SLF001
                    draft.write_bytes(hashlib.sha256(content).digest() + content)
                    draft.replace(path)
            finally:
                path.with_suffix(".claim").unlink(missing_ok=True)
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version_info[:2], numba.__version__, np.__version__
        key = repr((self._name, str(signature), codegen.magic_tuple(), versions))
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def _prepare_to_load(context: Any, content: bytes) -> None:
    """`refresh` imports the whole compiler, which takes longer than most fits. Machine code needs less."""
    if numba.version_info[:2] == _NUMBA_TRIED and b"hashsecret" not in content:
        rtsys.initialize(context)
    else:
        context.refresh()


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
    for folder in root.glob("[0-9a-f]" * 16):
        with suppress(OSError):
            _remove_if_unused(folder)


def _remove_if_unused(folder: Path) -> None:
    """The user names the cache's place, so it may hold other things. Only a folder of our files goes."""
    if folder.is_symlink() or time.time() - folder.stat().st_mtime < _UNUSED_SECONDS:
        return
    files = list(folder.iterdir())
    if files and all(_OUR_FILE.fullmatch(file.name) for file in files):
        for file in files:
            file.unlink()
        folder.rmdir()
