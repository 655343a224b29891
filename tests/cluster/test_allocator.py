"""A command and a worker set glibc's thresholds from the same place."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import daskgamp
from daskgamp.cluster.workers import process
from daskgamp.cluster.workers.connect import connect

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The thresholds are glibc's.")
# With a size of its own, which a second copy of the thresholds would not follow.
RECORDING = """
import types
from daskgamp.cluster.workers import process
calls = []
library = types.SimpleNamespace(mallopt=lambda *arguments: calls.append(arguments))
process.ctypes = types.SimpleNamespace(CDLL=lambda name: library)
process._LARGEST_KEPT_ARRAY = 1234
{start}
print(calls)
"""


def thresholds_set_by(start):
    said = subprocess.check_output([sys.executable, "-c", RECORDING.format(start=start)], text=True)
    return dict(ast.literal_eval(said))


def test_a_command_and_a_worker_set_the_same_thresholds():
    command = thresholds_set_by("from daskgamp.cli.process import prepare_for_cells; prepare_for_cells()")
    assert command == thresholds_set_by("process.dask_setup(None)") == {-1: 8 * 1234, -3: 1234}


def test_a_local_worker_preloads_them():
    with connect(workers=1) as client:
        (preloads,) = client.run(lambda dask_worker: [one.name for one in dask_worker.preloads]).values()
    assert process.__name__ in preloads


def test_no_other_module_sets_them():
    sources = {path: path.read_text() for path in Path(daskgamp.__file__).parent.rglob("*.py")}
    setting = [path for path, text in sources.items() if "mallopt" in text or "MALLOC_" in text]
    assert setting == [Path(process.__file__)]
