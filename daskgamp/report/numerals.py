"""Numbers as they are printed."""

import math


class Numeral(str):
    """Text that remembers its number, which is what a workbook holds."""

    value: float

    def __new__(cls, text: str, value: float) -> "Numeral":
        numeral = super().__new__(cls, text)
        numeral.value = float(value)
        return numeral


MISSING = Numeral("–", math.nan)


def number(value: float, decimals: int = 3) -> Numeral:
    """Fixed decimals, with more of them or an exponent where the value would lose its second digit."""
    if 0 < abs(value) < 1e-6:
        return _written(value, ".2e")
    if 0 < abs(value) < 1:
        decimals = max(decimals, 1 - math.floor(math.log10(abs(value))))
    return fixed(value, decimals)


def fixed(value: float, decimals: int = 3) -> Numeral:
    return _written(value, f"z.{decimals}f" if abs(value) < 1e6 else ".2e")


def rounded(value: float, decimals: int, signed: bool = False) -> Numeral:
    """Negative `decimals` round to tens, hundreds and so on."""
    if not abs(value) < 1e15 or decimals > 8:
        return _written(value, ".2e")
    shown = round(value, decimals)
    sign = "−" if shown < 0 else "+" if signed and shown else ""
    return Numeral(f"{sign}{abs(shown):,.{max(decimals, 0)}f}", value)


def decimals_for(width: float) -> int:
    """Those that mean something in a figure whose 68% band is this wide."""
    if not 0 < width < math.inf:
        return 2
    return 1 if 0.5 <= width < 10 else 1 - math.floor(math.log10(width))


def percent(share: float) -> Numeral:
    """A share that is not quite all, or not quite none, is never rounded to look it."""
    return chance(share) if 0 < share < 1 else _written(share, ".0%")


def chance(share: float) -> Numeral:
    """Draws cannot show that an outcome is certain, or impossible."""
    return Numeral(">99%" if share > 0.99 else "<1%" if share < 0.01 else _written(share, ".0%"), share)


def _written(value: float, form: str) -> Numeral:
    return MISSING if math.isnan(value) else Numeral(format(value, form).replace("-", "−"), value)
