"""Reading CSR and CSC matrices of any dtype in float64, a part at a time.

SciPy would convert all stored values for every product with a float64 vector. A
*band* is a run of whole rows of a CSR matrix, or of whole columns of a CSC matrix.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._parallel import ONE_THREAD, Threads
from .._typing import FloatArray, IntArray, Matrix

#: Stored values in a band (2 MB in float64), to make up for SciPy's cost of a call.
_BAND_VALUES = 2**18
#: A thread holds one band in float64. With this many bands for each, the threads
#: together hold a small share of the matrix.
_BANDS_PER_THREAD = 8
#: Columns are gathered from rows in at most about this many passes.
_PANELS = 24


@lru_cache(maxsize=512)
def _empty(layout: str, shape: tuple[int, int]) -> Matrix:
    return (sparse.csr_array if layout == "csr" else sparse.csc_array)(shape)


def _view(layout: str, shape: tuple[int, int], *arrays: Any) -> Matrix:
    # The constructor would copy arrays that are slices of larger ones, and its checks
    # take a fifth as long as the product with a band.
    matrix = copy(_empty(layout, shape))
    matrix.data, matrix.indices, matrix.indptr = arrays
    return matrix


def transposed(X: Matrix) -> Matrix:
    """Return the transpose of `X`, on the same arrays."""
    layout = "csc" if X.format == "csr" else "csr"
    return _view(layout, X.shape[::-1], X.data, X.indices, X.indptr)


def _runs(offsets: IntArray, size: int) -> list[slice]:
    """Group vectors that start at `offsets` into runs of about `size` values."""
    cuts = offsets.searchsorted(np.arange(size, offsets[-1], size))
    edges = np.unique([0, *cuts, len(offsets) - 1]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _band(X: Matrix, span: slice) -> Matrix:
    offsets = X.indptr[span.start : span.stop + 1]
    stored, count = slice(offsets[0], offsets[-1]), span.stop - span.start
    shape = (count, X.shape[1]) if X.format == "csr" else (X.shape[0], count)
    values = X.data[stored].astype(np.float64, copy=False)
    return _view(X.format, shape, values, X.indices[stored], offsets - offsets[0])


def as_float(X: Matrix) -> Matrix:
    """Return all of `X` in float64, sharing its indices."""
    return _band(X, slice(0, len(X.indptr) - 1))


def _without_repeats(band: Matrix) -> Matrix:
    if not band.has_canonical_format:
        band = band.copy()  # The arrays may still be the caller's.
        band.sum_duplicates()
    return band


def _sum_over_bands(
    function: Callable[[slice, Matrix], Any], X: Matrix, threads: Threads = ONE_THREAD
) -> Any:
    """Add up the new arrays that ``function(span, band)`` returns."""

    def add_up(spans: list[slice]) -> Any:
        total = function(spans[0], _band(X, spans[0]))
        for span in spans[1:]:
            total += function(span, _band(X, span))
        return total

    spans = _runs(X.indptr, _BAND_VALUES)
    count = max(1, min(threads.count, len(spans) // _BANDS_PER_THREAD))
    total, *others = threads.map(add_up, [spans[i::count] for i in range(count)])
    return sum(others, total)


def multiply(X: Matrix, factor: Matrix, threads: Threads = ONE_THREAD) -> FloatArray:
    """Return ``X @ factor`` as a dense array; a sparse `factor` needs `X` as CSR."""
    if not sparse.issparse(factor):
        factor = np.ascontiguousarray(factor)
    if X.format == "csc":
        return _sum_over_bands(lambda span, band: band @ factor[span], X, threads)
    product = np.empty((X.shape[0], *factor.shape[1:]))

    def fill(rows: slice, band: Matrix) -> int:
        if sparse.issparse(factor):
            (band @ factor).toarray(out=product[rows])
        else:
            product[rows] = band @ factor
        return 0

    _sum_over_bands(fill, X, threads)
    return product


def gram_product(
    X: Matrix, mean: FloatArray, vector: FloatArray, threads: Threads
) -> FloatArray:
    """Return ``(X - mean).T @ (X - mean) @ vector``, in one pass over CSR `X`."""
    offset = (mean * vector).sum()

    def there_and_back(rows: slice, band: Matrix) -> FloatArray:
        scores = band @ vector - offset
        return transposed(band) @ scores - scores.sum() * mean

    return _sum_over_bands(there_and_back, X, threads)


def column_sums(X: Matrix) -> FloatArray:
    """Return the sum and the sum of squares of each column, in two rows."""

    def both(span: slice, band: Matrix) -> FloatArray:
        columns, ones = transposed(_without_repeats(band)), np.ones(band.shape[0])
        sums = np.zeros((2, X.shape[1]))
        where = span if X.format == "csc" else slice(None)
        sums[0, where] = columns @ ones
        columns.data = columns.data**2
        sums[1, where] = columns @ ones
        return sums

    return _sum_over_bands(both, X)


def column_panels(X: Matrix, columns: IntArray) -> Iterator[tuple[IntArray, Matrix]]:
    """Yield groups of `columns`, each with its values as a float64 CSC array."""
    if not len(columns):
        return
    counts = np.diff(X.indptr)
    if X.format == "csr":
        counts = _sum_over_bands(
            lambda _, band: np.bincount(band.indices, minlength=X.shape[1]), X
        )
    offsets = np.concatenate([[0], np.cumsum(counts[columns])])
    for run in _runs(offsets, max(_BAND_VALUES // 2, X.nnz // _PANELS)):
        yield columns[run], _without_repeats(as_float(X[:, columns[run]].tocsc()))
