"""A made-up economy, as the files that a forecaster would download. The tutorial uses them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.errors import InputError

_MONTHS = pd.period_range("1998-01", "2025-11", freq="M")
# Each activity indicator's trend growth, response to the cycle and noise, in percent a month.
_ACTIVITY = {
    "industry": (0.12, 1.0, 0.5),
    "retail": (0.18, 0.7, 0.6),
    "services": (0.2, 0.5, 0.2),
    "construction": (0.1, 1.4, 1.2),
    "exports": (0.3, 1.6, 1.5),
    "employment": (0.08, 0.25, 0.08),
}
_CODES = {"cpi": 6, "wages": 6, "oil": 5, "unemployment": 2, "policy_rate": 2, "confidence": 1, "gdp": 5}
_PUBLISHED_A_MONTH_LATE = ["industry", "construction", "exports"]
# Each part's weight in the CPI, per thousand, and its change in a year.
_WEIGHTS = {
    "cpi_energy": (80, 0),
    "cpi_food": (190, -1),
    "cpi_tobacco": (30, 0),
    "cpi_goods": (300, -2),
    "cpi_services": (400, 3),
}
_DUTY_RISES = 10
_DUTY_KNOWN_UNTIL, _NEXT_DUTY_RISE = "2027-12", "2026-04"


def write_example(folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Write the data of a made-up economy, as CSV files to practise on.

    `monthly.csv` has twelve monthly series up to 2025-11, some of them a month late, and `gdp.csv` has
    quarterly GDP up to 2025Q3. `monthly-before.csv` is the monthly file as it stood a month earlier.
    `cpi-parts.csv` and `cpi-weights.csv` have five parts of the CPI and their weights, for `parts`.
    `duty.csv` has a duty on tobacco, which is to rise again in 2026-04, for `known`.
    All of it is simulated, so it says nothing about how well a model does on real data.

    Parameters
    ----------
    folder
        Where to write. A file of the same name with other content is never replaced.

    Returns
    -------
    The paths of the first three files.

    Examples
    --------
    >>> import daskgamp as dg
    >>> [path.name for path in dg.write_example("example")]
    ['monthly.csv', 'monthly-before.csv', 'gdp.csv']
    """
    monthly, gdp, prices = _economy()
    revised = monthly.copy()
    revised.loc[_MONTHS[-2], "retail"] *= 1.004
    tables = {"monthly": _as_published(revised), "monthly-before": _as_published(monthly[:-1]), "gdp": gdp}
    texts = {Path(folder).expanduser() / f"{name}.csv": _csv(table) for name, table in tables.items()}
    paths = list(texts)
    for name, table in prices.items():
        texts[paths[0].with_name(f"{name}.csv")] = table.to_csv(float_format="%.2f", lineterminator="\n")
    for path, text in texts.items():
        if path.exists() and path.read_text(errors="replace") != text:
            raise InputError(f"{path} exists and is left as it is. Choose another folder.")
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return paths


