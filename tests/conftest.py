import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

# xdist hands out whole files in this order. With the slowest first, its two processes finish together.
SLOWEST_FIRST = (
    "tests/test_docs",
    "tests/chunked/test_on_cluster",
    "tests/cluster/test_faults",
    "tests/cluster/test_slurm",
    "tests/mcmc/",
    "tests/report/",
    "tests/gamp/",
    "tests/forecasting/",
    "tests/scoring/",
    "tests/test_",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*map(item.nodeid.startswith, SLOWEST_FIRST), True].index(True))


@pytest.fixture(scope="session")
def fred_data():
    """The folder of FRED-MD files, which their copyright keeps out of the repository."""
    folder = os.environ.get("DASKGAMP_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set DASKGAMP_TEST_DATA to a folder with paper-panel.csv, the workbooks and vintages/")
    return Path(folder).resolve()


@pytest.fixture
def cli(tmp_path):
    """Run the real command in a scratch folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "daskgamp", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=500, **options)

    return run
