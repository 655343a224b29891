import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.side import read_by_date, read_by_name, read_rows

SERIES = ["CPI", "oil"]
ABOUT = {"kind": ("kind",), "floor": ("floor",)}


def written(tmp_path, text):
    (tmp_path / "side.csv").write_text(text)
    return tmp_path / "side.csv"


@pytest.mark.parametrize(
    "source",
    [
        "name,kind,floor\nCPI,index,\noil,price,0.5\n",
        "What we know\nFLOOR;Remarks;Kind;Series\n;all items;index;CPI\n0,5;;price;oil\nSource: us\n",
        {"CPI": {"kind": "index"}, "oil": {"kind": "price", "floor": 0.5}},
        {"kind": {"CPI": "index", "oil": "price"}, "floor": {"oil": 0.5}},
        pd.DataFrame({"kind": ["index", "price"], "floor": [None, 0.5]}, SERIES),
    ],
)
def test_a_table_by_name(tmp_path, source):
    table = read_by_name(written(tmp_path, source) if isinstance(source, str) else source, ABOUT, SERIES)
    assert (table.texts("name"), table.texts("kind")) == (SERIES, ["index", "price"])
    np.testing.assert_array_equal(table.numbers(["floor"])["floor"], [np.nan, 0.5])
    assert any("Remarks" in notice for notice in table.notices) == ("Remarks" in source)


@pytest.mark.parametrize(
    "source",
    ["CPI,a\noil,b\n", "Title\na,CPI\nb,oil\n", "Reihe;Art\nCPI;a\noil;b\n", {"CPI": "a", "oil": "b"}],
)
def test_a_lone_column_needs_no_heading(tmp_path, source):
    source = written(tmp_path, source) if isinstance(source, str) else source
    table = read_by_name(source, ABOUT, SERIES, "kind")
    assert (table.texts("name"), table.texts("kind")) == (SERIES, ["a", "b"])


@pytest.mark.parametrize(
    "source",
    [
        "year,CPI,oil\n2020,1,2030\n2022,2,2031\n",
        "year,CPI,oil\n,index,dollars\n2020,1,2030\n2022,2,2031\nTotal,3,4061\n",
        "Our view\nCPI;why;oil;when\n1;as of 2019;2030;2020\n2;;2031;2022\nSource: us\n",
        "Weights\n,2020,2022\nCPI,1,2\noil,2030,2031\n",
        {"CPI": {2020: 1, 2022: 2}, "oil": {2020: 2030, 2022: 2031}},
        pd.DataFrame({"CPI": [1, 2], "oil": [2030, 2031]}, range(2020, 2023, 2)),
        pd.DataFrame({"CPI": [1, 2], "oil": [2030, 2031], "at": pd.PeriodIndex(["2020", "2022"], freq="Y")}),
    ],
)
def test_a_table_by_date(tmp_path, source):
    source = written(tmp_path, source) if isinstance(source, str) else source
    periods, table = read_by_date(source, SERIES.__contains__)
    assert periods == [pd.Period("2020", "Y"), pd.Period("2022", "Y")]
    numbers = table.numbers(list(table.columns))
    assert {name: values.tolist() for name, values in numbers.items()} == {"CPI": [1, 2], "oil": [2030, 2031]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,CPI\n2020-01,high\n", "row 2, column 2: 'high' is not a number"),
        ("date,CPI\n2020-01,1\n,2\n", "row 3, column 1: the date is missing"),
        ("date,CPI\n2020-01,1\nsoon,2\n", "row 3, column 1: 'soon' is not a date"),
        ("date,CPI\n2020-01,1,5\n", "column 3 holds values, but has no name"),
    ],
)
def test_errors_name_the_cell(tmp_path, text, message):
    with pytest.raises(dg.InputError, match=message):
        read_by_date(written(tmp_path, text), SERIES.__contains__)[1].numbers(["CPI"])


def test_plain_rows_keep_wanted_columns_and_note_the_others(tmp_path):
    path = written(tmp_path, "q5,Who,ORIGIN,mood\n1,a,2020-01,good\n")
    table = read_rows(path, {"origin": ["origin"], "model": ["who"]}, [["origin"]], "q5".__eq__)
    assert table.columns == {"origin": 2, "model": 1, "q5": 0}
    assert table.notices == ["These columns are not used: mood."]
