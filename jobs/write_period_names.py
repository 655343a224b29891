"""Write the names of months and quarters that the reader knows, from Unicode's CLDR as Babel ships it.

Loading the locales takes longer than reading a panel, so the package holds this extract.
"""

from collections import defaultdict
from pathlib import Path

from babel import Locale

from daskgamp.data.tables.period_names import NAMES_FILE, folded

# Not Croatian, whose lipanj, srpanj and listopad are each a month earlier than their Polish or Czech twins.
LANGUAGES = (
    "en de de_AT fr es es_419 es_PE it pt nl sv da nb fi is et lv lt pl cs sk sl hu ro bg mk sr sr_Latn bs "
    "sq ru uk be el tr az kk uz ka hy ca gl eu ga cy mt af sw id ms fil he ar ar_JO fa ur"
)


def period_names() -> str:
    """A line for each month, and then one of the words for a quarter."""
    months, quarter_words = defaultdict(set), set()
    for locale in map(Locale.parse, LANGUAGES.split()):
        for context in "format", "stand-alone":
            for width in "wide", "abbreviated":
                for month, name in locale.months[context][width].items():
                    months[folded(name).removeprefix("de ").removeprefix("d’").strip(".׳")].add(month)
                words = [set(folded(name).split()) for name in locale.quarters[context][width].values()]
                quarter_words |= {word.strip(".") for word in set.intersection(*words)}
    lines = [[name for name, own in months.items() if own == {month}] for month in range(1, 13)]
    rows = [sorted(word for word in line if word.isalpha() and len(word) > 2) for line in lines]
    rows.append(sorted(word for word in quarter_words if word.isalpha() and len(word) > 1))
    head = "# From Unicode's CLDR, under the Unicode License v3. Written by jobs/write_period_names.py.\n"
    return head + "".join(" ".join(row) + "\n" for row in rows)


if __name__ == "__main__":
    Path(NAMES_FILE).write_text(period_names(), encoding="utf-8")
