"""The ways of storing a matrix. All are read alike, in float64 blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import issparse

from ..._typing import FloatArray, Index, IntArray, Matrix
from ..blocks import ALL, CHUNK_ELEMENTS, block_slices
from .compressed import copy_columns
from .dense import Storage
from .sparse import SparseStorage

__all__ = ["Storage", "computed", "copy_columns", "stored"]


def stored(X: Matrix) -> Storage:
    """Return the reader of an array, a sparse matrix, or columns that are computed."""
    return SparseStorage(X) if issparse(X) else Storage(X)


def computed(
    columns: Callable[[IntArray], FloatArray],
    shape: tuple[int, int],
    dtype: Any = float,
) -> Matrix:
    """Return the matrix whose columns a function gives; as an array if it is small."""
    matrix = _Computed(columns, shape, np.dtype(dtype))
    return matrix[ALL, ALL] if shape[0] * shape[1] <= CHUNK_ELEMENTS else matrix


@dataclass(frozen=True)
class _Computed:
    columns: Callable[[IntArray], FloatArray]
    shape: tuple[int, int]
    dtype: np.dtype[Any]

    def __getitem__(self, key: tuple[Index, Index]) -> FloatArray:
        index = np.arange(self.shape[1])[key[1]]
        values = np.empty((self.shape[0], len(index)), self.dtype)
        for part in block_slices(len(index), self.shape[0]):
            values[:, part] = self.columns(index[part])
        return values[key[0]]
