"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_LOG_SECONDS = 30

Advance = Callable[[int, int], None]


@contextmanager
def progress_display(title: str, finished: int, total: int, show: bool) -> Iterator[Advance]:
    """Yields a function to call with the number of cells just finished, and how many of those failed."""
    if not show:
        yield lambda cells, failed: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, disable=not live, transient=True, refresh_per_second=4)
    task = bar.add_task(title, total=total, completed=finished)
    failures, next_line = 0, time.monotonic() + _LOG_SECONDS

    def advance(cells: int, failed: int) -> None:
        nonlocal failures, next_line
        failures += failed
        description = f"{title} ({failures:,} failed)" if failures else title
        bar.update(task, advance=cells, description=description)
        if not live and time.monotonic() > next_line:
            next_line = time.monotonic() + _LOG_SECONDS
            state = bar.tasks[0]
            left = f", about {timedelta(seconds=state.time_remaining)} left" if state.time_remaining else ""
            print(f"{description}: {int(state.completed):,} of {total:,} cells{left}", file=sys.stderr)

    if live:
        bar.start()
    try:
        yield advance
    finally:
        if live:
            bar.stop()
