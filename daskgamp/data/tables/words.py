"""The headings that tell what a row or a column is for, as `keyword` spells them."""

from daskgamp.data.tables.grid import Cell, as_text, keyword


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATE_WORDS = frozenset(
    _words(
        "date dates sasdate observationdate ds period timeperiod time timestamp month quarter yearmonth "
        "yyyymm obs datum fecha periode refdate"
    )
)
YEAR_WORDS = frozenset(
    _words("year jahr année annee año ano anno jaar år ar aasta vuosi rok év yıl год 年 년")
)
# What a bare number counts under each heading: months, quarters or neither.
PART_LETTERS = (
    dict.fromkeys(_words("month monat mois mes mês mese maand månad miesiąc ay bulan месяц 月 월"), "M")
    | dict.fromkeys(_words("quarter qtr quartal trimestre kvartal квартал 분기"), "Q")
    | {"period": ""}
)
CODE_WORDS = frozenset(
    _words(
        "transform transformation transformations transformationcode transformationcodes tcode tcodes "
        "transformcode code codes"
    )
)
# In these two, the earlier word wins.
ID_WORDS = _words("uniqueid seriesid itemid series variable mnemonic id indicator name")
VALUE_WORDS = _words("y value obsvalue values target observationvalue datavalue valor valeur valore wert")
# An agency's key for a series, which names it where nothing else tells series apart.
KEY_WORDS = _words("key serieskey seriescode vector")
# These describe an observation. They are neither data nor a part of a series' name.
ATTRIBUTE_WORDS = frozenset(
    _words(
        "obsstatus observationstatus obsflag obsconf confstatus obscom obsprebreak status flag flags "
        "flagcodes footnotes footnotecodes decimals unitmult unitmultiplier powercodecode scalarid uomid "
        "coordinate terminated baseper referenceperiodcode lastupdate periodname realtimestart realtimeend"
    )
)


def heading(cell: Cell) -> str:
    """The keyword of a column's name. SDMX follows a name with its label, as in "OBS_VALUE: Value"."""
    return keyword(as_text(cell).partition(":")[0])
