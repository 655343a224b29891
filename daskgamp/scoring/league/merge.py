"""Join backtests that forecast the same thing, and refuse those that do not."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import counted, listing
from daskgamp.cluster.sweep.job import Status
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError
from daskgamp.forecasting.paths.distribution import SCORES
from daskgamp.forecasting.view import ResultView

CELL_DIMENSIONS = ("model", "target", "horizon", "origin")
# Wide enough for another processor's rounding, and for a CSV file with six decimals.
_ROUNDING = 1e-6
# The settings that change what a model forecasts from an origin, apart from simulation error.
_METHOD_SETTINGS = ("form", "measure", "window", "components", "variables", "known", "given")


def merge_backtests(parts: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Every model, target, horizon and origin of `parts`. A cell that none of them has is skipped."""
    unfair = []
    for (first, one), (second, other) in combinations(parts.items(), 2):
        if difference := _setup_difference(one, other) or _outcome_difference(one, other):
            raise InputError(f"{first} and {second} cannot be scored together: {difference}.")
        lags, other_lags = _lags(one), _lags(other)
        if differing := [name for name, lag in lags.items() if other_lags.get(name, lag) != lag]:
            unfair.append(
                f"{first} and {second} have different publication lags of {listing(differing)}, so their "
                "models did not know the same. Run both on one file for a fair comparison."
            )
    marked = {name: _with_league_attrs(part, name) for name, part in parts.items()}
    league, *others = marked.values()
    for name, part in zip(list(marked)[1:], others, strict=True):
        league = join(league, part, name)
    if len({part.attrs["data_hash"] for part in parts.values()}) > 1:
        remark = "The backtests were run on data that differ, but no outcome that they share does."
        league.attrs["remarks"] = [*league.attrs["remarks"], remark]
    league.attrs["omissions"] = [*league.attrs["omissions"], *unfair]
    return league


def join(league: xr.Dataset, part: xr.Dataset, name: str) -> xr.Dataset:
    """Add the models of `part`. One whose label is taken continues that model, or is labelled with `name`."""
    attrs = _joined_attrs(league.attrs, part.attrs)
    known, offered = (
        {label: one.sel(model=[label]) for label in one["model"].values.tolist()}
        for one in _on_one_grid(league, part)
    )
    renamed = attrs["renamed"] = dict(attrs["renamed"])
    for label, cells in offered.items():
        method = part.attrs["methods"].get(label)
        namesakes = (other for other in known if label in (other, renamed.get(other)))
        alike = (
            other
            for other in namesakes
            if _is_one_model(known[other], cells, attrs["methods"][other], method)
        )
        if same := next(alike, None):
            cells = cells.assign_coords(model=[same])
            known[same] = known[same].where(_progress(known[same]) >= _progress(cells), cells)
            continue
        own_label = label
        while own_label in known or (own_label != label and own_label in offered):
            own_label += f" ({name.removesuffix('.zarr')})"
        if own_label != label:
            renamed[own_label] = label
            attrs["remarks"].append(
                f"The {label} of {name} is not the earlier {label}, so it is {own_label}."
            )
        known[own_label] = cells.assign_coords(model=[own_label])
        attrs["methods"][own_label] = method
    joined = xr.concat(list(known.values()), "model", data_vars="all", coords="minimal", compat="override")
    joined.attrs = attrs
    return joined


def cell_dataset(
    models: list[str], coords: Mapping[str, Any], cells: Mapping[tuple[str, int, int, int], Mapping[str, Any]]
) -> xr.Dataset:
    """Forecasts that no backtest made, by model and by their places among the `coords`."""
    dims = (*CELL_DIMENSIONS, "quantile")
    *shape, levels = (len(models), *(len(coords[name]) for name in dims[1:]))
    arrays = {name: np.full(shape, np.nan) for name in ("forecast", "actual", *SCORES)}
    arrays["quantiles"] = np.full((*shape, levels), np.nan)
    arrays["converged"], arrays["status"] = np.zeros(shape, bool), np.full(shape, Status.SKIPPED, np.int8)
    arrays["notes"], arrays["error"] = np.full((2, *shape), "", object)
    for (model, *place), values in cells.items():
        for name, value in {**values, "status": Status.DONE}.items():
            arrays[name][models.index(model), *place] = value
    variables = {name: (dims[: array.ndim], array) for name, array in arrays.items()}
    return xr.Dataset(variables, {"model": models, **coords})


def outcomes(results: xr.Dataset) -> xr.DataArray:
    """By target, horizon and origin, from whichever model has them."""
    return results["actual"].reduce(np.fmax.reduce, "model").transpose(*CELL_DIMENSIONS[1:])


def _setup_difference(one: xr.Dataset, other: xr.Dataset) -> str | None:
    def setup(results: xr.Dataset) -> dict[str, str]:
        settings, units = results.attrs["settings"], results.attrs["units"]
        origins = Frequency.of(ResultView(results).origin_frequency)
        lags = {name: lag for name, lag in _lags(results).items() if name in results["target"].values}
        return {
            "the origins are": origins.adjective,
            "the targets are": Frequency.of(ResultView(results).frequency).adjective,
            "the protocol is": settings["protocol"],
            "--ragged-edge is": "on" if settings.get("ragged_edge") else "off",
            "--day is": str(settings.get("day") or "off"),
            "the data are": "real-time releases" if results.attrs.get("real_time") else "one revised panel",
            "the units are": ResultView(results).unit.name,
            **{f"{target} is forecast as": units[target] for target in results["target"].values.tolist()},
            **{f"the publication lag of {name} is": counted(lag, origins.noun) for name, lag in lags.items()},
            "the density behind the log scores is": settings["density"],
        } | ({"the outcomes' release is": settings["outcomes"]} if results.attrs.get("real_time") else {})

    first, second = setup(one), setup(other)
    differing = (fact for fact in first if fact in second and first[fact] != second[fact])
    fact = next(differing, None)
    return fact and f"{fact} {first[fact]!r} in the first, and {second[fact]!r} in the second"


