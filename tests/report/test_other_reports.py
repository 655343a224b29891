import subprocess
import sys
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.cluster.store.metadata import store_attrs
from daskgamp.cluster.store.stores import save_dataset
from daskgamp.report.fit.figures import fit_figure
from daskgamp.report.forecast.figures import fan_chart
from daskgamp.report.simulation.figures import box_plots
from tests.report.pages import AWKWARD, TARGET, read_report


def generate(rng, rows=30):
    X, coefficients = rng.normal(size=(rows, 2)), np.array([1.0, -1.0])
    return X, X @ coefficients + rng.normal(size=rows), coefficients


def zeros_unless_short(X, y):
    if len(y) < 20:
        raise ValueError("too short")
    return np.zeros(2)


@pytest.fixture(scope="module")
def simulation():
    estimators = {"$x$": "ols", "_a": zeros_unless_short}
    with pytest.warns(RuntimeWarning, match="failed"):
        return dg.simulate(
            generate, estimators=estimators, grid={"rows": [10, 400]}, replications=9, workers=0
        )


def test_a_simulation_report_has_its_means_boxes_and_failures(simulation, tmp_path):
    page = read_report(dg.write_report(simulation, tmp_path / "r.html"))
    mean = simulation["deviation"].sel(estimator="$x$", rows=400).mean()
    assert page.table("rows = 400")["$x$"][0] == f"{float(mean):.4f}"
    assert page.table("rows = 400")["_a"][0] == "1.0000"
    assert page.table("rows = 10")["_a"][0] == "–"
    assert page.table("Mean absolute")["rows = 400"] == [f"{float(mean):.4f}", "1.0000"]
    assert "9 of 36 fits failed (_a)" in page.text
    assert (page.drawn.count("$x$"), page.drawn.count("_a")) == (2, 1)


def test_a_box_marks_the_median_and_a_wide_panel_is_logarithmic(simulation):
    (axes,) = box_plots(simulation.sel(rows=400)).axes
    assert axes.lines[1].get_xdata()[0] == simulation["deviation"].sel(estimator="$x$", rows=400).median()
    assert axes.get_xscale() == "log"


def test_a_simulation_needs_neither_a_grid_nor_results(tmp_path):
    results = dg.simulate(generate, estimators=["ols"], replications=2, workers=0)
    assert read_report(dg.write_report(results, tmp_path / "r.html")).table("Deviation")["ols"][-1] == "2"
    waiting = results.assign(status=results["status"] * 0)
    assert "2 of 2 fits to go" in read_report(dg.write_report(waiting, tmp_path / "r.html")).text


@pytest.fixture(scope="module")
def forecasts(panel):
    return dg.forecast(panel, targets=[TARGET], horizons=[4, 1], models=["factor-ar"])


def test_a_forecast_report_has_its_numbers_and_drivers(forecasts, tmp_path):
    save_dataset(forecasts, tmp_path / "today.zarr")
    page = read_report(dg.write_report(tmp_path / "today.zarr"))
    assert page.path == tmp_path / "today.html"
    assert page.table("by factor-ar: year")["2010Q3"][0] == f"{dg.outlook(forecasts)['q50'].iloc[-1]:.1f}"
    assert {"<b>", "$x$"} & set(page.drawn)


def test_the_fan_opens_from_the_last_observation_and_spans_the_quantiles(forecasts):
    (axes,) = fan_chart(forecasts).axes
    ends, last_observed = dg.outlook(forecasts)[["q05", "q95"]].to_numpy(), axes.lines[0].get_ydata()[-1]
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {last_observed, *ends.ravel()}
    quarters = pd.DatetimeIndex(axes.lines[-1].get_xdata()).to_period("Q")
    assert quarters.equals(pd.period_range("2009Q3", "2010Q3", freq="Q"))


def test_a_fit_report_has_paths_volatility_and_a_warning(regression, tmp_path):
    with pytest.warns(dg.ConvergenceWarning):
        fit = dg.TVPGAMP("forecasting", max_iterations=2).fit(*regression)
    save_dataset(fit.to_xarray().assign_attrs(store_attrs("fit", {}, "")), tmp_path / "fit.zarr")
    page = read_report(dg.write_report(tmp_path / "fit.zarr"))
    assert {*AWKWARD[2:], "Volatility (error s.d.)"} <= set(page.drawn)
    assert page.table("Posterior means")["=1+1"][3] == f"{float(fit.coefficients[-1, 0]):.4f}"
    assert "did not converge in 2 iterations" in page.text


def test_constant_coefficients_are_dots(regression, tmp_path):
    fit = dg.GAMP().fit(*regression)
    (axes,) = fit_figure(fit.to_xarray(), ["_a", 0]).axes
    np.testing.assert_array_equal(axes.lines[-1].get_xdata(), fit.mean[[2, 0]])
    with pytest.raises(dg.InputError, match="Unknown regressor 'b'"):
        dg.write_report(fit.to_xarray(), tmp_path / "r.html", regressors=["b"])
    with pytest.raises(dg.InputError, match=r"fit.to_xarray\(\)"):
        dg.write_report(fit)
    page = read_report(dg.write_report(fit.to_xarray(), tmp_path / "r.html", regressors=["$x$"]))
    assert list(page.table("Posterior means")) == ["Regressor", "$x$"]


def test_a_hundred_million_coefficients_are_never_loaded(tmp_path):
    periods, count = 100_000, 1000
    shape, dims = (periods, count), ("time", "regressor")
    row = da.from_array(np.arange(count, dtype=float))
    fit = xr.Dataset(
        {
            "coefficients": (dims, da.broadcast_to(row, shape, chunks=(4000, count))),
            "coefficient_sd": (dims, da.ones(shape, chunks=(4000, count))),
            "noise_variance": 1.0,
            # The first coefficient but one is tiny only because its regressor is huge.
            "regressor_scale": ("regressor", np.where(np.arange(count) == 1, 1e6, 1.0)),
        },
        {"time": np.arange(periods), "regressor": np.arange(count)},
    )
    tracemalloc.start()
    figure = fit_figure(fit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < fit["coefficients"].nbytes / 4
    assert [axes.get_title("left") for axes in figure.axes[:2]] == ["Regressor 1", "Regressor 999"]
    assert figure.axes[0].lines[-1].get_xdata()[-1] == periods - 1
    assert "11 of 1,000 regressors" in figure.get_suptitle()
    assert "One period in 100 is used" in figure.get_suptitle()


def test_figures_leave_pyplot_alone():
    code = (
        "import sys, daskgamp.report.write; from daskgamp.report import style;"
        "assert style.new_figure(1)[0]._repr_png_().startswith(b'\\x89PNG');"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
