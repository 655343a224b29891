"""Coefficient and volatility paths of one fit, however large."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daskgamp._arrays import Floats, Ints
from daskgamp.errors import InputError, unknown_name
from daskgamp.report import style

PATHS_SHOWN = 11
CONSTANTS_SHOWN = 30
PERIODS_SHOWN = 1000
VALUES_RANKED = 2_000_000
_DRAWN = ("coefficients", "coefficient_sd", "noise_variance")


@dataclass(frozen=True)
class Excerpt:
    """A part of a fit, in memory. `ranked_from` counts the regressors, if the largest were picked."""

    fit: xr.Dataset
    periods: int
    step: int
    ranked_from: int | None

    @classmethod
    def load(cls, fit: xr.Dataset, regressors: Sequence[str | int] | None, limit: int) -> "Excerpt":
        """Read `regressors`, or else the `limit` largest, at evenly spaced periods that end on the last."""
        count, periods = fit.sizes["regressor"], fit.sizes.get("time", 1)
        is_ranked = regressors is None and count > limit
        if regressors is not None:
            chosen = _positions(fit, [regressors] if isinstance(regressors, str | int) else regressors)
        else:
            chosen = _largest(fit, limit) if is_ranked else np.arange(count)
        step = math.ceil(periods / PERIODS_SHOWN)
        fit = fit.assign_coords({dim: fit[dim] for dim in ("time", "regressor") if dim in fit.dims})
        part = fit[[name for name in fit.data_vars if name in _DRAWN or fit[name].dims == ("regressor",)]]
        rows = slice((periods - 1) % step, None, step)
        part = part.isel(regressor=chosen, time=rows, missing_dims="ignore").compute()
        return cls(part, periods, step, count if is_ranked else None)

    def largest(self, limit: int) -> "Excerpt":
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
            measure = "contributions to the fit" if "regressor_scale" in self.fit else "coefficients"
            count = self.fit.sizes["regressor"]
            notes.append(f"Shown: the {count} of {self.ranked_from:,} regressors with the largest {measure}.")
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
    for regressor in regressors:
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
    """Rank by the root mean square over evenly spaced periods, in units of y where those are known."""
    coefficients = fit["coefficients"]
    if "time" in coefficients.dims:
        rows = min(max(VALUES_RANKED // fit.sizes["regressor"], 1), PERIODS_SHOWN)
        sample = coefficients.isel(time=slice(None, None, math.ceil(fit.sizes["time"] / rows))).compute()
        coefficients = (sample**2).mean("time") ** 0.5
    sizes = abs(coefficients * fit.get("regressor_scale", 1.0)).values
    return np.argsort(-sizes, kind="stable")[:limit]


def excerpt_figure(fit: xr.Dataset) -> Figure:
    """Draw all of a small fit."""
    noise = fit.get("noise_variance")
    volatility = np.sqrt(noise.values) if noise is not None and noise.ndim and np.ptp(noise.values) else None
    count, extra = fit.sizes["regressor"], int(volatility is not None)
    if "time" in fit["coefficients"].dims:
        figure, panels = style.new_figure(count + extra, 2 if count + extra <= 4 else 3, 2.0)
        for position, axes in enumerate(panels[:count]):
            _draw_path(axes, fit.isel(regressor=position))
    else:
        figure, panels = style.new_figure(1 + extra, panel_height=max(0.6 + 0.19 * count, 2.4))
        _draw_constants(panels[0], fit)
    if volatility is not None:
        panels[-1].plot(_time_axis(panels[-1], fit), volatility, color=style.PALETTE[1], linewidth=1)
        panels[-1].set_ylim(bottom=0)
        style.set_title(panels[-1], "Volatility (error s.d.)")
    if "coefficient_sd" in fit:
        colour = style.PALETTE[0]
        style.add_legend(figure, {"posterior mean": style.line_key(colour)} | style.band_keys(colour))
    return figure


def _bands(fit: xr.Dataset) -> list[tuple[Floats, Floats, float]]:
    if "coefficient_sd" not in fit:
        return []
    mean, sd = fit["coefficients"].values, fit["coefficient_sd"].values
    widths = [(NormalDist().inv_cdf(upper) * sd, opacity) for _, _, upper, opacity in style.BANDS]
    return [(mean - width, mean + width, opacity) for width, opacity in widths]


def _draw_path(axes: Axes, fit: xr.Dataset) -> None:
    time, colour = _time_axis(axes, fit), style.PALETTE[0]
    for low, high, opacity in _bands(fit):
        axes.fill_between(time, low, high, color=colour, alpha=opacity, linewidth=0)
    axes.axhline(0, color=style.GREY, linewidth=0.7)
    axes.plot(time, fit["coefficients"].values, color=colour, linewidth=1.2)
    style.set_title(axes, fit["regressor"].item())


def _draw_constants(axes: Axes, fit: xr.Dataset) -> None:
    rows, colour = np.arange(fit.sizes["regressor"]), style.PALETTE[0]
    for low, high, opacity in _bands(fit):
        axes.hlines(rows, low, high, color=colour, alpha=opacity, linewidth=7)
    axes.axvline(0, color=style.GREY, linewidth=0.7)
    axes.plot(fit["coefficients"].values, rows, "o", color=colour, markersize=3.5)
    axes.margins(x=0.04)
    style.name_rows(axes, fit["regressor"].values)
    style.set_title(axes, "Coefficients")


def _time_axis(axes: Axes, fit: xr.Dataset) -> np.ndarray:
    """Dates or numbers where the fit has them, otherwise positions."""
    index = fit.get_index("time")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        style.use_dates(axes)
        return index.tz_localize(None).to_numpy()
    return index.to_numpy() if pd.api.types.is_numeric_dtype(index) else np.arange(len(index))
