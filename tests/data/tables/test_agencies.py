"""The same two series, written in the ways of statistical offices, central banks and other programs."""

import io

import numpy as np
import pandas as pd
import polars
import pyarrow
import pyarrow.feather
import pytest
import xlwt

import daskgamp as dg
from tests.data.samples import MONTHS, QUARTERS, assert_levels, levels, read, table, zipped

LEVELS = levels()


def long(header, row, dates="%Y-%m"):
    lines = [
        row.format(name=name, date=period.strftime(dates), value=value, period=period)
        for name in LEVELS
        for period, value in LEVELS[name].items()
    ]
    return "\n".join([header, *lines, ""])


def across(header, row, dates="%Y-%m", separator=",", tail=""):
    lines = [[header, *MONTHS.strftime(dates)]]
    lines += [[row.format(name=name), *map(str, LEVELS[name])] for name in LEVELS]
    return "\n".join(map(separator.join, lines)) + "\n" + tail


def year_by_month(name):
    grid = LEVELS[name].groupby([MONTHS.year, MONTHS.month]).sum().unstack()
    return grid.set_axis(MONTHS[:12].strftime("%b"), axis=1).rename_axis("Year")


LAYOUTS = {
    "Eurostat SDMX-CSV": long(
        "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "ESTAT:X(1.0),17/01/24 23:00:00,M,I15,{name},{date},{value},p",
    ),
    "OECD with labels": long(
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Reference area,FREQ,Frequency,"
        "UNIT,Unit,ADJUSTMENT,Adjustment,TIME_PERIOD,Time period,OBS_VALUE,Observation value,DECIMALS",
        'DATAFLOW,X,"Prices; all",I,{name},Land {name},M,Monthly,IX,Index,N,No,{date},,{value},,2',
    ),
    "ECB": long(
        "KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,TITLE,DECIMALS,UNIT_MULT",
        '{name},M,U{name},{date},{value},A,"Prices, {name}",2,0',
    ),
    "IMF": long(
        "COUNTRY,INDICATOR,FREQUENCY,TIME_PERIOD,OBS_VALUE,SCALE", "{name},CPI,M,{date},{value},0", "%Y-M%m"
    ),
    "Statistics Canada": zipped(
        {
            "18100004.csv": long(
                "REF_DATE,GEO,DGUID,Products,UOM,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS",
                "{date},Canada,2016A000011124,{name},2002=100,17,0,v4169{name},2.2,{value},,1",
            ),
            "18100004_MetaData.csv": "Cube Title,Start\nPrices,1914-01-01\n",
        }
    ),
    "BLS download": long(
        "Series ID,Year,Period,Label,Value", "{name},{period.year},M{period.month:02},{date},{value}", "%Y %b"
    ),
    "BLS tables": "".join(
        f"Series Id:,{name}\nBase Period:,1982-84=100\n"
        + year_by_month(name).assign(Annual=1, HALF1=2).to_csv()
        for name in LEVELS
    ),
    "years and months of several series": pd.concat({name: year_by_month(name) for name in LEVELS}).to_csv(),
    "EIA": long("MSN,YYYYMM,Value,Unit", "{name},{date},{value},Btu", "%Y%m")
    + "A,199913,7,Btu\nA,200013,8,Btu\n",
    "Bundesbank": '"";A;A_FLAGS;B;B_FLAGS\n"";Preise;;Stellen;\nEinheit;2020=100;;Tsd;\n'
    + "Dezimalstellen;1;;0;\n"
    + "Stand vom;16.01.2024 08:00:00 Uhr;;16.01.2024 08:00:00 Uhr;\n"
    + "".join(f"{at};{a};;{b};Vorläufig\n".replace(".", ",") for at, (a, b) in LEVELS.iterrows())
    + '"";Bemerkung: erfunden\n',
    "Federal Reserve": table(
        header='Description,Prices,Jobs\nUnit:,Index,Jobs\nMultiplier:,1,1\n"Time Period",A,B'
    ),
    "World Bank": across(
        "Country Name,Series Code", "World,{name}", "%YM%m [%YM%m]", tail="\nData from database: X\n"
    ),
    "Eurostat's spreadsheet": "Data extracted on 17/01/2024\nLast updated:,17/01/2024 23:00\n"
    + "Time frequency,,Monthly\n" * 12
    + across("TIME", "{name}", tail="Special value\n:,not available\n"),
    "a label after the dates": across("Code", "{name}")
    .replace("\n", ",Base Year\n", 1)
    .replace("26.5", "26.5,2010"),
    "provisional periods": table([*MONTHS[:-2].strftime("%YM%m"), "2001M01*", "2001M02 (p)"]),
    "flags": table().replace(",3.5", ",3.5 bep").replace(",4.5", ",4.5(P)").replace(",104", ",104*"),
    "full-width digits": table().translate(str.maketrans("0123456789.-", "０１２３４５６７８９．－")),
    "aligned by spaces": table().replace(",", "   "),
    "years written once": table(
        [at.strftime("%Y,%B" if at.month == 1 else ",%B") for at in MONTHS], "Jahr,Monat,A,B"
    ),
    "year, month and day": table(MONTHS.strftime("%Y,%m,1"), "year,month,day,A,B"),
    "years with a point": table(MONTHS.strftime("%Y.0,%m.0"), "year,month,A,B"),
    "years after the months": "".join(
        f"Series Id,{name}\n" + year_by_month(name).reset_index().iloc[:, ::-1].to_csv(index=False)
        for name in LEVELS
    ),
    "quoted whole": "".join(f'"{line}";;\n' for line in table().splitlines()),
    "numbered series": long("Id;Designação;Período;Valor", "{name};Índice;{date};{value}", "%d/%m/%Y"),
    "an annual column": LEVELS.assign(C=LEVELS.A.where(MONTHS.month == 1)).to_csv(),
    "one file a series": zipped({f"{name}.csv": LEVELS[name].rename("value").to_csv() for name in LEVELS}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout(read_text, layout):
    assert_levels(read_text(LAYOUTS[layout]), LEVELS)


def test_dimensions_make_the_name_and_set_the_frequency(read_text):
    text = long(
        "FREQ: Frequency,REF_AREA: Area,TIME_PERIOD: Time,OBS_VALUE: Value",
        "M: Monthly,{name}: Land,{date},{value}",
    )
    text += "".join(
        f"Q: Quarterly,A: Land,{at},{n}\n" for n, at in enumerate(QUARTERS[:8].strftime("%Y-Q%q"))
    )
    panel = read_text(text + "A: Annual,A: Land,1999,7\nA: Annual,A: Land,2000,8\n")
    assert panel.frequencies.to_dict() == {"M.A": "M", "M.B": "M", "Q.A": "Q"}
    assert panel.series("Q.A").tolist() == list(range(8))


def test_repeated_names_are_completed_by_other_labels(read_text):
    rows = [(country, name) for country in ("AA", "BB") for name in LEVELS]
    frame = pd.DataFrame({key: LEVELS[key[1]] for key in rows})
    merged = "\n".join([",AA,,BB,", "date,A,B,A,B", *frame.to_csv(header=False).splitlines()])
    for text in frame.T.rename_axis(["Country", "Indicator"]).to_csv(), merged:
        assert_levels(read_text(text), frame.set_axis(["AA A", "AA B", "BB A", "BB B"], axis=1))


def test_predictors_of_a_long_table_are_shared_or_each_series_own():
    frame = LEVELS.melt(ignore_index=False, var_name="unique_id", value_name="y").rename_axis("ds")
    panel = read(frame.assign(oil=[*range(26)] * 2, price=range(52)).reset_index())
    assert panel.levels.iloc[-1].to_dict() == {"A": 26.5, "B": 125, "oil": 25, "A price": 25, "B price": 51}


def test_quarterly_rows_may_come_before_the_monthly_ones():
    quarterly = pd.Series(range(80), pd.date_range("1981", periods=80, freq="QS"), name="GDP")
    panel = read(pd.concat([LEVELS.to_timestamp(), quarterly], axis=1, sort=True))
    assert panel.series("GDP").tolist() == list(range(80))
    assert panel.series("A").dropna().equals(LEVELS.A)


@pytest.mark.parametrize(
    ("step", "end", "is_unfinished"),
    [
        ("B", "2020-05-29", False),
        ("B", "2020-05-28", True),
        ("D", "2020-05-29", True),
        ("W-FRI", "2020-05-29", False),
        ("W-FRI", "2020-05-22", True),
    ],
)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%y"])
def test_days_and_weeks_become_monthly_means(read_text, step, end, is_unfinished, spelling):
    days = pd.date_range("2019-01-01", end, freq=step)
    series = pd.Series(np.random.default_rng(0).integers(0, 99, len(days)), days, name="rate")
    panel = read_text(series.to_csv(date_format=spelling))
    pd.testing.assert_series_equal(
        panel.series("rate"), series.resample("MS").mean().to_period(), check_names=False
    )
    assert panel.unfinished == ({"rate": pd.Period("2020-05")} if is_unfinished else {})
    assert panel.until("2020-04").unfinished == {}


def test_iso_weeks_belong_to_the_month_of_their_thursday(read_text):
    panel = read_text(table([f"2020-W{week:02}" for week in range(1, 10)]))
    assert panel.levels.B.tolist() == [102, 106.5]


def test_an_accent_is_the_same_however_it_is_stored(read_text):
    text = long("country,date,value", "{name}é,{date},{value}").replace("é", "e\u0301", 1)
    assert read_text(text, codes={"Ae\u0301": 5}).codes.notna().to_dict() == {"Aé": True, "Bé": False}


def test_a_slip_in_a_monthly_date_does_not_make_the_file_daily(read_text):
    with pytest.raises(dg.InputError, match="'13/01/1999' is not a date like the others"):
        read_text(table(MONTHS.strftime("%m/01/%Y")).replace("12/01/1999", "13/01/1999"))


@pytest.mark.parametrize("cell", ["#DIV/0!", "#¡VALOR!", "#ЗНАЧ!", "#NAME?", "Err:502", "#####"])
def test_an_error_cell_is_missing(read_text, cell):
    panel = read_text(table().replace(",3.5", f",{cell}"))
    assert panel.levels.A.isna().tolist() == [at == 2 for at in range(26)]
    assert f"{cell} in row 4, column 2 (A)" in panel.notices[0]


@pytest.mark.parametrize("cell", ["x", "3.5 kg", "1e999", '"3,5"', "3.5M"])
def test_an_unreadable_predictor_is_left_out_but_a_target_is_refused(read_text, tmp_path, cell):
    panel = read_text(table(header="date,CPI,B").replace(",3.5", f",{cell}"))
    assert list(panel.levels) == ["B"]
    assert "row 4, column 2 (CPI)" in panel.notices[0]
    for data, targets in (tmp_path / "data.csv", None), (tmp_path / "data.csv", ["cpi"]), (panel, ["CPI"]):
        with pytest.raises(dg.InputError, match=r"data\.csv: row 4, column 2 \(CPI\)"):
            dg.forecast(data, targets=targets)


def test_tables_of_other_libraries_and_programs(read_text):
    frame = LEVELS.to_timestamp().reset_index()
    feather = io.BytesIO()
    pyarrow.feather.write_feather(frame, feather)
    for version in 114, 118:
        stata = io.BytesIO()
        frame.astype({"A": "float32"}).to_stata(
            stata, convert_dates={"period": "tm"}, write_index=False, version=version
        )
        assert_levels(read_text(stata.getvalue()), LEVELS)
    for panel in read(polars.from_pandas(frame)), read(pyarrow.table(frame)), read_text(feather.getvalue()):
        assert_levels(panel, LEVELS)


def test_an_old_workbook_with_dates_and_an_error_cell(read_text):
    book, content, as_date = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("Data")
    for column, name in enumerate(["date", "A", "B"]):
        sheet.write(0, column, name)
    for row, (day, (a, b)) in enumerate(LEVELS.to_timestamp().iterrows(), 1):
        sheet.write(row, 0, day, as_date)
        sheet.write(row, 1, a)
        sheet.write(row, 2, b) if row != 3 else sheet.row(row).set_cell_error(2, "#DIV/0!")
    book.save(content)
    panel = read_text(content.getvalue())
    assert_levels(panel, LEVELS.mask(LEVELS == 102))
    assert "#DIV/0! in row 4, column 3 (B)" in panel.notices[0]
