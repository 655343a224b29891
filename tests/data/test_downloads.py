"""Made-up files in the layouts of real downloads, each with its right reading."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import daskgamp as dg
from daskgamp.data.load import load

INPUTS = Path(__file__).parents[1] / "fixtures" / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


@pytest.mark.parametrize("name", EXPECTED)
def test_a_download_is_read_and_forecast(name):
    expected = EXPECTED[name]
    data = load(INPUTS / name, sheet="Monthly" if "sheets" in name else None)
    panel = data.latest if "releases" in expected else data
    assert "releases" not in expected or len(data) == expected["releases"]
    assert panel.periods_per_year == {"monthly": 12, "quarterly": 4}[expected["frequency"]]
    assert panel.levels.index[[0, -1]].astype(str).tolist() == [expected["first"], expected["last"]]
    assert set(panel.levels) == set(expected["series"])
    assert panel.levels.ffill().iloc[-1].round(9).to_dict() == expected["last_values"]
    assert "kind" not in expected or set(map(panel.kind_of, panel.levels)) == {expected["kind"]}
    options = {"targets": expected["series"][:1], "horizons": [1], "models": ["ar"], "paths": 100}
    if len(panel.levels) <= 12:
        with pytest.raises(dg.InputError, match="more data"):
            dg.forecast(data, **options)
    else:
        assert np.isfinite(dg.forecast(data, **options)["paths"].sel(horizon=1)).all()


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("localised_error_cell.csv", "#NOM? in row 42, column 4 (RESERVES)"),
        ("daily_day_first.csv", "averaged by month in Policy Rate"),
        ("stray_unnamed_cells.csv", "column 6 (no name, with values in row 84, row 85)"),
        ("bls_flat.txt", "left out: 2012 M13"),
        ("bls_year_by_month.xlsx", "Left out: AVG"),
        ("ons_three_frequencies.csv", "the quarterly ones left out"),
        ("row_numbers.csv", "No (row numbers)"),
        ("repeated_heading.csv", "Drinks (2) in column 4"),
        ("row_printed_twice.csv", "again: row 23"),
        ("no_rows_for_january.xlsx", "missing: 2016-01 to 2016-02"),
        ("months_down_years_across.xlsx", "Left out: December"),
        ("uncalculated_formula.xlsx", "#UNCALCULATED in row 97, column 2"),
        ("vintage_matrix.xlsx", "newest release, of 2020-03"),
    ],
)
def test_nothing_is_left_out_without_a_word(name, notice):
    assert notice in " ".join(dg.read_panel(INPUTS / name).notices)


def test_sheets_are_joined():
    panel = dg.read_panel(INPUTS / "monthly_and_quarterly_sheets.xlsx")
    assert panel.frequencies.to_dict() == {"Prices": "M", "Jobs": "M", "OUTPUT": "Q", "PRICES": "Q"}
    assert panel.series("OUTPUT").count() == 80


def test_price_indices_are_inferred_in_logs_on_any_base():
    for name in "hyperinflation.csv", "index_base_year.csv":
        assert set(dg.read_panel(INPUTS / name).with_codes().codes) in ({5}, {6})


@pytest.mark.parametrize("target", ["cpi", "oil"])
def test_an_inferred_code_does_not_stop_a_backtest(target):
    with warnings.catch_warnings(record=True, action="always") as raised:
        results = dg.backtest(
            INPUTS / "predictor_turns_negative.csv",
            targets=[target],
            models=["ar"],
            horizons=[1],
            first_origin="2019-05",
            workers=0,
        )
    assert np.isfinite(results["forecast"]).all()
    assert any("oil (2019-07)" in str(warning.message) for warning in raised)
