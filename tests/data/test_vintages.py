import pickle

import pandas as pd
import pytest

import daskgamp as dg
from tests.data.samples import MONTHS, QUARTERS, table


def write(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)


def release(month, header="sasdate,A,B"):
    return table(MONTHS[month > MONTHS], f"{header}\nTransform:,5,5")


def test_the_usual_names_in_subfolders(tmp_path):
    names = {
        "2000-01": "z/2000-01.csv",
        "2000-02": "2000-02-md.csv",
        "2000-03": "Vintages 1999-08 to 2014-12/FRED-MD_2000m3.csv",
        "2000-04": "200004.CSV",
        "2000-05": "2000/05.csv",
        "2000-09": "2000Q3.csv",
        "2000-10": "2000-10/data.csv",
        "2000-11": "fred_md_2000-11-15.csv",
        "2000-12": "FRED-MD_2000m12.csv",
    }
    for month, name in names.items():
        write(tmp_path, name, release(month))
    vintages = pickle.loads(pickle.dumps(dg.read_vintages(tmp_path)))
    assert list(map(str, vintages)) == list(names)
    assert all(panel.levels.index[-1] == month - 1 for month, panel in vintages.items())
    assert vintages["2000-12"] is vintages.latest


def test_strays_and_copies_get_a_notice(tmp_path):
    for name in "2000-01.csv", "old/2000-01-md.csv", "current.csv", "2000-02.pdf", "._2000-03.csv":
        write(tmp_path, name, release("2000-01"))
    (tmp_path / "old" / "loop").symlink_to(tmp_path)
    with pytest.warns(dg.DataWarning) as raised:
        vintages = dg.read_vintages(tmp_path)
    assert list(vintages) == [pd.Period("2000-01")]
    assert len(raised) == 2
    assert vintages.notices[0].endswith("2000-02.pdf, current.csv.")
    assert "a copy of" in vintages.notices[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("2000-06-md.csv", release("2000-05"), "both the release of 2000-06, but differ"),
        ("2000-07.csv", "<html>", "2000-07.csv: this is a web page"),
        ("2000-07.csv", release("2001-01"), "release of 2000-07, but has data up to 2000-12"),
        ("2000-07.csv", table(QUARTERS[:5]), "2000-07.csv is quarterly"),
    ],
    ids=["duplicate", "unreadable", "misdated", "quarterly"],
)
def test_a_bad_release_stops_the_reading(tmp_path, name, text, message):
    write(tmp_path, "2000-06.csv", release("2000-06"))
    write(tmp_path, name, text)
    with pytest.raises(dg.InputError, match=message):
        dg.read_vintages(tmp_path)


def test_a_folder_without_releases(tmp_path):
    with pytest.raises(dg.InputError, match="holds no releases"):
        dg.read_vintages(tmp_path)


def test_codes_apply_where_a_series_exists(tmp_path):
    write(tmp_path, "2000-01.csv", release("2000-01").replace(",102", ",-1"))
    write(tmp_path, "2000-02.csv", release("2000-02", "sasdate,A,C"))
    vintages = dg.read_vintages(tmp_path, codes={"B": 2, "C": 6})
    assert [panel.codes.to_dict() for panel in vintages.values()] == [{"A": 5, "B": 2}, {"A": 5, "C": 6}]
    assert vintages.summary().loc["2000-02", ["added", "dropped"]].tolist() == ["C", "B"]
    with pytest.raises(dg.InputError, match="Unknown series 'D'"):
        dg.read_vintages(tmp_path, codes={"B": 2, "D": 2})
