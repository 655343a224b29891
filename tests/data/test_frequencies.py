"""Frequencies, against pandas."""

from itertools import combinations_with_replacement

import pandas as pd
import pytest

from daskgamp.data.frequencies import MONTHLY, QUARTERLY, YEARLY, Frequency


@pytest.mark.parametrize(
    ("fine", "coarse"), list(combinations_with_replacement([MONTHLY, QUARTERLY, YEARLY], 2))
)
def test_a_coarser_period_ends_where_pandas_says(fine, coarse):
    periods = pd.period_range("1966-05", "1973-08", freq=fine.code)  # ordinals are negative before 1970
    assert Frequency.of(periods) == Frequency.of(periods[0]) == Frequency.of(fine.periods_per_year) == fine
    assert (periods.year == 1970).sum() == fine.periods_per_year == 12 / fine.months
    ends = periods.end_time == periods.asfreq(coarse.code).end_time
    rows = coarse.rows_of(pd.Series(periods.end_time, periods))
    assert rows.index.equals(periods[ends].asfreq(coarse.code))
    assert (rows == rows.index.end_time).all()
