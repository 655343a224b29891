"""`shocks`, from the data to its files."""

import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from statsmodels.tsa.api import VAR

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.data.demo import demo_panel
from daskgamp.svar.job import Blocks
from jobs.accuracy.shocks import IMPACT, TRUTHS, economy, run, true_responses

ROOT = Path(__file__).parents[2]
TABLE, SHOCKS = economy()
RISE = {"rise": {"positive": {"a": "0-2", "b": 0}}}


def shocks(table=TABLE, **options):
    return dg.shocks(table, **{"variables": "a,b,c", "codes": {"*": 1}, "draws": 100, "workers": 0} | options)


@pytest.mark.parametrize(("terms", "trend"), [("none", "n"), ("constant", "c"), ("trend,quadratic", "ctt")])
def test_least_squares_is_that_of_statsmodels(terms, trend):
    responses = VAR(TABLE[list("abc")].to_numpy()).fit(3, trend=trend).irf(20)
    options = {"lags": 3, "deterministic": terms, "prior": "flat"}
    np.testing.assert_allclose(shocks(**options)["least_squares"].T, responses.orth_irfs, atol=1e-8)
    summed = shocks(cumulate="a,b,c", **options)["least_squares"].T
    np.testing.assert_allclose(summed, responses.orth_cum_effects, atol=1e-8)


def test_a_long_sample_gives_the_true_shocks_shares_and_contributions():
    table, true = economy(periods=2700, freq="M")
    results = shocks(table, lags=2, instrument="first=z", horizons="0-8").sel(shock="first")
    responses = true_responses("stationary", IMPACT, 9)
    np.testing.assert_allclose(results["responses"].mean("draw").T, responses[..., 0], atol=0.08)
    variances = (responses**2).cumsum(axis=0)
    shares = variances[..., 0] / variances.sum(axis=2)
    np.testing.assert_allclose(results["variance_shares"].mean("draw").T, shares, atol=0.08)
    assert np.std(results["shocks"] - true[2:, 0]) < 0.1
    own = run(TRUTHS["stationary"], true[:, :1] * IMPACT[:, 0])[2:]
    assert np.std(results["contributions"].sel(source="first").T - own) < 0.15 * own.std()
    projected = shocks(table, lags=2, instrument="z", horizons="0-8", method="projections")
    median, sd = (getattr(projected["responses"][0], one)("draw").T for one in ("median", "std"))
    assert (abs(median - responses[..., 0]) < 3 * sd)[1:].all()
    assert sd.max() < 0.1


def test_seasonal_dummies_take_out_a_fixed_season():
    seasonal = TABLE.assign(a=TABLE["a"] + np.resize([3, -1, 0, -2], len(TABLE)))
    plain, adjusted = (shocks(one, deterministic="seasons", prior="flat") for one in (TABLE, seasonal))
    xr.testing.assert_allclose(plain["least_squares"], adjusted["least_squares"])


@pytest.mark.parametrize("identify", ["recursive", "long-run", {"up": {"positive": ["cpi", "realgdp"]}}])
def test_contributions_add_up_to_the_published_figures(identify):
    levels, names = demo_panel().levels, ["realgdp", "cpi", "unemp"]
    results = dg.shocks(variables=names, identify=identify, exclude="1974", draws=100, workers=0)
    published = (
        (100 * levels[names].pct_change(4)).assign(unemp=levels["unemp"]).tail(results.sizes["period"])
    )
    np.testing.assert_allclose(results["contributions"].sum("source").T, published, atol=1e-9)
    np.testing.assert_allclose(results["observed"].T, published, atol=1e-9)
    assert np.ptp(results["contributions"].sel(source="without shocks", series="realgdp")[-40:].values) < 0.5


def test_a_price_is_decomposed_as_its_level_and_months_join_quarters():
    months = economy("integrated", 600, freq="M")[0]
    oil = np.exp(months[["a"]] / 25)
    with pytest.warns(dg.DataWarning) as caught:
        results = dg.shocks([oil, TABLE[["b"]]], variables="a,b", kinds={"a": "price"}, draws=20, workers=0)
    assert any("quarterly averages of a" in str(one.message) for one in caught)
    averages = oil["a"].groupby(oil.index.asfreq("Q")).mean()
    np.testing.assert_allclose(results["contributions"].sel(series="a").sum("source"), averages[4:])


