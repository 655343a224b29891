"""What a release promises, in a form that can be stored and compared.

`python -m tests.release.record`, run at a release, writes its archive to tests/fixtures. Never replace one.
"""

import inspect
import json
import re
import shutil
import tarfile
import tempfile
import warnings
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

import daskgamp as dg
from daskgamp.cli.main import COMMANDS, daskgamp
from tests.forecasting.panels import synthetic_panel

MODELS = ["ar", "trailing-mean", "factor-ar", "tvp-gamp", "auto"]
MODELS += ["kp-ar", "gk-ar", "tvp-ar", "ucsv", "tvd", "tvs", "bma", "tvp-bma"]
ROUNDS = ["scenario", "nowcast", "news", "known-round", "parts-round"]
JOINT_BACKTESTS = ["cpi", "gdp", "known", "parts", "given", "day"]
# Of these, only the members that the class's docstring names are promised.
DOCUMENTED_ONLY = ("Problem", "Regression", "JointProblem", "FittedVAR", "Vintages", "StoreStatus")
SHORT_CHAINS = {"draws": 20, "burn_in": 5}
ESTIMATORS = {
    "GAMP": lambda: dg.GAMP(),
    "GAMP sbl": lambda: dg.GAMP(prior="sbl"),
    "GAMP gaussian": lambda: dg.GAMP(prior=dg.Gaussian(2.0)),
    "GAMP constant": lambda: dg.GAMP("constant", damping="adaptive"),
    "TVPGAMP": lambda: dg.TVPGAMP(),
    "TVPGAMP persistent": lambda: dg.TVPGAMP(noise="persistent"),
    "TVPGAMP by date": lambda: dg.TVPGAMP(prior=dg.Grouped("date")),
    "TVPGAMP forecasting": lambda: dg.TVPGAMP("forecasting"),
    "TVPGAMP simulation": lambda: dg.TVPGAMP("simulation"),
}


class NoChange:
    def forecast(self, problem, rng):
        rule = problem.multiplier * problem.series
        return dg.Predictive(rule[-1] + 0.01 * rng.normal(), np.nanstd(problem.outcomes - rule), dof=5)


class RandomWalks:
    def forecast_paths(self, problem, rng):
        last = problem.levels.ffill().iloc[-1]
        walks = rng.normal(0, 0.01, (len(problem.periods), problem.paths)).cumsum(axis=0)
        return dg.Paths(
            problem.periods, {one.name: last[one.name] * np.exp(walks) for one in problem.targets}
        )


def parameters(function):
    return [
        {"name": one.name, "kind": one.kind.name, "default": repr(one.default)}
        for one in inspect.signature(function).parameters.values()
    ]


def public_names():
    """Each public name and member, with its parameters if it has any."""
    names = {}
    for module in (dg, dg.mcmc):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value) and issubclass(value, BaseException):
                names |= {f"{label} is {base.__name__}": [] for base in value.__mro__}
                continue
            # Users are handed these, and never make them.
            names[label] = [] if name in ("Fit", "Posterior", *DOCUMENTED_ONLY) else parameters(value)
            members = inspect.getmembers(value) if inspect.isclass(value) else []
            members += [(field.name, None) for field in fields(value)] if is_dataclass(value) else []
            for member, item in members if name not in ("SBL", "Gaussian", "Grouped", "SpikeAndSlab") else []:
                is_promised = name not in DOCUMENTED_ONLY or member in re.findall(r"\w+", value.__doc__)
                if is_promised and not member.startswith("_"):
                    names[f"{label}.{member}"] = parameters(item) if inspect.isfunction(item) else []
    return names


def flags():
    """Each command's flags, with their choices. A config file's keys are these names."""
    return {
        f"{name} {flag}": list(getattr(option.type, "choices", []))
        for name in COMMANDS
        for option in daskgamp.get_command(None, name).params
        for flag in option.opts
    }


