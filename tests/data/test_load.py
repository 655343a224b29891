"""Several sources joined on their dates, and releases in archives and matrices."""

import pickle

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.load import load
from daskgamp.data.tables import limits
from tests.data.samples import MONTHS, QUARTERS, assert_levels, levels, read, table, zipped

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
GDP = levels(QUARTERS[:8]).A.rename("GDP")


def matrix(*columns):
    """The n-th release adds a quarter, and revises every value by n."""
    return pd.DataFrame({name: GDP.iloc[: 6 + n] + n for n, name in enumerate(columns)})


def releases(*months):
    return {f"{month}.csv": table(MONTHS[month > MONTHS]) for month in months}


def test_files_of_one_series_each(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in ("A", "B", "GDP")]
    for path, series in zip(paths, [levels().A, levels().B[3:], GDP], strict=True):
        series.rename("VALUE").to_csv(path)
    panel = read(paths, codes={"gdp": 5})
    assert panel.frequencies.to_dict() == {"A": "M", "B": "M", "GDP": "Q"}
    assert panel.levels.count().tolist() == [26, 23, 8]
    assert panel.series("GDP").equals(GDP)
    assert panel.codes.dropna().to_dict() == {"GDP": 5}


def test_a_name_in_two_tables_needs_the_same_values():
    assert_levels(read([levels()[:20], levels()[10:]]), levels())
    with pytest.raises(dg.InputError, match="B is in both Table 1 and Table 2, and is 110 and 0 in 1999-11"):
        read([levels()[:20], levels()[10:].assign(B=0.0)])


def test_of_a_series_in_two_files_the_months_are_read():
    panel = read([levels(), levels(QUARTERS[:8])[["A"]].assign(GDP=GDP)])
    assert panel.frequencies.to_dict() == {"A": "M", "B": "M", "GDP": "Q"}
    assert panel.series("A").equals(levels().A)
    assert panel.notices == ("The months were read, and the quarters left out, of A.",)


def test_an_annual_file_among_others_is_left_out():
    panel = read([levels(), pd.Series(range(9), pd.period_range("1995", "2003", freq="Y"), name="C")])
    assert_levels(panel, levels())
    assert panel.notices == ("Left out, as annual data: Table 2.",)


@pytest.mark.parametrize(("limit", "size"), [("MAX_BYTES", 1.5 * len(table())), ("MAX_CELLS", 100)])
def test_the_limits_hold_for_the_sum_of_the_files(tmp_path, monkeypatch, limit, size):
    for name in "a", "b":
        (tmp_path / name).write_text(table())
    monkeypatch.setattr(limits, limit, int(size))
    read(tmp_path / "a")
    with pytest.raises(dg.InputError, match="b: together with the data before it"):
        read([tmp_path / "a", tmp_path / "b"])


@pytest.mark.parametrize(
    ("columns", "name", "months"),
    [
        (["M100M7", "M100M10"], "M1", ["2000-07", "2000-10"]),
        (["GDP00Q3", "GDP00Q4"], "GDP", ["2000-09", "2000-12"]),
        (["GDPC1_20000728", "GDPC1_20001027"], "GDPC1", ["2000-07", "2000-10"]),
        (["GDP_2000-07-28", "GDP_2000-10-27"], "GDP", ["2000-07", "2000-10"]),
        (["Jul 2000", "Oct 2000"], "value", ["2000-07", "2000-10"]),
    ],
)
def test_a_matrix_of_releases(columns, name, months):
    vintages = dg.read_vintages(matrix(*columns))
    assert list(map(str, vintages)) == months
    assert [panel.series(name).tolist() for panel in vintages.values()] == [list(GDP[:6]), list(GDP[:7] + 1)]


def test_the_last_release_of_a_month_counts():
    vintages = dg.read_vintages(matrix("X_20000728", "X_20001002", "X_20001027"))
    assert vintages.latest.series("X").iloc[0] == GDP.iloc[0] + 2
    assert "X_20001002" in vintages.notices[-1]


