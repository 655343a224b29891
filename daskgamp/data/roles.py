"""The role of each series in its economy, and the series that leads in each role.

Only words, kinds and frequencies are read, so neither a later value nor the choice of targets changes a role.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from daskgamp.data.about import About, Kind, Role
from daskgamp.data.countries import country_named, country_of_code
from daskgamp.data.kinds.fred import fred_series
from daskgamp.data.kinds.words import phrases_in, plain

# The measures of each role, the most usual first. A phrase is whole words, but for a * at either end.
_MEASURES: dict[Role, tuple[str, ...]] = {
    "inflation": (
        """cpi, consumer price*, hicp, cp00, ipc, ipca, ipch, hvpi, vpi, kpi, tufe, ипц, verbraucherpreis*,
        konsumentenpreis*, precios al consumidor, precios de consumo, precos ao consumidor,
        prix a la consommation, prezzi al consumo, consumentenprij*, konsumentpris*, потребительск*,
        *消費者物価*, *消费价格*, *消费者价格*, *소비자물가*""",
        """inflation*, infl, inflacion, inflacao, inflazione, inflatie, inflacja, enflasyon, инфляц*,
        teuerung*""",
        "cpih, cpif, kpif, inpc, pce price*, pce deflator, pce inflation",
    ),
    "activity": (
        """gdp, realgdp, rgdp, gross domestic product, pib, bip, pil, bbp, bnp, pkb, gsyh, ввп,
        bruttoinlandsprodukt, producto interno bruto, producto interior bruto, produto interno bruto,
        produit interieur brut, prodotto interno lordo, *国内総生産*, *国内生产总值*, *국내총생산*""",
        "ibc br, imacec, igae, emae, economic activity, actividad economica, atividade economica",
        """industrial production, industrial output, ip, iip, ipi, pim, produccion industrial,
        producao industrial, production industrielle, produzione industriale, industrieproduktion,
        industriele productie, industriproduktion*, produkcja przemysłow*, sanayi uretim*,
        промышленное производство, *鉱工業生産*, *工业增加值*, *산업생산*""",
    ),
    "unemployment": (
        """unemployment, unemp, unempl, unrate, jobless, paro, desempleo, desemprego, desocupa*, chomage,
        disoccupazione, arbeitslos*, erwerbslos*, werkloos*, arbetsloshet*, bezroboci*, issizlik*,
        işsizlik*, безработиц*, *失業率*, *失业率*, *실업률*""",
    ),
    "policy-rate": (
        """policy rate, policy interest rate, bank rate, cash rate, repo rate, funds rate, fed funds, ffr,
        key rate, base rate, refinancing, deposit facility, ocr, selic, tpm, politica monetaria,
        taux directeur, leitzins*, tasso di riferimento, beleidsrente, styrranta*, stopa referencyjna,
        politika faiz*, ключевая ставка, *政策金利*, *政策利率*, *기준금리*""",
        "overnight, call rate, call money, eonia, estr, sonia, sofr, tagesgeld*",
        """short rate, short term rate, short term interest, short interest, money market, interbank,
        3 month treasury, treasury bill*, tbil*, t bill*, bill rate, euribor, libor""",
        "interest rate, tasa de interes, taxa de juros, taux d interet, tasso di interesse, zinssatz",
    ),
}
_GROWING: tuple[Kind, ...] = ("index", "price", "year-on-year", "period-on-period")
_KINDS: dict[Role, tuple[Kind, ...]] = {
    "inflation": _GROWING,
    "activity": _GROWING,
    "unemployment": ("share", "rate"),
    "policy-rate": ("rate", "share", "balance"),
}
_WORDS = {
    # A series that is derived from a measure, or only mentions it.
    "other": """expect*, forecast*, focus, spf, target inflation, inflation target, cpi target, potential,
        natural, neutral, trend, gap, spread, nominal, current prices, gdp deflator, price deflator,
        deflated, per capita, of gdp, to gdp, % gdp, pc gdp, weight*, contribution*, real interest,
        real rate, real policy, real short, long, longterm, mortgage, credit*, loan*, lending, bond*,
        year treasury, 10y, 10 year, producer, wage*, debt, duration, esperad*, expectativa*, meta""",
    "core": """core, underlying, trimmed, median, less food and energy, excluding food and energy,
        ex food and energy, excluding energy, nucleo, subyacente, sous jacent*, kern*, di fondo,
        базов*, *コア*, *核心*, *근원*""",
    "part": """food, energy, services, goods, housing, shelter, rent*, clothing, apparel, transport*,
        medical, health, durables, nondurables, tobacco, fuel*, gasoline, agricultur*, construction, mining,
        youth, women, men, female, male, aliment*, energia, energie, servicos, servicios, nahrung*""",
    "whole": "all items, overall, headline",
    "adjusted": "sa, seasonally adjusted, swda, sca",
    "unadjusted": "nsa, not seasonally adjusted, unadjusted",
}
# These say how a measure is published, and leave it the same measure.
_QUALIFIERS = frozenset(
    """all items overall headline total general geral index indice rate tasa taxa taux tasso real volume
    chained constant price prices level growth change annual monthly quarterly yoy qoq mom percent pct
    seasonally adjusted not unadjusted sa nsa swda sca new 3m core""".split()  # noqa: SIM905
)
# Words of a language that are also codes of countries.
_LINKS = frozenset(("and", "at", "by", "de", "do", "in", "la", "per", "to"))
_NATIONAL = {"ipca": "BR", "selic": "BR", "ibc br": "BR", "fed funds": "US", "funds rate": "US"}


@dataclass(frozen=True)
class _Series:
    """What the words say of a series.

    `measure` counts in `_MEASURES`, and `rest` holds the words that are not understood. A country
    `is_implied` where a national name, such as Selic, stands for it.
    """

    name: str
    role: Role
    measure: int
    rest: tuple[str, ...]
    country: str | None
    is_implied: bool
    is_core: bool
    is_guessed: bool
    form: tuple[bool, ...]
    group: str | None
    is_quarterly: bool = False

    @property
    def rank(self) -> tuple[object, ...]:
        """The lowest leads."""
        return self.is_guessed, self.is_core, self.is_quarterly, self.measure, len(self.rest), self.form


def with_guessed_roles(about: Mapping[str, About]) -> dict[str, About]:
    """Every series' `About`, which has its kind, with a role where the words give one and none is stated."""
    about = {
        name: replace(one, role=None, has_guessed_role=False) if one.has_guessed_role else one
        for name, one in about.items()
    }
    found = [series for name, one in about.items() if (series := _read(name, one))]
    for economy in _economies(found):
        for one in economy:
            if one.is_guessed and not any(_displaces(other, one) for other in economy):
                about[one.name] = replace(about[one.name], role=one.role, has_guessed_role=True)
    return about


