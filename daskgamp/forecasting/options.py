"""The options that say how data is read and where a job runs."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from daskgamp.cluster.sweep.job import Execution
from daskgamp.data.load import Reading
from daskgamp.errors import unknown_name


class Options(Execution, Reading, total=False):
    """How the data is read, and where the job runs."""


def split_options(
    function: Callable[..., Any], options: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for reading the data, and those for running the job."""
    for name in options:
        if name not in Options.__annotations__:
            raise unknown_name("option", name, [*signature(function).parameters, *Options.__annotations__])
    placing = {name: value for name, value in options.items() if name in Execution.__annotations__}
    return {name: value for name, value in options.items() if name not in placing}, placing
