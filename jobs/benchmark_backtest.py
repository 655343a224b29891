"""Time whole commands on the paper's panel with two workers, start-up and scores included."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

INFLATION = "--targets CPIAUCSL,PCEPI --horizons 1,3,6,12 --first-origin 1987-10 --workers 2 --quiet"
RACES = (
    "--models ar,tvp-gamp --protocol published",
    "--models ar,tvp-gamp --protocol published --form level",
    "--models ar,tvp-gamp",
    "--models ar,trailing-mean,auto",
)


def run(*arguments: str) -> tuple[float, int]:
    """The command's seconds, and the peak memory of its largest process."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "daskgamp", *arguments], stdout=subprocess.DEVNULL)
    while True:
        try:
            code = process.wait(0.5)
            break
        except psutil.TimeoutExpired:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, *(each.memory_info().rss for each in [process, *process.children(True)]))
    if code:
        sys.exit(f"daskgamp {' '.join(arguments)} failed.")
    return time.perf_counter() - start, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the paper's FRED-MD panel")
    parser.add_argument("--out", help="a new folder in which to keep the stores")
    options = parser.parse_args()
    print(f"--help: {min(run('--help')[0] for _ in range(3)):.2f} s")
    common = ["backtest", options.data, *INFLATION.split()]
    run(*common, "--models", "tvp-gamp,auto", "--origin-step", "200")  # compiles the kernels
    run(*common, *RACES[0].split(), "--origin-step", "200")
    with tempfile.TemporaryDirectory() as scratch:
        for number, race in enumerate(RACES):
            seconds, peak = run(
                *common, *race.split(), "--out", str(Path(options.out or scratch, f"{number}.zarr"))
            )
            print(f"{race}: {seconds:.1f} s, {peak / 1e6:.0f} MB in the largest process")


if __name__ == "__main__":
    main()
