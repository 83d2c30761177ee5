"""Leading eigenvectors of W = X'QX, by the cheapest accurate route."""

from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from .._typing import FloatArray
from .blocks import MAX_SQUARE, TILE, column_sums_of_squares, slices
from .lanczos import leading_eigenpairs
from .residuals import Residuals
from .tolerances import first_largest, merge_ties

#: Eigenvalues below this share of the largest are lost in the rounding of W.
_ZERO_EIGENVALUE = 1e-12
#: The error of each eigenvalue, as a share of the largest.
_SOLVER_ERROR = 1e-14
#: Eigenvectors are less accurate than W, so ties among them are wider than in W.
_VECTOR_TIE = 1e-9
#: The iterative solver is used when both sides of X exceed this size, and at most
#: a tenth of the components are wanted.
_LARGEST_DIRECT_SIZE = 2000
#: Products in float32 neither overflow nor vanish if X is within this factor of 1.
_SINGLE_RANGE = 1e15
#: The iterative solver multiplies this many vectors in each pass over X. With more, it
#: would need more vectors in all.
_WIDTH = 8
#: With float32 products, the solver aims at residuals of this share of each eigenvalue.
_SINGLE_GOAL = 1e-6
#: A result from float32 is kept if its residuals, in float64, are below this share.
_SINGLE_RESIDUAL = 1e-5


def principal_axes(
    data: Residuals, n_components: float | None, scale: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """Return the leading non-zero eigenvalues of W, and unit eigenvectors as rows.

    A fraction as `n_components` asks for the fewest whose eigenvalues exceed that share
    of the trace. `scale` multiplies the columns of X first. The signs are left to the
    caller.
    """
    size = min(data.shape)
    most = min(size, data.projection.rank)
    share = n_components if n_components is not None and n_components < 1 else None
    wanted = min(_WIDTH if share else int(n_components or most), most)
    tolerance = vector_tolerance(data)
    computed, width = wanted + 1, _WIDTH
    while True:
        if size > _LARGEST_DIRECT_SIZE and 10 * computed <= size:
            values, vectors = _solve_iteratively(data, computed, width, scale)
        else:
            values, vectors = _solve_directly(data, scale)
        nonzero = values[values > _noise_eigenvalue(data, values[0], scale)]
        if share:
            # A sum that equals the share but for rounding does not exceed it.
            goal = share * trace(data, scale) * (1 + tolerance)
            wanted = min(int(np.sum(np.cumsum(values) <= goal)) + 1, most)
        # The offset widens ties among small eigenvalues to the solver's error.
        error = _SOLVER_ERROR * values[0]
        merged = merge_ties(nonzero + error / tolerance, tolerance)
        # If the last wanted eigenvalue ties with later ones, use them all to choose a
        # reproducible basis of their eigenspace.
        needed = int(np.sum(merged >= merged[:wanted].min(initial=np.inf)))
        edges = np.flatnonzero(np.diff(merged[:needed], prepend=np.inf, append=-np.inf))
        # A tie that fills the iterative solver's block may have further members.
        may_hide_copies = np.diff(edges).max(initial=0) >= width
        if len(values) == size or (needed < computed and not may_hide_copies):
            break
        if needed == computed:
            computed *= 2
        if may_hide_copies:
            width = computed

    axes = _to_axes(data, vectors[:, :needed], scale)
    for start, stop in pairwise(edges):
        if stop - start > 1:
            accuracy = tolerance + error / nonzero[start]
            axes[start:stop] = _canonical_basis(axes[start:stop], accuracy)
    return nonzero[:wanted], axes[:wanted]


def trace(data: Residuals, scale: FloatArray | None) -> float:
    """Return the sum of all eigenvalues of W, after `scale` has multiplied X."""
    factors = np.ones(data.shape[1]) if scale is None else scale
    return float(data.sum_of_squares @ factors**2)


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
            f"limit is {MAX_SQUARE:,}. Set n_components to a whole number below "
            f"{size // 10:,}."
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
    data: Residuals, count: int, width: int, scale: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    factors = np.ones(data.shape[1]) if scale is None else scale
    # With a trace of 1, the squares of the solver's vectors stay within range.
    total = trace(data, scale)
    factors = factors / np.sqrt(total)
    size = min(data.shape)
    # A wider block means that eigenvalues tie, so float32 would be tried in vain.
    if width == _WIDTH and _suits_float32(data, factors):
        rough = partial(_multiply, data, factors, np.float32)
        _, candidates = leading_eigenpairs(rough, size, count, width, _SINGLE_GOAL)
        values, vectors, residuals = _refine(data, factors, candidates)
        # Float64 is needed to find all copies of an eigenvalue, and a basis for them.
        are_distinct = values[1:] < values[:-1] * (1 - 2 * vector_tolerance(data))
        if are_distinct.all() and (residuals < _SINGLE_RESIDUAL * values).all():
            return total * values, vectors
    exact = partial(_multiply, data, factors, np.float64)
    values, vectors = leading_eigenpairs(exact, size, count, width, _SOLVER_ERROR)
    return total * values, vectors


def _suits_float32(data: Residuals, factors: FloatArray) -> bool:
    """Tell whether X is sparse float32, which is far faster to multiply as it is."""
    used = factors[data.varies]
    is_in_range = used.min() > 1 / _SINGLE_RANGE and used.max() < _SINGLE_RANGE
    return bool(data.is_sparse and data.dtype == np.float32 and is_in_range)


def _multiply(
    data: Residuals, factors: FloatArray, dtype: DTypeLike, vectors: FloatArray
) -> FloatArray:
    """Return the smaller of A'A and AA', for A = QX diag(factors), times `vectors`."""
    factors = factors[:, None]
    if _is_dual(data):
        columns = data.to_columns(vectors, dtype)
        return data.to_samples(columns * factors * factors, dtype)
    return factors * data.to_columns(data.to_samples(factors * vectors, dtype), dtype)


def _refine(
    data: Residuals, factors: FloatArray, vectors: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the best eigenpairs in the span of `vectors`, and their residuals.

    This is one step of Rayleigh and Ritz in float64. It squares the eigenvalues' error.
    """
    images = np.empty_like(vectors)
    for part in slices(vectors.shape[1], _WIDTH):
        images[:, part] = _multiply(data, factors, np.float64, vectors[:, part])
    values, rotation = np.linalg.eigh(vectors.T @ images)
    values, rotation = values[::-1], rotation[:, ::-1]
    vectors, images = vectors @ rotation, images @ rotation
    images -= vectors * values
    return values, vectors, np.sqrt(column_sums_of_squares(images))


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
