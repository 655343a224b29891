"""The product's main job from end to end, in the working folder. It needs no pytest: .ci/main-job runs it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import zarr

import daskgamp as dg

BACKTEST = "backtest --models ar,tvp-gamp,auto,var --horizons 1,4 --first-origin 2004Q1 --out run.zarr"


def daskgamp(arguments):
    print("daskgamp", arguments, flush=True)
    done = subprocess.run(
        [sys.executable, "-m", "daskgamp", *arguments.split()], capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def backtest_resume_score_and_report():
    table = daskgamp(f"{BACKTEST} --workers 2")
    on_workers = xr.open_zarr("run.zarr").load()
    assert (on_workers["status"].sel(horizon=1) == 1).all()
    for chunk in Path("run.zarr/status").glob("c.*"):
        chunk.unlink()
    assert dg.status("run.zarr").done == 0
    assert daskgamp(BACKTEST) == table
    xr.testing.assert_equal(xr.open_zarr("run.zarr").load(), on_workers)
    assert daskgamp("score run.zarr") == table
    daskgamp("report run.zarr --out report.html")
    assert "<svg" in Path("report.html").read_text(encoding="utf-8")


def forecast_from_a_file():
    rng = np.random.default_rng(0)
    prices = 100 * np.exp(np.cumsum(rng.normal(0.002, 0.001, (240, 3)), axis=0))
    months = np.arange("2000-01", "2020-01", dtype="datetime64[M]")
    rows = [f"{month}-01,{a:.4f},{b:.4f},{c:.4f}" for month, (a, b, c) in zip(months, prices, strict=True)]
    Path("panel.csv").write_text("\n".join(["date,cpi,wages,output", *rows]))
    pd.read_csv("panel.csv").to_excel("panel.xlsx", index=False)
    outputs = "--out fan.png --out fan.csv --out round.xlsx --out forecast.zarr"
    daskgamp(f"forecast panel.xlsx --targets cpi --known easter {outputs}")
    assert len(pd.ExcelFile("round.xlsx", engine="openpyxl").sheet_names) > 1
    assert Path("fan.png").read_bytes().startswith(b"\x89PNG")
    # The prices rise by 2.4% a year.
    assert abs(dg.outlook("forecast.zarr", units="year-on-year")["mean"].iloc[-1] - 2.4) < 1


def fit_on_workers():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((400, 10))
    zarr.create_array("X.zarr", data=X, chunks=(100, 10))
    zarr.create_array("y.zarr", data=2 * X[:, 3] + rng.standard_normal(400))
    daskgamp("fit X.zarr y.zarr --out fit.zarr --workers 2")
    np.testing.assert_allclose(xr.open_zarr("fit.zarr")["coefficients"], 2 * np.eye(10)[3], atol=0.2)


if __name__ == "__main__":
    backtest_resume_score_and_report()
    forecast_from_a_file()
    fit_on_workers()
    print("The main job works.")
