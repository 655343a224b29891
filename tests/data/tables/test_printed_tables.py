"""Made-up tables as agencies print them. Each must give the series A and B of `levels`, under any names."""

import io

import numpy as np
import openpyxl
import pytest
from babel import Locale

import daskgamp as dg
from daskgamp.data.names import resolve_name
from daskgamp.data.tables.dates import meanings
from daskgamp.data.tables.period_names import NAMES_FILE
from jobs.write_period_names import period_names
from tests.data.samples import MONTHS, QUARTERS, levels, table, zipped

GERMAN = Locale("de").months["format"]["wide"]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
A, B = levels().A.tolist(), levels().B.tolist()


def down(label, periods=MONTHS):
    return [[*label(period), a, b] for period, a, b in zip(periods, A, B, strict=True)]


def text(rows, delimiter=";"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(content)
    return content.getvalue()


def once(period):
    return period.year if period.month in (1, 3) and period.month * 4 // 12 == (period.freqstr != "M") else ""


def blocks(label):
    return [
        [*label(name, at), period.year, GERMAN[period.month], value]
        for name, values in (("Bayern", A), ("Hessen", B))
        for at, (period, value) in enumerate(zip(MONTHS, values, strict=True))
    ]


FOOT = [["__________"], ["(C)opyright Statistisches Bundesamt"], ["Stand: 12.03.2001 / 10:11:12"]]
ABS_HEAD = [
    ["", "Index Numbers ; All groups ; Sydney ;", "Index Numbers ; All groups ; Perth ;"],
    ["Unit", "Index Numbers", "Index Numbers"],
    ["Collection Month", 1, 1],
    ["Series Start", "1999-01-01", "1999-01-01"],
    ["Series End", "2001-02-01", "2001-02-01"],
    ["No. Obs", 26, 26],
    ["Series ID", "A2325806K", "A2325811C"],
]
ABS_INDEX = [
    ["Time Series Workbook"],
    ["Data Item Description", "Series Type", "Series ID", "Series Start", "Series End", "No. Obs."],
    *(
        [f"Item {n}", "Original", f"A{n}K", f"1999-0{1 + n % 3}-01", "2001-02-01", 26 - n % 3]
        for n in range(9)
    ),
]
MONTHLY = {
    "Destatis, a year once": text(
        [
            ["Tabelle: 61111-0002"],
            ["", "", "Index", "Lohn"],
            *down(lambda p: (once(p), GERMAN[p.month])),
            *FOOT,
        ]
    ),
    "Destatis, across": text(
        [
            ["Verbraucherpreisindex"],
            ["", "", *map(once, MONTHS)],
            ["", "", *(GERMAN[period.month] for period in MONTHS)],
            ["CC13-01", "Nahrung", *A],
            ["CC13-02", "Tabak", *B],
            *FOOT,
        ]
    ),
    "Destatis, labelled blocks": text([["", "", "", "Index"], *blocks(lambda name, at: [name * (at == 0)])]),
    "Destatis, repeated labels": text([["", "", "", "Index"], *blocks(lambda name, at: [name])]),
    "Destatis, titled blocks": text(
        [["", "", "Index"], ["Bayern"], *(rows := blocks(lambda *_: []))[:26], ["Hessen"], *rows[26:], *FOOT]
    ),
    "Destatis, flat": text(
        [
            ["statistics_code", "time_code", "time", "1_code", "1_label", "2_label", "value", "value_unit"],
            *(
                [61111, "JAHR", year, f"MONAT{at % 12 + 1:02}", month, name, value, "2020=100"]
                for name, at, year, month, value in blocks(lambda name, at: [name, at])
            ),
        ]
    ),
    "years as headings": text(
        [
            ["Period", "A", "B"],
            *(
                row
                for period, own in zip(MONTHS, down(lambda p: [p.strftime("%B")]), strict=True)
                for row in [[period.year]] * (period.month == 1) + [own]
            ),
        ]
    ),
    "a year with its January": text([["", "A", "B"], *down(lambda p: [f"{once(p)} {p.strftime('%b.')}"])]),
    "Roman months": text([["Rok", "Miesiąc", "A", "B"], *down(lambda p: (once(p), ROMAN[p.month - 1]))]),
    "numbered months": workbook(a=[["Vuosi", "Kuukausi", "A", "B"], *down(lambda p: (p.year, p.month))]),
    "PxWeb": text(
        [
            ["Konsumentprisindex efter varugrupp och månad"],
            ["varugrupp", *(period.strftime("Index %YM%m") for period in MONTHS)],
            ["01 livsmedel", *A],
            ["02 tobak", *B],
        ],
        ",",
    ),
    "eras": text([["年月", "A", "B"], *down(lambda p: [f"平成{p.year - 1988}年{p.month}月"])], ","),
    "an era once": text(
        [["", "A", "B"], *down(lambda p: [f"平成{p.year - 1988}年 " * (p.month == 1) + f"{p.month}月"])], ","
    ),
    "e-Stat": text(
        [
            ["類・品目", "総合", "食料"],
            ["Group/Item", "All items", "Food"],
            ["類・品目符号(Group/Item code)", "0001", "0002"],
            ["含類総連番(Serial number)", "001", "002"],
            ["ウエイト(Weight)", 3190396706, 837757599],
            ["ウエイト１万分比(Weight per 10000)", 10000, 2626],
            *down(lambda p: [p.strftime("%Y%m")]),
        ],
        ",",
    ).encode("cp932"),
    "e-Stat's time codes": text([["時間軸コード", "A", "B"], *down(lambda p: [p.strftime("%Y00%m%m")])], ","),
    "METI": workbook(
        a=[
            ["業種別 季節調整済指数 (2020=100)"],
            ["", "", "", *(int(period.strftime("%Y00%m%m")) for period in MONTHS)],
            ["品目番号", "品目名称", "ウエイト", *(int(p.strftime("%Y%m")) for p in MONTHS[:-1]), "p 200102"],
            [1000000000, "鉱工業", 10000, *A],
            [1100000000, "製造工業", 9983.5, *B],
        ]
    ),
    "Korea": text([["시점", "A", "B"], *down(lambda p: [f"{p.year}년 {p.month}월"])], ","),
    "rolling quarters": text(
        [["", "A", "B"], *down(lambda p: [f"{(p - 2).strftime('%b')}-{p.strftime('%b %Y')}"])], ","
    ),
    "Banxico": workbook(
        a=[
            ["Banco de México"],
            ["Fecha de consulta: 12/03/2001 10:11:12"],
            ["Título", "Índice general", "Subyacente"],
            ["Periodo disponible", "Ene 1999 - Feb 2001", "Ene 1999 - Feb 2001"],
            ["Base", 2018, 2018],
            ["Fecha", "SP1", "SP74625"],
            ["01/12/1998", "N/E", "N/E"],
            *down(lambda p: [p.strftime("01/%m/%Y")]),
        ]
    ),
    "Haver, without dates": workbook(
        a=[
            ["199901 200102", "A@US", "B@US"],
            [".DESC", "a", "b"],
            [".T1", 199901, 199901],
            [".MAG", 0, 3],
            *down(lambda p: [p.strftime("%Y%m")]),
        ]
    ),
    "Shiller": workbook(
        Disclaimer=[["The data are offered as they are."]],
        Data=[
            ["Stock Market Data"],
            ["", "", "Real"],
            ["", "Real", "Total"],
            ["Date", "Price", "Price"],
            *down(lambda p: [float(p.strftime("%Y.%m"))]),
            ["", "Feb price is Feb 1st close"],
        ],
    ),
    "ABS": workbook(
        Index=ABS_INDEX, Data1=ABS_HEAD + down(lambda p: [p.to_timestamp()]), Inquiries=[["Call us."]]
    ),
    "a date once for its labels": workbook(
        a=[
            ["", "", "Index"],
            *(row for date, a, b in down(lambda p: [str(p)]) for row in ([date, "A", a], ["", "B", b])),
            ["Base year"],
            [1980],
        ]
    ),
    "estimates in brackets": table().replace(",106", ",(106)").replace("9.5,108", "<9.5>,108"),
    "a name in another row": text([["", "A", ""], ["date", "", "B"], *down(lambda p: [p])]),
    "years with a separator": text([["", "", "A", "B"], *down(lambda p: (f"{p.year:,}", GERMAN[p.month]))]),
    "a stray value in a line": table().replace("7.5,106", "7.5,106,see note"),
    "a stray value in a long table": workbook(
        a=[
            ["series", "date", "value"],
            *([name, f"{y} {m}", v, *[3] * (v == 7.5)] for name, y, m, v in blocks(lambda n, _: [n])),
        ]
    ),
    "a word for missing": table() + "".join(f"2001-0{month},vertraulich,x\n" for month in (3, 4, 5)),
    "a column of changes at the end": workbook(
        a=[["", *map(str, MONTHS), "2001/2000 %"], ["A", *A, 3.1], ["B", *B, 2.2]]
    ),
    "an archive in an archive": zipped({"inner.zip": zipped({"data": table()}), "logo.png": b"\x89PNG\0\0"}),
}
QUARTERLY = {
    "the Cabinet Office": text(
        [
            ["", "GDP", "Consumption"],
            *down(lambda p: [f"{p.year}/" * (p.quarter == 1) + f"{p.month - 2:2}-{p.month:2}."], QUARTERS),
        ],
        ",",
    ),
    "the BEA's page": text(
        [
            ["Table 1.1.6. Real Gross Domestic Product"],
            ["Line", "", *(period.year for period in QUARTERS)],
            ["Line", "", *(f"Q{period.quarter}" for period in QUARTERS)],
            [1, "Goods", *A],
            ["", "Addenda:"],
            [2, "Goods", *B],
        ],
        ",",
    ),
    "Destatis": text([["", "", "A", "B"], *down(lambda p: (once(p), f"{p.quarter}. Quartal"), QUARTERS)]),
    "Roman quarters": text([["", "", "A", "B"], *down(lambda p: (once(p), ROMAN[p.quarter - 1]), QUARTERS)]),
    **{
        spelling: table([p.strftime(spelling) for p in QUARTERS])
        for spelling in ("%qº trimestre %Y", "%Y年第%q季度", "%YKW0%q", "%q. kvartal %Y", "%q квартал %Y г.")
    },
}


@pytest.mark.parametrize(
    ("content", "periods"),
    [
        pytest.param(content, periods, id=f"{name} {periods.freqstr}")
        for tables, periods in ((MONTHLY, MONTHS), (QUARTERLY, QUARTERS))
        for name, content in tables.items()
    ],
)
def test_a_printed_table(read_text, content, periods):
    found = read_text(content).levels
    assert found.index.equals(periods)
    np.testing.assert_array_equal(found, levels())


def test_the_names_of_periods_are_those_of_cldr():
    assert NAMES_FILE.read_text(encoding="utf-8") == period_names()
    for language in "sv", "fi", "pl", "cs", "tr", "ru", "el", "hu", "id", "ar":
        for month, name in Locale(language).months["stand-alone"]["wide"].items():
            assert meanings(f"{name.upper()} 2012")[""].month == month


def test_a_name_for_different_series_takes_its_sheets(read_text):
    rows = [["date", "A", "B"], *down(lambda period: [str(period)])]
    panel = read_text(workbook(real=rows, nominal=[rows[0], *([date, 2 * a, b] for date, a, b in rows[1:])]))
    assert panel.levels.iloc[0].to_dict() == {"real A": 1.5, "B": 100, "nominal A": 3}


@pytest.mark.parametrize("turned", [False, True])
def test_merged_labels_are_shared(read_text, turned):
    head = [["", "DE", "", "FR", "", "IT", ""], ["", *["raw", "adjusted"] * 3]]
    rows = head + [[date, *values * 3] for date, *values in down(lambda period: [str(period)])]
    panel = read_text(workbook(a=zip(*rows, strict=True) if turned else rows))
    assert list(panel.levels) == [
        f"{geo} {kind}" for geo in ("DE", "FR", "IT") for kind in ("raw", "adjusted")
    ]


def test_unknown_months_are_named_as_the_cause(read_text):
    rows = [["", "", "A", "B"], *down(lambda p: (p.year, "x" + chr(96 + p.month)))]
    assert "as yearly. If xa, xb, xc and 9 more are months" in read_text(text(rows)).notices[0]


def test_a_spoilt_sheet_is_named_with_its_cause(read_text):
    rows = [["date", "A", "B"], *down(lambda period: [str(period)])]
    content = workbook(good=rows, bad=[*rows[:5], ["soon", 1, 2], *rows[5:]])
    assert "in 'bad', row 6, column 1: 'soon' is not a date" in read_text(content).notices[0]
    with pytest.raises(dg.InputError, match="in 'bad', row 6"):
        read_text(content, strict=True)


def test_a_dash_is_zero_only_among_changes_that_never_print_zero(read_text):
    changes = ["+0.1", "-", "-0.2", "+0.3"] * 4
    rows = [["date", "change", "level"], *zip(MONTHS, changes, [101.5, "-", 102, 103] * 4, strict=False)]
    panel = read_text(text(rows))
    assert panel.levels.iloc[1].fillna(-1).tolist() == [0, -1]
    assert ["dash" in notice for notice in panel.notices] == [True, True]


@pytest.mark.parametrize(("days", "is_unfinished"), [((1, 16), False), ((1,), True)])
def test_halves_of_months(read_text, days, is_unfinished):
    dates = [f"{month}-{day:02}" for month in MONTHS[:-2] for day in (1, 16)]
    panel = read_text(table(dates + [f"2001-01-{day:02}" for day in days]))
    assert bool(panel.unfinished) == is_unfinished


def test_an_identifier_finds_its_long_heading():
    known = ["HICP - Overall index (ICP.M.U2.INX)", "Core CPI", "Jobs: LNS14000000", "Output A191RX"]
    assert [resolve_name(name, known) for name in ("icp.m.u2.inx", "LNS14000000", "A191RX")] == [
        known[at] for at in (0, 2, 3)
    ]
    with pytest.raises(dg.InputError, match="Unknown series 'CPI'"):
        resolve_name("CPI", known)


def test_a_lone_obs_value_takes_its_key_and_answers_to_both(read_text):
    rows = [["ESTAT:X(1.0)", "M", "CP00", "DE", period, a] for period, a in zip(MONTHS, A, strict=True)]
    panel = read_text(text([["DATAFLOW", "freq", "coicop", "geo", "TIME_PERIOD", "OBS_VALUE"], *rows], ","))
    assert list(panel.levels) == ["M.CP00.DE"] == [resolve_name("OBS_VALUE", panel.levels.columns)]


def test_a_labelled_dummy_of_stata_stays_a_series(read_text):
    frame = levels().to_timestamp().assign(slump=np.arange(26, dtype="int8") // 20)
    frame.to_stata(content := io.BytesIO(), value_labels={"slump": {0: "no", 1: "yes"}})
    head, _, labels = content.getvalue().rpartition(b"slump")
    start = head.index(b"slump", head.index(b"slump") + 1)
    renamed = head[:start] + b"yesno" + head[start + 5 :] + b"yesno" + labels
    assert read_text(renamed).levels["slump"].sum() == 6
