"""Pointing at a table, the parts of a sheet, and what a spreadsheet or a code page does to cells."""

import io

import pandas as pd
import pytest
import xlsxwriter

import daskgamp as dg
from tests.data.samples import MONTHS, assert_levels, levels, table
from tests.data.tables.test_printed_tables import down, text, workbook

ROWS = [["date", "A", "B"], *down(lambda period: [str(period)])]
# The table is in B3:D29, between a scratch calculation and a second table.
CLUTTERED = [
    ["Notes"],
    [""],
    *([at / 7, *row, 3] for at, row in enumerate(ROWS)),
    *([0, "soon", 1, 2, 3], ["", *ROWS[1]]),
]


@pytest.mark.parametrize(
    "cells", ["B3:D29", "'My data'!$b$3:$d$29", "My data!B3:C29, My data!B3:D9, My data!B3:D29"]
)
def test_a_range_is_read_alone(read_text, cells):
    assert_levels(read_text(workbook(**{"My data": CLUTTERED}), table=cells), levels())


def test_a_range_of_a_text_file_may_be_open(read_text):
    assert_levels(read_text(text([[1999, 1], *([7, *row, "?", 2] for row in ROWS)]), table="B2:D"), levels())


def test_a_refusal_shows_the_first_rows_and_the_option(read_text):
    with pytest.raises(dg.InputError) as refusal:
        read_text(workbook(Data=CLUTTERED))
    lines = [line.split() for line in str(refusal.value).splitlines()]
    assert lines[2:5] == [list("ABCDE"), ["1", "Notes"], ["3", "0", "date", "A", "B", "3"]]
    assert lines[-1][-2:] == ["--table", "'Data!B5:N40'."]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("B3:D31", "row 30, column 2: 'soon' is not a date"),
        ("Date!B3:D29", "Did you mean 'Data'"),
        ("K50:L60", "is empty"),
        ("D29:B3", "from its top left"),
        ("rows 3 to 29", "Write it as B5:N40"),
    ],
)
def test_bad_ranges(read_text, cells, message):
    with pytest.raises(dg.InputError, match=message):
        read_text(workbook(Data=CLUTTERED), table=cells, strict=True)


def test_the_option_reaches_a_command(cli, tmp_path):
    (tmp_path / "data.xlsx").write_bytes(workbook(Data=CLUTTERED))
    assert "2 monthly series, 1999-01 to 2001-02" in cli("inspect", "data.xlsx", "--table", "B3:D29").stdout


def test_series_side_by_side_keep_their_own_dates(read_text):
    left, right = levels().A.reset_index(), levels().B.iloc[5:].reset_index()
    panel = read_text(pd.concat([left, right], axis=1).to_csv(index=False))
    assert_levels(panel, levels().assign(B=levels().B.iloc[5:]))


def test_a_lone_series_needs_no_heading(read_text):
    panel = read_text(levels().A.to_csv(header=False))
    assert_levels(panel, levels()[["A"]].set_axis(["value"], axis=1))


def formulas(*last_cells, far=False):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["date", "A\r\nindex", "B"], *ROWS[1:]]):
            sheet.write_row(at, 0, row)
        for column, result in enumerate(last_cells, 1):
            sheet.write_formula(26, column, "=B2", None, result)
        if far:  # too sparse for calamine
            sheet.write(400_000, 20, "note")
    return content.getvalue()


@pytest.mark.parametrize("far", [False, True])
def test_error_cells_and_uncalculated_formulas_are_missing_and_rename_nothing(read_text, far):
    panel = read_text(formulas("#DIV/0!", 0, far=far))
    assert_levels(panel, levels().iloc[:-1].rename(columns={"A": "A index"}))
    assert "#DIV/0! in row 27, column 2 (A index), #UNCALCULATED in row 27" in " ".join(panel.notices)


def test_a_formula_with_a_result_is_read_and_one_without_is_refused_if_strict(read_text):
    assert read_text(formulas(26.5, 125), strict=True).levels.iloc[-1].tolist() == [26.5, 125]
    with pytest.raises(dg.InputError, match=r"row 27, column 3 \(B\)"):
        read_text(formulas(26.5, 0), strict=True)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp949", "시점,소비자물가지수,실업률"),
        ("gb18030", "日期,物价,同比"),
        ("cp932", "年月,総合,為替レート"),
        ("cp950", "年月,失業率,總指數"),
        ("cp1251", "Дата,Курс,ВВП"),
        ("cp1253", "Μήνας,Δείκτης τιμών καταναλωτή,Ανεργία"),
        ("cp1250", "Měsíc,Spotřebitelské ceny,Mzdy"),
        ("cp1250", "Időszak,Árak,Munkanélküliség"),
        ("cp1254", "Tarih,İşsizlik oranı,Değişim"),
        ("cp1257", "Mėnuo,Vartotojų kainos,Algos"),
        ("cp1252", "Mês,Inflação,Serviços"),
        ("cp1252", "date,Côte d’Ivoire São Tomé,Türkiye £m"),
    ],
)
def test_a_code_page_is_known_from_a_few_words(read_text, encoding, header):
    assert list(read_text(table(MONTHS, header).encode(encoding)).levels) == header.split(",")[1:]
