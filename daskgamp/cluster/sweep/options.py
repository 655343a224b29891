"""The options that say where and how a job runs. None of them changes the results."""

from os import PathLike
from typing import TYPE_CHECKING, Annotated, TypedDict

from daskgamp._options import Option

if TYPE_CHECKING:
    from distributed import Client


class Place(TypedDict, total=False):
    workers: Annotated[
        int | None,
        Option(
            "Start a local Dask cluster of N workers; 0 stays in this process.  "
            "[default: this process, and more cores if the job is long]",
            least=0,
        ),
    ]
    scheduler: Annotated[str | None, Option("Use a Dask scheduler that is already running.", "ADDRESS")]
    cluster: Annotated[
        str | PathLike[str] | None,
        Option("Submit workers to the HPC queue that this file describes.", "FILE.toml"),
    ]
    client: "Client | None"


class Execution(Place, total=False):
    batch_size: Annotated[
        int | None, Option("Cells in a task.  [default: about half a second's worth]", least=1)
    ]
    retry_failed: Annotated[bool, Option("Compute the store's failed cells again.", default=False)]
    progress: bool
