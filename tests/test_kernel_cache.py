import os
import subprocess
import sys

import pytest

KERNEL = """
import socket, sys
socket.gethostname = lambda: sys.argv[1]
from daskgamp._jit import kernel
from constants import POWER
exec(sys.argv[2])

@kernel
def total(n):
    return n**POWER - 2

print(total(4), sum(total.stats.cache_misses.values()))
"""


def start(tmp_path, host="node", first=""):
    for name, text in {"job.py": KERNEL, "constants.py": "POWER = 2"}.items():
        (tmp_path / name).exists() or (tmp_path / name).write_text(text)
    environment = os.environ | {"DASKGAMP_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-B", tmp_path / "job.py", host, first]
    return subprocess.Popen(
        command, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def test_nodes_that_start_together_compile_once_and_only_our_old_kernels_go(tmp_path):
    ours = f"{'a' * 32}.kernel"
    old, recent, *foreign = files = [
        tmp_path / "cache" / "kernels" / name
        for name in (f"{'0' * 16}/{ours}", f"{'1' * 16}/{ours}", f"{'2' * 16}/thesis.tex", f"python3/{ours}")
    ]
    for file in files:
        file.parent.mkdir(parents=True)
        file.touch()
        if file != recent:
            os.utime(file.parent, (0, 0))
    outputs = sorted(node.communicate() for node in [start(tmp_path, f"node{n}") for n in range(2)])
    assert [printed.split() for printed, _ in outputs] == [["14", "0"], ["14", "1"]]
    assert ["Compiling" in said for _, said in outputs] == [False, True]
    assert not old.parent.exists()
    assert all(file.exists() for file in (recent, *foreign))


def test_a_damaged_kernel_or_a_changed_constant_compiles_again(tmp_path):
    start(tmp_path).communicate()
    (kernel,) = (tmp_path / "cache").rglob("*.kernel")
    content = bytearray(kernel.read_bytes())
    content[content.index(b"ELF") + 64] ^= 0xFF
    kernel.write_bytes(content)
    printed, said = start(tmp_path).communicate()
    assert printed.split() == ["14", "1"]
    assert "is damaged" in said

    (tmp_path / "constants.py").write_text("POWER = 3")
    assert start(tmp_path).communicate()[0].split() == ["62", "1"]


@pytest.mark.parametrize("name", ["caching.NullCache", "compiler.CompileResult._reduce"])
def test_kernels_run_without_numbas_private_interface(tmp_path, name):
    printed, said = start(tmp_path, first=f"import numba.core.ccallback; del numba.core.{name}").communicate()
    assert printed.split() == ["14", "1"], said
    assert not list((tmp_path / "cache").rglob("*.*"))
