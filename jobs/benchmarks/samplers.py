"""Time a sweep of each sampler at T = 500, four against a release, and TVP-AR against statsmodels."""

import cProfile
import os
import pstats
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click
import numpy as np
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

from daskgamp import mcmc
from daskgamp._arrays import Floats
from daskgamp.mcmc.blocks.volatility import MEANS, VARIANCES, WEIGHTS

ROOT = Path(__file__).resolve().parents[2]
ROWS = 500
OWN = (0, 1, 2)
# Sampler, columns, and the target in milliseconds a sweep.
LINEUP = {
    "tvp-ar": (mcmc.TVPAR, 3, 0.2),
    "ucsv": (mcmc.UCSV, 1, 0.2),
    "kp-ar": (mcmc.KPAR, 3, 1.0),
    "gk-ar": (mcmc.GKAR, 3, 1.0),
    "tvd": (partial(mcmc.TVD, protected=OWN), 6, 3.0),
    "tvs": (partial(mcmc.TVS, protected=OWN), 6, 3.0),
    "tvp-bma": (partial(mcmc.TVPBMA, protected=OWN), 13, 3.0),
    "bma": (partial(mcmc.BMA, protected=OWN), 43, None),
    "lasso": (mcmc.Lasso, 43, None),
    "local-level": (mcmc.LocalLevel, 1, None),
}
SLOW = ("gk-ar", "tvd", "tvs", "tvp-bma")


def regression(columns: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(ROWS), rng.standard_normal((ROWS, columns - 1))])
    return X, 0.5 * X[:, :4].sum(axis=1) + 0.3 * np.sin(np.arange(ROWS) / 60) + rng.normal(0, 0.7, ROWS)


class StatsmodelsWalk:
    """Random-walk states observed through X, drawn by one of statsmodels' simulation smoothers."""

    def __init__(self, X: Floats, start_mean: float, method: str) -> None:
        size = X.shape[1]
        self.model = MLEModel(np.zeros(len(X)), k_states=size)
        self.model.initialize_known(np.full(size, start_mean), 4 * np.eye(size))
        self.model["design"], self.model["obs_cov"] = X.T[None], np.ones((1, 1, len(X)))
        self.model["obs_intercept"] = np.zeros((1, len(X)))
        self.model["transition"] = self.model["selection"] = self.model["state_cov"] = np.eye(size)
        options = {"simulate_state": True, "simulate_all": False} if method == "kfs" else {}
        self.smoother = self.model.simulation_smoother(method=method, **options)

    def draw(self, y: Floats, noise_variance: Floats, step: Floats, rng: np.random.Generator) -> Floats:
        # The data stay bound at zero, and y enters through the intercept: binding anew is slower.
        self.model["obs_intercept"], self.model["obs_cov"] = -y[None], noise_variance[None, None]
        self.model["state_cov"] = step
        self.smoother.simulate()
        return self.smoother.simulated_state.T


def statsmodels_tvp_ar(X: Floats, y: Floats, method: str, sweeps: int) -> Floats:
    """The same Gibbs sweep from statsmodels, NumPy and SciPy. Returns the mean path."""
    rng, size = np.random.default_rng(0), X.shape[1]
    states, volatility = StatsmodelsWalk(X, 0.0, method), StatsmodelsWalk(np.ones((ROWS, 1)), 1.0, method)
    step, volatility_step, log_variance = 0.0025 * np.eye(size), 0.01, np.full(ROWS, np.log(y.var() / 2))
    total = np.zeros(X.shape)
    for _ in range(sweeps):
        path = states.draw(y, np.exp(log_variance), step, rng)
        moves = np.diff(path, axis=0)
        step = stats.invwishart.rvs(size + ROWS, 0.01 * (size + 1) * np.eye(size) + moves.T @ moves, 1, rng)
        logs = np.log((y - np.einsum("tk,tk->t", X, path)) ** 2 + 1e-6)
        gaps = logs - log_variance - MEANS[:, None]
        odds = (
            (WEIGHTS / np.sqrt(VARIANCES))[:, None] * np.exp(-(gaps**2) / (2 * VARIANCES[:, None]))
        ).cumsum(0)
        labels = (odds < rng.random(ROWS) * odds[-1]).sum(axis=0)
        log_variance = volatility.draw(
            logs - MEANS[labels], VARIANCES[labels], np.eye(1) * volatility_step, rng
        )[:, 0]
        volatility_step = (0.01 + (np.diff(log_variance) ** 2).sum() / 2) / rng.gamma(1 + (ROWS - 1) / 2)
        total += path
    return total / sweeps