def leading_series(
    about: Mapping[str, About], quarterly: Collection[str], empty: Collection[str]
) -> dict[str, dict[Role, str]]:
    """For each series, the one that leads each role in its economy. Those that are `empty` cannot lead."""
    found = [
        replace(series, is_quarterly=key in quarterly)
        for key, one in about.items()
        if one.role and (series := _read(key, one))
    ]
    leaders = {}
    for economy in _economies(found):
        present = [one for one in economy if one.name not in empty]
        # Equals in one role may be of places that we do not know. Their groups or names tell them apart.
        is_mixed = any(len(best) > 1 for best in _best(present).values())
        for own in economy:
            same = [
                one for one in present if not is_mixed or (one.group or one.rest) == (own.group or own.rest)
            ]
            leaders[own.name] = {role: best[0].name for role, best in _best(same).items() if len(best) == 1}
    return leaders


def _best(economy: Iterable[_Series]) -> dict[Role, list[_Series]]:
    best: dict[Role, list[_Series]] = {}
    for one in sorted(economy, key=lambda one: one.rank):
        if one.role not in best or one.rank == best[one.role][0].rank:
            best.setdefault(one.role, []).append(one)
    return best


def _displaces(other: _Series, one: _Series) -> bool:
    """A short rate gives way to a policy rate, and "CPI_SHEL" to "CPI", of which it is probably a part."""
    if other.role != one.role or one.is_core or other.is_core or other is one:
        return False
    if one.role == "policy-rate" and (not other.is_guessed or other.measure < one.measure):
        return one.measure > 0
    return other.measure == one.measure and len(other.rest) < len(one.rest)


def _economies(found: list[_Series]) -> list[list[_Series]]:
    """By country. Series without a mark are at home, which is the country of the only consumer prices."""
    economies: dict[str | None, list[_Series]] = defaultdict(list)
    for one in found:
        economies[one.country].append(one)
    marked = [country for country in economies if country]
    priced = {one.country for one in found if one.role == "inflation"}
    if None in economies and len(priced) == 1 and None not in priced:
        home = priced.pop()
    elif None in economies and len(marked) == 1 and all(one.is_implied for one in economies[marked[0]]):
        home = marked[0]
    else:
        return list(economies.values())
    # One measure on both sides, as in "gdp" and "US_gdp", shows two economies.
    measures = [{(one.role, one.measure) for one in economies[key] if not one.rest} for key in (None, home)]
    if measures[0].isdisjoint(measures[1]):
        economies[home] += economies.pop(None)
    return list(economies.values())


