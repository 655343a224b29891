"""FRED-MD and FRED-QD as published, against pandas told exactly how they are laid out."""

import numpy as np
import pandas as pd

import daskgamp as dg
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
    assert workbook.notices == ("Day and month are swapped in the dates: 1959-01-02 was read as 1959-02.",)
    assert text.notices == ()


def test_the_quarterly_workbook(fred_data):
    panel, raw = read(fred_data / "FREDQD.xlsx"), pd.read_excel(fred_data / "FREDQD.xlsx", index_col=0)
    assert_holds(panel, raw.iloc[2:], raw.loc["transform"])
    assert repr(panel) == "<Panel: 222 quarterly series, 1959Q1 to 2015Q2>"


def test_inferred_codes_mostly_agree_with_the_published_ones(fred_data):
    panel = read(fred_data / "vintages/2016-01.csv")
    inferred = dg.Panel(panel.levels.loc[:"1987-10"], {}).with_codes().codes
    assert (inferred == panel.codes).sum() >= 100
    assert (inferred.replace(6, 5) == panel.codes.replace(6, 5)).sum() >= 113