def best_milliseconds(runs: dict[str, Callable[[], object]], sweeps: int, rounds: int) -> dict[str, float]:
    """The least CPU time of each, in turns, so that a slow spell of the machine hits all alike."""
    best = dict.fromkeys(runs, np.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            start = time.process_time()
            run()
            best[name] = min(best[name], 1000 * (time.process_time() - start) / sweeps)
    return best


def fit_of(name: str, sweeps: int) -> Callable[[], mcmc.Posterior]:
    sampler, columns, _ = LINEUP[name]
    return partial(sampler(draws=sweeps, burn_in=0).fit, *regression(columns))


def time_on_request(sweeps: int) -> None:
    """Answer each sampler's name on standard input with its milliseconds a sweep."""
    for line in sys.stdin:
        name = line.strip()
        click.echo(best_milliseconds({name: fit_of(name, sweeps)}, sweeps, 1)[name])


def beside_baseline(commit: str, sweeps: int, rounds: int) -> dict[str, Floats]:
    """Median milliseconds a sweep at `commit` and now, in two processes that take turns."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", commit, "daskgamp"], cwd=ROOT)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        command = [sys.executable, "-c", f"import samplers; samplers.time_on_request({sweeps})"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parent)}
        # With -c, the package is imported from the working folder.
        timers = [
            stack.enter_context(subprocess.Popen(command, cwd=checkout, env=environment, **pipes))
            for checkout in (folder, ROOT)
        ]

        def ask(timer: subprocess.Popen, name: str) -> float:
            print(name, file=timer.stdin)
            return float(timer.stdout.readline())

        times = [[[ask(timer, name) for timer in timers] for name in SLOW] for _ in range(rounds + 1)]
    return dict(zip(SLOW, np.median(times[1:], axis=0), strict=True))  # the first round compiles


@click.command()
@click.option(
    "--baseline", default="9ace1d0", help="The commit to compare with. The default is release 0.3.0."
)
@click.option("--quick", is_flag=True, help="Fewer sweeps and rounds.")
@click.option("--profile", is_flag=True, help="Also list where each sampler spends its time.")
def main(baseline: str, quick: bool, profile: bool) -> None:
    """Print CPU milliseconds a kept sweep, bookkeeping included."""
    sweeps, rounds = (50, 2) if quick else (500, 5)
    runs = {name: fit_of(name, sweeps) for name in LINEUP}
    for name in LINEUP:
        fit_of(name, 5)()  # compiles
    baselines = {
        method: partial(statsmodels_tvp_ar, *regression(3), method, sweeps) for method in ("cfa", "kfs")
    }
    times = best_milliseconds(baselines | runs, sweeps, rounds)
    click.echo(f"{'sampler':12} {'columns':>7} {'ms':>7} {'target':>7}")
    for name, (_, columns, target) in LINEUP.items():
        click.echo(f"{name:12} {columns:7} {times[name]:7.3f} {target or '':>7}")
        if profile:
            click.echo(f"    {hot_spots(runs[name])}")
    fastest = min(baselines, key=times.__getitem__)
    gap = np.abs(baselines[fastest]() - runs["tvp-ar"]().coefficients).mean()
    click.echo(f"TVP-AR on statsmodels: cfa {times['cfa']:.3f} ms, kfs {times['kfs']:.3f} ms")
    click.echo(f"Speed-up over {fastest}: {times[fastest] / times['tvp-ar']:.1f}x (target 3x)")
    click.echo(f"Mean absolute gap between the two posterior mean paths: {gap:.3f}")
    pairs = beside_baseline(baseline, sweeps, 2 * rounds)
    click.echo(f"{'sampler':12} {baseline:>8} {'now':>7} {'ratio':>7}")
    for name, (before, now) in (pairs | {"summed": sum(pairs.values())}).items():
        click.echo(f"{name:12} {before:8.3f} {now:7.3f} {before / now:6.2f}x")


def hot_spots(run: Callable[[], object]) -> str:
    profiler = cProfile.Profile(time.process_time)
    profiler.runcall(run)
    profile = pstats.Stats(profiler).get_stats_profile()
    slowest = sorted(profile.func_profiles.items(), key=lambda item: -item[1].tottime)[:5]
    return ", ".join(f"{name} {entry.tottime / profile.total_tt:.0%}" for name, entry in slowest)


if __name__ == "__main__":
    main()