def test_names_with_base_periods_are_no_releases():
    assert list(load(matrix("GDP_1990Q1", "GDP_1995Q1")).levels) == ["GDP_1990Q1", "GDP_1995Q1"]


def test_futures_are_no_releases():
    futures = pd.DataFrame({f"CL_{MONTHS[end]}": levels().A[end - 7 : end] for end in (7, 14, 21)})
    assert load(futures).levels.shape == (21, 3)


def test_observations_by_real_time_period(tmp_path):
    rows = [f"2000-07-28,9999-12-31,{at.start_time.date()},{value}" for at, value in GDP[:5].items()]
    rows += ["2000-07-28,2000-10-26,2000-04-01,7", "2000-10-27,9999-12-31,2000-04-01,8"]
    rows += ["2000-10-27,9999-12-31,2000-07-01,9"]
    (tmp_path / "gdp.csv").write_text("\n".join(["realtime_start,realtime_end,date,value", *rows]))
    vintages = dg.read_vintages(tmp_path / "gdp.csv")
    assert [panel.series("value").tolist()[4:] for panel in vintages.values()] == [[5.5, 7], [5.5, 8, 9]]


def test_archives_are_read_wherever_a_folder_is(tmp_path):
    months = ["2000-07", "2000-08", "2000-09", "2000-10"]
    (tmp_path / "historical.zip").write_bytes(zipped(releases(*months[:2]) | {"__MACOSX/._2000-01.csv": ""}))
    (tmp_path / "from-2000-09-to-2000-10.zip").write_bytes(zipped(releases(*months[2:])))
    assert list(map(str, load(tmp_path / "historical.zip"))) == months[:2]
    for data in tmp_path, sorted(tmp_path.iterdir()):
        assert [str(panel.levels.index[-1] + 1) for panel in dg.read_vintages(data).values()] == months


def test_a_revised_release_replaces_the_first(tmp_path):
    (tmp_path / "2001-03-md.csv").write_text(table().replace(",102", ",0"))
    (tmp_path / "2001-rev-03-md.csv").write_text(table())
    vintages = dg.read_vintages(tmp_path)
    assert_levels(vintages["2001-03"], levels())
    assert "for its revision" in vintages.notices[0]


def test_a_release_is_joined_only_with_what_was_published_by_then(tmp_path):
    (tmp_path / "all.zip").write_bytes(zipped(releases("2000-06", "2000-07", "2000-09", "2000-10")))
    vintages = load([matrix("GDP00M7", "GDP00M10"), tmp_path / "all.zip", levels().A.rename("C")])
    assert [panel.levels.get("GDP", GDP[:0]).count() for panel in vintages.values()] == [0, 6, 6, 7]
    assert all(panel.levels.C.last_valid_index() == month - 1 for month, panel in vintages.items())
    assert "no release as early as 2000-06" in " ".join(vintages.notices)
    assert "sees their later revisions" in " ".join(vintages.notices)


def test_a_forecast_reads_only_the_newest_release(tmp_path):
    (tmp_path / "2001-02.csv").write_text("<html>")
    (tmp_path / "2001-03.csv").write_text(table())
    vintages = load(tmp_path, lazy=True)
    assert_levels(vintages.latest, levels())
    with pytest.raises(dg.InputError, match=r"2001-02\.csv: this is a web page"):
        vintages["2001-02"]
    (tmp_path / "2001-02.csv").write_text(table(MONTHS[:-1]))
    assert len(pickle.loads(pickle.dumps(vintages))["2001-02"].levels) == 25


def test_the_twins_take_reading_options_and_numbered_columns():
    months = pd.period_range("1990-01", periods=120, freq="M")
    frame = pd.DataFrame(100 + np.random.default_rng(0).normal(size=(120, 2)).cumsum(axis=0), months)
    results = dg.forecast(frame, targets=[1], codes={1: 2}, models=["ar"], horizons=[1], paths=100)
    assert results.attrs["units"] == {"1": "change over the horizon"}
    with pytest.raises(dg.InputError, match="describes a file"):
        dg.backtest(dg.read_panel(frame), sheet="Data")