def coefficients():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(120), rng.standard_normal((120, 3))])
    y = X @ [1, 2, 0, -1] + 2 * X[:, 2] * (np.arange(120) > 70) + 0.5 * rng.standard_normal(120)
    fits = {name: make().fit(X, y) for name, make in ESTIMATORS.items()}
    for name in set(dg.mcmc.__all__) - {"Posterior"}:
        sampler = getattr(dg.mcmc, name)(**SHORT_CHAINS)
        fits[name] = sampler.fit(X if sampler.takes_regressors else None, y)
    return {name: np.atleast_2d(np.asarray(fit.coefficients))[-1].tolist() for name, fit in fits.items()}


def backtest(protocol, out=None, models=None, **execution):
    models = models or {name: name for name in MODELS} | {"ridge": Ridge(), "own": NoChange()}
    options = {"horizons": [1, 3], "first_origin": "2010-01", "last_origin": "2010-04", **SHORT_CHAINS}
    panel = synthetic_panel()
    # Rounded, so that the data's hash does not hang on the last bit of this processor's exp().
    panel = dg.Panel(panel.levels.round(6), panel.codes)
    return dg.backtest(
        panel, targets=["PRICE"], models=models, protocol=protocol, out=out, workers=0, **options, **execution
    )


def forecast(out=(), models=MODELS):
    options = {"targets": ["cpi", "unemp"], "horizons": [1, 4], "paths": 100, **SHORT_CHAINS}
    return dg.forecast(models=models, out=out, **options)


def layouts_and_columns(folder):
    """The dimensions of every stored variable, and the header of every CSV file."""
    results = {
        "forecast": forecast(folder / "table.csv"),
        "backtest": dg.backtest(models="ar,trailing-mean", horizons=[1], first_origin="2002Q1", workers=0),
        "simulation": dg.simulate(
            "c1", estimators=["gamp"], grid={"observations": [30]}, replications=2, workers=0
        ),
        "fit": dg.TVPGAMP().fit(np.ones((30, 1)), np.sin(np.arange(30.0))).to_xarray(),
    }
    for kind, dataset in results.items():
        dg.write_report(dataset, folder / f"{kind}.html", csv=folder / f"{kind}.csv")
    layouts = {
        f"{kind} {name}": list(variable.dims)
        for kind, dataset in results.items()
        for name, variable in dataset.variables.items()
    }
    layouts |= {f"{kind} attribute {name}": [] for kind, dataset in results.items() for name in dataset.attrs}
    columns = {path.name: path.read_text().splitlines()[0].split(",") for path in folder.glob("*.csv")}
    return layouts, columns | {"score": list(dg.score(results["backtest"]).columns)}


def write_inputs(folder):
    """The tutorial's economy without codes. The archive keeps these files, since the economy may change."""
    with tempfile.TemporaryDirectory() as scratch:
        dg.write_example(scratch)
        for name in ("monthly", "monthly-before", "gdp"):
            dg.read_panel(Path(scratch, f"{name}.csv")).levels.to_csv(folder / f"{name}.csv")
        for name in ("cpi-parts", "cpi-weights", "duty"):
            shutil.copy(Path(scratch, f"{name}.csv"), folder)
    oil = dg.read_panel(folder / "monthly.csv").levels["oil"].dropna()
    pd.DataFrame({"oil": round(1.3 * oil.iloc[-1])}, oil.index[-3:] + 3).to_csv(folder / "dear-oil.csv")
    weeks = pd.date_range(oil.index[-120].start_time, oil.index[-1].end_time, freq="W-MON", name="date")
    noise = np.exp(0.01 * np.random.default_rng(0).standard_normal(len(weeks)))
    fuel = pd.DataFrame({"fuel": oil[weeks.to_period("M")].to_numpy() * noise}, weeks)
    fuel.round(2).to_csv(folder / "fuel.csv")


