"""The papers' data, against the responses of an independent program."""

import json

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


@pytest.fixture
def paper(fred_data):
    """Runs a paper's VAR with the flat prior. `logs` are the columns that hold logs."""

    def run(name, logs=(), **options):
        path = fred_data.parent / "reference" / "shocks" / f"{name}.json"
        if not path.exists():
            pytest.skip("it needs shocks/ in DASKGAMP_TEST_DATA, and reference/shocks/ beside that folder")
        reference, table = (
            json.loads(path.read_text()),
            dg.read_panel(fred_data / "shocks" / f"{name}.csv").levels,
        )
        table.iloc[:, list(logs)] *= 100
        options |= {"variables": reference["series"], "prior": "flat", "codes": {"*": 1}, "workers": 0}
        return dg.shocks(table, **options), reference

    return run


def assert_bands(results, reference):
    ours = (
        results["responses"]
        .quantile([0.16, 0.5, 0.84], "draw")
        .transpose("quantile", "horizon", "series", ...)
    )
    theirs = np.array([reference[name] for name in ("q16", "q50", "q84")])
    assert (np.abs(ours.values.squeeze() - theirs) <= 0.1 * (theirs[2] - theirs[0])).all()


def tightening(*falling, rate):
    return {"negative": dict.fromkeys(falling, "0-5"), "positive": {rate: "0-5"}}


def test_stock_and_watson(paper):
    results, reference = paper("stock-watson-2001", horizons="0-24", draws=4000)
    np.testing.assert_allclose(results["least_squares"].T, reference["irf"], atol=1e-8)
    assert_bands(results, reference["bands"])


def test_kilian(paper):
    results, reference = paper("kilian-2009", horizons="0-18", lags=24, cumulate="d_production", draws=20)
    np.testing.assert_allclose(results["least_squares"].T * [-1, 1, 1], reference["irf"], atol=1e-8)


def test_blanchard_and_quah(paper):
    results, reference = paper(
        "blanchard-quah-1989", horizons="0-40", lags=8, cumulate="y", identify="long-run"
    )
    np.testing.assert_allclose(results["least_squares"].T, reference["irf"], atol=1e-8)


def test_gertler_and_karadi(paper):
    options = {"instrument": "ff4_tc", "instrument_sample": "1991-01:", "size": "gs1=0.2"}
    results, reference = paper("gertler-karadi-2015", [0, 1], **options)
    np.testing.assert_allclose(results["least_squares"][0].T, reference["irf"], atol=1e-8)
    assert float(results["first_stage_f"]) == pytest.approx(reference["F"])
    assert float(results["robust_first_stage_f"]) == pytest.approx(reference["robust_F_HC1"])
    np.testing.assert_allclose(results["responses"].median("draw")[0].T, reference["irf"], atol=0.05)


def test_a_cut_through_gertler_and_karadis_shock(paper, fred_data):
    results, reference = paper("gertler-karadi-2015", [0, 1], instrument="ff4_tc", instrument_sample="1991:")
    names = reference["series"]
    table = dg.read_panel(fred_data / "shocks" / "gertler-karadi-2015.csv").levels.loc[:"2007-06", names]
    cut = pd.DataFrame({"gs1:vs-baseline": -1.0}, pd.period_range("2007-07", periods=12, freq="M"))
    options = {
        "models": "ar",
        "horizons": "1-24",
        "codes": {"*": 2},
        "kinds": dict.fromkeys(names, "balance"),
    }
    ahead = dg.forecast(
        table * [1, 100, 100, 1], targets=names, scenario=cut, through=results, workers=0, **options
    )
    effects = ahead["scenario_paths"].diff("scenario").median("draw").squeeze()
    np.testing.assert_allclose(effects.T, reference["scenario"]["effects"][:24], rtol=0.1, atol=0.07)


def test_uhlig(paper):
    scheme = {"monetary": tightening("pi", "comm", "nbres", rate="ff")}
    options = {"horizons": "0-60", "deterministic": "none", "draws": 3000}
    results, reference = paper("uhlig-2005", range(5), identify=scheme, **options)
    assert float(results["share_passing"]) == pytest.approx(reference["acceptance"], rel=0.06)
    assert_bands(results, reference)


def test_october_1979(paper):
    signs = tightening("gdpdef", "cprindex", "bognonbr", rate="fedfunds")
    event = {"period": "1979-10", "sign": "positive", "series": "fedfunds", "contribution": "overwhelming"}
    options = {"horizons": "0-60", "deterministic": "none", "draws": 3000, "size": "fedfunds=0.25"}
    for at, (name, shock) in enumerate(
        {"signs_only": signs, "narrative": signs | {"narrative": event}}.items()
    ):
        results, reference = paper(
            "antolin-diaz-rubio-ramirez-2018", range(5), identify={"m": shock}, **options
        )
        falls = (results["responses"].sel(series="gdpc1", horizon=24) < 0).mean()
        assert float(falls) == pytest.approx(reference["chance_gdp_falls_at_24"][at], abs=0.03)
        assert_bands(results, reference[name])
