import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

import daskgamp as dg
from daskgamp.data.codes import parse_codes
from daskgamp.data.demo import demo_panel
from daskgamp.data.periods import parse_period
from daskgamp.data.transforms import transform
from tests.data.samples import assert_levels, levels


def test_transforms_match_pandas():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (20, 2)))
    frame.iloc[7, 0] = np.nan
    log, growth = np.log(frame), frame / frame.shift() - 1
    expected = [frame, frame.diff(), frame.diff().diff(), log, log.diff(), log.diff().diff(), growth.diff()]
    for code, reference in enumerate(expected, 1):
        np.testing.assert_allclose(transform(frame.to_numpy(), code), reference)


@pytest.mark.filterwarnings("error")
def test_undefined_transforms_are_missing():
    assert np.isnan(transform(np.array([1.0, 0.0, -1.0]), 4)).tolist() == [False, True, True]
    assert np.isnan(transform(np.array([1.0, 0.0, 1.0]), 7)).all()
    with pytest.raises(dg.InputError, match="1 to 7"):
        transform(np.ones(3), 8)


@pytest.mark.parametrize(
    "text", ["1987-10", "1987Q4", "1987m10", "Oct 1987", date(1987, 10, 5), pd.Timestamp("1987-10"), 198710]
)
def test_parse_period(text):
    assert parse_period(text, 12) == pd.Period("1987-10")
    assert parse_period(text, 4) == pd.Period("1987Q4")


@pytest.mark.parametrize("text", ["", "soon", "1987-13", "1987Q5", "1/10/1987", "10-11"])
def test_unclear_periods_are_refused(text):
    with pytest.raises(dg.InputError, match="1987-10 or 1987Q4"):
        parse_period(text, 12)


def test_the_demo_is_statsmodels_macrodata_and_pickles():
    panel = pickle.loads(pickle.dumps(demo_panel()))
    np.testing.assert_array_equal(panel.levels, macrodata.load_pandas().data[list(panel.levels)])
    assert repr(panel) == "<Panel: 10 quarterly series, 1959Q1 to 2009Q3>"
    assert panel.codes["cpi"] == 6


def test_inference_sees_nothing_after_its_cutoff():
    whole, cutoff = demo_panel().levels, pd.Period("1984Q4")
    changed = whole.copy()
    changed.loc[cutoff + 1 :] = np.random.default_rng(0).uniform(1, 2, changed.loc[cutoff + 1 :].shape)
    panels = [dg.Panel(data, {"pop": 1}) for data in (whole, changed, whole.loc[:cutoff])]
    coded = [panel.with_codes({"m1": 7}, infer_until=cutoff) for panel in panels]
    assert len({(*panel.codes, *panel.notices) for panel in coded}) == 1
    assert not panels[1].with_codes({"m1": 7}).codes.equals(coded[1].codes)
    assert coded[0].codes[["realgdp", "cpi", "tbilrate", "pop", "m1"]].tolist() == [5, 6, 2, 1, 7]
    assert "up to 1984Q4" in coded[0].notices[0]
    assert "6 (second difference of log) for cpi" in coded[0].notices[0]
    assert_levels(coded[0], whole)


@pytest.mark.filterwarnings("error")
def test_constant_and_unstarted_series_get_a_code():
    data = demo_panel().levels.assign(flat=3.0, late=np.nan)
    assert dg.Panel(data, {}).with_codes().codes[["flat", "late"]].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ({"C": 5}, "Unknown series 'C'"),
        ({"A": 0}, "1 to 7"),
        ({"A": 5}, "A is -0.5 in 1999-01"),
        ([5], "map"),
    ],
)
def test_bad_codes(codes, message):
    with pytest.raises(dg.InputError, match=message):
        dg.Panel(levels() - 2, {}).with_codes(codes)


def test_parse_codes():
    assert parse_codes("S&P 500=5, a,b = 2,*=1") == {"S&P 500": 5, "a,b": 2, "*": 1}
    with pytest.raises(dg.InputError, match="CPI=6"):
        parse_codes("A=5,B")


@pytest.mark.parametrize("data", [levels().to_timestamp(), levels().iloc[::2], levels().iloc[::-1]])
def test_a_panel_needs_consecutive_periods(data):
    with pytest.raises(dg.InputError, match="consecutive"):
        dg.Panel(data, {})


@pytest.mark.parametrize("scale", [1e-9, 0.03, 7, 1e8])
def test_the_code_of_an_index_does_not_depend_on_its_base(scale):
    data = demo_panel().levels.drop(columns=["tbilrate", "unemp"])
    for part in data, *(rows.drop(columns="realinv") for rows in (data[:10], data[100:])):
        assert dg.Panel(part * scale, {}).with_codes().codes.equals(dg.Panel(part, {}).with_codes().codes)


def test_a_later_value_without_a_logarithm_changes_no_earlier_origin():
    data, cutoff = demo_panel().levels, pd.Period("1990Q1")
    spoilt = data.copy()
    spoilt.loc["2000Q1", "m1"] = -1
    sound, coded = (dg.Panel(one, {}).with_codes(infer_until=cutoff) for one in (data, spoilt))
    assert coded.codes.equals(sound.codes)
    assert_levels(coded.until("1999Q4"), sound.levels.loc[:"1999Q4"])
    assert np.isnan(coded.levels.loc["2000Q1", "m1"])
    assert "m1 (2000Q1)" in coded.notices[-1]


@pytest.mark.parametrize("month", [1, 2, 0])
def test_a_quarters_value_sits_in_its_last_month(month):
    data = levels().iloc[:24]
    panel = dg.Panel(data.assign(B=data.B.where(data.index.month % 3 == month)), {})
    assert panel.frequencies.to_dict() == {"A": "M", "B": "Q"}
    assert panel.series("B").tolist() == data.B[data.index.month % 3 == month].tolist()
    assert panel.summary().loc["B", ["last", "holes"]].tolist() == [pd.Period("2000Q4"), 0]
    early = panel.until("1999-05")
    assert (early.series("B").index.astype(str).tolist(), early.late.tolist()) == (["1999Q1"], [])


def test_stated_frequencies_are_checked():
    for frequencies, message in ({"A": "Q"}, "several values in one quarter"), ({"A": "W"}, "'M' or 'Q'"):
        with pytest.raises(dg.InputError, match=message):
            dg.Panel(levels(), {}, frequencies=frequencies)
