"""The parameters of each family of series, as `jobs/estimate_long_run.py` estimated them across countries."""

import csv
from functools import cache
from importlib.resources import files

from daskgamp.forecasting.models.long_run.model import Parameters


@cache
def estimates() -> dict[str, dict[str, float]]:
    """By family. The table has a row for each parameter, and is empty where a family has no such term."""
    rows = list(csv.DictReader(files(__package__).joinpath("estimates.csv").read_text().splitlines()))
    families = list(rows[0])[1:]
    return {name: {row["parameter"]: float(row[name]) for row in rows if row[name]} for name in families}


def parameters(family: str) -> Parameters:
    return Parameters(
        **{key: value for key, value in estimates()[family].items() if key in Parameters._fields}
    )