@lru_cache(maxsize=4096)
def _read(name: str, about: About) -> _Series | None:
    """None for a series that has no role. Its name is asked first, then its label, and then its units."""
    if about.role == "none":
        return None
    usual = _fred_labels().get(str(name).casefold())
    texts = [usual or str(name), *filter(None, (about.label, about.units))]
    if about.table and _country_of_title(str(name), alone=True):  # as in a table of countries' prices
        texts.append(f"{name} {about.table}")
    roles = [about.role] if about.role else [role for role, kinds in _KINDS.items() if about.kind in kinds]
    matches = ((text, role, _measure_in(text, role)) for text in texts for role in roles)
    text, role, match = next((one for one in matches if one[2]), (texts[0], about.role, None))
    if role is None:
        return None
    every = " ; ".join(map(_spaced, texts))
    says = {key for key, phrases in _vocabulary().items() if any(phrase in every for phrase in phrases)}
    is_guessed = about.role is None or about.has_guessed_role
    is_core = "core" in says and role == "inflation"
    if is_guessed and ("other" in says or ("part" in says and "whole" not in says and not is_core)):
        return None
    measure, phrase = match or (len(_MEASURES[role]), "")
    country, rest = _country_in(text, phrase)
    country = country or _country_of_title(about.group or "")
    country = country or next(filter(None, (_country_in(other, "")[0] for other in texts[:2])), None)
    implied = "US" if usual and (country or "US") == "US" else _NATIONAL.get(phrase.strip())
    # A table's title may be about its other series, so it comes last.
    country = implied or country or _country_of_title(about.table or "")
    form = (about.kind not in ("index", "rate", "share"), "unadjusted" in says, "adjusted" not in says)
    return _Series(name, role, measure, rest, country, bool(implied), is_core, is_guessed, form, about.group)


def _measure_in(text: str, role: Role) -> tuple[int, str] | None:
    words = _spaced(text)
    for measure, pattern in enumerate(_patterns(role)):
        if found := pattern.search(words):
            return measure, found[0]
    return None


def _country_in(text: str, phrase: str) -> tuple[str | None, tuple[str, ...]]:
    """The country that `text` marks, and its words that are neither that, `phrase` nor qualifiers."""
    spaced = _spaced(text)
    country, words = country_named((spaced.replace(phrase, " ", 1) if phrase else spaced).split())
    rest = [word for word in words if word not in _QUALIFIERS]
    # A code stands at either end, or in capitals. At the end, SA means "seasonally adjusted".
    ends = [word for word in spaced.split() if word not in _QUALIFIERS]
    capitals = {word.casefold() for word in re.findall(r"(?<![^\W_])[A-Z][A-Z\d]+(?![^\W_])", text)}
    marks = [word for word in rest if word in (ends[0], ends[-1]) or word in capitals - _LINKS]
    code = next(filter(country_of_code, ["sa"] * spaced.startswith(" sa ") + marks), None)
    if country is None and code:
        country, rest = country_of_code(code), [word for word in rest if word != code]
    return country, tuple(word for word in rest if word not in _LINKS)


def _country_of_title(title: str, alone: bool = False) -> str | None:
    """A code counts only if it is the whole title, lest "my data" be Malaysia's."""
    country, rest = country_named(_spaced(title).split())
    return country_of_code(title.strip()) or (None if alone and rest else country)


@lru_cache(maxsize=4096)
def _spaced(text: str) -> str:
    """Lower case, without accents or punctuation, and with a space around each word."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z]{2})", " ", text).casefold()
    return " " + " ".join(re.findall(r"[^\W_]+|%", plain(text))) + " "


@cache
def _patterns(role: Role) -> list[re.Pattern[str]]:
    return [re.compile("|".join(map(re.escape, phrases_in(text)))) for text in _MEASURES[role]]


@cache
def _vocabulary() -> dict[str, list[str]]:
    return {key: phrases_in(text) for key, text in _WORDS.items()}


@cache
def _fred_labels() -> dict[str, str | None]:
    return {name.casefold(): about.label for name, (about, _) in fred_series().items()}
