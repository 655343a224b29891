"""The size limits of a panel, which hold for the sum of its files."""

from dataclasses import dataclass
from typing import IO

from daskgamp.errors import InputError

MAX_BYTES = 100_000_000
MAX_CELLS = 5_000_000


class LimitError(InputError):
    """The data is too large."""


def check_cell_count(count: int) -> None:
    if count > MAX_CELLS:
        raise LimitError(f"the table has over {MAX_CELLS:,} cells, which is the limit for a panel.")


def check_byte_count(count: int) -> None:
    if count > MAX_BYTES:
        raise LimitError(
            f"it holds over {MAX_BYTES // 10**6} MB uncompressed, which is the limit for a panel."
        )


def read_limited(stream: IO[bytes]) -> bytes:
    pieces, count = [], 0
    while piece := stream.read(1 << 22):
        check_byte_count(count := count + len(piece))
        pieces.append(piece)
    return b"".join(pieces)


@dataclass
class Tally:
    """What the files and sheets of one panel have held so far."""

    size: int = 0
    cells: int = 0

    def add(self, size: int = 0, cells: int = 0) -> None:
        check_byte_count(size)
        check_cell_count(cells)
        self.size += size
        self.cells += cells
        try:
            check_byte_count(self.size)
            check_cell_count(self.cells)
        except LimitError as error:
            raise LimitError(f"together with the data before it, {error}") from None
