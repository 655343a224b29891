import bz2
import gzip
import lzma
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.tables.limits import MAX_BYTES, MAX_CELLS
from tests.data.samples import MONTHS, QUARTERS, assert_levels, levels, read, table, zipped

GERMAN = "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez"
LONG = levels().melt(ignore_index=False, var_name="unique_id", value_name="y").rename_axis("ds").reset_index()


def dated(at, text):
    return table([*MONTHS[:at], text, *MONTHS[at + 1 :]])


@pytest.mark.parametrize(
    ("dates", "periods"),
    [
        ([f"{GERMAN.split()[p.month - 1]} {p.year}" for p in MONTHS], MONTHS),
        (MONTHS.strftime("%Y年%m月"), MONTHS),
        (MONTHS.strftime("%Y-%m-%dT00:00:00Z"), MONTHS),
        (MONTHS.strftime("%m/%y"), MONTHS),
        (MONTHS.strftime("%y-%m-%d"), MONTHS),
        ([float(text) for text in MONTHS.strftime("%Y.%m")], MONTHS),
        ([round(1999 + n / 12, 3) for n in range(26)], MONTHS),
        ((MONTHS.to_timestamp() - pd.Timestamp("1899-12-30")).days, MONTHS),
        (pd.date_range("1999", periods=26, freq="BMS").strftime("%d/%m/%Y"), MONTHS),
        ([1999 + n / 4 for n in range(26)], QUARTERS),
        (QUARTERS.strftime("%Y%q"), QUARTERS),
        (QUARTERS.strftime("%Y-T%q"), QUARTERS),
        ([f"{p.year}-{['I', 'II', 'III', 'IV'][p.quarter - 1]}" for p in QUARTERS], QUARTERS),
    ],
)
def test_rarer_spellings_of_dates(read_text, dates, periods):
    assert_levels(read_text(table(dates)), levels(periods))


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("sep=;\n" + table().replace(",", ";"), None),
        (table().replace("\n", ",\n"), None),
        (table(MONTHS.strftime("%Y,%m"), "Year,Month,A,B"), None),
        (levels().T.to_csv(), None),
        (levels().sample(frac=1, random_state=0).to_csv(), None),
        (levels()[["A"]].assign(date=MONTHS, B=levels().B).to_csv(index=False), None),
        (LONG.sort_values("ds").to_csv(index=False, header=["when", "what", "level"]), None),
        (bz2.compress(table().encode()), None),
        (lzma.compress(table().encode()), None),
        (table().encode("utf-32"), None),
        (zipped({"README.txt": "About", "monthly.csv": table(), "MetaData.csv": "a,b"}), "README, MetaData"),
        (table(header="Description,Prices,Jobs\nMultiplier:,1,1\nTime Period,A,B"), "row 2 ('Multiplier:')"),
        (table() + "Total,3,4\n", "row 28 ('Total')"),
        (table() + "2001-03,,\n", "no series has a value: 2001-03"),
        (levels().reset_index().to_csv(), "column 1 (row numbers)"),
        (levels().assign(C=np.nan, country="US").to_csv(), "C (empty), country (text)"),
        (levels().assign(end=MONTHS.to_timestamp(how="end").date).to_csv(), "end (dates)"),
        (LONG.assign(weight=1).to_csv(index=False), "Left out: weight"),
        (table().replace(".5", ".5%"), "(5% is 5) in A"),
        (table(MONTHS.strftime("%Y-01-%m")), "1999-01-02 was read as 1999-02"),
        (table(MONTHS.strftime("%b-%y")), "read as 1999-01 to 2001-02"),
    ],
    ids=lambda value: "",
)
def test_layouts_and_their_notices(read_text, content, notice):
    panel = read_text(content)
    assert_levels(panel, levels())
    assert [notice in text for text in panel.notices] == ([True] if notice else [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table().replace(",3.5", ",3.5 p"), "row 4, column 2 (A): '3.5 p' is not a number"),
        (table().replace(",3.5", ",#DIV/0!"), "row 4, column 2 (A): '#DIV/0!' is not a number"),
        (table().replace(",3.5", ",1_000"), "row 4, column 2 (A): '1_000' is not a number"),
        (table().replace(",3.5", ",1e999"), "row 4, column 2 (A): '1e999' is not a finite number"),
        (table().replace(",3.5", ',"3,5"'), "row 4, column 2 (A): '3,5' does not fit the file's decimal"),
        (table().replace(",3.5", ',"3,512"'), "row 4, column 2 (A): '3,512' would be 3512"),
        (table().replace(",3.5", ",3.5%"), "row 4, column 2 (A): '3.5%' has a percent sign"),
        (table().replace(",3.5", ",3,5"), "row 4, column 4 has a value"),
        (table().replace(",3.5", ',"3.5'), "row 4 opens a quotation mark"),
        (table().replace(".5", ".5 kg"), "row 2, column 2 (A): '1.5 kg' is not a number"),
        (levels().T.to_csv().replace(",102.0", ",x"), "row 3, column 4 (B): 'x' is not a number"),
        (dated(3, "1999-03"), "row 5, column 1: '1999-03' repeats the period 1999-03 of row 4"),
        (dated(25, "2010-02"), "row 27, column 1: the dates jump to '2010-02' from '2001-01'"),
        (dated(5, "1989-06"), "row 2, column 1: the dates jump to '1999-01' from '1989-06' in row 7"),
        (table(f"{1999 + n // 2}/{n % 2 + 1}" for n in range(26)), "the dates jump to '2000/1'"),
        (dated(0, "Jna 1999"), "row 2, column 1: 'Jna 1999' is not a date"),
        (dated(25, "latest"), "row 27, column 1: 'latest' is not a date"),
        (dated(25, "2001-13"), "row 27, column 1: '2001-13' is not a date"),
        (dated(5, ""), "row 7, column 1: the date is missing"),
        (dated(5, "1999Q3"), "row 7, column 1: '1999Q3' and '1999-01' mix months with quarters"),
        (table(pd.date_range("2020", periods=12).date), "all the dates lie in one month"),
        (table(pd.date_range("1990", periods=9, freq="6MS").date), "6 months apart"),
        (table(["1/2/2000", "2/1/2000"]), "row 2, column 1: '1/2/2000' can be read in two ways"),
        (
            levels().assign(other=MONTHS + 1).to_csv(),
            "row 2, column 4: '1999-02' differs from that row's date",
        ),
        (table(header=""), "no row of series names"),
        (table(header="date,A,B\nTransform:,5,8"), "row 2, column 3 (B): '8' is no transformation code"),
        (table(header="date,A,B\ntcode,5,5").replace(",102", ",0"), "row 5, column 3 (B) is 0 in 1999-03"),
        (
            LONG.to_csv(index=False) + "1999-04,A,0.5\n",
            "row 54, column 1: A already has a value for 1999-04",
        ),
        (LONG.to_csv(index=False).replace("1999-03,A", "1999-03,a"), "row 4, column 2: 'a' is spelt 'A'"),
        ("A,B\n1,2\n3,4\n", "no column of dates"),
        ("Country,1970,1980,1990,2000,2010\nA,1,2,3,4,5\n", "years that do not follow one another"),
        ('{"observations": []}', "this is JSON"),
        ("\n", "the file is empty"),
        ("<!DOCTYPE html><html>", "a web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text table"),
        (b"\xd0\xcf\x11\xe0", "not a readable .xls workbook"),
        (b"PAR1 cut short", "Parquet file is damaged"),
        (gzip.compress(table().encode())[:-20], "compressed file is damaged"),
        (zipped({"a.pdf": ""}), "holds no CSV file or workbook"),
    ],
    ids=lambda value: "",
)
def test_what_is_refused_and_where(read_text, content, message):
    with pytest.raises(dg.InputError, match=f"data.csv: .*{re.escape(message)}"):
        read_text(content, strict=True)
    if not re.search("is not a (finite )?number|does not fit", message):
        with pytest.raises(dg.InputError, match=re.escape(message)):
            read_text(content)


