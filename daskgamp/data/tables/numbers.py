"""Numbers with either decimal mark, thousands separators and the usual signs for a missing value."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.data.tables.annotations import is_spreadsheet_error, without_flag, written_out
from daskgamp.data.tables.grid import Cell
from daskgamp.errors import InputError

_MISSING = {"", "null", "none", "nan", "missing", "na", "nd", "not available", "no data"}
_MISSING |= {"#n/a", "#na", "<na>", "#n/a n/a", "#nv"}
_SIGN_FOR_MISSING = re.compile(
    r"[-–—－−.…・･:*/]+"  # dots and dashes, however many
    r"|n[./] ?[a-z]\.?|s[./][di]\.?"  # N/E, n.a., s/d
    r"|\((na|nm|[dsx])\)|\[[cuwxz]\]"  # in American and British statistics
    r"|(:|\.\.) ?@?[a-z]{1,4}|(:|\.\.|-) ?\(\w{1,2}\)"  # with a flag
)
_DASHES = {"-", "–", "—", "－"}
_FEWEST_REPEATS = 3  # of a word among numbers, for it to be the agency's sign and no slip
_FEWEST_NUMBERS = 12  # beside such a word, for the column to be a series at all
_STEADY_STEP = 0.2  # in logs; a series that never moves by more cannot have changed its sign
_LONGEST_END_OF_ZEROS = 2  # more dashes at an end of a series are periods that it does not cover
SENTINELS = (-999, -9999, -99999, -999.99)
_UNITS = "%$€£¥"
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = re.compile(r"[-+.0-9eE]*")
_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’", "--   '") | str.maketrans(
    "０１２３４５６７８９．，－＋％▲△", "0123456789.,-+%--"
)
_MOST_SLIPS = 2  # more cells than this with the other decimal mark put the file's mark in doubt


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


class UnreadableCellError(InputError):
    """A cell is no number, which puts nothing but its own series in doubt."""


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    text = cell.casefold()
    return text in _MISSING or bool(_SIGN_FOR_MISSING.fullmatch(text))


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    text = _bare(cell)
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())


def is_annotated_number(cell: Cell) -> bool:
    """A number, which may have a flag or a suffix."""
    return is_number(cell) or is_number(written_out(without_flag(cell)))


def read_numbers(
    columns: Sequence[Column], decimal: str | None, delimiter: str | None, notices: list[str]
) -> list[Floats]:
    """Each column as floats, where any cell that cannot be read is an error."""
    arrays, _ = read_columns(columns, decimal, delimiter, True, notices)
    return [arrays[column.name] for column in columns]


def read_columns(
    columns: Sequence[Column], decimal: str | None, delimiter: str | None, strict: bool, notices: list[str]
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Each column as floats, with one decimal mark for the file, and the fault of each unreadable one."""
    noted: dict[str, list[str]] = defaultdict(list)
    plain = [_plain_values(column.cells) for column in columns]
    columns = [
        _without_annotations(column, noted) if values is None and not strict else column
        for column, values in zip(columns, plain, strict=True)
    ]
    mark = decimal or _decimal_mark(columns, delimiter, notices)
    arrays, unreadable = {}, {}
    for column, values in zip(columns, plain, strict=True):
        try:
            if values is None or mark != ".":
                values = _cleaned_values(column, mark, bool(decimal), noted)
            if np.isinf(values).any():
                at = int(np.isinf(values).argmax())
                raise UnreadableCellError(f"{column.place(at)}: {column.cells[at]!r} is not a finite number.")
        except UnreadableCellError as error:
            if strict:
                raise
            unreadable[column.name] = str(error)
            continue
        if np.fmin.reduce(values) in SENTINELS:
            noted["Values like -999 count as numbers, not as missing, in"].append(column.name)
        arrays[column.name] = values
    if not arrays:
        raise InputError(next(iter(unreadable.values())))
    notices += [f"{finding} {listing(names)}." for finding, names in noted.items()]
    if unreadable:
        faults = listing(
            (fault.partition(". Correct")[0].rstrip(".") for fault in unreadable.values()), 3, "; "
        )
        notices.append(f"Series with a cell that cannot be read were left out: {faults}.")
    return arrays, unreadable


def _without_annotations(column: Column, noted: dict[str, list[str]]) -> Column:
    cells = list(column.cells)
    for at, cell in enumerate(cells):
        if is_spreadsheet_error(cell) and not is_missing(cell):
            noted["A spreadsheet's error cells count as missing:"].append(f"{cell} in {column.place(at)}")
            cells[at] = ""
    for finding, clean in (
        ("Flags, such as p for provisional, were dropped from the values of", without_flag),
        ("K, M, B and T were read as thousands, millions, billions and trillions in", written_out),
    ):
        changed = {
            at: new for at, cell in enumerate(cells) if (new := clean(cell)) != cell and is_number(new)
        }
        # Among plain numbers, a rare letter is more likely a slip or a grade of quality than a unit.
        is_rare = clean is written_out and len(changed) < sum(not is_missing(cell) for cell in cells) / 2
        if changed and not is_rare:
            cells = [changed.get(at, cell) for at, cell in enumerate(cells)]
            noted[finding].append(column.name)
    words = Counter(str(cell) for cell in cells if not is_number(cell) and not is_missing(cell))
    signs = {word for word, count in words.items() if count >= _FEWEST_REPEATS and not re.search(r"\d", word)}
    if signs == set(words) and 0 < len(signs) <= 2 and sum(map(is_number, cells)) >= _FEWEST_NUMBERS:
        noted[f"{listing(map(repr, sorted(signs)))} counts as missing in"].append(column.name)
        cells = ["" if cell in signs else cell for cell in cells]
    return replace(column, cells=cells)


