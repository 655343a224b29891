"""The names of months and quarters, in some fifty languages."""

import unicodedata
from functools import cache
from pathlib import Path

NAMES_FILE = Path(__file__).with_suffix(".txt")
_ALSO = {"maerz": 3, "mrz": 3, "janner": 1}
_NO_MONTHS = {"avg", "med"}  # beside months, these are an average and a median
_QUARTER_MARKS = {"q", "qtr", "qrt", "t", "tri", "k", "kw", "季度", "季", "四半期"}


def folded(text: str) -> str:
    """Without case, accents or wide forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i")
    bare = "".join(letter for letter in letters if not unicodedata.category(letter).startswith("M"))
    return unicodedata.normalize("NFC", bare)


@cache
def month_numbers() -> dict[str, int]:
    """Whole names, usual abbreviations, and those first three or four letters that only one month has."""
    names = {name: month for month, line in enumerate(_lines()[:12], 1) for name in line} | _ALSO
    starts: dict[str, set[int]] = {}
    for name, month in names.items():
        for start in name[:3], name[:4]:
            starts.setdefault(start, set()).add(month)
    short = {start: min(months) for start, months in starts.items() if len(months) == 1}
    taken = _NO_MONTHS | quarter_words()
    return {name: month for name, month in (short | names).items() if name not in taken}


@cache
def quarter_words() -> set[str]:
    return {*_lines()[12], *_QUARTER_MARKS}


def _lines() -> list[list[str]]:
    return [line.split() for line in NAMES_FILE.read_text(encoding="utf-8").splitlines()[1:]]
