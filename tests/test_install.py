import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_a_wheel_runs_the_main_job_with_nowhere_to_cache_and_the_tutorial(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "daskgamp", source / "daskgamp", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    run("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    run(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        site,
        *tmp_path.glob("*.whl"),
    )
    installed = sorted(site.rglob("*"))
    # A folder under a file is unwritable even for root.
    variables = {
        "PYTHONPATH": site,
        "DASKGAMP_CACHE": source / "README.md" / "cache",
        "PYTHONDONTWRITEBYTECODE": 1,
    }
    options = {"cwd": tmp_path, "env": os.environ | {name: str(value) for name, value in variables.items()}}
    assert run("-c", "import daskgamp; print(daskgamp.__file__)", **options).startswith(str(site))
    backtest = "backtest --models ar,tvp-gamp --first-origin 2005Q1 --workers 0 --out run.zarr"
    assert "tvp-gamp" in run("-m", "daskgamp", *backtest.split(), **options)
    run("-m", "daskgamp", "report", "run.zarr", **options)
    assert sorted(site.rglob("*")) == installed

    tutorial = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)
    run("-c", "\n".join(tutorial), cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert (tmp_path / "league.html").exists()


def test_a_backtest_without_a_store_imports_no_cluster_or_store_library():
    code = (
        "import atexit, sys, daskgamp.cli.main as m; atexit.register(lambda: print(*sys.modules)); m.main()"
    )
    modules = set(run("-c", code, "backtest", "--models", "ar", "--first-origin", "2005Q1").split())
    assert "xarray" in modules
    assert not {"dask", "distributed", "fsspec", "matplotlib", "rich", "zarr"} & modules


def test_help_imports_nothing_heavy():
    code = (
        "import sys, daskgamp.cli.main as m; m.daskgamp(['-h'], standalone_mode=False); print(*sys.modules)"
    )
    assert not {"numpy", "pandas", "dask", "numba", "xarray"} & set(run("-c", code).split())
