"""The rule by which release 0.2.0 inferred a code."""

import re

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.legacy.codes_0_1 import autocorrelation

_NAME_OF_A_RATE = re.compile(r"%|percent|(?<!corpo)rates?(?![a-z])|yield|spread|inflation", re.IGNORECASE)


def code(values: Floats, year: int, name: str) -> int:
    may_take_logs = len(values) > 2 and 0 < values.min() < values.max() and not _NAME_OF_A_RATE.search(name)
    is_short = len(values) < 3 * year
    if may_take_logs:
        logs = np.log(values / values[0])
        growth = np.diff(logs) * np.sqrt(year) if is_short else logs[year:] - logs[:-year]
        if (np.maximum.accumulate(logs) - logs).max() < 0.5 * (logs[-1] - logs.min()):
            return 6 if not is_short and autocorrelation(growth, year) > 0.5 else 5
        steps = np.abs(np.diff(logs))
        if growth.std() < (0.1 if np.quantile(steps[steps > 0], 0.05) < 0.003 else 0.06):
            return 5
    return 2 if is_short or autocorrelation(values, year) > 0.5 else 1
