import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.cli import backtest, forecast
from daskgamp.forecasting.models import MODEL_NAMES
from tests.forecasting.panels import edited, synthetic_panel, write_fred_md


def test_the_demo_backtest_prints_its_table_and_fills_a_store(cli, tmp_path):
    done = cli("backtest", "--origin-step", 4, "--out", "run.zarr")
    assert done.returncode == 0, done.stderr
    results = xr.open_zarr(tmp_path / "run.zarr").load()
    assert results["forecast"].dims == ("model", "target", "horizon", "origin")
    assert "auto" in results["model"]
    msfe = ((results["actual"] - results["forecast"]) ** 2).mean("origin").sel(model="ar", horizon=4).item()
    assert f"{msfe:.3f}" in done.stdout
    assert cli("score", "run.zarr").stdout == done.stdout


def test_both_commands_say_what_they_did_about_a_hole(cli, tmp_path):
    write_fred_md(edited(synthetic_panel(), "2012-04", "PRICE", np.nan), tmp_path / "panel.csv")
    past = cli("backtest", "panel.csv", "--targets", "PRICE", "--models", "ar", "--workers", 0)
    outputs = ["--out", "fan.png", "--out", "fan.csv", "--out", "fan.zarr"]
    today = cli("forecast", "panel.csv", "--targets", "PRICE", *outputs)
    for done in (past, today):
        assert done.returncode == 0, done.stderr
        assert "PRICE is missing in 2012-04" in done.stderr
    assert "not scored" in past.stdout
    assert "Contributions in 2013-06" in today.stdout
    table = pd.read_csv(tmp_path / "fan.csv")
    assert table["period"].tolist()[::11] == ["2012-07", "2013-06"]
    np.testing.assert_allclose(table["forecast"], xr.open_zarr(tmp_path / "fan.zarr")["forecast"].squeeze())
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")


def test_a_config_is_overridden_by_quick_and_then_by_flags(cli, tmp_path):
    (tmp_path / "job.toml").write_text(
        'command = "backtest"\nmodels = ["ar", "tvs"]\nhorizons = [1, 2]\nworkers = 0\nout = "run.zarr"\n'
        '[quick]\norigin-step = 10\nfirst_origin = "1990Q1"\n'
    )
    done = cli("run", "job.toml", "--quick", "--models", "ar")
    assert done.returncode == 0, done.stderr
    sizes = xr.open_zarr(tmp_path / "run.zarr")["forecast"].sizes
    assert sizes == {"model": 1, "target": 1, "horizon": 2, "origin": 8}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["backtest", "--targets", "cpii"], "Did you mean 'cpi'"),
        (["backtest", "--benchmark", "ucsv"], "Unknown benchmark"),
        (["backtest", "--out", "mine.csv"], "mine.csv"),
        (["backtest", "absent.csv"], "absent.csv"),
        (["forecast", "--out", "mine.csv"], "mine.csv exists"),
        (["run", "typo.toml"], "Did you mean 'horizons'"),
        (["run", "mine.csv"], "not valid TOML"),
    ],
)
def test_bad_input_gets_a_message_and_overwrites_nothing(cli, tmp_path, arguments, message):
    (tmp_path / "mine.csv").write_text("my,work\n")
    (tmp_path / "typo.toml").write_text('command = "backtest"\nhorizon = 1\n')
    done = cli(*arguments)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "mine.csv").read_text() == "my,work\n"


@pytest.mark.parametrize(
    "bad", [{"seed": 1.5}, {"paths": "many"}, {"targets": []}, {"ragged_edge": "maybe"}, {"components": None}]
)
def test_an_option_is_checked_by_its_declaration(bad):
    with pytest.raises(dg.InputError, match=f"Bad {next(iter(bad))}"):
        dg.backtest(**bad)


def test_horizons_in_years_get_an_example():
    with pytest.raises(dg.InputError, match="periods ahead, as in 3,12 or 1-36"):
        dg.forecast(horizons="3y")


@pytest.mark.parametrize(("module", "twin"), [(backtest, dg.backtest), (forecast, dg.forecast)])
def test_a_command_has_its_python_twins_defaults(module, twin):
    defaults = module.command.make_context("command", []).params
    for name, parameter in inspect.signature(twin).parameters.items():
        if name != "execution":
            assert defaults[name] == parameter.default
    listed = next(option.help for option in module.command.params if option.name == "models")
    assert set(listed.removeprefix("From: ").rstrip(".").split(", ")) == set(MODEL_NAMES)


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "daskgamp", "--help"], capture_output=True, text=True
    )
    assert "backtest" in done.stdout
    assert "numpy" not in done.stderr
    assert "pydantic" not in done.stderr
