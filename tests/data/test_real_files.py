"""FRED-MD and FRED-QD as published, against pandas told exactly how they are laid out."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.load import load
from tests.data.samples import assert_levels, read


def assert_holds(panel, values, codes):
    assert list(panel.levels) == list(values)
    np.testing.assert_array_equal(panel.levels, values.to_numpy(object).astype(float))
    np.testing.assert_array_equal(panel.codes, codes.astype(int))


def test_all_vintages_keep_their_newest_row(fred_data):
    vintages = dg.read_vintages(fred_data / "vintages")
    assert list(vintages) == list(pd.period_range("2014-09", "2016-08", freq="M"))
    assert vintages.notices == ()
    for release, panel in vintages.items():
        raw = pd.read_csv(fred_data / f"vintages/{release}.csv", index_col=0, dtype=str)
        assert_holds(panel, raw.iloc[1:], raw.iloc[0])
        assert panel.levels.index.equals(pd.period_range("1959-01", release - 1))


def test_the_monthly_workbook_equals_the_csv_despite_its_swapped_dates(fred_data):
    workbook, text = read(fred_data / "FREDMD.xlsx"), read(fred_data / "paper-panel.csv")
    assert_levels(workbook, text.levels)
    assert workbook.codes.equals(text.codes)
    assert repr(workbook) == "<Panel: 115 monthly series, 1959-01 to 2016-06>"
    assert workbook.notices == (
        "Day and month are swapped in the dates: 1959-01-02 was read as 1959-02.",
        "Passed over, as holding no dated series: Description, Sheet1.",
    )
    assert text.notices == ()


def test_the_quarterly_workbook(fred_data):
    panel, raw = (
        read(fred_data / "FREDQD.xlsx"),
        pd.read_excel(fred_data / "FREDQD.xlsx", index_col=0, engine="openpyxl"),
    )
    assert_holds(panel, raw.iloc[2:], raw.loc["transform"])
    assert repr(panel) == "<Panel: 222 quarterly series, 1959Q1 to 2015Q2>"


@pytest.mark.parametrize("until", ["1987-10", "2015-12"])
def test_logs_are_taken_where_fred_md_takes_them(fred_data, until):
    panel = read(fred_data / "vintages/2016-01.csv")
    named = panel.levels.loc[:until]
    for levels, least in (named, 0.95), (named.set_axis([f"s{at}" for at in range(134)], axis=1), 0.85):
        in_logs = dg.Panel(levels, {}).with_codes().codes.isin([4, 5, 6]).to_numpy()
        assert (in_logs == panel.codes.isin([4, 5, 6])).mean() >= least


def test_every_price_index_is_inferred_in_logs(fred_data):
    canada, world = (read(fred_data / f"countries/{name}.csv") for name in ("canada", "world-cpi"))
    assert canada.suggested_code("CPI_ALL_CAN") == 6
    assert {world.suggested_code(name) for name in world.levels} == {5, 6}


def test_brazil_has_ten_quarterly_series(fred_data):
    panel = read(fred_data / "countries/brazil.csv")
    stated = pd.read_csv(fred_data / "countries/brazil-series.csv", index_col="name")["frequency"]
    assert panel.frequencies.to_dict() == stated.to_dict()
    assert panel.census == "89 monthly and 10 quarterly series"


def test_each_release_gets_the_gdp_of_its_own_month(fred_data):
    matrix = fred_data / "real-time/real-gdp.csv"
    with pytest.warns(dg.DataWarning, match="140 releases of ROUTPUT"):
        vintages = load([fred_data / "real-time/fred-md", matrix], lazy=True)
    assert len(vintages) == 140
    for month, column in ("2005-01", "05M1"), ("2009-10", "09M10"), ("2016-08", "16M8"):
        expected = pd.read_csv(matrix)[f"ROUTPUT{column}"].dropna()
        np.testing.assert_array_equal(vintages[month].series("ROUTPUT").dropna(), expected)
        assert vintages[month].levels.index[-1] == pd.Period(month) - 1
