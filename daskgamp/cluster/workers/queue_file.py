"""The TOML file that describes an HPC queue. It is data: reading it imports and runs nothing it names."""

import os
import re
import tomllib
from os import PathLike
from typing import Annotated, Any, Literal, Self

from dask.utils import parse_bytes, parse_timedelta
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from daskgamp.errors import InputError, unknown_name

VARIABLE = re.compile(r"(\$[A-Za-z_]\w*|\$\{[A-Za-z_]\w*\})")
_ONLY_FOR = {
    "queue": {"slurm", "pbs", "sge", "lsf"},
    "account": {"slurm", "pbs", "sge", "lsf"},
    "resource_spec": {"pbs", "sge"},
    "disk": {"htcondor"},
}


def _seconds(text: Any) -> float:
    """Forms such as 30:00 are refused: SLURM reads that as minutes, and LSF as hours."""
    if isinstance(text, str):
        if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
            days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
            return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        if re.fullmatch(r"\d+(\.\d+)? ?(s|m|h|d|(second|minute|hour|day)s?)", text):
            return parse_timedelta(text)
    raise ValueError('write a duration such as "04:00:00", "1-12:00:00", "90m" or "4h"')


def _size(text: str) -> str:
    if parse_bytes(text) < 100_000_000:
        raise ValueError('write a size of at least 100 MB with its unit, such as "4GB"')
    return text


def _expanded(path: Any) -> Any:
    """With `~`, and with the variables that are set here."""
    return os.path.expanduser(os.path.expandvars(path)) if isinstance(path, str) else path


def _fully_expanded(path: str) -> str:
    if unset := VARIABLE.search(path):
        raise ValueError(f"{unset[0]} is not set here")
    return path


Duration = Annotated[float, BeforeValidator(_seconds), Field(gt=0)]
Size = Annotated[str, AfterValidator(_size)]
LogFolder = Annotated[
    str, Field(pattern=r"^\S+$"), BeforeValidator(_expanded), AfterValidator(_fully_expanded)
]
Count = Annotated[int, Field(ge=1)]


class QueueFile(BaseModel):
    """The keys are described in docs/clusters.md. Durations are held in seconds."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    system: Literal["slurm", "pbs", "sge", "lsf", "htcondor"]
    jobs: Count = 4
    cores: Count = 1
    processes: Count = 1
    memory: Size = "2GB"
    walltime: Duration = 3600.0
    lifetime: Duration | None = None
    wait: Duration = 6 * 3600.0
    queue: str | None = None
    account: str | None = None
    resource_spec: str | None = None
    disk: Size | None = None
    interface: str | None = None
    host: str | None = None
    tls: bool = True
    python: Annotated[str | None, BeforeValidator(_expanded)] = None
    log_directory: LogFolder = "daskgamp-logs"
    local_directory: str | None = None
    job_script_prologue: list[str] = []
    job_extra_directives: list[str] = []
    job_directives_skip: list[str] = []
    worker_extra_args: list[str] = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, systems in _ONLY_FOR.items():
            if getattr(self, key) is not None and self.system not in systems:
                raise ValueError(f"{key} does not apply to {self.system}")
        if self.cores % self.processes:
            raise ValueError("cores must be a multiple of processes")
        if self.host and self.interface:
            raise ValueError("give host or interface, not both")
        if self.lifetime and self.lifetime + self.stagger >= self.walltime:
            raise ValueError("lifetime, with its stagger of 5%, must end before walltime")
        if self.system == "htcondor" and not all("=" in line for line in self.job_extra_directives):
            raise ValueError('each of job_extra_directives must read "name = value" for htcondor')
        return self

    @property
    def stagger(self) -> float:
        """Workers retire up to this much early or late, so that they are not all replaced at once."""
        return min(240.0, 0.05 * (self.lifetime or self.walltime))

    @property
    def worker_lifetime(self) -> float:
        """By default it leaves time for a slow start and a clean exit."""
        return self.lifetime or self.walltime - self.stagger - min(300.0, 0.1 * self.walltime)


def read_queue_file(path: str | PathLike[str]) -> QueueFile:
    if not isinstance(path, str | PathLike):
        raise InputError(f"cluster is the path of a TOML file, not {path!r}. For your own, give client=.")
    try:
        with open(os.path.expanduser(path), "rb") as file:
            return QueueFile.model_validate(tomllib.load(file))
    except OSError as error:
        raise InputError(f"Cannot read the cluster file {path}: {error.strerror}.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"The cluster file {path} is not valid TOML: {error}.") from error
    except ValidationError as error:
        problems = "".join(f"\n  {_explain(problem)}" for problem in error.errors())
        raise InputError(f"The cluster file {path} cannot be used:{problems}") from None


def _explain(problem: Any) -> str:
    message = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return f"{message}."
    key = problem["loc"][0]
    if problem["type"] == "extra_forbidden":
        return str(unknown_name("key", key, QueueFile.model_fields))
    if problem["type"] == "missing":
        return 'The key system is missing: "slurm", "pbs", "sge", "lsf" or "htcondor".'
    return f"{key} = {problem['input']!r}: {message}."