def round_of_forecasts(folder, kind, out):
    """One of `ROUNDS`, from the files of `write_inputs`."""
    monthly, gdp = folder / "monthly.csv", folder / "gdp.csv"
    options = {
        "scenario": {
            "data": monthly,
            "targets": ["cpi", "unemployment"],
            "scenario": folder / "dear-oil.csv",
        },
        "nowcast": {"data": [monthly, gdp], "targets": ["gdp"], "models": ["auto", "ar", "var"]},
        "news": {"data": monthly, "targets": ["cpi"], "since": folder / "monthly-before.csv"},
        "known-round": {"data": monthly, "targets": ["cpi"], "known": [folder / "duty.csv", "easter"]},
        "parts-round": {
            "data": [monthly, folder / "cpi-parts.csv"],
            "targets": ["cpi"],
            "parts": folder / "cpi-weights.csv",
            "known": folder / "duty.csv",
        },
    }
    return dg.forecast(**options[kind], paths=100, out=out, workers=0)


def joint_backtest(folder, kind, out=None, **execution):
    """One of `JOINT_BACKTESTS`, with inferred codes.

    "gdp" is nowcast and "cpi" is scored year-on-year, both with inferred publication lags. Each of the others
    uses the option of its name.
    """
    monthly = folder / "monthly.csv"
    ragged = {"data": [monthly, folder / "gdp.csv"], "models": ["ar", "auto", "var"], "ragged_edge": True}
    options = {"data": monthly, "targets": ["cpi"], "models": ["ar", "auto"], "horizons": [1, 3]} | {
        "cpi": ragged | {"units": "year-on-year"},
        "gdp": ragged | {"targets": ["gdp"], "horizons": [0, 1]},
        "known": {"known": [folder / "duty.csv", "easter"]},
        "parts": {"data": [monthly, folder / "cpi-parts.csv"], "parts": folder / "cpi-weights.csv"},
        "given": {"given": ["oil"], "models": ["auto", "var"]},
        "day": {
            "data": [monthly, folder / "fuel.csv"],
            "about": {"cpi": {"delay": 15}, "fuel": {"delay": 0}},
            "day": 10,
            "horizons": [0, 1],
        },
    }[kind]
    own = NoChange() if kind == "given" else RandomWalks()  # whose own paths cannot be conditioned
    options["models"] = {name: name for name in options["models"]} | {"own": own}
    return dg.backtest(
        **options, first_origin="2024-01", last_origin="2024-04", paths=100, out=out, workers=0, **execution
    )


@contextmanager
def _interrupting():
    """Stop as Ctrl-C would, when the model "own" comes to the third of the four origins."""
    origins = set()

    def patched(model, method):
        answer = getattr(model, method)

        def interrupted(self, problem, rng):
            origins.add(problem.origin)
            if len(origins) == 3:
                raise KeyboardInterrupt
            return answer(self, problem, rng)

        return mock.patch.object(model, method, interrupted)

    with patched(NoChange, "forecast"), patched(RandomWalks, "forecast_paths"), suppress(KeyboardInterrupt):
        yield


def main():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        layouts, columns = layouts_and_columns(Path(scratch))
        record = {"names": public_names(), "flags": flags(), "coefficients": coefficients()}
        (folder / "record.json").write_text(json.dumps(record | {"layouts": layouts, "columns": columns}))
        forecast(folder / "forecast.zarr")
        for protocol in ("causal", "published"):
            backtest(protocol, folder / f"{protocol}.zarr")
            with _interrupting():
                backtest(protocol, folder / f"{protocol}-half.zarr", batch_size=1)
        write_inputs(folder)
        for kind in ROUNDS:
            round_of_forecasts(folder, kind, folder / f"{kind}.zarr")
            dg.outlook(folder / f"{kind}.zarr").to_csv(folder / f"{kind}-outlook.csv")
        for kind in JOINT_BACKTESTS:
            scores = dg.score(joint_backtest(folder, kind, folder / f"{kind}.zarr"))
            scores.to_csv(folder / f"{kind}-scores.csv")
            with _interrupting():
                joint_backtest(folder, kind, folder / f"{kind}-half.zarr", batch_size=1)
        archive = Path(__file__).parents[1] / "fixtures" / f"release-{dg.__version__}.tar.gz"
        with tarfile.open(archive, "x:gz") as tar:
            tar.add(folder, ".")


if __name__ == "__main__":
    main()
