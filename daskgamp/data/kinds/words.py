"""What the name or the units of a series say of its kind, in the main languages."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Literal

from daskgamp.data.about import Kind

# Besides the kinds: a ratio to a base that moves, some growth rate, some percentage, an amount, and a topic
# that usually is one.
Hint = Kind | Literal["relative", "growth", "percent", "amount", "topic"]

# These say how a level is scaled or adjusted, and nothing of its kind.
_IDLE = re.compile(
    r" (at|at an|adjusted) annual(i[sz]ed)? rates?(?= )"
    r"| ((constant|current|fixed) (prices|exchange rates?)|inflation adjusted|adjusted for inflation|net of"
    r"|balance (of payments|sheets?)|corrig\w* des variations)(?= )"
)
# The first that fits decides. A phrase is whole words, but for a * at either end.
_PHRASES: dict[Hint, str] = {
    "year-on-year": """*yoy, annual %, year ended, y o y, yy, year on year, year over year, yr yr,
        annual change*, annual percent change, annual percentage change, annual growth,
        annual inflation, annual rate of change, annual variation, year ago, year earlier,
        previous year, preceding year, last year, rch a, anr, interanual, variacion anual,
        variacao anual, homolog*, glissement annuel, sur un an, vorjahr*, tendenzial*, jaarmutatie,
        arstakt, yillik, ror, гoг,
        предыдущего года, прошлого года, *前年*, *上年*, *年增率*, *同比*, *전년*""",
    "period-on-period": """mom, m o m, qoq, q o q, month on month, month over month,
        quarter on quarter, quarter over quarter, monthly change*, monthly % change,
        monthly percent change, monthly inflation, monthly rate of change, monthly growth,
        quarterly change*, quarterly growth, previous month, previous quarter, previous period,
        preceding month, preceding period, rch m, pch, variacion mensual, variacion trimestral,
        variacao mensal, variation mensuelle, vormonat*, vorquartal*, congiuntural*, *前月比*, *前期比*,
        предыдущему месяцу, *环比*, *上月*, *전월*, *전기비*""",
    "growth": """inflation*, infl, inflacion, inflacao, inflazione, inflatie, inflacja, enflasyon,
        инфляц*, teuerung*, growth, change, changes, chg, variacion, variacao, variation, variazione,
        *veranderung*, crecimiento, crescimento, croissance, wachstum*, dlog, dln, diff, difference""",
    "log-index": "log, logs, ln, logged, logarit*",
    "balance": """spread*, balance, balances, balanca, balanza, saldo, solde, net, netflow*, gap,
        deficit, surplus, current account, real interest, real rate, differential, premium""",
    "share": """unemployment, unemp, unempl, unrate, pc act, jobless*, employment rate,
        employment population, participation, utilisation, utilization, capacity use, caputl, diffusion,
        difusao, pmi, paro, desempleo, desemprego, desocupa*, chomage, disoccupazione, arbeitslos*,
        erwerbslos*, werkloos*, arbetsloshet*, bezroboci*, issizlik*, безработиц*, *失業率*, *失业率*,
        *실업률*""",
    "rate": """interest, yield*, policy rate, bank rate, cash rate, repo rate, funds rate, fed funds,
        deposit rate, lending rate, mortgage rate, discount rate, overnight, tbil*, t bill*, bill rate,
        key rate, base rate, call rate, refinancing, deposit facility, money market, interbank, per annum,
        short rate, long rate, short term rate, long term rate,
        % p a, % a a, *ibor, *ibors, estr, sofr, sonia, saron, eonia, selic, tpm, tiie, juros, interes,
        interet, interesse, taux directeur, politica monetaria, rendimiento*, rendement*, *zins*, rendite*,
        rente, *ranta, *rantan, *korko, sazba, *kamat, stopa procentowa, stopa referencyjna, faiz*,
        suku bunga, ставк*, доходность, *金利*, *利率*, *利回*, *收益率*, *금리*, *수익률*""",
    "percent": """%, percent, percentage, per cent, pct, porcent*, pc gdp, percentual*, pourcent*,
        prozent*, procent*, rate, rates, tasa, taxa, taux, tasso, *quote, *率""",
    "price": """per barrel, per gallon, per litre, per liter, per ounce, per ton*, spot, brent, wti*,
        oil price*, price of, starts, hstart, permits, claims, vacancies, unemployed, stock price*,
        share price*, stock market, usd eur, eur usd, usdcad, usdjpy, eurusd, gbpusd, fx,
        per usd, per us dollar, per euro""",
    "amount": """index, indice, indices, indeks, indx, *index, =, thousand*, million*, billion*,
        persons, dollars, euros, *指数*, *지수*, индекс""",
    "topic": """cpi*, hicp, ppi, ipc, ipca, hvpi, vpi, prices, precios, precos, prix, *preise, deflator,
        *gdp, pib, bip, pil, production, produccion, producao, produktion, output, employment, emp,
        payroll*, sales, income, consumption, wage*, earnings, export*, import*, money, credit, loans,
        pop, population""",
}
# These hold a word of an earlier entry, and mean something else.
_FIRST: dict[Hint, str] = {
    "price": """exchange rate*, fx rate*, taux de change, tipo de cambio, taxa de cambio,
        tasso di cambio, cambio, wechselkurs*, doviz kur*, kurs, курс,
        *為替*, *汇率*, *환율*"""
}
# A good's name alone means its price, but not in "oil production".
_LAST: dict[Hint, str] = {"price": "crude, oil, gasoline, petrol, diesel, gold"}
PRICE_TOPICS = (
    "cpi",
    "hicp",
    "ppi",
    "ipc",
    "ipca",
    "hvpi",
    "vpi",
    "prices",
    "precios",
    "precos",
    "prix",
    "preise",
)
# The few phrases that need their digits or their punctuation.
_TWELVE_MONTHS = re.compile(r"pc1\b|12.(months?|meses|mois).{0,12}(change|%|varia)|(varia|acumul).{0,24}12.m")
_ON_ITSELF = re.compile(r"(?<![^\W_])([mqyrг]) ?[-/_] ?\1(?![^\W_])")  # as in y/y
_LOG_OF = re.compile(r"\bl(n|og)?(?=(r|real)?(gdp|cpi|hicp|ip|pce|m[0-3])(\b|_))")  # as in lgdp
_BASE = re.compile(r"([^(\[;（]*?)[=＝] ?100(?!\d)")


def hints_in(text: str) -> tuple[tuple[Hint, str], ...]:
    """What `text` may mean, the likeliest first, each with the words that say so."""
    hints = _hints(_words(text))
    if _TWELVE_MONTHS.search(text.casefold()) and "rate" not in dict(hints):  # Euribor has twelve months too
        hints = (("year-on-year", "12 months"), *hints)
    # In any language, an index's base has a year in it, and "the same month a year before" has none.
    if (base := _BASE.search(text)) and not re.search(r"\d\d|\d年|(?i:bas[ei])|基", base[1][-25:]):
        hints = (("relative", base[0].strip()[-40:]), *hints)
    return hints


@lru_cache(maxsize=4096)  # numbered series, and those of one table, have the same words
def _hints(words: str) -> tuple[tuple[Hint, str], ...]:
    found: list[tuple[Hint, str]] = []
    for hint, phrases, is_taken_out in _vocabulary():
        if phrase := next((phrase for phrase in phrases if phrase in words), None):
            found.append((hint, unicodedata.normalize("NFC", phrase.strip())))
            words = words.replace(phrase, " ") if is_taken_out else words
    # An exchange rate's growth is a growth rate.
    return tuple(sorted(found, key=lambda one: one[0] not in ("year-on-year", "period-on-period", "growth")))


def _words(text: str) -> str:
    """Lower case, without accents, digits or punctuation, and with a space around each word."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = _LOG_OF.sub("log ", _ON_ITSELF.sub(r"\1o\1", text))
    return _IDLE.sub(" ", " " + " ".join(re.findall(r"[^\W\d_]+|[%;]|=(?= ?100)", plain(text))) + " ")


def plain(text: str) -> str:
    if text.isascii():
        return text
    return "".join(one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one))


def phrases_in(text: str) -> list[str]:
    """Each phrase of a list, with a space at either end unless a * stands there."""
    spaced = (f" {' '.join(plain(phrase).split())} " for phrase in text.split(","))
    return [phrase.replace(" *", "").replace("* ", "") for phrase in spaced]


@cache
def _vocabulary() -> list[tuple[Hint, list[str], bool]]:
    return [
        (hint, phrases_in(text), table is _FIRST)
        for table in (_FIRST, _PHRASES, _LAST)
        for hint, text in table.items()
    ]
