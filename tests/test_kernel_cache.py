import os
import subprocess
import sys

KERNEL = """
import socket, sys
socket.gethostname = lambda: sys.argv[1]
from daskgamp._jit import kernel

@kernel
def total(n):
    return sum([k * k for k in range(n)])

print(total(4), sum(total.stats.cache_misses.values()))
"""


def start(tmp_path, host):
    (tmp_path / "job.py").exists() or (tmp_path / "job.py").write_text(KERNEL)
    environment = os.environ | {"DASKGAMP_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, tmp_path / "job.py", host]
    return subprocess.Popen(
        command, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def test_nodes_that_start_together_compile_once_and_old_kernels_go(tmp_path):
    old, recent = (tmp_path / "cache" / "kernels" / name for name in ("old", "recent"))
    for folder in (old, recent):
        folder.mkdir(parents=True)
    os.utime(old, (0, 0))
    outputs = sorted(node.communicate() for node in [start(tmp_path, f"node{n}") for n in range(3)])
    assert [printed.split() for printed, _ in outputs] == [["14", "0"], ["14", "0"], ["14", "1"]]
    assert ["Compiling" in said for _, said in outputs] == [False, False, True]
    assert (old.exists(), recent.exists()) == (False, True)

    (kernel,) = (tmp_path / "cache").rglob("*.kernel")
    kernel.write_bytes(kernel.read_bytes()[:100])
    assert start(tmp_path, "node0").communicate()[0].split() == ["14", "1"]
