"""Kernels compiled for one small number of states, with loops unrolled and work arrays held in registers."""

from typing import Any

import numpy as np
from numba import carray, types
from numba.core.cgutils import alloca_once
from numba.extending import intrinsic

from daskgamp._arrays import Floats
from daskgamp._jit import kernel

# A tuple's length is part of its type, so a kernel given one compiles for that size.
# It is empty for sizes that gain nothing.
Width = tuple[int, ...]
_LARGEST_UNROLLED = 6


def width_of(size: int) -> Width:
    return (0,) * size if size <= _LARGEST_UNROLLED else ()


def _reserve(_: Any, width: Any) -> Any:
    """Room for a square matrix in the caller's frame. Unlike the heap, LLVM can turn that into registers."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return alloca_once(builder, context.get_value_type(types.float64), len(width) ** 2 or 1)

    return types.CPointer(types.float64)(width), generate


_stack: Any = intrinsic(_reserve)


# Inlined, so that the frame is the calling kernel's. That kernel must not return the array.
@kernel(inline=True)
def work_vector(size: int, width: Width) -> Floats:
    vector = carray(_stack(width), (size,)) if len(width) else np.empty(size)
    for i in range(size):
        vector[i] = 0.0
    return vector


@kernel(inline=True)
def work_matrix(size: int, width: Width) -> Floats:
    matrix = carray(_stack(width), (size, size)) if len(width) else np.empty((size, size))
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.0
    return matrix
