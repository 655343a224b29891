"""Phrases shared by notices and errors."""

import re
from collections.abc import Iterable, Mapping

# In letters. A longer label is a description, and a panel's title has room for the shorter.
_LONGEST_LABEL, _BRIEF_LABEL = 50, 36
_CLAUSE_END = re.compile(r"[,:;] | [-–(]")


def listing(items: Iterable[object], most: int = 6, separator: str = ", ") -> str:
    """The first few of `items`, and how many follow."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return separator.join(words[:most]) + rest


def itemised(lines: Mapping[str, str], most: int = 6) -> str:
    """An indented line for each of the first few names, and then one that names the others."""
    shown = list(lines.values())
    if len(rest := list(lines)[most:]) > 1:
        shown[most:] = [f"The others are {', '.join(rest)}."]
    return "".join(f"\n  {line}" for line in shown)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def brief_label(label: str, name: str) -> str:
    """A description's first clauses, with the series' name, since others may begin alike."""
    if len(label) <= _LONGEST_LABEL:
        return label
    openings = (label[: end.start()] for end in _CLAUSE_END.finditer(label))
    briefs = [f"{one} ({name})" for one in openings if one.count("(") == one.count(")")]
    fitting = [one for one in briefs if len(one) <= _BRIEF_LABEL]
    return min([label, *(fitting[-1:] or briefs[:1])], key=len)
