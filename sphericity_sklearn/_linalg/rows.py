"""Scores of length 1, in the forms in which they are multiplied with many vectors."""

from abc import ABC, abstractmethod

import numpy as np

from .._typing import FloatArray, Index, IntArray, Matrix
from .blocks import block_slices, slices

#: Products in float32 are summed over this many terms at a time. The bound on their
#: rounding error then hardly grows with the number of samples.
PANEL = 256
#: The largest relative error of one rounding to float32.
ROUNDOFF = float(np.finfo(np.float32).eps) / 2
#: Values are gathered or transposed this many at a time, so as to fit the CPU cache.
CACHE_ELEMENTS = 2**15


class Rows(ABC):
    """A matrix with a row for each score and a column for each sample."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, index: Index) -> "Rows": ...

    @abstractmethod
    def toarray(self) -> FloatArray:
        """Return the scores as a dense array."""

    @property
    @abstractmethod
    def squares(self) -> "Rows":
        """The square of each value."""

    @abstractmethod
    def power_sums(self) -> tuple[FloatArray, FloatArray]:
        """Return each row's sums of the third and of the fourth powers."""

    @abstractmethod
    def clipped_columns(self, limits: FloatArray) -> Matrix:
        """Clip the rows at ± their limits, and return them as columns.

        The result may differ from the clipped rows by something that Q removes.
        """

    def prepare(self, bases: FloatArray) -> FloatArray:
        """Return vectors, which lie along the last axis, as the products need them."""
        return bases

    @abstractmethod
    def times(self, vectors: FloatArray) -> FloatArray:
        """Return the product of each row with each of some prepared vectors."""

    @abstractmethod
    def times_own(
        self, rows: IntArray, bases: FloatArray, draws: IntArray
    ) -> FloatArray:
        """Return the products of each ``self[rows[i]]`` with ``bases[:, draws[i]]``."""

    @abstractmethod
    def in_float32(self) -> "Rows":
        """Return the same rows, to be multiplied with vectors in float32."""

    @property
    @abstractmethod
    def float32_error(self) -> float | None:
        """The largest error of a product in float32 with a vector no longer than 1.

        It is None if float32 would save no time.
        """


def product_error(n_terms: int) -> float:
    """Bound the error of a product in float32, as a share of the sum of its |terms|.

    Each of the two factors is rounded once. The sum is then rounded once for each term
    of a panel, and once for each further panel. The extra 1% covers higher orders.
    """
    return 1.01 * (2 + min(n_terms, PANEL) + n_terms // PANEL + 1) * ROUNDOFF


class DenseRows(Rows):
    """An array, which BLAS multiplies."""

    def __init__(self, values: FloatArray) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: Index) -> "DenseRows":
        return DenseRows(self._values[index])

    def toarray(self) -> FloatArray:
        """Return the array itself."""
        return self._values

    @property
    def squares(self) -> "DenseRows":
        """The square of each value."""
        return DenseRows(self._values**2)

    def power_sums(self) -> tuple[FloatArray, FloatArray]:
        """Return each row's sums of the third and of the fourth powers."""
        squares = self._values**2
        return (
            np.einsum("ij,ij->i", squares, self._values),
            np.einsum("ij,ij->i", squares, squares),
        )

    def clipped_columns(self, limits: FloatArray) -> FloatArray:
        """Clip the rows at ± their limits, and return them as columns."""
        return self._values.T.clip(-limits, limits)

    def times(self, vectors: FloatArray) -> FloatArray:
        """Return the product of each row with each vector."""
        rows = self._values
        if rows.dtype != np.float32:
            return rows @ vectors.T
        total = rows[:, :PANEL] @ vectors[:, :PANEL].T
        for panel in slices(rows.shape[1], PANEL, start=PANEL):
            total += rows[:, panel] @ vectors[:, panel].T
        return total

    def times_own(
        self, rows: IntArray, bases: FloatArray, draws: IntArray
    ) -> FloatArray:
        """Return the products of each of `rows` with the basis of its own draw."""
        products = np.empty((len(rows), len(bases)))
        for part in block_slices(len(rows), bases[:, 0].size, CACHE_ELEMENTS, 1):
            factors = self._values[rows[part]], bases[:, draws[part]]
            products[part] = np.einsum("ij,kij->ik", *factors)
        return products

    def in_float32(self) -> "DenseRows":
        """Return a copy in float32."""
        return DenseRows(self._values.astype(np.float32))

    @property
    def float32_error(self) -> float:
        """The largest error of a product in float32."""
        return product_error(self._values.shape[1])
