"""What a single cell can mean as a date."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple


class Stamp(NamedTuple):
    """`day` is None for a month or a quarter. A quarter has its first month."""

    year: int
    month: int
    day: int | None = None
    is_quarter: bool = False

    @property
    def month_count(self) -> int:
        return 12 * (self.year - 1970) + self.month - 1


# A cell's meanings, by the convention that gives each one. "" is a spelling with a single meaning.
Meanings = dict[str, Stamp]

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"
}
_QUARTER_WORDS = {"q", "qtr", "quarter", "quartal", "t", "trim", "trimestre", "k", "kw"}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_FILLER = {"st", "nd", "rd", "th", "of", "de"} | {
    word for day in _WEEKDAYS.split() for word in (day, day[:3])
}
_TIME = re.compile(
    r"(?<=\d)(t|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt)?([+-]\d\d:?\d\d)?$"
)
_PLAIN_NUMBER = re.compile(r"[-+]?[\d\s]*([.,]\d*)?([eE][-+]?\d+)?|[-+]?\d{1,3}([.,' ]\d{3})+([.,]\d*)?")
_DATE_CHARACTERS = re.compile(r"\w[-–+\w\u0300-\u036f /.,:']{2,50}")
# A mark for a provisional or revised period, or the World Bank's repeat of the period in brackets.
_NOTE = re.compile(r"(?<=\w)(\s*(\*+|\([a-z]{1,4}\.?\)|\[\w+\])|\s+[pre])$")
_YEAR_OR_HALF = re.compile(
    r"(1[6-9]|2[01])\d\d([-_ :]?(m13|q0?5|a(0?1)?|[sh]0?[123]|half ?[12]|year|yr|annual|avg|average)\b.*)?",
    re.IGNORECASE,
)
_TEXT_MARKS = "'=\" "  # with which spreadsheets keep a cell as text
_EXCEL_EPOCH = date(1899, 12, 30)
_YEARS = range(1600, 2200)


def is_written_date(cell: object) -> bool:
    """A date that could not be mistaken for a number."""
    if not isinstance(cell, str) or not meanings(cell):
        return False
    return " " in cell or not _PLAIN_NUMBER.fullmatch(cell.strip(_TEXT_MARKS))


def is_year_or_half(text: str) -> bool:
    """Such as 2012, 2012-S1, or the BLS's 2012 M13."""
    return bool(_YEAR_OR_HALF.fullmatch(_NOTE.sub("", text.casefold())))


@lru_cache(maxsize=1 << 16)
def meanings(text: str) -> Meanings:
    """Every valid reading of `text`; empty if it is no date."""
    text = _NOTE.sub("", unicodedata.normalize("NFKD", text[:100].casefold()).strip(_TEXT_MARKS))
    if not _DATE_CHARACTERS.fullmatch(text):
        return {}
    found = _from_number(text) if re.fullmatch(r"\d+([.,]\d+)?", text) else _from_words(_TIME.sub("", text))
    return {convention: stamp for convention, stamp in found.items() if _exists(stamp)}


def _exists(stamp: Stamp) -> bool:
    try:
        date(stamp.year, stamp.month, 1 if stamp.day is None else stamp.day)
    except (ValueError, OverflowError):
        return False
    return stamp.year in _YEARS


def _from_number(text: str) -> Meanings:
    whole, _, fraction = text.replace(",", ".").partition(".")
    if len(whole) == 4:
        share = float(f"0.{fraction}0") * 12
        found = _year_and_number(whole, fraction) if 0 < len(fraction) <= 2 else {}
        if len(fraction) == 1:  # a spreadsheet shows October, 1987.10, as 1987.1
            found["month"] = Stamp(int(whole), 10 * int(fraction))
        if abs(share - round(share)) < 0.05:
            found["fraction"] = Stamp(int(whole), round(share) + 1)
        return found
    if len(whole) <= 2 and len(fraction) == 4:
        return _year_and_number(fraction, whole)
    if fraction.strip("0"):
        return {}
    if len(whole) == 5:
        day = _EXCEL_EPOCH + timedelta(int(whole))
        return {"serial": Stamp(day.year, day.month, day.day), "quarter": _quarter(*divmod(int(whole), 10))}
    if len(whole) == 6:
        return _year_and_number(whole[:4], whole[4:])
    return {"": Stamp(int(whole[:4]), int(whole[4:6]), int(whole[6:]))} if len(whole) == 8 else {}


def _from_words(text: str) -> Meanings:
    text = re.sub("[\u0300-\u036f年月日]", lambda found: " " * found[0].isalpha(), text)
    tokens = [token for token in re.findall(r"[0-9]+|[^\W\d_]+", text) if token not in _FILLER]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if not words:
        return _from_digits(numbers)
    if len(words) == 1 and words[0] in _MONTHS:
        return _with_month_name(_MONTHS[words[0]], numbers)
    if words == ["w"] and [len(number) for number in numbers] == [4, 2]:
        return _week(*map(int, numbers))
    if words == ["m"] and len(numbers) == 2:
        year, month = sorted(numbers, key=len, reverse=True)
        return {"": Stamp(int(year), int(month))}
    roman = [_ROMAN[word] for word in (word.removeprefix("q") for word in words) if word in _ROMAN]
    if len(numbers + roman) == 2 and sum(word in _QUARTER_WORDS for word in words) == len(words) - len(roman):
        year, quarter = sorted(numbers + roman, key=len, reverse=True)
        return {"": _quarter(_year(year), int(quarter))}
    return {}


def _from_digits(numbers: list[str]) -> Meanings:
    if [len(number) for number in numbers] == [2, 2]:
        left, right = numbers
        return {"month": Stamp(_year(right), int(left)), "short month": Stamp(_year(left), int(right))}
    if len(numbers) == 2:
        year, number = sorted(numbers, key=len, reverse=True)
        return _year_and_number(year, number) if len(year) == 4 and len(number) <= 2 else {}
    if len(numbers) != 3 or len(numbers[1]) > 2:
        return {}
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return {"ymd": Stamp(first, second, third), "ydm": Stamp(first, third, second)}
    found = {"mdy": Stamp(_year(numbers[2]), first, second), "dmy": Stamp(_year(numbers[2]), second, first)}
    if len(numbers[0]) == len(numbers[2]) == 2:
        found["short ymd"] = Stamp(_year(numbers[0]), second, third)
    return found


def _year_and_number(year: str, number: str) -> Meanings:
    return {"month": Stamp(int(year), int(number)), "quarter": _quarter(int(year), int(number))}


def _with_month_name(month: int, numbers: list[str]) -> Meanings:
    if len(numbers) == 1:
        return {"": Stamp(_year(numbers[0]), month)}
    if len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return {"": Stamp(_year(year), month, int(day))}
    return {}


def _week(year: int, week: int) -> Meanings:
    """An ISO week belongs to the month of its Thursday."""
    try:
        day = date.fromisocalendar(year, week, 4)
    except ValueError:
        return {}
    return {"": Stamp(day.year, day.month, day.day)}


def _quarter(year: int, quarter: int) -> Stamp:
    return Stamp(year, 3 * quarter - 2, is_quarter=True)


def _year(digits: str) -> int:
    """Two digits mean the latest such year up to the next one."""
    if len(digits) != 2:
        return int(digits)
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100