def test_three_digits_after_a_mark_need_evidence_or_an_option(read_text):
    text = "date;A\n2000-01;1.234\n2000-02;1.235\n"
    with pytest.raises(dg.InputError, match=r"row 2, column 2 \(A\).*--decimal"):
        read_text(text)
    assert read_text(text, decimal=".").levels.A.tolist() == [1.234, 1.235]
    assert read_text(text, decimal=",").levels.A.tolist() == [1234, 1235]
    assert read_text(text.replace(";", ",")).notices == ()
    mixed = read_text("date;A;B\n2000-01;1.234;0,5\n2000-02;1.235;(0,5)\n")
    assert mixed.levels.iloc[-1].tolist() == [1235, -0.5]
    assert mixed.notices == ("1.234 was read as 1234 in A.",)


def test_percentages_are_not_taken_for_dates(read_text):
    text = "A,month\n" + "".join(f"10.{10 + n}%,{month}\n" for n, month in enumerate(MONTHS.strftime("%Y%m")))
    assert read_text(text).levels.A["2001-02"] == 10.35


def test_a_stated_date_order_is_obeyed(read_text):
    text = table(["1/2/2000", "2/1/2000"])
    assert read_text(text, date_order="mdy").levels.A.tolist() == [1.5, 2.5]
    assert read_text(text, date_order="dmy").levels.A.tolist() == [2.5, 1.5]
    assert read_text(table(MONTHS.strftime("%Y-01-%m")), date_order="ydm").notices == ()


