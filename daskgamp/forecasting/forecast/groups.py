"""Which group each series belongs to, so that a forecast's drivers can be added up."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.data.load import announce
from daskgamp.data.names import resolve_name
from daskgamp.data.panel import Panel
from daskgamp.data.side import read_by_name
from daskgamp.errors import InputError, naming
from daskgamp.forecasting.paths.distribution import OWN_TERMS

Groups: TypeAlias = Mapping[str, str | Sequence[str]] | pd.Series | str | os.PathLike[str]

OWN_HISTORY, SEASON, OTHERS, ASSUMED = "own history", "season", "other series", "(assumptions)"
_MOST_SERIES_SHOWN_SINGLY = 15
# A few familiar names in another data set do not make it FRED-MD.
_FRED_MD_SHARE = 0.5
# McCracken and Ng's eight groups, with the names that their series have had.
_FRED_MD = {
    "output and income": r"RPI|W875RX1|INDPRO|IP[A-Z0-9]+|NAPMPI|CUMFNS",
    "labour market": r"HWI\w*|CLF16OV|CE16OV|UNRATE|UEMP\w+|CLAIMSx|PAYEMS"
    r"|US(GOOD|CONS|TPU|W?TRADE|FIRE|GOVT)|CES\d+|N?D?MANEMP|SRVPRD|AWOTMAN|AWHMAN|NAPMEI",
    "housing": r"HOUST\w*|PERMIT\w*",
    "consumption and orders": r"DPCERA3M086SBEA|CMRMTSPLx|RETAILx|NAPM(NOI|SDI|II)?|ACOGNO|AMDM[NU]Ox|ANDENOx"
    r"|BUSINVx|ISRATIOx|UMCSENTx",
    "money and credit": r"M[12]SL|M2REAL|AMBSL|BOGMBASE|TOTRESNS|NONBORRES|BUSLOANS|REALLN|NONREVSL|CONSPI"
    r"|MZMSL|DTCOLNVHFNM|DTCTHFNM|INVEST",
    "interest and exchange rates": r"FEDFUNDS|CP3Mx?|TB[36]MS|GS\d+|AAA|BAA|COMPAPFFx?|\w+FFM"
    r"|TWEX\w+|EX\w{4}x",
    "prices": r"WPS\w+|PPI\w+|OILPRICEx?|NAPMPRI|CPI[AMTU]\w+|CU[SU]R0000\w+|PCEPI|D\w{3}RG3M086SBEA",
    "stock market": r"S&P.*|VXOCLSx|VIXCLSx",
}


def series_groups(groups: Groups | None, panel: Panel) -> dict[str, str]:
    """A few series without a group stand alone, and many are pooled."""
    grouped, names = named_groups(panel, groups), panel.levels.columns
    alone = len(names) - len(grouped) <= _MOST_SERIES_SHOWN_SINGLY
    return grouped | {name: name if alone else OTHERS for name in names if name not in grouped}


def named_groups(panel: Panel, groups: Groups | None = None) -> dict[str, str]:
    """The group of each series that has one: in `groups`, else in the table `about`, else in FRED-MD."""
    names = panel.levels.columns.tolist()
    fred_md = {
        name: group
        for group, pattern in _FRED_MD.items()
        for name in filter(re.compile(pattern, re.IGNORECASE).fullmatch, names)
    }
    grouped = fred_md if len(fred_md) >= _FRED_MD_SHARE * len(names) > _MOST_SERIES_SHOWN_SINGLY / 2 else {}
    given: dict[str, str] = {}
    spellings = {group.casefold(): group for group in (OWN_HISTORY, SEASON, *grouped.values())}
    pairs = [] if groups is None else _pairs(groups, names)
    overridden = {resolve_name(series, names, "series in the groups:") for series, _ in pairs}
    stated = [(name, one.group) for name, one in panel.about.items() if one.group and name not in overridden]
    for series, spelt in *stated, *pairs:
        group = spellings.setdefault(unicodedata.normalize("NFKC", spelt).casefold(), spelt)
        name = resolve_name(series, names, "series in the groups:")
        if not group or group in (OWN_HISTORY, SEASON):
            raise InputError(f"The group of {name} needs a name other than {group!r}.")
        if given.setdefault(name, group) != group:
            raise InputError(f"{name} is in two groups, {given[name]!r} and {group!r}.")
    return grouped | given


def contributions(results: xr.Dataset, groups: Mapping[str, str]) -> xr.DataArray:
    """The forecast in parts that add up to it. Own history is all that the season and the series leave."""
    drivers, forecast = results["drivers"].transpose(..., "regressor"), results["forecast"]
    names = drivers["regressor"].values.tolist()
    member_of = np.array([None if name.endswith(OWN_TERMS) else groups.get(name, name) for name in names])
    effects = np.nan_to_num(drivers.values)
    parts = {SEASON: np.nan_to_num(results["season"].values)}
    for group in dict.fromkeys([*groups.values(), *filter(None, member_of)]):
        parts[group] = effects[..., member_of == group].sum(axis=-1)
    parts = {group: part for group, part in parts.items() if part.any()}
    parts = {OWN_HISTORY: forecast.values - sum(parts.values())} | parts
    # A model that names no drivers has not said that its own history is all there is.
    explained = drivers.notnull().any("regressor")
    stacked = np.stack(list(parts.values()), axis=-1)
    labels = {"group": np.array(list(parts), dtype=object)}
    return xr.DataArray(stacked, labels, (*forecast.dims, "group")).where(explained)


def _pairs(groups: Groups, names: Sequence[str]) -> list[tuple[str, str]]:
    if isinstance(groups, Mapping | pd.Series):
        return [
            pair
            for key, value in groups.items()
            for pair in (
                [(str(name), str(key)) for name in value]
                if isinstance(value, list | tuple | set)
                else [(str(key), "" if pd.isna(value) else str(value))]
            )
        ]
    if not isinstance(groups, str | os.PathLike):
        raise InputError(f"Groups are a file, or a mapping such as {{'oil': 'energy'}}, not {groups!r}.")
    if "=" in str(groups) and not os.path.exists(groups):
        return [(name.strip(), group.strip()) for name, group in re.findall(r"(.+?)=([^,]*),?", str(groups))]
    with naming(groups):
        table = read_by_name(groups, {"group": ("group", "groups", "block", "category")}, names, "group")
    announce(f"{groups}: {notice}" for notice in table.notices)
    return list(zip(table.texts("name"), table.texts("group"), strict=True))
