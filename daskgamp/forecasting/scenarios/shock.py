"""The identified shock that scenarios go through, from a result of `shocks`."""

import os
import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.cluster.store.metadata import hash_data
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.loading import reading_store
from daskgamp.data.frequencies import Frequency
from daskgamp.data.names import resolve_name
from daskgamp.errors import InputError

Result: TypeAlias = str | os.PathLike[str] | xr.Dataset
ShockSource: TypeAlias = Result | tuple[Result, str]


@dataclass(frozen=True, eq=False)
class Shock:
    """`responses` has draws (D, H) for each series, to one standard deviation, from horizon 0 on.

    They are 100 times the log for a series that is `in_logs`. `past` has the shock's own estimated values.
    """

    name: str
    frequency: Frequency
    responses: dict[str, Floats]
    in_logs: dict[str, bool]
    past: Floats

    @classmethod
    def read(cls, source: ShockSource) -> "Shock":
        """A path names its shock as in "shocks.zarr:monetary". A result with one shock needs no name."""
        result, name = source if isinstance(source, tuple) and len(source) == 2 else (source, None)
        if isinstance(result, str | os.PathLike):
            named = re.fullmatch(r"(.*\.zarr/?):(.+)", os.fspath(result), re.IGNORECASE)
            result, name = named.groups() if named else (result, name)
        elif not isinstance(result, xr.Dataset):
            raise InputError("--through takes a result of `shocks` and a name, as in shocks.zarr:monetary.")
        results = open_store(result, "shocks")
        names = np.atleast_1d(results["shock"]).tolist()
        if name is None and len(names) > 1:
            raise InputError(f"--through must name one of {listing(names)}, as in shocks.zarr:{names[-1]}.")
        name = resolve_name(name or names[0], names, "shock")
        own, attrs = results.sel(shock=name) if "shock" in results.dims else results, results.attrs
        if "shocks" not in own:
            raise InputError("--through needs the shocks of a VAR, and local projections have none.")
        if not np.array_equal(own["horizon"], np.arange(own["horizon"].size)):
            raise InputError("--through needs every horizon from 0. Run `shocks` with --horizons 0-48, say.")
        with reading_store():
            draws = (own["responses"] / own["shock_size"]).transpose("series", "draw", "horizon").values
            past = own["shocks"].values
        responses = {
            series: np.diff(one, prepend=0) if attrs["cumulated"][series] else one
            for series, one in zip(own["series"].values.tolist(), draws, strict=True)
        }
        return cls(name, Frequency.of(attrs["periods_per_year"]), responses, attrs["in_logs"], past)

    def responses_within(self, series: str, period: pd.Period, shocked: pd.PeriodIndex) -> Floats:
        """(D, `shocked`): the mean response within `period` to a shock in each of those periods.

        Where they are shorter than the VAR's, the responses are linear between its horizons.
        """
        first, last = (period.asfreq(shocked.freq, end).ordinal for end in ("start", "end"))
        steps, draws = np.arange(first, last + 1)[:, None] - shocked.asi8, self.responses[series]
        lags = steps.clip(min=0) * Frequency.of(shocked).months / self.frequency.months
        below, above = np.floor(lags).astype(int), np.ceil(lags).astype(int)
        if above.max() >= draws.shape[1]:
            raise InputError(
                f"The responses to {self.name} end at horizon {draws.shape[1] - 1}, and {period} needs "
                f"{above.max()}. Run `shocks` with longer --horizons."
            )
        responses = draws[:, below] + lags % 1 * (draws[:, above] - draws[:, below])
        return np.asarray((responses * (steps >= 0)).mean(axis=1))

    @property
    def digest(self) -> str:
        return hash_data(*self.responses, *self.responses.values())
