"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_LOG_SECONDS = 30

Advance = Callable[[int, int], None]


@contextmanager
def progress_display(title: str, finished: int, total: int | None, show: bool) -> Iterator[Advance]:
    """Yields a function to call with the number of cells just finished, and how many of those failed."""
    if not show:
        yield lambda cells, failed: None
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        with _bar(title, finished, total) as advance:
            yield advance
    else:
        yield _log(title, finished, total)


@contextmanager
def _bar(title: str, finished: int, total: int | None) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task, failures = bar.add_task(title, total=total, completed=finished), 0

        def advance(cells: int, failed: int) -> None:
            nonlocal failures
            failures += failed
            bar.update(task, advance=cells, description=_described(title, failures))

        yield advance


def _log(title: str, finished: int, total: int | None) -> Advance:
    failures, last_line, finished_then = 0, time.monotonic(), finished

    def advance(cells: int, failed: int) -> None:
        nonlocal failures, finished, last_line, finished_then
        failures, finished = failures + failed, finished + cells
        if (seconds := time.monotonic() - last_line) > _LOG_SECONDS:
            state = f"{finished:,} steps so far"
            if total is not None:
                left = timedelta(seconds=round(seconds * (total - finished) / (finished - finished_then)))
                state = f"{finished:,} of {total:,} cells, about {left} left"
            print(f"{_described(title, failures)}: {state}", file=sys.stderr)
            last_line, finished_then = time.monotonic(), finished

    return advance


def _described(title: str, failures: int) -> str:
    return f"{title} ({failures:,} failed)" if failures else title
