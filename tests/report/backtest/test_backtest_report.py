import os
import shutil
import subprocess
from base64 import b64decode

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.known.published import LOOK_AHEAD_NOTICE
from daskgamp.report.backtest.figures import calibration, cumulative_errors
from tests.report.pages import AWKWARD, TARGET, Page, read_report


def test_the_league_table_holds_the_errors_of_the_store(backtest, backtest_report):
    cell = backtest.sel(target=TARGET, horizon=4)
    squared = ((cell["forecast"] - cell["actual"]) ** 2).dropna("origin")
    relative = (squared.mean("origin") / squared.sel(model="ar").mean()).to_series()
    table = backtest_report.table("relative to ar")
    assert {model: float(table[model][1].rstrip("*†")) for model in relative.index} == pytest.approx(
        relative.to_dict(), abs=5e-4
    )
    assert table["Origins"][1] == str(squared.sizes["origin"])
    assert table["_a"][1].endswith("***")
    assert table[relative.idxmin()][1].endswith("†")


def test_names_stay_text_in_the_page_and_its_figures(backtest_report):
    assert not {"b", "script"} & backtest_report.tags
    assert f"Backtest of {TARGET}" in backtest_report.text
    assert set(AWKWARD[1:]) <= set(backtest_report.drawn)
    assert f"{TARGET} · 4 quarters ahead" in backtest_report.drawn


def test_the_page_needs_nothing_else(backtest_report):
    links = [value for name, value in backtest_report.attributes if name.endswith(("href", "src"))]
    assert all(link.startswith(("#", "data:")) for link in links)
    assert "://" not in backtest_report.path.read_text(encoding="utf-8")
    identifiers = [value for name, value in backtest_report.attributes if name == "id"]
    assert len(identifiers) == len(set(identifiers))
    assert {link[1:] for link in links if link.startswith("#")} <= set(identifiers)


def test_failures_notes_and_provenance_are_shown(backtest, backtest_report):
    ((reason, (where, count)),) = list(backtest_report.table("Why forecasts failed").items())[1:]
    assert "no <script>answer</script>" in reason
    assert (where, count) == (f"model _a; target {TARGET}; horizon 1 and 4; origin 1990Q1 to 1990Q4", "8")
    assert backtest_report.table("Notes on single")["a & b were dropped"][1] == "8"
    assert backtest_report.table("by state")["_a"][1:3] == ["8", "8"]
    assert "left out for all: 4 at h = 1 and 4 at h = 4" in backtest_report.text
    assert backtest.attrs["data_hash"] in backtest_report.text
    assert LOOK_AHEAD_NOTICE not in backtest_report.text


def test_the_csv_keeps_names_and_full_precision(backtest, backtest_report):
    path = backtest_report.path.with_suffix(".csv")
    table = pd.read_csv(path)
    assert table["model"].unique().tolist() == ["ar", "<b>", "'=1+1", "$x$", "_a"]
    np.testing.assert_allclose(table["dm_statistic"], dg.score(backtest)["dm_statistic"], rtol=1e-14)
    (link,) = (value for _, value in backtest_report.attributes if value.startswith("data:text/csv"))
    assert b64decode(link.partition(",")[2]) == path.read_bytes()


def test_the_latex_escapes_names(backtest_report):
    text = backtest_report.path.with_suffix(".tex").read_text()
    for escaped in (r"S\&P 500", r"\textless{}b\textgreater{} &", r"\$x\$ &", r"\_a &"):
        assert escaped in text


def test_chromium_shows_the_page_without_complaint(backtest_report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("Chromium is not on PATH")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update enable-logging=stderr dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    shown = subprocess.run(
        [*command, backtest_report.path.as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        check=True,
    )
    page = Page(shown.stdout)
    assert page.tables == backtest_report.tables
    assert page.drawn == backtest_report.drawn
    # A malformed figure, or a request that the page's policy blocks, is logged to the console.
    assert ":CONSOLE" not in shown.stderr


def test_the_published_protocol_warns_in_every_format(panel, tmp_path):
    with pytest.warns(dg.DataWarning):
        results = dg.backtest(
            panel,
            targets=[TARGET],
            horizons=[1],
            models=["ar"],
            first_origin="2009Q2",
            protocol="published",
            workers=0,
        )
    page = read_report(
        dg.write_report(results, tmp_path / "r.html", csv=tmp_path / "c", latex=tmp_path / "t")
    )
    assert page.text.count(LOOK_AHEAD_NOTICE) == 1
    assert page.text.index(LOOK_AHEAD_NOTICE) < page.text.index("League table")
    assert LOOK_AHEAD_NOTICE[:30] in (tmp_path / "t").read_text()
    assert pd.read_csv(tmp_path / "c")["looks_ahead"].all()
    assert page.table("relative to ar")["Origins"] == ["1"]


def test_an_unfinished_run_is_scored_on_what_is_there(backtest, tmp_path):
    is_waiting = (backtest["model"] == "ar") | (backtest["horizon"] == 4) | (backtest["origin.year"] > 1989)
    partial = backtest.assign(status=backtest["status"].where(~is_waiting, Status.PENDING))
    page = read_report(dg.write_report(partial, tmp_path / "r.html"))
    assert "The run is unfinished" in page.text
    table = page.table("relative to <b>")
    assert table["Origins"] == ["4", "0"]
    assert table["<b>"] == ["1.000", "–"]
    assert "no forecast at all: ar." in page.text
    assert "No confidence set at h = 1, 4" in page.text
    assert "is significant" not in page.text


def test_a_run_that_has_not_begun_has_a_report(backtest, tmp_path):
    page = read_report(dg.write_report(backtest.assign(status=backtest["status"] * 0), tmp_path / "r.html"))
    assert "820 of 820 forecasts to go" in page.text
    assert "svg" not in page.tags


def test_the_command_scores_chosen_models_on_their_own_origins(cli, backtest_store, tmp_path):
    done = cli("report", backtest_store, "--models", "$x$", "--benchmark", "<b>", "--out", "new/r.html")
    assert (done.returncode, done.stdout, done.stderr) == (0, "Wrote new/r.html\n", "")
    table = read_report(tmp_path / "new/r.html").table("relative to <b>")
    assert set(table) == {"Model", "$x$", "<b>", "MSFE of <b>", "Origins"}
    assert table["Origins"] == ["82", "79"]


def test_cumulative_errors_end_at_the_sums_behind_the_scores(backtest):
    scores = dg.score(backtest).loc[TARGET, 4]
    sums = (scores["msfe"] * scores["origins"]).to_numpy()
    for benchmark, expected in ((None, sums), ("ar", sums[0] - sums)):
        (axes,) = cumulative_errors(backtest, TARGET, 4, benchmark).axes
        np.testing.assert_allclose([line.get_ydata()[-1] for line in axes.lines], expected, atol=1e-9)
    ends = sorted(expected)
    assert ends[0] < axes.get_ylim()[0] < ends[1], "only the hopeless model leaves the panel"


def test_calibration_shows_forecasts_that_are_too_high_above_zero(backtest):
    (axes,) = calibration(backtest, TARGET, 1).axes
    levels, excess = axes.lines[-1].get_data()
    assert excess[levels == 50] == pytest.approx(50)
