"""Reading a large matrix in float64 blocks."""

import numpy as np
from scipy import sparse

from .._typing import FloatArray, Index, Matrix
from .compressed import as_float, multiply

#: Values in a block (1 MB), few enough to stay in cache from one step to the next.
BLOCK_ELEMENTS = 2**17
#: Values in a chunk (16 MB), for work with a high fixed cost for each piece.
CHUNK_ELEMENTS = 2**21
#: The side of a square tile of a product, wide enough for BLAS to reach full speed.
TILE = 512
#: The side of the largest square matrix that is ever formed; it takes 800 MB.
MAX_SQUARE = 10_000

ALL = slice(None)


def slices(stop: int, step: int, start: int = 0) -> list[slice]:
    """Cut ``range(start, stop)`` into slices of `step` items."""
    return [slice(low, min(low + step, stop)) for low in range(start, stop, step)]


def block_slices(
    count: int, length: int, elements: int = BLOCK_ELEMENTS, minimum: int = 16
) -> list[slice]:
    """Group `count` vectors of `length` values into blocks of about `elements`."""
    return slices(count, max(minimum, elements // max(length, 1)))


def read_block(X: Matrix, rows: Index, columns: Index, mean: FloatArray) -> FloatArray:
    """Return a new dense float64 block of ``X - mean``."""
    if not sparse.issparse(X):
        return np.subtract(X[rows, columns], mean[columns], dtype=np.float64)
    block: FloatArray = as_float(X[rows, columns]).toarray()
    block -= mean[columns]
    return block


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


def centered_product(X: Matrix, mean: FloatArray, weights: Matrix) -> FloatArray:
    """Return ``(X - mean) @ weights.T`` without forming ``X - mean``.

    Dense blocks are centred before they are multiplied, so a large mean costs no
    precision. Sparse `X` is centred afterwards, so that it stays sparse.
    """
    if sparse.issparse(X):
        product = _sparse_data_product(X, weights)
        product -= weights @ mean
        return product
    if sparse.issparse(weights):
        return _sparse_weights_product(X, mean, weights)
    product = np.zeros((X.shape[0], weights.shape[0]))
    for rows in slices(X.shape[0], TILE):
        for columns in block_slices(X.shape[1], rows.stop - rows.start):
            product[rows] += read_block(X, rows, columns, mean) @ weights[:, columns].T
    return product


def _sparse_data_product(X: Matrix, weights: Matrix) -> FloatArray:
    if not sparse.issparse(weights):
        return multiply(X, weights.T)
    if X.format == "csr":
        return multiply(X, sparse.csr_array(weights.T))
    product = np.empty((X.shape[0], weights.shape[0]), order="F")
    for scores in block_slices(weights.shape[0], X.shape[0], CHUNK_ELEMENTS):
        values, part = X, weights[scores, :]
        if X.dtype != np.float64:
            used = np.unique(part.indices)
            values, part = as_float(X[:, used]), part[:, used]
        factor = part.T
        # With unequal index types SciPy would widen a copy of all indices of X.
        factor.indices = factor.indices.astype(values.indices.dtype)
        factor.indptr = factor.indptr.astype(values.indices.dtype)
        product[:, scores] = (values @ factor).toarray()
    return product


def _sparse_weights_product(X: Matrix, mean: FloatArray, weights: Matrix) -> FloatArray:
    used = np.flatnonzero(np.bincount(weights.indices, minlength=X.shape[1]))
    columns: Index = ALL
    if 2 * len(used) < X.shape[1]:
        columns, weights = used, weights[:, used]
    product = np.empty((X.shape[0], weights.shape[0]))
    for rows in block_slices(X.shape[0], max(weights.shape)):
        product[rows] = (weights @ read_block(X, rows, columns, mean).T).T
    return product
