"""Reading CSR and CSC matrices of any dtype in float64, a part at a time.

SciPy would convert all stored values for every product with a float64 vector. A
*band* is a run of whole rows of a CSR matrix, or of whole columns of a CSC matrix.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._typing import FloatArray, IntArray, Matrix
from .blocks import slices, uneven_slices

#: Stored values in a band (2 MB in float64). With fewer, SciPy's overhead would count.
_BAND_VALUES = 2**18
#: Columns are gathered from rows in at most about this many passes.
_PANELS = 24


def _band(X: Matrix, span: slice) -> Matrix:
    offsets = X.indptr[span.start : span.stop + 1]
    stored, count = slice(offsets[0], offsets[-1]), span.stop - span.start
    shape = (count, X.shape[1]) if X.format == "csr" else (X.shape[0], count)
    values = X.data[stored].astype(np.float64, copy=False)
    layout = sparse.csr_array if X.format == "csr" else sparse.csc_array
    return layout((values, X.indices[stored], offsets - offsets[0]), shape=shape)


def as_float(X: Matrix) -> Matrix:
    """Return all of `X` in float64, sharing its indices."""
    return _band(X, slice(0, len(X.indptr) - 1))


def _without_repeats(band: Matrix) -> Matrix:
    if not band.has_canonical_format:
        band = band.copy()  # The arrays may still be the caller's.
        band.sum_duplicates()
    return band


def _bands(X: Matrix) -> Iterator[tuple[slice, Matrix]]:
    for span in uneven_slices(np.diff(X.indptr), _BAND_VALUES):
        yield span, _band(X, span)


def multiply(X: Matrix, factor: Matrix) -> FloatArray:
    """Return ``X @ factor`` as a dense array; a sparse `factor` needs `X` as CSR.

    The product is taken in float64, unless both are float32.
    """
    if not sparse.issparse(factor):
        factor = np.ascontiguousarray(factor)
        if X.dtype == factor.dtype:
            return X @ factor
    product = np.zeros((X.shape[0], *factor.shape[1:]))
    for span, band in _bands(X):
        if X.format == "csc":
            product += band @ factor[span]
        elif sparse.issparse(factor):
            (band @ factor).toarray(out=product[span])
        else:
            product[span] = band @ factor
    return product


def column_sums(X: Matrix) -> FloatArray:
    """Return the sum and the sum of squares of each column, in two rows."""
    sums = np.zeros((2, X.shape[1]))
    for span, band in _bands(X):
        columns, ones = _without_repeats(band).T, np.ones(band.shape[0])
        where = span if X.format == "csc" else slice(None)
        sums[0, where] += columns @ ones
        columns.data = columns.data**2
        sums[1, where] += columns @ ones
    return sums


def column_counts(X: Matrix) -> IntArray:
    """Return the number of stored values in each column."""
    if X.format == "csc":
        return np.diff(X.indptr)
    counts = np.zeros(X.shape[1], dtype=np.intp)
    for band in slices(X.nnz, _BAND_VALUES):
        counts += np.bincount(X.indices[band], minlength=X.shape[1])
    return counts


def copy_columns(X: Matrix, columns: IntArray) -> Matrix:
    """Return some columns as a new float64 CSC array, without repeated entries."""
    return _without_repeats(as_float(X[:, columns].tocsc()))


def column_panels(X: Matrix, columns: IntArray) -> Iterator[tuple[IntArray, Matrix]]:
    """Yield groups of `columns`, each with its values as a float64 CSC array."""
    if not len(columns):
        return
    size = max(_BAND_VALUES // 2, X.nnz // _PANELS)
    for run in uneven_slices(column_counts(X)[columns], size):
        yield columns[run], copy_columns(X, columns[run])