def _economy() -> tuple[pd.DataFrame, pd.DataFrame, dict[str, pd.DataFrame]]:
    """A business cycle moves activity and jobs. Slack and oil move prices, and the policy rate answers."""
    # Unlike the newer generators, RandomState gives the same numbers in every version of NumPy.
    rng = np.random.RandomState(7)

    def noise(sd: float) -> Floats:
        return rng.normal(0, sd, len(_MONTHS))

    def index(growth: Floats) -> Floats:
        path = np.exp(growth.cumsum() / 100)
        return np.asarray(100 * path / path[-72])

    cycle = _persisting(noise(0.2), 0.85)
    slack = _persisting(-0.25 * cycle + noise(0.06), 0.975)
    oil = 0.15 + 3 * cycle + _persisting(noise(4.5), 0.2)
    underlying = 2.2 + _persisting(noise(0.12) + 0.012 * oil - 0.02 * slack, 0.96)
    energy, surprises = 0.22 * _persisting(oil, 0.35), noise(0.9)
    monthly = {
        "cpi": index((underlying + energy + surprises) / 12),
        "wages": index((1 + underlying - 0.3 * slack + noise(1.2)) / 12),
        "oil": 0.25 * index(oil),
        "unemployment": 6 + slack,
        "policy_rate": 3.5 + _persisting(0.09 * (underlying - 2.2) - 0.04 * slack + noise(0.08), 0.93),
        "confidence": 50 + 9 * cycle + noise(1.2),
    }
    monthly |= {
        name: index(trend + beta * cycle + noise(sd)) for name, (trend, beta, sd) in _ACTIVITY.items()
    }
    output = pd.Series(index(0.16 + 0.55 * cycle + noise(0.12)), _MONTHS)
    gdp = output.groupby(_MONTHS.asfreq("Q")).mean()[:-1]
    return (
        pd.DataFrame(monthly, _MONTHS),
        gdp.to_frame("gdp"),
        _prices(monthly["cpi"], energy / 12, surprises / 12),
    )


def _prices(cpi: Floats, energy: Floats, surprises: Floats) -> dict[str, pd.DataFrame]:
    """Parts that add up to the CPI. The duty rises in the months of its largest surprises."""
    rng, years = np.random.RandomState(8), _MONTHS.year - _MONTHS.year[0]
    weights = pd.DataFrame({name: first + step * years for name, (first, step) in _WEIGHTS.items()}, _MONTHS)
    taxed = (
        np.where(surprises >= np.sort(surprises)[-_DUTY_RISES], surprises, 0.0)
        * 1000
        / weights["cpi_tobacco"]
    )
    common = 100 * np.diff(np.log(cpi), prepend=np.log(cpi[0])) - energy - surprises

    def noise(sd: float) -> Floats:
        return rng.normal(0, sd, len(_MONTHS))

    growth = {
        "cpi_energy": common + energy * 1000 / weights["cpi_energy"] + noise(0.1),
        "cpi_food": common + 1.5 * surprises + noise(0.05),
        "cpi_tobacco": common + taxed + noise(0.05),
        "cpi_goods": common - 0.08 + surprises + noise(0.04),
    }
    parts = np.exp(pd.DataFrame(growth).cumsum() / 100).assign(cpi_services=1.0)
    for row in range(1, len(parts)):  # Services are what the others leave.
        base, shares = max(12 * years[row] - 1, 0), weights.iloc[row].to_numpy() / 1000
        others = (parts.iloc[row] / parts.iloc[base]).to_numpy()[:-1] @ shares[:-1]
        parts.iloc[row, -1] = parts.iloc[base, -1] * (cpi[row] / cpi[base] - others) / shares[-1]
    rises = taxed.reindex(pd.period_range(_MONTHS[0], _DUTY_KNOWN_UNTIL), fill_value=0.0)
    rises[_NEXT_DUTY_RISE] = 8.0
    return {
        "cpi-parts": (100 * parts / parts.iloc[-72]).rename_axis("date"),
        "cpi-weights": weights.groupby(_MONTHS.year.rename("year")).first(),
        "duty": (20 + rises.cumsum()).rename_axis("date").to_frame("duty"),
    }


def _persisting(shocks: Floats, persistence: float) -> Floats:
    return np.convolve(shocks, persistence ** np.arange(len(shocks)))[: len(shocks)]


def _as_published(monthly: pd.DataFrame) -> pd.DataFrame:
    published = monthly.copy()
    published.loc[published.index[-1], _PUBLISHED_A_MONTH_LATE] = np.nan
    return published


def _csv(table: pd.DataFrame) -> str:
    codes = ",".join(str(_CODES.get(name, 5)) for name in table)
    rows = table.to_csv(header=False, float_format="%.2f", lineterminator="\n")
    return f"date,{','.join(table)}\nTransform:,{codes}\n{rows}"
