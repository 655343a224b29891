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


def write_example(folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Write the data of a made-up economy, as CSV files to practise on.

    `monthly.csv` has twelve monthly series up to 2025-11, some of them a month late, and `gdp.csv` has
    quarterly GDP up to 2025Q3. `monthly-before.csv` is the monthly file as it stood a month earlier.
    All of it is simulated, so it says nothing about how well a model does on real data.

    Parameters
    ----------
    folder
        Where to write. A file of the same name with other content is never replaced.

    Returns
    -------
    The paths of the three files.

    Examples
    --------
    >>> import daskgamp as dg
    >>> [path.name for path in dg.write_example("example")]
    ['monthly.csv', 'monthly-before.csv', 'gdp.csv']
    """
    monthly, gdp = _economy()
    revised = monthly.copy()
    revised.loc[_MONTHS[-2], "retail"] *= 1.004
    tables = {"monthly": _as_published(revised), "monthly-before": _as_published(monthly[:-1]), "gdp": gdp}
    texts = {Path(folder).expanduser() / f"{name}.csv": _csv(table) for name, table in tables.items()}
    for path, text in texts.items():
        if path.exists() and path.read_text(errors="replace") != text:
            raise InputError(f"{path} exists and is left as it is. Choose another folder.")
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return list(texts)


def _economy() -> tuple[pd.DataFrame, pd.DataFrame]:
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
    monthly = {
        "cpi": index((underlying + 0.22 * _persisting(oil, 0.35) + noise(0.9)) / 12),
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
    return pd.DataFrame(monthly, _MONTHS), gdp.to_frame("gdp")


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
