"""A panel written in a random dialect reads back exactly."""

import csv
import gzip
import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from daskgamp.data.tables.plain import plain_table
from daskgamp.data.tables.series import FileOptions, read_table
from daskgamp.data.tables.text import text_grid
from tests.data.samples import assert_levels, read

NAMES = ["CPI", "S&P 500", "Chômage", "a, b; c", 'the "rate"', "<b>", "=1+1", "NA", "M2 €"]
DAYS = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d"]
DAYS += ["%Y-%m-%d 00:00:00", "%m/%d/%y", "%d%b%Y"]
SPELLINGS = {
    "M": ["%Y-%m", "%YM%m", "%Ym%m", "%b %Y", "%B %Y", "%b-%y", "%m/%Y", "%Y%m", "%Y:%m", "%Y %b"],
    "Q": ["%YQ%q", "%Y-Q%q", "%Y q%q", "Q%q %Y", "%qQ%Y", "%Y:%q", "%Y:Q%q", "%Y-%m"],
}


def random_panel(rng):
    start = pd.Period(f"{rng.randint(1959, 2005)}-{rng.randint(1, 12)}", rng.choice("MQ"))
    periods = pd.period_range(start, periods=rng.randint(15, 50), name="period")
    columns = {}
    for name in rng.sample(NAMES, rng.randint(1, 5)):
        scale, digits = 10 ** rng.randint(0, 7), rng.randint(0, 4)
        columns[name] = [round(rng.uniform(-0.3, 1) * scale, digits) + 0.0 for _ in periods]
    levels = pd.DataFrame(columns, periods)
    levels.iloc[0, 0] = 0.25  # settles the decimal mark
    for _ in range(4):
        levels.iloc[rng.randrange(1, len(periods) - 1), rng.randrange(len(columns))] = np.nan
    levels.iloc[-1, 1:] = np.nan
    return levels


def random_dates(rng, periods):
    if rng.random() < 0.5:
        return list(periods.strftime(rng.choice(SPELLINGS[periods.freqstr[0]])))
    return list(periods.to_timestamp(how=rng.choice(["start", "end"])).strftime(rng.choice(DAYS)))


def random_rows(rng, levels, write):
    """The rows of a wide or long table, and the codes that they state."""
    case = rng.choice([str, str.upper, str.title])
    dates = list(map(case, random_dates(rng, levels.index)))
    order, codes = rng.choice([1, -1]), {}
    if rng.random() < 0.3:
        head = [list(map(case, ["unique_id", "ds", "y"]))]
        body = [
            [name, date, write(x)] for name in levels for date, x in zip(dates, levels[name], strict=True)
        ]
    else:
        head = [[case(rng.choice(["sasdate", "observation_date", "date", "", "when"])), *levels]]
        body = [[date, *map(write, row)] for date, row in zip(dates, levels.to_numpy().tolist(), strict=True)]
        extra = [[case("factors"), *[1] * levels.shape[1]], ["Units", *["Percent"] * levels.shape[1]]]
        if rng.random() < 0.6:
            codes = {name: rng.choice([1, 2, 3, 7]) for name in levels}
            extra.append([case(rng.choice(["Transform:", "transform", "tcode"])), *codes.values()])
        rng.shuffle(extra)
        head += [row for row in extra if row[0] != "Units" or rng.random() < 0.3]
    body = body[::order]
    body.insert(rng.randrange(len(body)), rng.choice([[], [""] * len(head[0])]))
    title = rng.choice([[], [["Table 1: US data, 2020"], []]])
    return title + head + body + rng.choice([[], [[], ["Source: made up"]]]), codes


