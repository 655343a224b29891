"""What a single cell can mean as a date."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from daskgamp.data.tables.period_names import folded, month_numbers, quarter_words


class Stamp(NamedTuple):
    """`day` is None for a month or a quarter. A quarter has its first month."""

    year: int
    month: int
    day: int | None = None
    is_quarter: bool = False

    @property
    def month_count(self) -> int:
        return 12 * (self.year - 1970) + self.month - 1


class Part(NamedTuple):
    """A month or a quarter that is written without its year. A quarter has its first month."""

    month: int
    is_quarter: bool

    def in_year(self, year: int | str) -> str:
        return f"{year} Q{self.month // 3 + 1}" if self.is_quarter else f"{year} M{self.month}"


# A cell's meanings, by the convention that gives each one. "" is a spelling with a single meaning.
Meanings = dict[str, Stamp]

# A year by itself, in two groups around any thousands separator that a spreadsheet gave it.
YEAR = r"(1(?=\W?[6-9])|2(?=\W?[01]))[,. ]?(\d{3})"
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
ROMAN = {numeral: at for at, numeral in enumerate(_NUMERALS, 1)}
# The year before the first of each Japanese era, and of Taiwan's.
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_ERA_YEAR = re.compile(rf"({'|'.join(_ERAS)})\s*(\d{{1,3}}|元)")
_CHINESE = dict(zip([*"一二三四五六七八九十", "十一", "十二"], range(1, 13), strict=True))
_CHINESE_PART = re.compile(r"(十[一二]|[一二三四五六七八九十])(?=[季月])")
_MONTHS_OF_A_QUARTER = re.compile(r"(1|4|7|10)\s*[-–~〜]\s*(3|6|9|12)[.\s月期]*")
_MONTH_MARKS = {"m", "mm", "mo", "月", "月份", "월", "thang", "monat", "month", "mes"}
_MONTH_RANGE = re.compile(r"(\d{4})\D{1,3}(\d\d?)月?\s*[-–~〜]\s*(\d\d?)\s*月期?")
_FROM_DAY_TO_DAY = re.compile(r"(?:\d+[-./]){2}\d+(?: to | ?[-–~/] ?)((?:\d+[-./]){2}\d+)")
_ORDINALS = {
    word: at
    for at, words in enumerate(
        (
            "first primer primeiro premier",
            "second segundo deuxieme",
            "third tercer terceiro troisieme",
            "fourth cuarto quarto quatrieme",
        ),
        1,
    )
    for word in words.split()
}
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_FILLER = {"st", "nd", "rd", "th", "of", "de", "del", "o", "e", "er", "eme", "г", "года"} | {
    word for day in _WEEKDAYS.split() for word in (day, day[:3])
}
_TIME = re.compile(
    r"(?<=\d)(t|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt)?([+-]\d\d:?\d\d)?$"
)
_PLAIN_NUMBER = re.compile(r"[-+]?[\d\s]*([.,]\d*)?([eE][-+]?\d+)?|[-+]?\d{1,3}([.,' ]\d{3})+([.,]\d*)?")
_DATE_CHARACTERS = re.compile(r"\w[-–~〜+\w /.,:'°]{2,50}")
# A mark for a provisional or revised period, or the World Bank's repeat of the period in brackets.
_NOTE = re.compile(
    r"(?<=\w)(\.?\s*(\*+|\(([a-z]{1,4}\.?|\d|\*+)\)|\[\w+\])|\s+([pre][/)]?|\d[)/])|(?<=\d)[pr]{1,2})$"
    r"|(?<=\d) ?/[pr]\d?$|^[pr] +(?=\d{4})"
    r"|(?:(?<=\d{4})|(?<=[^\W\d]))\d\)$"
)
_YEAR_OR_HALF = re.compile(
    r"(1[6-9]|2[01])\d\d([-_ :]?(m13|q0?5|a(0?1)?|[sh]0?[123]|half ?[12]|year|yr|annual|avg|average"
    r"|jj00|total|jahr\w*|[12]\. ?halbjahr|an[nu]+[ae]l\w*|[cf]y)\b.*|[ 年]*(度?(平均)?|[上下]半?期))?"
    r"|[cf]y ?\d{4}|\d{4}[01]00000",
    re.IGNORECASE,
)
_WHOLE_YEAR = re.compile(
    rf"(?:[cf]y|yr?|x|ano)?[ _]?{YEAR}"
    r"(?:[.,]0+|\s*[-–/]\s*(\d\d|\d{4})|[01]00000|jj00|[- ]?(?:a0?1?|y|m13))?"
    r"\s*(?:[年년]度?(?:平均)?|г(?:од)?\.?|[ef]|[cf]y)?\W*"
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
    return bool(_YEAR_OR_HALF.fullmatch(_NOTE.sub("", plain_spelling(text))))


def year_of(text: str) -> int | None:
    """The year that `text` names and nothing more. A fiscal year, such as 2012/13, counts as its first."""
    found = _WHOLE_YEAR.fullmatch(_NOTE.sub("", plain_spelling(text)))
    if not found or (found[3] and (int(found[3]) - int(found[2])) % 100 != 1):
        return None
    return int(found[1] + found[2])


def is_fiscal(year: str) -> bool:
    """Whether a year is written as one that spans two."""
    return bool(re.search(r"\d{4}\s*[-–/]\s*\d\d|年度", year))


def small_number(text: str) -> int | None:
    """Of up to two digits, or in Roman numerals."""
    text = re.sub(r"[.,]0*$", "", text.lower())
    return int(text) if text.isdecimal() and len(text) <= 2 else ROMAN.get(text) or _ORDINALS.get(text)


@lru_cache(maxsize=4096)
def part_of_year(text: str, letter: str = "") -> Part | None:
    """`letter` tells what a bare number counts: M for months, or Q for quarters."""
    text = plain_spelling(text)
    if letter and (number := small_number(text)):
        text = f"{letter}{number}"
    elif found := _MONTHS_OF_A_QUARTER.fullmatch(text):
        text = f"{found[1]}-{found[2]}月"
    stamp = re.search(r"[^\W\d]", text) and meanings(f"1999 {text}").get("")
    # A month may have both its number and its name, as in 02-February.
    return Part(stamp.month, stamp.is_quarter) if stamp and stamp.day in (None, stamp.month) else None


def plain_spelling(text: str) -> str:
    """In lower case, without accents, and with the years of eras as Western ones."""
    text = folded(text[:100]).strip(_TEXT_MARKS)
    if text.isascii():
        return text
    text = _CHINESE_PART.sub(lambda found: str(_CHINESE[found[1]]), text)
    return _ERA_YEAR.sub(lambda found: str(_ERAS[found[1]] + int(found[2].replace("元", "1"))), text)


@lru_cache(maxsize=1 << 16)
def meanings(text: str) -> Meanings:
    """Every valid reading of `text`; empty if it is no date."""
    text = _NOTE.sub("", plain_spelling(text))
    if span := _FROM_DAY_TO_DAY.fullmatch(text):
        text = span[1]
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
    if len(whole) == 10 and whole[4:6] == "00":  # Japan's e-Stat gives the first month and the last
        return _span(int(whole[:4]), int(whole[6:8]), int(whole[8:]))
    return {"": Stamp(int(whole[:4]), int(whole[4:6]), int(whole[6:]))} if len(whole) == 8 else {}


def _from_words(text: str) -> Meanings:
    if found := _MONTH_RANGE.fullmatch(text):
        return _span(*map(int, found.groups()))
    if found := re.fullmatch(r"(1?\d\d)年(.*)", text):  # Taiwan leaves out the name of its era
        in_era = _from_words(f"{_ERAS['民國'] + int(found[1])}年{found[2]}")
        return _from_words(f"{found[1]} {found[2]}") | ({"era": in_era[""]} if "" in in_era else {})
    text = re.sub(r"^(\d{4}[.\s년]+)([1-4])/4(분기)?$", r"\1 q\2", text)  # as Korea writes quarters
    text = re.sub(r"^([qt])([1-4])(\d\d|\d{4})$|^(mo?)(\d\d)(\d{4})$", _set_apart, text)
    text = re.sub("[年月日년월일]" if text.endswith(("日", "일")) else "[年년第]", " ", text)
    tokens = [token for token in re.findall(r"[0-9]+|[^\W\d_]+", text) if token not in _FILLER]
    tokens = [str(_ORDINALS.get(token, token)) for token in tokens]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if not words:
        return _from_digits(numbers)
    if len(words) == 2 and words[0] in month_numbers() and words[1] in quarter_words():
        words.pop()  # the March quarter
    if len(words) <= 3 and all(word in month_numbers() for word in words):
        first, last = month_numbers()[words[0]], month_numbers()[words[-1]]
        if len(words) == 1:
            return _with_month_name(first, numbers)
        return _span(_year(numbers[0]), first, last) if len(numbers) == 1 else {}
    if words == ["w"] and [len(number) for number in numbers] == [4, 2]:
        return _week(*map(int, numbers))
    if len(words) == 1 and words[0] in _MONTH_MARKS and len(numbers) == 2:
        year, month = sorted(numbers, key=len, reverse=True)
        return {"": Stamp(int(year), int(month))}
    roman = [str(ROMAN[word]) for word in (word.removeprefix("q") for word in words) if word in ROMAN]
    named = sum(word in quarter_words() or word == "분기" for word in words)
    if len(numbers + roman) == 2 and named == len(words) - len(roman):
        year, quarter = sorted(numbers + roman, key=len, reverse=True)
        as_month = {"roman": Stamp(int(year), int(quarter))} if words[0] in ROMAN and not named else {}
        return {"": _quarter(_year(year), int(quarter))} | as_month
    return {}


def _set_apart(found: re.Match[str]) -> str:
    return " ".join(filter(None, found.groups()))


def _span(year: int, first: int, last: int) -> Meanings:
    """A month, a quarter, or three rolling months, which are dated by their last."""
    if first == last:
        return {"": Stamp(year, first)}
    if (last - first) % 12 != 2:
        return {}
    return {"rolling": Stamp(year, last)} | ({} if last % 3 else {"": _quarter(year, last // 3)})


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
