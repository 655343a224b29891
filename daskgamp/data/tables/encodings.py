"""From bytes to text. A table has too few words for statistics, so a code page is known by its letters."""

import codecs
import re
from contextlib import suppress

from daskgamp.errors import InputError

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The accented letters of each language that a code page serves. The first page that fits is taken.
_ALPHABETS = {
    "cp1252": "àâçéèêëîïôœùû äöüßé áéíóúñüºª áàâãçéêíóôõúºª àèéìòù åäöæøé",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíľĺňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıîöşûüİ",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
# Two bytes a character: those that each standard lists as the common ones, and then its punctuation.
_COMMON_CHARACTERS = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]|[\xa1-\xa3][\xa1-\xfe]",
    "gb18030": rb"[\xb0-\xd7][\xa1-\xfe]|[\xa1-\xa3][\xa1-\xfe]",
    "cp932": rb"[\x88-\x98][\x40-\xfc]|[\x81-\x83][\x40-\xfc]",
    "cp950": rb"[\xa4-\xc6][\x40-\xfe]|[\xa1-\xa2][\x40-\xfe]",
}
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866", "euc_jp")
_FEWEST_BYTES = 24  # for the frequencies of letters to tell those apart


def decoded(content: bytes, encoding: str | None, notices: list[str]) -> str:
    if chosen := encoding or _marked_encoding(content):
        try:
            return content.decode(chosen)
        except LookupError:
            raise InputError(f"{chosen!r} is not an encoding. Examples are utf-8 and cp1252.") from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"row {line} is not valid {chosen}. Set another with --encoding.") from None
    with suppress(UnicodeDecodeError):
        return content.decode()
    guess = _code_page(content)
    notices.append(
        f"The text is not valid UTF-8, and was read as {guess}. If names look wrong, set --encoding."
    )
    return content.decode(guess, errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for encoding, high_bytes in ("utf-16-le", start[1::2]), ("utf-16-be", start[::2]):
        if len(high_bytes) / 2 < high_bytes.count(0) and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def _code_page(content: bytes) -> str:
    lenient = content.decode(errors="replace")
    if len(re.findall("[^\x00-\x7f]", lenient)) >= 2 * lenient.count("\ufffd"):
        return "utf-8"  # with a stray byte
    cells = dict.fromkeys(re.split(rb'[\r\n,;\t"]', content[:100_000]))
    sample = b" ".join(cell for cell in cells if not cell.isascii())
    # In the Latin script, accented letters mostly stand beside plain ones.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) > 2 * len(runs):
        return _east_asian(sample) or _other_script(sample) or "cp1252"
    return _latin(sample) or (len(runs) > 2 and _east_asian(sample)) or "cp1252"


def _latin(sample: bytes) -> str | None:
    """The page in which whatever touches a letter belongs to the alphabet of one language."""
    inside = b"".join(re.findall(rb"(?<=[A-Za-z])[\x80-\xff]+|[\x80-\xff]+(?=[A-Za-z])", sample))
    inside = inside.translate(None, "’‘“”«»–—°€£\u00a0".encode("cp1252"))
    for page, alphabets in _ALPHABETS.items():
        letters = set(inside.decode(page, errors="replace"))
        if any(letters <= {*own, *own.upper()} for own in alphabets.split()):
            return page
    return None


def _east_asian(sample: bytes) -> str | None:
    for page, common in _COMMON_CHARACTERS.items():
        rare = re.sub(common + rb"|[\0-\x7f]", b"", sample)
        if len(rare) <= sum(byte > 0x7F for byte in sample) // 20:
            return page
    return None


def _other_script(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    if len(sample) < _FEWEST_BYTES and min(sample.replace(b" ", b"")) >= 0xC0:
        return "cp1251"  # the most common of them
    best = from_bytes(sample, cp_isolation=[*_COMMON_CHARACTERS, *_OTHER_PAGES]).best()
    return best.encoding if best else None