def agency_rows(rng, levels, write):
    """The rows of an agency's layout, with annual figures and flags among the values."""
    years, letter = sorted(set(levels.index.year)), levels.index.freqstr[0]
    spelling = {"M": ["%Y-%m", "%YM%m", "%Y %b"], "Q": ["%Y-Q%q", "%Y Q%q"]}[letter]
    dates = [*levels.index.strftime(rng.choice(spelling)), *map(str, years)]
    numbers = levels.index.month if letter == "M" else levels.index.quarter
    parts = [*zip(levels.index.year, (f"{letter}{n:02}" for n in numbers), strict=True)]
    parts += [(year, {"M": "M13", "Q": "Q05"}[letter]) for year in years]

    def flagged(x):
        return rng.choice([":", ": c"]) if np.isnan(x) else write(x) + rng.choice(["", "", "", " p", " be"])

    cells = {name: [*map(flagged, levels[name]), *[write(7.25)] * len(years)] for name in levels}
    layout = rng.choice(["across", "down", "sdmx", "flat", "by year"])
    if layout in ("across", "down"):
        rows = [["TIME_PERIOD", *dates], *([name, *cells[name]] for name in levels)]
        return rows if layout == "across" else list(zip(*rows, strict=True))
    if layout == "sdmx":
        body = [
            ["X", letter, name, *pair, 2] for name in levels for pair in zip(dates, cells[name], strict=True)
        ]
        return [["DATAFLOW", "FREQ", "INDICATOR", "TIME_PERIOD", "OBS_VALUE", "DECIMALS"], *body]
    if layout == "flat":
        body = [[name, *part, cell] for name in levels for part, cell in zip(parts, cells[name], strict=True)]
        return [["series_id", "year", "period", "value"], *body]
    heads = [f"{letter}{n:02}" for n in range(1, 14 if letter == "M" else 6)]
    known = {name: dict(zip(parts, cells[name], strict=True)) for name in levels}
    body = [
        [name, year, *(known[name].get((year, head), "") for head in heads)]
        for name in levels
        for year in years
    ]
    return [["Series", "Year", *heads], *body]


def number_writer(rng):
    decimal = rng.choice(".,")
    thousands = rng.choice(["", "", " ", "\u00a0", "'", "," if decimal == "." else "."])
    missing, width = rng.choice(["", ".", "NA", "#N/A", "n/a", "NaN"]), rng.choice([0, 18])
    marks = {ord(","): thousands, ord("."): decimal}
    return lambda x: (missing if np.isnan(x) else f"{x:,}".removesuffix(".0").translate(marks)).rjust(width)


def write_text(rng, rows, path):
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    path.write_bytes(gzip.compress(content) if rng.random() < 0.2 else content)


def write_workbook(rows, path):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append([None, *row])
    for row in workbook.active:
        for cell in row:
            cell.data_type = "s" if cell.data_type == "f" else cell.data_type
    workbook.create_sheet("Notes", 0).append(["Made up"])
    workbook.save(path)


def round_trip(seed, path):
    rng = random.Random(seed)
    levels = random_panel(rng)
    if seed >= 300:
        codes = {}
        write_text(rng, agency_rows(rng, levels, number_writer(rng)), path)
    elif seed % 10:
        rows, codes = random_rows(rng, levels, number_writer(rng))
        write_text(rng, rows, path)
    else:
        rows, codes = random_rows(rng, levels, lambda x: None if np.isnan(x) else x)
        write_workbook(rows, path)
    panel = read(path)
    assert set(panel.levels) == set(levels)
    assert_levels(panel, levels[list(panel.levels)])
    assert panel.codes.dropna().to_dict() == codes


@pytest.mark.parametrize("seed", range(400))
def test_a_random_dialect_reads_back(seed, tmp_path):
    round_trip(seed, tmp_path / "panel")


def test_the_fast_way_agrees_with_the_general_one_or_declines():
    rng, taken = random.Random(0), 0
    oddities = [
        "",
        "NA",
        ".",
        " 7",
        "-999",
        "inf",
        "nan",
        "1e3",
        "+1",
        "0x1",
        "1_0",
        "1,2",
        '"3"',
        "x",
        "1.5 p",
        " ",
    ]
    for _ in range(150):
        levels = random_panel(rng)
        dates = levels.index.to_timestamp().strftime(
            rng.choice(["%m/%d/%Y", "%Y-%m-%d", "%Y-%m", "%d/%m/%Y"])
        )
        rows = [
            [date, *("" if np.isnan(x) else repr(x / 3) for x in row)]
            for date, row in zip(dates, levels.to_numpy().tolist(), strict=True)
        ]
        rng.choice(rows)[-1] = rng.choice(oddities)
        head = [["sasdate", *"ABCDE"[: levels.shape[1]]], ["Transform:", *"12371"[: levels.shape[1]]]]
        rows = head[: rng.choice([1, 2])] + rows + [[""] * len(head[0])] * rng.choice([0, 2])
        content = rng.choice(["\n", "\r\n"]).join(map(",".join, rows)).encode()
        if fast := plain_table(content, None):
            general = read_table(text_grid(content, None), FileOptions())
            assert_levels(fast, general.levels)
            assert (fast.codes, fast.notices) == (general.codes, general.notices)
            taken += 1
    assert taken > 40