def _lags(results: xr.Dataset) -> dict[str, int]:
    """Those that were imposed on one file. Releases have lags of their own, which are the same for all."""
    view = ResultView(results)
    return {} if view.is_real_time else view.lags


def _outcome_difference(one: xr.Dataset, other: xr.Dataset) -> str | None:
    first, second = xr.align(outcomes(one), outcomes(other), join="inner")
    shared = (first.notnull() & second.notnull()).values
    differs = shared & ~np.isclose(first.values, second.values, _ROUNDING, _ROUNDING)
    if not differs.any():
        return None
    place = tuple(np.argwhere(differs)[0])
    cell = first[place]
    origin = pd.Period(cell["origin"].values[()], ResultView(one).origins.freq)
    return (
        f"{differs.sum():,} of {shared.sum():,} shared outcomes differ. That of {cell['target'].item()} "
        f"at h = {cell['horizon'].item()} from {origin} is {first.values[place]:.8g} in the first, and "
        f"{second.values[place]:.8g} in the second"
    )


def _with_league_attrs(part: xr.Dataset, name: str) -> xr.Dataset:
    settings = part.attrs["settings"]
    shared = {key: settings.get(key) for key in _METHOD_SETTINGS}
    methods = {label: shared | {"model": model} for label, model in settings["models"].items()}
    record = {key: part.attrs.get(key) for key in ("data_hash", "seed", "versions", "settings")}
    labels = part["model"].values.tolist()
    return part.assign_attrs(
        methods={label: methods.get(label) for label in labels},
        sources={name: record},
        lags=ResultView(part).lags,
        renamed={},
        remarks=[],
        omissions=[],
    )


def _joined_attrs(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """Lists are joined, and so is what is kept by target or by source. Elsewhere the first holds."""
    attrs = {**second, **first, "methods": dict(first["methods"])}
    attrs["looks_ahead"] = bool(first.get("looks_ahead") or second.get("looks_ahead"))
    for key in first.keys() & second.keys() - {"settings", "versions", "methods"}:
        if isinstance(first[key], list):
            attrs[key] = [*first[key], *(item for item in second[key] if item not in first[key])]
        elif isinstance(first[key], dict):
            attrs[key] = {**first[key], **second[key], **first[key]}
    return attrs


def _on_one_grid(*parts: xr.Dataset) -> list[xr.Dataset]:
    """The same variables and labels in each part, apart from its models."""
    variables = {
        name: array
        for part in parts
        for name, array in part.items()
        if set(CELL_DIMENSIONS) <= set(array.dims)
    }
    axes: dict[Any, list[Any]] = {}
    for part in parts:
        for axis in {axis for name in variables if name in part for axis in part[name].dims} - {"model"}:
            axes[axis] = list(dict.fromkeys([*axes.get(axis, []), *part.indexes[axis]]))
    axes["origin"].sort()
    if len({tuple(part.indexes["horizon"]) for part in parts}) > 1:
        axes["horizon"].sort()

    def spread(part: xr.Dataset) -> xr.Dataset:
        labels = {"model": part["model"].values.tolist(), **axes}
        arrays = {}
        for name, like in variables.items():
            dims = [*CELL_DIMENSIONS, *(axis for axis in like.dims if axis not in CELL_DIMENSIONS)]
            values = np.full([len(labels[axis]) for axis in dims], *_blank(str(name), like.dtype))
            if name in part:
                places = [pd.Index(labels[axis]).get_indexer(part.indexes[axis]) for axis in dims]
                values[np.ix_(*places)] = part[name].transpose(*dims).values
            arrays[name] = dims, values
        return xr.Dataset(arrays, labels)

    return [spread(part) for part in parts]


def _blank(name: str, dtype: np.dtype) -> tuple[Any, Any]:
    """The value and the type of a cell that was never asked for."""
    if name == "status":
        return Status.SKIPPED, dtype
    return {"f": (np.nan, dtype), "b": (False, dtype)}.get(dtype.kind, ("", object))


def _is_one_model(one: xr.Dataset, other: xr.Dataset, method: Any, other_method: Any) -> bool:
    """Whether the forecasts that both have agree. Where there are none, the methods must be the same."""
    if not (one["forecast"].notnull() & other["forecast"].notnull()).any():
        return bool(method == other_method)
    pairs = [(one[name].values, other[name].values) for name in ("forecast", "quantiles")]
    return all((np.isclose(a, b, _ROUNDING, _ROUNDING) | np.isnan(a + b)).all() for a, b in pairs)


def _progress(cells: xr.Dataset) -> xr.DataArray:
    """Of two versions of a cell, the one that has got further is kept."""
    status = cells["status"]
    return 1 * (status != Status.SKIPPED) + 1 * (status == Status.DONE) + 1 * cells["actual"].notnull()
