"""The sizes of the pieces that large matrices are read in, and helpers for weights."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from .._typing import FloatArray, IntArray, Matrix

#: Values in a block (1 MB), few enough to stay in cache from one step to the next.
BLOCK_ELEMENTS = 2**17
#: Values in a chunk (16 MB), for work with a high fixed cost for each piece.
CHUNK_ELEMENTS = 2**21
#: The side of a square tile of a product, wide enough for BLAS to reach full speed.
TILE = 512
#: The side of the largest square matrix that is ever formed; it takes 800 MB.
MAX_SQUARE = 10_000

#: The index of all rows, or of all columns.
ALL = slice(None)


def slices(stop: int, step: int, start: int = 0) -> list[slice]:
    """Cut ``range(start, stop)`` into slices of `step` items."""
    return [slice(low, min(low + step, stop)) for low in range(start, stop, step)]


def block_slices(
    count: int, length: int, elements: int = BLOCK_ELEMENTS, minimum: int = 16
) -> list[slice]:
    """Group `count` vectors of `length` values into blocks of about `elements`."""
    return slices(count, max(minimum, elements // max(length, 1)))


def uneven_slices(lengths: IntArray, elements: int) -> list[slice]:
    """Group vectors of these `lengths` into blocks of about `elements` values."""
    offsets = np.append(0, lengths.cumsum())
    cuts = offsets.searchsorted(np.arange(elements, offsets[-1], elements))
    edges = np.unique([0, *cuts, len(lengths)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def scale_columns(weights: Matrix, factors: FloatArray) -> Matrix:
    """Return a copy of dense or CSR `weights` with each column times its factor."""
    if not sparse.issparse(weights):
        return weights * factors
    scaled = weights.copy()
    scaled.data *= factors[scaled.indices]
    return scaled


def square(weights: Matrix) -> Matrix:
    """Return the square of each element of dense or CSR `weights`."""
    if not sparse.issparse(weights):
        return weights**2
    # Unlike `power`, this does not first sort the indices.
    parts = (weights.data**2, weights.indices, weights.indptr)
    return sparse.csr_array(parts, shape=weights.shape)


def column_sums_of_squares(block: Matrix) -> FloatArray:
    """Return the sum of squares of each column of a dense or sparse block."""
    if sparse.issparse(block):
        return np.asarray(block.power(2).sum(axis=0)).ravel()
    return np.einsum("ij,ij->j", block, block)