def _with_estimates_read(column: Column, values: Floats, noted: dict[str, list[str]]) -> Floats:
    """Brackets mean a minus, except around one stretch of a steady level, where they mark estimates."""
    marked = np.flatnonzero([str(cell).startswith("(") for cell in column.cells] & (values < 0))
    if not len(marked) or np.ptp(marked) >= len(marked) or np.sum(values > 0) < _FEWEST_NUMBERS:
        return values
    sizes = np.abs(values[~np.isnan(values)])
    if np.sum(values <= 0) > len(marked) or np.abs(np.diff(np.log(sizes))).max() > _STEADY_STEP:
        return values
    noted["Brackets were read as marks of estimates, and not as a minus, in"].append(column.name)
    return np.abs(values)


def _with_dashes_read(column: Column, values: Floats, noted: dict[str, list[str]]) -> Floats:
    """German tables write a dash for exactly zero, which shows where changes never once print as 0."""
    is_dash = np.array([cell in _DASHES for cell in column.cells])
    known = np.flatnonzero(~np.isnan(values))
    if not len(known) or not (inner := is_dash[known[0] : known[-1]].sum()):
        return values
    sizes, has_plus = np.abs(values[known]), any(str(cell).startswith("+") for cell in column.cells)
    is_change = has_plus or np.nanmin(values) < 0 < np.nanmax(values)
    # A series that is rounded so coarsely that it often takes its smallest size must be zero at times.
    is_coarse = sizes.min() > 0 and (sizes == sizes.min()).sum() >= max(_FEWEST_REPEATS, inner / 4)
    if not is_change or not (is_coarse or (has_plus and sizes.min() > 0)):
        noted["A dash between values counts as missing. If it means zero, write 0 in"].append(column.name)
        return values
    for end in is_dash[: known[0]], is_dash[known[-1] :]:
        end &= end.sum() <= _LONGEST_END_OF_ZEROS
    noted["A dash was read as zero, which is never written out, in"].append(column.name)
    return np.where(is_dash, 0.0, values)


def _cleaned_values(column: Column, mark: str, is_stated: bool, noted: dict[str, list[str]]) -> Floats:
    values = _plain_values(column.cells) if mark == "." else None
    if values is not None:
        return values
    values = np.array([_value(column, at, mark) for at in range(len(column.cells))])
    if not is_stated and _has_unconfirmed_thousands(column, values, mark):
        noted[f"1{_OTHER_MARK[mark]}234 was read as 1234 in"].append(column.name)
    if _has_unit(column):
        noted["Percent and currency signs were dropped (5% is 5) in"].append(column.name)
    return _with_dashes_read(column, _with_estimates_read(column, values, noted), noted)


def _plain_values(cells: list) -> Floats | None:
    """The fast path, for a column that needs no cleaning."""
    try:
        text = "".join(cells)
    except TypeError:  # some are stored as numbers
        text = "".join(cell for cell in cells if isinstance(cell, str))
    if not _PLAIN.fullmatch(text):
        return None
    try:
        return np.array([np.nan if cell == "" else cell for cell in cells], dtype=float)
    except ValueError:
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
        texts = (_bare(other) for other in column.cells if isinstance(other, str) and is_number(other))
        misfits = sum(not _GRAMMARS[mark].fullmatch(text) for text in texts)
        raise (UnreadableCellError if misfits <= _MOST_SLIPS else InputError)(
            f"{column.place(at)}: {cell!r} does not fit the file's decimal mark, {mark!r}."
        )
    raise UnreadableCellError(f"{column.place(at)}: {cell!r} is not a number. Correct it, or empty the cell.")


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
            f"{example} may have a decimal mark or a thousands separator. Set --decimal to '.' or ','."
        )
    if delimiter != ",":
        notices.append(f"Points were read as decimal marks, as in {doubtful['.']}. If not, set --decimal.")
    return "."


def _has_unconfirmed_thousands(column: Column, values: Floats, mark: str) -> bool:
    """Whether most values might as well have three decimals. An 18,191 among values like 18.2 is refused."""
    might_be_decimal = re.compile(rf"[-+]?\d{{1,3}}[{_OTHER_MARK[mark]}]\d{{3}}").fullmatch
    doubtful = np.array([bool(might_be_decimal(_bare(str(cell)))) for cell in column.cells])
    doubtful &= [isinstance(cell, str) for cell in column.cells]
    certain = np.abs(values[~doubtful & np.isfinite(values)])
    outlying = doubtful & (np.abs(values) > 30 * certain.max(initial=0))
    if 0 < outlying.sum() < len(certain):
        at = int(outlying.argmax())
        raise InputError(
            f"{column.place(at)}: {column.cells[at]!r} would be {values[at]:.0f}, far from the series' other "
            f"values. Correct it, or confirm the decimal mark with --decimal '{mark}'."
        )
    return bool(outlying.any())


def _has_unit(column: Column) -> bool:
    """Whether cells carry a unit. 5% beside 0.05 is refused, since the scales may differ."""
    texts = {at: str(cell) for at, cell in enumerate(column.cells) if not is_missing(cell)}
    percent = [at for at, text in texts.items() if "%" in text]
    if 0 < len(percent) < len(texts):
        at = percent[0]
        raise InputError(f"{column.place(at)}: {texts[at]!r} has a percent sign, and other values have none.")
    return not set(_UNITS).isdisjoint("".join(texts.values()))
