"""Tables whose years stand apart from their periods. Each must give A and B of `levels`, under any names."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from tests.data.samples import MONTHS, QUARTERS, levels, table
from tests.data.tables.test_printed_tables import ROMAN, down, once, text, workbook

FROM_APRIL = MONTHS + 3
NAMES = list(MONTHS[:12].strftime("%b"))
TURKISH = "Ocak Şubat Mart Nisan Mayıs Haziran Temmuz Ağustos Eylül Ekim Kasım Aralık".split()  # noqa: SIM905
RUSSIAN = "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь".split()  # noqa: SIM905
CHINESE = [*"一二三四五六七八九十", "十一", "十二"]
YEARS = (1999, 2000, 2001)


def year(name, number, size=12):
    own = levels()[name].tolist()[size * (number - 1999) :][:size]
    return own + [""] * (size - len(own))


def fiscal(first):
    return f"{first}-{(first + 1) % 100:02}"


def turned(rows):
    width = max(map(len, rows))
    return list(zip(*([*row, *[""] * (width - len(row))] for row in rows), strict=True))


def side_by_side(names):
    return [
        ["", "Index", *[""] * 12, "Wages"],
        ["Year", *names, "Average", *names],
        *([at, *year("A", at), 7.25, *year("B", at)] for at in YEARS),
    ]


def stacked(names, spelling="{}"):
    return [
        row
        for name in "AB"
        for row in [
            [f"Series {name}"],
            ["", *names],
            *([spelling.format(at), *year(name, at)] for at in YEARS),
        ]
    ]


def places(number):
    return [["Place", *NAMES[: 2 if number == 2001 else 12], *["Mar"] * (number == 2001)]] + [
        [name, *year(name, number)] for name in "AB"
    ]


def with_totals(label):
    rows = [["", "A", "B"]]
    for period, row in zip(MONTHS, down(lambda p: [p]), strict=True):
        rows += [row, *[[label.format(period.year), 7.5, 70]] * (period.month == 12)]
    return text(rows)


MONTHLY = {
    "side by side": text(side_by_side(NAMES)),
    "side by side, turned": text(turned(side_by_side(NAMES))),
    "numbered months": text(side_by_side(range(1, 13))),
    "measures in the headings": text(
        [["", *(f"{month} {name}" for month in NAMES for name in "AB")]]
        + [
            [at, *(x for pair in zip(year("A", at), year("B", at), strict=True) for x in pair)]
            for at in YEARS
        ]
    ),
    "whole dates beside their parts": text(
        [
            ["Date", "Year", "Month", "A", "B"],
            *down(lambda p: [p.strftime("%Y%m%d"), p.year, p.strftime("%b")]),
        ]
    ),
    "spans of days": table(f"{p.start_time.date()} to {p.end_time.date()}" for p in MONTHS),
    "Roman months": text(stacked(ROMAN)),
    "two languages": text(stacked([f"{one} - {other}" for one, other in zip(TURKISH, NAMES, strict=True)])),
    "numbers and names": text(stacked([f"{at:02}-{name}" for at, name in enumerate(TURKISH, 1)])),
    "footnotes": text(stacked([*RUSSIAN[:3], "апрель2)", *RUSSIAN[4:]], "{}¹⁾")),
    "a misspelt month": text(stacked([*NAMES[:2], "M?r", *NAMES[3:]])),
    "Chinese numerals": text(stacked([f"{number}月" for number in CHINESE], "{}年")),
    "blocks with the months down": text(
        [
            row
            for name in "AB"
            for row in [[name], *turned([["", *NAMES], *([at, *year(name, at)] for at in YEARS)])]
        ]
    ),
    "sections under one row of years": text(
        [["", *YEARS]]
        + [row for name in "AB" for row in [[name], *turned([NAMES, *(year(name, at) for at in YEARS)])]]
    ),
    "a year once for its rows": text(
        [
            ["", "", *NAMES],
            *([at if name == "A" else "", name, *year(name, at)] for at in YEARS for name in "AB"),
        ]
    ),
    "a block for each year": text(
        [row for at in YEARS for row in [[f"Prices, {at} (1995=100)"], *places(at)]]
    ),
    "a sheet for each year": workbook(**{str(at): places(at) for at in YEARS}),
    "totals in any language": with_totals("Promedio {}"),
    "totals without a date": with_totals(""),
    "numbered columns": text([["", "A", "B"], ["1", "2", "3"], *down(lambda p: [p])]),
    "numbered rows in a long table": text(
        [["No", "Item", "Periodo", "Nivel"]]
        + [
            [26 * (name == "B") + at + 1, name, MONTHS[at], levels()[name].iloc[at]]
            for name in "AB"
            for at in range(26)
        ]
    ),
    "Roman dates": table(f"{ROMAN[p.month - 1]}.{p.year}" for p in MONTHS),
    "compact dates": table(MONTHS.strftime("MO%m%Y")),
    "a column of updates": levels().assign(**{"Last update": ["2001-03-05", "2001-03-06"] * 13}).to_csv(),
    "a web page": "<html><body><h1>Data</h1>" + levels().to_html() + "</body></html>",
    "Excel 2003's XML": '<?xml version="1.0"?><Workbook><Worksheet><Table>'
    + "".join(
        "<Row>"
        + "".join(f'<Cell ss:Index="{at}"><Data>{cell}</Data></Cell>' for at, cell in enumerate(row, 3))
        for row in [["date", "A", "B"], *down(lambda p: [p])]
    ),
}
OTHERS = {
    "fiscal years across months": (
        text(
            [["", "Year", *NAMES[3:], *NAMES[:3]]]
            + [[name, fiscal(at), *year(name, at)] for name in "AB" for at in YEARS]
        ),
        FROM_APRIL,
    ),
    "fiscal years beside months": (
        text(
            [
                ["", "", "A", "B"],
                *down(lambda p: [fiscal(p.year) * (p.month == 4), p.strftime("%b")], FROM_APRIL),
            ]
        ),
        FROM_APRIL,
    ),
    "fiscal years among months": (
        text(
            [["", "A", "B"]]
            + [
                row
                for p, own in zip(MONTHS + 135, down(lambda p: [p.strftime("%b")], MONTHS + 135), strict=True)
                for row in [*[[fiscal(p.year), 7.5, 70]] * (p.month == 4), own]
            ]
        ),
        MONTHS + 135,
    ),
    "ordinals": (
        table(f"{['First', 'Second', 'Third', 'Fourth'][p.quarter - 1]} quarter {p.year}" for p in QUARTERS),
        QUARTERS,
    ),
    "Taiwan's years": (table(f"{p.year - 1911}年{p.month}月" for p in MONTHS + 132), MONTHS + 132),
    "quarters by their last months": (
        text(
            [["", "", "Mar", "Jun", "Sep", "Dec"]]
            + [[name, at, *year(name, at, 4)] for name in "AB" for at in range(1999, 2006)]
        ),
        QUARTERS,
    ),
    "quarters with their years' totals": (
        text(
            [["", "", "A", "B"]]
            + [
                row
                for p, own in zip(QUARTERS, down(lambda p: (once(p), f"Q{p.quarter}"), QUARTERS), strict=True)
                for row in [own, *[["", "Yıllık", 7.5, 70]] * (p.quarter == 4)]
            ]
        ),
        QUARTERS,
    ),
    "Chinese quarters": (table(f"{p.year}年第{CHINESE[p.quarter - 1]}季度" for p in QUARTERS), QUARTERS),
    **{
        spelling: (table(QUARTERS.strftime(spelling)), QUARTERS)
        for spelling in ("T%q%y", "Q%q%Y", "%b Qtr %Y", "%Y %qe kwartaal", "%Y.%q/4")
    },
}
TABLES = {name: (content, MONTHS) for name, content in MONTHLY.items()} | OTHERS


@pytest.mark.parametrize("name", TABLES)
def test_a_table(read_text, name):
    content, periods = TABLES[name]
    found = read_text(content).levels
    assert found.index.equals(periods)
    np.testing.assert_array_equal(found, levels())


def test_headings_and_titles_name_the_series(read_text):
    assert list(read_text(MONTHLY["side by side"]).levels) == ["Index", "Wages"]
    assert list(read_text(MONTHLY["measures in the headings"]).levels) == ["A", "B"]
    assert list(read_text(MONTHLY["Roman months"]).levels) == ["Series A", "Series B"]
    assert list(read_text(MONTHLY["sections under one row of years"]).levels) == ["A", "B"]


def test_values_may_look_like_years_and_a_year_may_be_empty(read_text):
    rows = [
        ["", "", *NAMES],
        ["A", 1999, *["-"] * 12],
        ["", 2000, *range(2001, 2013)],
        ["B", 1999],
        ["", 2000, *range(12)],
    ]
    assert read_text(text(rows)).levels.iloc[-1].to_dict() == {"A": 2012, "B": 11}


@pytest.mark.parametrize("title", ["Prices, base 2015", "Prices (2015=100)", "Prices as of 12/03/2015"])
def test_a_base_or_a_download_does_not_date_a_table(read_text, title):
    with pytest.raises(dg.InputError, match="no column of dates"):
        read_text(text([[title], *places(1999)]))


@pytest.mark.parametrize("names", [["M1", "M2", "M3"], ["I", "II", "III"], ROMAN])
def test_series_that_are_named_like_periods_stay_series(read_text, names):
    for dates in [MONTHS, MONTHS.strftime("%Y%m"), range(1990, 2016)][: 2 if names == ROMAN else 3]:
        frame = pd.DataFrame(np.arange(26 * len(names)).reshape(26, -1) + 0.5, dates, names)
        np.testing.assert_array_equal(read_text("Report of 2002\n" + frame.to_csv()).levels, frame)


@pytest.mark.parametrize(
    "rows",
    [
        [["", "Q1", "Q2", "Q3", "Q4"], *([fiscal(at), 1.5, 2, 3, 4] for at in range(2011, 2016))],
        [["", "", "A"], *([fiscal(p.year), f"Q{p.quarter}", 1.5] for p in QUARTERS + 52)],
        [["", *NAMES[3:], *NAMES[:3]], *([at, *year("A", at)] for at in YEARS)],
    ],
)
def test_a_year_with_an_unknown_start_is_refused(read_text, rows):
    with pytest.raises(dg.InputError, match="not clear when"):
        read_text(text(rows))