def test_legacy_encodings(read_text):
    name = "Индекс потребительских цен"
    content = table(header=f"date,{name},B").encode("cp1251")
    assert "--encoding" in read_text(content).notices[0]
    assert read_text(content, encoding="cp1251").levels.columns[0] == name
    stray = read_text(table(header="date,Chômage,B").encode() + b"Note \xe9\n")
    assert stray.levels.columns[0] == "Chômage"
    with pytest.raises(dg.InputError, match="row 1 is not valid utf-8"):
        read_text(content, encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (levels().assign(C=np.arange(26) // 3).to_csv(), "repeat one value through each quarter"),
        (table(MONTHS.delete(3)), "count as missing: 1999-04"),
        (LONG.iloc[[*range(52), 3]].to_csv(index=False), "an earlier date and value again: row 54"),
        (table()[:-6], "but not row 27"),
        (table().replace(",102", ",-999"), "-999 count as numbers"),
        (table(header="date,A,B\n,5,2"), "row 2 was read as transformation codes"),
        (LONG.to_csv(index=False).replace("2001-02,A", "2001-02,AA"), "may be misspelt: AA"),
        (LONG.drop(3).to_csv(index=False), "count as missing: A (1999-04)"),
        (table(MONTHS.to_timestamp().tz_localize("Etc/GMT-1").tz_convert("UTC")), "stored in UTC"),
    ],
    ids=lambda value: "",
)
def test_doubtful_files_get_a_notice(read_text, content, notice):
    assert notice in read_text(content).notices[0]


@pytest.mark.parametrize(
    "frame",
    [
        levels(),
        levels().to_timestamp().tz_localize("Asia/Tokyo"),
        levels().to_timestamp(how="end").reset_index().convert_dtypes(),
        LONG,
        LONG.set_index(["unique_id", "ds"]),
    ],
)
def test_dataframes_and_parquet(frame, tmp_path):
    frame.to_parquet(tmp_path / "data")
    assert_levels(read(frame), levels())
    assert_levels(read(tmp_path / "data"), levels())


def test_codes_come_from_the_user_before_the_file(read_text):
    text = table(header="date,A,B\nTransform:,5,5").replace(",102", ",0")
    assert read_text(text, codes={"b": 2}).codes.tolist() == [5, 2]
    assert read_text(text, codes={"*": 1, "A": 6}).codes.tolist() == [6, 1]
    assert read(LONG.assign(tcode=[5] * 26 + [2] * 26)).codes.tolist() == [5, 2]


def test_choosing_a_sheet(tmp_path):
    path = tmp_path / "two.xlsx"
    with pd.ExcelWriter(path) as workbook:
        levels().to_timestamp().to_excel(workbook, sheet_name="Monthly")
        levels(QUARTERS).to_timestamp().to_excel(workbook, sheet_name="Quarterly", startrow=3, startcol=2)
    assert_levels(read(path), levels())
    assert "the quarters left out, of A, B" in read(path).notices[-1]
    with pytest.raises(dg.InputError, match="Did you mean 'Monthly'"):
        read(path, sheet="montly")
    assert_levels(read(path, sheet="quarterly"), levels(QUARTERS))
    assert_levels(read(path, sheet=1), levels())


def test_a_formula_without_a_result_is_noticed(tmp_path):
    levels().to_timestamp().to_excel(tmp_path / "data.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "data.xlsx")
    workbook.active["B5"] = "=B4+1"
    workbook.save(tmp_path / "data.xlsx")
    assert "formulas have no saved result" in read(tmp_path / "data.xlsx").notices[0]


def test_the_size_limit(read_text, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(50 * MAX_BYTES)
    with pytest.raises(dg.InputError, match="over 100 MB"):
        read(tmp_path / "large.csv")
    for content in gzip.compress(bytes(10**6)) * 5000, zipped({"a.csv": bytes(MAX_BYTES + 1)}):
        with pytest.raises(dg.InputError, match="over 100 MB"):
            read_text(content)
    pd.DataFrame({"A": np.zeros(MAX_CELLS + 1, np.int8)}).to_parquet(tmp_path / "large")
    for content in "1," * (MAX_CELLS + 1), "1," * 9999 + "\n1" * 9999, (tmp_path / "large").read_bytes():
        with pytest.raises(dg.InputError, match="over 5,000,000 cells"):
            read_text(content)


def test_sources_that_are_no_table(tmp_path):
    for source, message in (tmp_path / "absent.csv", "No such file"), (tmp_path, "folder"), ([1], "type int"):
        with pytest.raises(dg.InputError, match=message):
            read(source)