def test_only_the_first_long_run_shock_lasts():
    results = dg.shocks(variables="realgdp,unemp", identify="long-run", horizons=[400], draws=100, workers=0)
    lasting, passing = results["responses"].sel(series="realgdp", horizon=400).median("draw").values
    assert lasting > 0.3
    assert abs(passing) < 1e-6
    logged = (
        demo_panel().levels[["realgdp", "unemp"]].assign(realgdp=lambda one: 100 * np.log(one["realgdp"]))
    )
    options = {"variables": "realgdp,unemp", "identify": "long-run", "horizons": [400]}
    same = shocks(logged, kinds={"realgdp": "log-index"}, codes={"*": 2}, **options)
    xr.testing.assert_allclose(same["least_squares"], results["least_squares"], atol=1e-8)
    with pytest.warns(dg.DataWarning, match="need stationary series"):
        shocks(economy("integrated")[0], identify="long-run")


def test_a_size_scales_each_draw_or_the_median_of_signs():
    plain, sized = shocks(), shocks(size={"b": -0.25})
    np.testing.assert_allclose(sized["responses"].sel(shock="b", series="b", horizon=0), -0.25)
    xr.testing.assert_allclose(sized["responses"] / sized["shock_size"], plain["responses"])
    impact = shocks(identify=RISE, size="rise:b=2")["responses"].sel(series="b", horizon=0)
    assert float(impact.median()) == pytest.approx(2)
    assert impact.std() > 0.1


def test_an_extreme_stretch_is_named_and_can_be_left_out():
    struck = TABLE.copy()
    struck.loc["2000Q2":"2000Q3", "b"] -= [40, 15]
    with pytest.warns(dg.DataWarning, match="b moved by .* 2000Q2.* --exclude 2000Q2:2000Q4"):
        shocks(struck)
    left_out, plain = (shocks(one, exclude="2000") for one in (struck, TABLE))
    xr.testing.assert_equal(left_out["responses"], plain["responses"])
    assert left_out.attrs["sample"]["periods"] == 200 - 4 - 8
    assert abs(left_out["shocks"].sel(shock="b", period="2000-04-01")) > 20
    cut = shocks(exclude=[":1979", "2010:"])
    xr.testing.assert_allclose(cut["responses"], shocks(TABLE["1980":"2009"])["responses"])


def test_a_hole_is_named_and_enters_no_estimate():
    holed = TABLE.copy()
    holed.loc["1990Q1", "c"] = np.nan
    with pytest.warns(dg.DataWarning, match="c is missing in 1990Q1"):
        results = shocks(holed)
    xr.testing.assert_equal(results["responses"], shocks(exclude="1990Q1")["responses"])
    assert np.isfinite(results["contributions"]).all()


def test_weak_instruments_rare_draws_and_mixed_shocks_get_warnings():
    with pytest.warns(dg.DataWarning, match="z is a weak instrument for a"):
        shocks(TABLE.assign(z=np.random.default_rng(1).standard_normal(200)), instrument="z")
    rare = {"rise": {"positive": ["a"], "variance_share": {"b": 0.9995}}}
    with pytest.warns(dg.DataWarning, match="effective number of the 20 draws is 20. .* variance of b"):
        shocks(identify=rare, draws=20)
    with pytest.warns(dg.DataWarning, match="both rise and other"):
        shocks(identify=RISE | {"other": {"positive": ["a", "c"]}})


