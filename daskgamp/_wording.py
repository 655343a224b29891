"""Phrases shared by notices and errors."""

from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 6, separator: str = ", ") -> str:
    """The first few of `items`, and how many follow."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return separator.join(words[:most]) + rest
