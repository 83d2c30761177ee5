"""Leading eigenvectors of W = X'QX, by the cheapest accurate route."""

from contextlib import nullcontext
from itertools import pairwise

import numpy as np

from .._parallel import ONE_THREAD, threads_of_blas
from .._typing import FloatArray
from .blocks import MAX_SQUARE, TILE, column_sums_of_squares
from .lanczos import leading_eigenpairs
from .residuals import Residuals
from .ties import first_largest, merge_ties

#: Eigenvalues below this share of the largest are lost in the rounding of W.
_ZERO_EIGENVALUE = 1e-12
#: The error of each eigenvalue, as a share of the largest.
_SOLVER_ERROR = 1e-14
#: Eigenvectors are less accurate than W, so ties among them are wider than in W.
_VECTOR_TIE = 1e-9
#: The iterative solver is used when both sides of X exceed this size, and at most
#: a tenth of the components are wanted.
_LARGEST_DIRECT_SIZE = 2000


def principal_axes(
    data: Residuals, n_components: int | None, scale: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """Return the leading non-zero eigenvalues of W, and unit eigenvectors as rows.

    `scale` multiplies the columns of X first. The signs are left to the caller.
    """
    size = min(data.shape)
    wanted = min(n_components or size, size, data.projection.rank)
    tolerance = vector_tolerance(data)
    computed = wanted + 1
    while True:
        if size > _LARGEST_DIRECT_SIZE and 10 * computed <= size:
            values, vectors = _solve_iteratively(data, computed, scale)
        else:
            values, vectors = _solve_directly(data, scale)
        nonzero = values[values > _noise_eigenvalue(data, values[0], scale)]
        # The offset widens ties among small eigenvalues to the solver's error.
        error = _SOLVER_ERROR * values[0]
        merged = merge_ties(nonzero + error / tolerance, tolerance)
        # A tie that the cut runs through is needed whole, to choose a basis in it.
        needed = int(np.sum(merged >= merged[:wanted].min(initial=np.inf)))
        if needed < len(values) or len(values) == size:
            break
        computed *= 2

    axes = _to_axes(data, vectors[:, :needed], scale)
    edges = np.flatnonzero(np.diff(merged[:needed], prepend=np.inf, append=-np.inf))
    for start, stop in pairwise(edges):
        if stop - start > 1:
            accuracy = tolerance + error / nonzero[start]
            axes[start:stop] = _canonical_basis(axes[start:stop], accuracy)
    return nonzero[:wanted], axes[:wanted]


def vector_tolerance(data: Residuals) -> float:
    """Return the relative difference up to which eigenvalues or loadings tie."""
    return max(_VECTOR_TIE, data.tie_tolerance)


def _is_dual(data: Residuals) -> bool:
    return data.shape[1] > data.shape[0]


def _solve_directly(
    data: Residuals, scale: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    size = min(data.shape)
    if size > MAX_SQUARE:
        raise ValueError(
            f"So many components need a dense matrix of {size:,} × {size:,}, and the "
            f"limit is {MAX_SQUARE:,}. Set n_components below {size // 10:,}."
        )
    products: FloatArray
    if _is_dual(data):
        products = np.zeros((data.shape[0], data.shape[0]))
        for columns, block in data.column_blocks(minimum=TILE):
            if scale is not None:
                block *= scale[columns]
            products += block @ block.T
    else:
        products = data.cross_products()
        if scale is not None:
            products *= np.outer(scale, scale)
    values, vectors = np.linalg.eigh(products)
    return values[::-1], vectors[:, ::-1]


def _solve_iteratively(
    data: Residuals, count: int, scale: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    factors = np.ones(data.shape[1]) if scale is None else scale
    # With a trace of 1, the squares of the solver's vectors stay within range.
    trace = data.sum_of_squares @ factors**2
    factors = factors / np.sqrt(trace)
    # The columns are centred after they are multiplied, so large means cost digits.
    means = np.sqrt(data.shape[0]) * data.mean * factors * data.varies
    noise = float(np.finfo(np.float64).eps * np.linalg.norm(means))

    def multiply(vector: FloatArray) -> FloatArray:
        if _is_dual(data):
            columns = data.to_columns(vector, threads)
            return data.to_samples(columns * factors * factors, threads)
        return factors * data.gram_product(factors * vector, threads)

    # SciPy's sparse products use one core.
    with threads_of_blas() if data.is_sparse else nullcontext(ONE_THREAD) as threads:
        values, vectors = leading_eigenpairs(multiply, min(data.shape), count, noise)
    return trace * values, vectors


def _noise_eigenvalue(
    data: Residuals, largest: float, scale: FloatArray | None
) -> float:
    """Return the largest eigenvalue that rounding alone could produce."""
    squares = (data.rounding * (data.varies if scale is None else scale)) ** 2
    from_input = squares.max() + squares.sum() / data.shape[0]
    return float(max(_ZERO_EIGENVALUE * largest, from_input))


def _to_axes(
    data: Residuals, vectors: FloatArray, scale: FloatArray | None
) -> FloatArray:
    if not _is_dual(data):
        return np.ascontiguousarray(vectors.T * data.varies)
    axes = data.inner_products(vectors)
    if scale is not None:
        axes *= scale
    axes /= np.sqrt(column_sums_of_squares(axes.T))[:, None]
    return axes


def _canonical_basis(axes: FloatArray, tolerance: float) -> FloatArray:
    """Return a basis of the span of `axes` that depends on that span alone.

    Among equal eigenvalues the solver's choice follows the order of the samples,
    which often follows the labels. Here each axis in turn is the direction nearest
    to a single variable.
    """
    remaining, basis = axes.copy(), np.empty_like(axes)
    for row in range(len(axes)):
        pivot = first_largest(column_sums_of_squares(remaining), tolerance)
        direction = remaining[:, pivot] / np.linalg.norm(remaining[:, pivot])
        basis[row] = direction @ remaining
        remaining -= np.outer(direction, basis[row])
    return basis
