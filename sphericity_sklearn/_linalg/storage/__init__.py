"""The ways of storing a matrix. All are read alike, in float64 blocks."""

from scipy.sparse import issparse

from ..._typing import Matrix
from .compressed import copy_columns
from .computed import computed
from .dense import Storage
from .sparse import SparseStorage

__all__ = ["Storage", "computed", "copy_columns", "stored"]


def stored(X: Matrix) -> Storage:
    """Return the reader of an array, a sparse matrix, or columns that are computed."""
    return SparseStorage(X) if issparse(X) else Storage(X)