def event(**keys):
    return {"identify": {"s": {"positive": "a", "narrative": keys}}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": None}, "Name the series"),
        ({"variables": "a,d"}, "Unknown series 'd'"),
        ({"variables": "a,b,A"}, "a is named twice"),
        ({"table": TABLE.assign(c=1.0)}, "c has no shock of its own"),
        ({"table": TABLE.assign(c=TABLE["a"] - TABLE["b"])}, "c has no shock of its own"),
        ({"table": TABLE.assign(c=np.arange(200.0))}, "c has no shock of its own"),
        ({"table": TABLE.assign(c=np.eye(200)[-1])}, "c has no shock of its own"),
        ({"table": TABLE[-20:]}, "too few periods: 16 quarters"),
        ({"lags": 60, "prior": "flat"}, "too few periods.*Minnesota"),
        ({"lags": 300}, "too few periods: 0 quarters"),
        ({"method": "projections", "horizons": [180]}, "too few periods for a local projection"),
        ({"method": "projections", "identify": RISE}, "need recursive shocks or an instrument"),
        ({"horizons": [-1]}, "count from 0"),
        ({"horizons": [10**10]}, "memory"),
        ({"exclude": "2001:2000"}, "ends before it starts"),
        ({"exclude": "1960:"}, "No period that is not excluded"),
        ({"instrument": "z", "exclude": "1982:"}, "overlaps the sample.* in 0 quarters"),
        ({"instrument": "z", "table": TABLE.assign(z=0.0)}, "z is constant"),
        ({"instrument": "z", "identify": "long-run"}, "cannot go with --identify"),
        ({"size": "c:a=1"}, "does not move a on impact"),
        ({"size": "a=0"}, "size 0"),
        ({"size": "a=1", "identify": RISE | {"s": {"positive": "a", "negative": "b"}}}, "'rise:a=1'"),
        ({"identify": "cholesky"}, "there is no file cholesky"),
        ({"identify": {"positive": ["a"]}}, "needs a table of its own"),
        ({"identify": {"s": {"postive": ["a"]}}}, "shock s: Unknown key 'postive'. Did you mean 'positive'"),
        ({"identify": {"s": {"positive": ["z"]}}}, "Unknown series of the VAR 'z'"),
        ({"identify": {"s": {"positive": {"a": "5-0"}}}}, "Bad horizons of a"),
        ({"identify": {"s": {"zero": ["a"]}}}, "nothing tells the shock s from its opposite"),
        ({"identify": {"s": {"zero": {"a": "0-2"}, "positive": "b"}}}, "3 zeros, and can have 2"),
        (
            {"identify": {"s": {"positive": {"a": "0-3"}, "negative": {"a": 2}}}},
            "contradict each other: s raises",
        ),
        (
            {"identify": {"s": {"positive": "a"}, "t": {"negative": "a"}}},
            "s and t have the same restrictions",
        ),
        ({"identify": {name: {"positive": "a"} for name in "stuv"}}, "has 3 shocks, and 4 are named"),
        ({"identify": {"s": {"positive": "a", "variance_share": {"a": 50}}}}, "between 0 and 1"),
        ({"identify": {"s": {"positive": "a", "variance_share": {"a": 0.99, "c": 0.99}}}}, "None of .* of c"),
        (event(period="1970Q4:1971Q1", sign="positive"), "not among the periods"),
        (event(period="1980Q1", series="a"), "a series and its contribution"),
        (event(period="1980Q1", sign="up"), "Unknown sign 'up'"),
    ],
)
def test_bad_input_gets_a_clear_error(options, message):
    with pytest.raises(dg.InputError, match=message):
        shocks(**options)


def test_workers_and_a_resumed_run_give_the_same_bits(tmp_path, monkeypatch):
    scheme = {"s": {"positive": "a", "zero": {"b": 1}, "narrative": {"period": "1980Q1", "sign": "negative"}}}
    options, computed, compute = {"identify": scheme, "draws": 700, "batch_size": 1}, [], Blocks.of_var
    here = shocks(**options)
    assert here.sizes["draw"] == 700
    xr.testing.assert_equal(shocks(**options, workers=2), here)

    def interrupted(self, prepared, labels, rng):
        computed.append(labels["block"])
        if computed == [0, 1, 2]:
            raise KeyboardInterrupt
        return compute(self, prepared, labels, rng)

    monkeypatch.setattr(Blocks, "of_var", interrupted)
    with pytest.raises(KeyboardInterrupt):
        shocks(**options, out=tmp_path / "s.zarr")
    shocks(**options, out=tmp_path / "s.zarr")
    assert computed == [0, 1, 2, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["s.zarr"]
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "s.zarr"), here)


def test_every_file_shows_the_same_responses(tmp_path):
    files = {suffix: tmp_path / f"s.{suffix}" for suffix in ("zarr", "csv", "xlsx", "png")}
    results = shocks(variables="a,b", instrument="first=z", out=list(files.values()))
    median = results["responses"].sel(shock="first", series="b").median("draw")
    np.testing.assert_allclose(pd.read_csv(files["csv"]).query("series == 'b'")["median"], median)
    rows = list(openpyxl.load_workbook(files["xlsx"])["Responses"].values)
    start = [row[0] for row in rows].index("b after the shock first") + 2
    np.testing.assert_allclose([row[1] for row in rows[start : start + 21]], median)
    page = dg.write_report(files["zarr"]).read_text()
    assert f"first-stage F for a is {float(results['first_stage_f']):.2f}" in page
    assert page.count("<figure>") == 4
    assert files["png"].read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("scheme", sorted(ROOT.glob("configs/shocks/*.toml")), ids=lambda path: path.stem)
def test_each_example_scheme_runs_as_its_comment_says(scheme, monkeypatch):
    monkeypatch.chdir(ROOT)
    words = shlex.split(re.search(r"daskgamp (shocks .*)", scheme.read_text())[1])
    done = CliRunner().invoke(daskgamp, [*words, "--draws", "100", "--workers", "0"], catch_exceptions=False)
    assert "Responses to the shock monetary" in done.stdout
    assert "Warning" not in done.stdout
