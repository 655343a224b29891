"""Numbers with either decimal mark, thousands separators and the usual signs for a missing value."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data._wording import listing
from daskgamp.data.tables.grid import Cell
from daskgamp.errors import InputError

_MISSING = {"", ".", "..", "...", "…", "-", "--", "–", "—", ":", "null", "none", "nan", "missing"}
_MISSING |= {"na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "#n/a n/a", "#nv", "nd", "n.d."}
_SENTINELS = (-999, -9999, -99999, -999.99)
_UNITS = "%$€£¥"
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = re.compile(r"[-+.0-9eE]*")
_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’", "--   '")
_THREE_DECIMALS_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _grammar(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER_MARK[decimal]} ']\d{{2,3}})*[{_OTHER_MARK[decimal]} ']\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_GRAMMARS = {decimal: _grammar(decimal) for decimal in _OTHER_MARK}


@dataclass(frozen=True)
class Column:
    """One series' cells. `place` locates the n-th for a message."""

    name: str
    cells: list[Cell]
    place: Callable[[int], str]


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    text = _bare(cell)
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())


def read_numbers(
    columns: Sequence[Column], decimal: str | None, delimiter: str | None, notices: list[str]
) -> list[Floats]:
    """Each column as floats, with one decimal mark for the whole file."""
    mark = decimal or _decimal_mark(columns, delimiter, notices)
    arrays, with_units = [], []
    for column in columns:
        values = _plain_values(column.cells) if mark == "." else None
        if values is None:
            values = np.array([_value(column, at, mark) for at in range(len(column.cells))])
            if not decimal:
                _check_thousands(column, values, mark)
            if _has_unit(column):
                with_units.append(column.name)
        for at in np.flatnonzero(np.isinf(values)):
            raise InputError(f"{column.place(at)}: {column.cells[at]!r} is not a finite number.")
        arrays.append(values)
    if with_units:
        notices.append(f"Percent and currency signs were dropped (5% is 5) in {listing(with_units)}.")
    suspect = [c.name for c, values in zip(columns, arrays, strict=True) if values.min() in _SENTINELS]
    if suspect:
        notices.append(
            f"Values like -999 count as numbers in {listing(suspect)}. Empty them if they are missing."
        )
    return arrays


def _plain_values(cells: list) -> Floats | None:
    """The fast path, for a column that needs no cleaning."""
    try:
        if _PLAIN.fullmatch("".join([cell for cell in cells if isinstance(cell, str)])):
            return np.array([np.nan if cell == "" else float(cell) for cell in cells])
    except ValueError:
        pass
    return None


def _bare(text: str) -> str:
    """Without units and a spreadsheet's text marks, and with a plain minus sign."""
    text = text.translate(_SIGNS).strip("'=\" ")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    sign = "-" if text.startswith("-") else ""
    return sign + text.removeprefix("-").strip(_UNITS + " ")


def _value(column: Column, at: int, mark: str) -> float:
    cell = column.cells[at]
    if not isinstance(cell, str):
        return cell
    if is_missing(cell):
        return np.nan
    text = _bare(cell)
    if _GRAMMARS[mark].fullmatch(text):
        return float(re.sub(f"[{_OTHER_MARK[mark]} ']", "", text).replace(mark, "."))
    if is_number(cell):
        raise InputError(f"{column.place(at)}: {cell!r} does not fit the file's decimal mark, {mark!r}.")
    raise InputError(f"{column.place(at)}: {cell!r} is not a number. Correct it, or empty the cell.")


def _decimal_mark(columns: Sequence[Column], delimiter: str | None, notices: list[str]) -> str:
    """The mark that most of a sample of the cells require."""
    votes = dict.fromkeys(_GRAMMARS, 0)
    doubtful: dict[str, str] = {}
    for column in columns:
        decided = 0
        for at, cell in enumerate(column.cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(_bare(cell))]
                if len(fits) == 1:
                    votes[fits[0]] += 1
                    decided += 1
                elif fits and (used := "." if "." in cell else ",") not in doubtful:
                    doubtful[used] = f"{column.place(at)}: {cell!r}"
            if decided == 5:
                break
        if max(votes.values()) >= 25:
            break
    if any(votes.values()) or not doubtful:
        return max(votes, key=votes.__getitem__)
    if "," in doubtful or delimiter == ";":
        example = doubtful.get(",") or doubtful["."]
        raise InputError(
            f"{example} may have a decimal mark or a thousands separator. Set --decimal to . or ,"
        )
    if delimiter != ",":
        notices.append(f"Points were read as decimal marks, as in {doubtful['.']}. If not, set --decimal.")
    return "."


def _check_thousands(column: Column, values: Floats, mark: str) -> None:
    """Refuse an 18,191 among values like 18.2, which is a mistyped decimal mark."""
    separator = _OTHER_MARK[mark]
    doubtful = np.array(
        [
            isinstance(cell, str)
            and separator in cell
            and bool(_THREE_DECIMALS_OR_THOUSANDS.fullmatch(_bare(cell)))
            for cell in column.cells
        ]
    )
    certain = np.flatnonzero(~doubtful & np.isfinite(values))
    if not len(certain):
        return
    for at in np.flatnonzero(doubtful & (np.abs(values) > 30 * np.abs(values[certain]).max())):
        raise InputError(
            f"{column.place(at)}: {column.cells[at]!r} would be {values[at]:.0f}, far from the series' other "
            f"values. Correct it, or confirm the decimal mark with --decimal {mark}"
        )


def _has_unit(column: Column) -> bool:
    """Whether cells carry a unit. 5% beside 0.05 is refused, since the scales may differ."""
    texts = {at: str(cell) for at, cell in enumerate(column.cells) if not is_missing(cell)}
    percent = [at for at, text in texts.items() if "%" in text]
    if 0 < len(percent) < len(texts):
        at = percent[0]
        raise InputError(f"{column.place(at)}: {texts[at]!r} has a percent sign, and other values have none.")
    return not set(_UNITS).isdisjoint("".join(texts.values()))
