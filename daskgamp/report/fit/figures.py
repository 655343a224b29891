"""Coefficient and volatility paths of one fit, however large."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats, Ints
from daskgamp.data.names import rejoined
from daskgamp.errors import InputError, unknown_name
from daskgamp.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PATHS_SHOWN = 11
CONSTANTS_SHOWN = 30
PERIODS_SHOWN = 1000
VALUES_RANKED = 2_000_000
_DRAWN = ("coefficients", "coefficient_sd", "noise_variance", "log_noise_sd")


@dataclass(frozen=True)
class Excerpt:
    """A part of a fit, in memory. `ranked_from` counts the regressors, if the largest were picked."""

    fit: xr.Dataset
    periods: int
    step: int
    ranked_from: int | None

    @classmethod
    def load(cls, fit: xr.Dataset, regressors: Sequence[str | int] | None, limit: int) -> Excerpt:
        """Read `regressors`, or else the `limit` largest, at evenly spaced periods that end on the last."""
        count, periods = fit.sizes["regressor"], fit.sizes.get("time", 1)
        is_ranked = regressors is None and count > limit
        if regressors is not None:
            chosen = _positions(fit, [regressors] if isinstance(regressors, str | int) else regressors)
        else:
            chosen = _largest(fit, limit) if is_ranked else np.arange(count)
        step = math.ceil(periods / PERIODS_SHOWN)
        part = fit[[name for name in fit.data_vars if name in _DRAWN or fit[name].dims == ("regressor",)]]
        rows = slice((periods - 1) % step, None, step)
        part = part.isel(regressor=chosen, time=rows, missing_dims="ignore").compute()
        return cls(part, periods, step, count if is_ranked else None)

    def largest(self, limit: int) -> Excerpt:
        count = self.fit.sizes["regressor"]
        if count <= limit:
            return self
        part = self.fit.isel(regressor=_largest(self.fit, limit))
        return replace(self, fit=part, ranked_from=self.ranked_from or count)

    @property
    def note(self) -> str:
        """What is left out, or nothing if the excerpt is all that was asked for."""
        notes = []
        if self.ranked_from:
            count = self.fit.sizes["regressor"]
            notes.append(f"Shown: the {count} of {self.ranked_from:,} regressors that contribute most.")
        if self.step > 1:
            notes.append(
                f"One period in {self.step:,} is used, of {self.periods:,}, so brief moves may be missed."
            )
        return " ".join(notes)


def fit_figure(fit: xr.Dataset, regressors: Sequence[str | int] | None = None) -> Figure:
    """The coefficients of `regressors` (by default the largest), and the volatility if it moves."""
    shown = Excerpt.load(fit, regressors, regressors_drawn(fit))
    figure = excerpt_figure(shown.fit)
    if shown.note:
        figure.suptitle(shown.note, x=0.005, ha="left", fontsize=style.FONT_SIZE, color=style.GREY, wrap=True)
    return figure


def regressors_drawn(fit: xr.Dataset) -> int:
    return PATHS_SHOWN if "time" in fit["coefficients"].dims else CONSTANTS_SHOWN


def _positions(fit: xr.Dataset, regressors: Sequence[str | int]) -> Ints:
    names = {str(name): position for position, name in enumerate(fit["regressor"].values)}
    positions = []
    for regressor in rejoined(regressors, names):
        if isinstance(regressor, int | np.integer) and 0 <= regressor < len(names):
            positions.append(int(regressor))
        elif str(regressor) in names:
            positions.append(names[str(regressor)])
        else:
            raise unknown_name("regressor", regressor, names)
    if not positions:
        raise InputError("Name at least one regressor to draw.")
    return np.array(list(dict.fromkeys(positions)))


def _largest(fit: xr.Dataset, limit: int) -> Ints:
    """Rank by the root mean square over evenly spaced periods, in units of y."""
    coefficients = fit["coefficients"]
    if "time" in coefficients.dims:
        rows = min(max(VALUES_RANKED // fit.sizes["regressor"], 1), PERIODS_SHOWN)
        sample = coefficients.isel(time=slice(None, None, math.ceil(fit.sizes["time"] / rows))).compute()
        coefficients = (sample**2).mean("time") ** 0.5
    sizes = abs(coefficients * fit["regressor_scale"]).values
    return np.argsort(-sizes, kind="stable")[:limit]


def excerpt_figure(fit: xr.Dataset) -> Figure:
    """Draw all of a small fit."""
    volatility_moves = np.ptp(fit["noise_variance"].values) > 0
    count, extra = fit.sizes["regressor"], int(volatility_moves)
    if "time" in fit["coefficients"].dims:
        figure, panels = style.new_figure(count + extra, 2 if count + extra <= 4 else 3, 2.0)
        for position, axes in enumerate(panels[:count]):
            _draw_path(axes, fit.isel(regressor=position))
    else:
        figure, panels = style.new_figure(1 + extra, panel_height=max(0.6 + 0.19 * count, 2.4))
        _draw_constants(panels[0], fit)
    if volatility_moves:
        _draw_volatility(panels[-1], fit)
    colour = style.PALETTE[0]
    style.add_legend(figure, {"posterior mean": style.line_key(colour), **style.band_keys(colour)})
    return figure


def _bands(mean: xr.DataArray, sd: xr.DataArray) -> list[tuple[Floats, Floats, float]]:
    widths = [(NormalDist().inv_cdf(upper) * sd.values, opacity) for _, _, upper, opacity in style.BANDS]
    return [(mean.values - width, mean.values + width, opacity) for width, opacity in widths]


def _draw_volatility(axes: Axes, fit: xr.Dataset) -> None:
    time, colour, variance = _time_axis(axes, fit), style.PALETTE[1], fit["noise_variance"]
    # `log_noise_sd` is the spread of the log variance, and NaN under a rule that gives none.
    for low, high, opacity in _bands(xr.ufuncs.log(variance), fit["log_noise_sd"]):
        axes.fill_between(time, np.exp(low / 2), np.exp(high / 2), color=colour, alpha=opacity, linewidth=0)
    axes.plot(time, np.sqrt(variance.values), color=colour, linewidth=1)
    axes.set_ylim(bottom=0)
    style.set_title(axes, "Volatility (error s.d.)")


def _draw_path(axes: Axes, fit: xr.Dataset) -> None:
    time, colour = _time_axis(axes, fit), style.PALETTE[0]
    for low, high, opacity in _bands(fit["coefficients"], fit["coefficient_sd"]):
        axes.fill_between(time, low, high, color=colour, alpha=opacity, linewidth=0)
    axes.axhline(0, color=style.GREY, linewidth=0.7)
    axes.plot(time, fit["coefficients"].values, color=colour, linewidth=1.2)
    name = fit["regressor"].item()
    style.set_title(axes, name if isinstance(name, str) else f"Regressor {name}")


def _draw_constants(axes: Axes, fit: xr.Dataset) -> None:
    rows, colour = np.arange(fit.sizes["regressor"]), style.PALETTE[0]
    for low, high, opacity in _bands(fit["coefficients"], fit["coefficient_sd"]):
        axes.hlines(rows, low, high, color=colour, alpha=opacity, linewidth=7)
    axes.axvline(0, color=style.GREY, linewidth=0.7)
    axes.plot(fit["coefficients"].values, rows, "o", color=colour, markersize=3.5)
    axes.margins(x=0.04)
    style.name_rows(axes, fit["regressor"].values)
    style.set_title(axes, "Coefficients")


def _time_axis(axes: Axes, fit: xr.Dataset) -> np.ndarray:
    """Dates or numbers where the fit has them, otherwise positions."""
    index = fit.get_index("time")
    if isinstance(index, pd.DatetimeIndex):
        style.use_dates(axes)
        return index.tz_localize(None).to_numpy()
    return index.to_numpy() if pd.api.types.is_numeric_dtype(index) else np.arange(len(index))
