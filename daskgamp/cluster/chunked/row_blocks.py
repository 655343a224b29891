"""Regroup any chunking of X into row blocks of whole rows, so that a pass reads each value once."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import dask.array as da
import numpy as np
import scipy.sparse
from dask.delayed import Delayed, delayed

from daskgamp.inputs import is_sparse

_MEGABYTE = 2**20
_SMALL, _SPLIT_ABOVE, _SPLIT_TO = 32 * _MEGABYTE, 128 * _MEGABYTE, 64 * _MEGABYTE


@dataclass(frozen=True)
class RowBlock:
    start: int
    stop: int
    X: Delayed
    aligned: bool  # whether it reads whole chunks only


def cut_row_blocks(X: da.Array) -> list[RowBlock]:
    """The layout depends on the array alone, so a fit gives the same bits on any cluster."""
    tiles = X.to_delayed()
    chunk_edges = np.array([0, *accumulate(X.chunks[0])])
    row_blocks = []
    for start, stop in pairwise(row_block_edges(X)):
        first, last = np.searchsorted(chunk_edges, start, "right") - 1, np.searchsorted(chunk_edges, stop)
        pieces = [
            [delayed(_cut)(tile, max(start - top, 0), stop - top) for tile in tiles[row]]
            for row, top in enumerate(chunk_edges[first:last].tolist(), int(first))
        ]
        aligned = chunk_edges[first] == start and chunk_edges[last] == stop
        row_blocks.append(RowBlock(start, stop, delayed(_assemble)(pieces), bool(aligned)))
    return row_blocks


def row_block_edges(X: da.Array) -> list[int]:
    """Small chunks are merged and large ones split."""
    rows, row_bytes = X.shape[0], 8 * X.shape[1]
    least = min(_SMALL // row_bytes, rows // 16) or 1
    # An array in very few row blocks is split further, to keep several cores busy.
    most = max(rows // 4, _SMALL // 4 // row_bytes, 1)
    edges = [0]
    for edge in accumulate(X.chunks[0]):
        length = edge - edges[-1]
        if length < (1 if edge == rows else least):
            continue
        parts = 1
        if not is_sparse(X._meta) and (length > 2 * most or length * row_bytes > _SPLIT_ABOVE):  # noqa: SLF001
            parts = -(-length // max(min(most, _SPLIT_TO // row_bytes), 1))
        edges += [edge - length + length * part // parts for part in range(1, parts + 1)]
    return edges


def _cut(tile: Any, start: int, stop: int) -> Any:
    if isinstance(tile, np.ma.MaskedArray):
        tile = np.ma.filled(tile.astype(np.float64), np.nan)
    if start == 0 and stop >= tile.shape[0]:
        return tile
    # A view would keep the whole tile alive.
    return scipy.sparse.csr_array(tile)[start:stop] if is_sparse(tile) else tile[start:stop].copy()


def _assemble(pieces: list[list[Any]]) -> Any:
    if len(pieces) == len(pieces[0]) == 1:
        return pieces[0][0]
    if any(is_sparse(piece) for row in pieces for piece in row):
        return scipy.sparse.block_array(
            [list(map(scipy.sparse.csr_array, row)) for row in pieces], format="csr"
        )
    return np.block(pieces)
