"""Every variable of every kind of result: its dimensions, its meaning and its units.

The runner adds `status` and `error` to the results of any job.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import xarray as xr


class Declaration(NamedTuple):
    """`units` are "1" for a pure number, and empty for words. Those in braces depend on the targets."""

    dims: tuple[str, ...]
    long_name: str
    units: str = ""
    dtype: str = "float64"

    def attrs(self, units: Mapping[str, Iterable[str]]) -> dict[str, str]:
        """`units` has, for each name in braces, those of each target."""
        words = {name: " or ".join(dict.fromkeys(by_target)) for name, by_target in units.items()}
        return {"long_name": self.long_name} | ({"units": self.units.format(**words)} if self.units else {})


# The dimensions that every result of a kind has. A simulation has those of its grid between its two.
AXES = {
    "backtest": ("model", "target", "horizon", "origin"),
    "forecast": ("model", "target", "horizon"),
    "simulation": ("estimator", "replication"),
    "fit": ("regressor",),
    "shocks": ("shock", "series", "horizon", "draw"),
}
_BACKTEST, _FORECAST, _SIMULATION, _FIT, _SHOCKS = AXES.values()
_NEWS, _PARTS = ("model", "target", "news_period"), ("model", "part_period", "part")
_EDGE = ("model", "target", "edge_horizon", "draw")
_ASSUMED, _AS_ASSUMED = ("assumed", "assumed_period"), "the units that the label `assumed` names"
_TREND = "yearly growth in % for an index, and otherwise the data's own units"
_LEVEL, _SLOPE = "level, in the data's own units", "units of y for each unit of the regressor"


def _of_distributions(axes: tuple[str, ...]) -> dict[str, Declaration]:
    return {
        "forecast": Declaration(axes, "mean of the predictive distribution", "{outcome}"),
        "quantiles": Declaration(
            (*axes, "quantile"), "quantiles of the predictive distribution", "{outcome}"
        ),
        "converged": Declaration(axes, "whether every fit behind the forecast converged", dtype="bool"),
        "notes": Declaration(axes, "what the model left out, estimated or warns of", dtype="str"),
        "weights": Declaration((*axes, "member"), "weight of each member of a combination", "1"),
    }


VARIABLES = {
    "backtest": _of_distributions(_BACKTEST)
    | {
        "actual": Declaration(_BACKTEST, "outcome", "{outcome}"),
        "log_score": Declaration(_BACKTEST, "log predictive density of the outcome", "1"),
        "crps": Declaration(_BACKTEST, "continuous ranked probability score", "{outcome}"),
        "pit": Declaration(_BACKTEST, "probability integral transform of the outcome", "1"),
        "baseline_crps": Declaration(_BACKTEST, "CRPS without the series that were given", "{outcome}"),
    },
    # Where only some horizons were asked for, paths have the dimension `step` in place of `horizon`.
    "forecast": _of_distributions(_FORECAST)
    | {
        "paths": Declaration((*_FORECAST, "draw"), "draws of the future", _LEVEL),
        "edge": Declaration(_EDGE, "draws of late or missing periods", _LEVEL),
        "drivers": Declaration((*_FORECAST, "regressor"), "each series' part of the forecast", "{outcome}"),
        "contributions": Declaration((*_FORECAST, "group"), "each group's part of the forecast", "{outcome}"),
        "baseline_contributions": Declaration(
            ("model", "target", "figure_period", "contributor"), "parts of the baseline's mean", "{published}"
        ),
        "levels": Declaration(("target", "period"), "past values", _LEVEL),
        "recent": Declaration(("target", "period"), "past outcomes over one period", "{outcome}"),
        "history": Declaration(("target", "horizon", "period"), "past outcomes, by their end", "{outcome}"),
        "scenario_paths": Declaration(("scenario", *_FORECAST, "draw"), "paths under each scenario", _LEVEL),
        "scenario_edge": Declaration(("scenario", *_EDGE), "edge under each scenario", _LEVEL),
        "scenario_chance": Declaration(("scenario", "model"), "p-value of the most unusual assumption", "1"),
        "assumed_history": Declaration(_ASSUMED, "past of each assumed figure", _AS_ASSUMED),
        "assumed_median": Declaration(
            ("scenario", "model", *_ASSUMED), "median of each assumed figure, by case", _AS_ASSUMED
        ),
        "data_levels": Declaration(("data_period", "data_series"), "the data of the round", _LEVEL),
        "data_days": Declaration(("data_day", "daily_series"), "its daily and weekly values", _LEVEL),
        "data_known": Declaration(("known_month", "known"), "its series whose future is known", _LEVEL),
        "news_before": Declaration(_NEWS, "mean forecast of the earlier round or release", "{published}"),
        "scenario_shocks": Declaration(
            ("scenario", "model", "shock_period"), "median of the shock that meets it", "standard deviations"
        ),
        "news_after": Declaration(_NEWS, "mean forecast from the newer release", "{published}"),
        "news": Declaration((*_NEWS, "source"), "each source's part of the change", "{published}"),
        "baseline_change": Declaration(_NEWS, "change in the baseline's mean", "{published}"),
        "baseline_yearly_change": Declaration(_NEWS, "change in the baseline's yearly figure", "{yearly}"),
        "long_run_latest": Declaration(("target",), "latest value of the figure that has a trend", _TREND),
        "trend": Declaration(("target",), "trend, as estimated or as anchored", _TREND),
        "gap": Declaration(("target",), "gap from the trend", "that of the trend, or % of a volume's level"),
        "long_run_median": Declaration(("target",), "median of the long run, five years ahead", _TREND),
        "known_effect": Declaration(("target", "known"), "effect of a rise of 1", "{change}"),
        "known_effect_sd": Declaration(("target", "known"), "standard error of the effect", "{change}"),
        "part_contributions": Declaration(_PARTS, "contribution to the year-on-year change", "points"),
        "scenario_part_contributions": Declaration(
            ("scenario", *_PARTS), "part contributions under each scenario", "points"
        ),
    },
    "simulation": {
        "deviation": Declaration(_SIMULATION, "mean absolute deviation from the true coefficients", _SLOPE),
        "seconds": Declaration(_SIMULATION, "time of the fit", "s"),
        "converged": Declaration(_SIMULATION, "1 if the fit converged, and NaN if it does not say", "1"),
    },
    # Local projections have no shares, shocks or contributions.
    "shocks": {
        "responses": Declaration(_SHOCKS, "draws of the impulse responses", "{response}"),
        "least_squares": Declaration(_SHOCKS[:3], "responses of the VAR by least squares", "{response}"),
        "shock_size": Declaration(("shock", "draw"), "size of the responses' shock", "standard deviations"),
        "variance_shares": Declaration(_SHOCKS, "draws of the share in the forecast error's variance", "1"),
        "shocks": Declaration(("shock", "period"), "posterior mean of the shock", "standard deviations"),
        "contributions": Declaration(("source", "series", "period"), "historical decomposition", "{usual}"),
        "observed": Declaration(("series", "period"), "what the contributions add up to", "{usual}"),
        "effective_draws": Declaration((), "effective sample size of the importance weights", "1"),
        "share_passing": Declaration((), "share of the candidates that met all restrictions", "1"),
        "first_stage_f": Declaration((), "F statistic of the instrument's first stage", "1"),
        "robust_first_stage_f": Declaration((), "the same, robust to heteroskedasticity", "1"),
    },
    # What is constant has no dimension `time`.
    "fit": {
        "coefficients": Declaration(("time", *_FIT), "posterior mean", _SLOPE),
        "coefficient_sd": Declaration(("time", *_FIT), "posterior standard deviation", _SLOPE),
        "constant_part": Declaration(_FIT, "constant part of the coefficient", _SLOPE),
        "drift_variance": Declaration(_FIT, "variance of one period's drift", f"square of the {_SLOPE}"),
        "noise_variance": Declaration(("time",), "variance of the noise", "square of the units of y"),
        "log_noise_sd": Declaration(("time",), "standard deviation of the log noise variance", "1"),
        "regressor_scale": Declaration(_FIT, "typical size of the regressor", "units of the regressor"),
        "inclusion_probability": Declaration(_FIT, "posterior inclusion probability", "1"),
        "jump_rate": Declaration(_FIT, "probability of a jump in one period", "1"),
        "regime": Declaration(_FIT, "absent, constant, jumping or drifting", dtype="str"),
        "breaks": Declaration(_FIT, "number of breaks", "1", "int64"),
        "break_dates": Declaration(_FIT, "dates of the breaks", dtype="str"),
    },
}


def laid_out(kind: str, arrays: Mapping[str, Any]) -> dict[str, tuple[tuple[str, ...], Any]]:
    """Each array with its dimensions, as xarray takes them."""
    return {name: (VARIABLES[kind][name].dims, values) for name, values in arrays.items()}


def annotated(dataset: "xr.Dataset", kind: str, **units: Iterable[str]) -> "xr.Dataset":
    """With the `long_name` and `units` of each variable. A user's own prior may add undeclared ones."""
    dataset = dataset.copy()
    for name in VARIABLES[kind].keys() & dataset.data_vars.keys():
        dataset.variables[name].attrs.update(VARIABLES[kind][name].attrs(units))
    return dataset
