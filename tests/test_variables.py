"""Every variable of every result is declared, says what it is, and survives as netCDF."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import netcdf_file

import daskgamp as dg
from daskgamp.variables import VARIABLES

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
QUICK = {"paths": 20, "workers": 0, "progress": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    dg.write_example(folder := tmp_path_factory.mktemp("results"))
    return folder


@pytest.fixture(scope="module")
def results(folder):
    levels = dg.read_panel(folder / "monthly.csv").levels[["cpi", "unemployment", "oil"]].dropna()
    levels = levels.rename(columns={"oil": "pétrole"})
    levels.iloc[-3, 1] = np.nan
    scenario = pd.DataFrame({"pétrole": [90.0]}, levels.index[-1:] + 2)
    ahead = {"horizons": "1-2", "scenario": scenario, **QUICK}
    parts = {"targets": "cpi", "parts": folder / "cpi-weights.csv", "models": "ar"}
    past = {
        "given": ["pétrole"],
        "models": "auto",
        "horizons": [1],
        "first_origin": levels.index[-3],
        "seed": 2**40,
    }
    rng = np.random.default_rng(0)
    weeks = pd.date_range(end=levels.index[-1].end_time.date(), periods=200, freq="W")
    fuel = pd.DataFrame({"fuel": 2 + np.sin(np.arange(200))}, weeks)
    X = pd.DataFrame(rng.standard_normal((60, 2)), pd.period_range("2000-01", periods=60, freq="M"))
    return {
        "forecast": dg.forecast(
            levels,
            targets=["cpi", "unemployment"],
            models="auto",
            known=folder / "duty.csv",
            since=levels[:-1],
            out=[folder / "round.nc", folder / "round.zarr"],
            **ahead,
        ),
        "forecast of parts": dg.forecast([levels, folder / "cpi-parts.csv", fuel], **parts, **ahead),
        "forecast of a policy": dg.forecast(
            levels,
            models="ar",
            through=(dg.shocks(levels, variables="pétrole,cpi", draws=20), "pétrole"),
            **ahead,
        ),
        "backtest": dg.backtest(levels, units="year-on-year", out=folder / "run.zarr", **past, **QUICK),
        "simulation": dg.simulate(
            "c1", estimators=["gamp"], grid={"observations": [30]}, replications=2, workers=0
        ),
        "shocks": dg.shocks(variables="tbilrate,cpi", instrument="m1", draws=20, workers=0),
        "shocks by signs": dg.shocks(
            variables="cpi,m1", identify={"up": {"positive": "cpi"}}, draws=20, workers=0
        ),
        "fit": dg.TVPGAMP(noise="persistent").fit(X, X[0] + rng.standard_normal(60)).to_xarray(),
    }


@pytest.mark.parametrize("kind", VARIABLES)
def test_the_results_have_just_the_declared_variables(results, kind):
    found = {name: one for label in results if label.startswith(kind) for name, one in results[label].items()}
    assert all(array.attrs["long_name"] for array in found.values())
    assert found.keys() - {"status", "error"} == VARIABLES[kind].keys()
    for name, declared in VARIABLES[kind].items():
        assert (
            tuple(dim for dim in found[name].dims if dim not in ("design", "observations")) == declared.dims
        )
        assert ("units" in found[name].attrs) == (found[name].dtype.kind in "fi"), name


def test_units_say_what_the_numbers_are(results, folder):
    stored, both = (
        xr.open_zarr(folder / "round.zarr"),
        "annualised growth over the horizon, % or change over the horizon",
    )
    assert stored["forecast"].attrs["units"] == both
    assert stored["paths"].attrs["units"].startswith("level")
    assert stored["news"].attrs["units"] == " or ".join(dg.outlook(stored).attrs["units"].values())
    assert results["backtest"]["crps"].attrs["units"] == "year-on-year change, %"
    assert isinstance(stored.attrs["units"], dict)


@pytest.mark.parametrize(
    "label", ["forecast", "forecast of parts", "backtest", "simulation", "shocks", "fit"]
)
def test_netcdf_gives_back_every_value_and_attribute(results, label, tmp_path):
    before = results[label]
    after = xr.load_dataset(dg.write_netcdf(before, tmp_path / "result.nc"))
    xr.testing.assert_equal(after, before.drop_dims([dim for dim, size in before.sizes.items() if not size]))
    assert all(after[name].attrs["long_name"] == before[name].attrs["long_name"] for name in after)
    for name, value in before.attrs.items():
        written = after.attrs[name]
        assert (
            json.loads(written) if isinstance(written, str) and not isinstance(value, str) else written
        ) == value


def test_a_round_and_a_store_are_written_but_not_over_another_file(results, folder):
    with netcdf_file(folder / "round.nc", mmap=False) as file:
        np.testing.assert_array_equal(file.variables["paths"][:], results["forecast"]["paths"])
    replaced = xr.load_dataset(dg.write_netcdf(folder / "run.zarr", folder / "round.nc"))
    np.testing.assert_array_equal(replaced["crps"], results["backtest"]["crps"])
    with pytest.raises(dg.InputError, match="not an earlier version"):
        dg.write_netcdf(results["fit"], folder / "monthly.csv")


def test_a_samplers_draws_are_written_too(tmp_path):
    y = pd.Series(np.sin(np.arange(40.0)), pd.period_range("2000Q1", periods=40, freq="Q"))
    draws = dg.mcmc.LocalLevel(draws=20, burn_in=5).fit(None, y).to_xarray()
    after = xr.load_dataset(dg.write_netcdf(draws, tmp_path / "draws.nc"))
    np.testing.assert_array_equal(after["coefficients"], draws["coefficients"])
    assert after.indexes["time"].equals(y.index.to_timestamp())
