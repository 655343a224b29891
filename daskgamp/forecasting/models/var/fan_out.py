"""Where a system's equations are fitted: here, or as tasks on Dask workers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from daskgamp.cluster.sweep.options import Execution
from daskgamp.var.system import Mapper

_thread_pools = cache(ThreadpoolController)  # Finding them takes milliseconds.


def one_thread() -> AbstractContextManager[Any]:
    """Linear algebra keeps to one thread everywhere, since its last bits depend on the number."""
    return _thread_pools().limit(limits=1)


@contextmanager
def equation_mapper(execution: Execution) -> Iterator[Mapper]:
    places: dict[str, Any] = {
        name: execution.get(name) for name in ("workers", "scheduler", "cluster", "client")
    }
    if all(place is None for place in places.values()):
        with one_thread():
            yield map
        return
    from daskgamp.cluster.workers.connect import connect

    with connect(**places) as client, one_thread():

        def on_workers(function: Callable[..., Any], *columns: Iterable[Any]) -> list[Any]:
            assert client is not None
            # As a task's result, the data goes to each worker once, and again if a worker is lost.
            shared = client.submit(_kept, function, pure=False)
            tasks = [
                client.submit(_on_one_thread, shared, *row, pure=False) for row in zip(*columns, strict=True)
            ]
            return list(client.gather(tasks))

        yield map if client is None else on_workers


def _kept(function: Callable[..., Any]) -> Callable[..., Any]:
    return function


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    with one_thread():
        return function(*arguments)
