"""Families of scores that may be too large to hold at once."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .._typing import BoolArray, FloatArray, IntArray, Matrix
from .blocks import ALL, CHUNK_ELEMENTS, square
from .gaps import Gaps
from .residuals import Residuals


class Scores(ABC):
    """Scores after Q, computed on demand, and kept if they are few.

    Attributes
    ----------
    n_samples : int
        The length of each score.
    sizes : list of int
        The number of scores of each strategy.
    gaps : Gaps or None
        If the scores are columns with missing values, those columns. The scores are
        then zero in the gaps.
    """

    gaps: Gaps | None = None

    def __init__(self, n_samples: int, sizes: list[int]) -> None:
        self.n_samples = n_samples
        self.sizes = sizes
        self._is_small = n_samples * len(self) <= CHUNK_ELEMENTS

    def __len__(self) -> int:
        return sum(self.sizes)

    def chunks(self) -> Iterable[Residuals]:
        """Return all scores in order, some at a time."""
        return self._kept_chunks if self._is_small else self._make_chunks()

    def unit_scores(self, index: IntArray) -> FloatArray:
        """Return the scores at `index`, as new rows of length 1 (or 0)."""
        if self._is_small and 2 * len(index) > len(self):
            return self._kept_rows[index]
        return self._make_rows(index)

    @cached_property
    def _kept_chunks(self) -> list[Residuals]:
        return list(self._make_chunks())

    @cached_property
    def _kept_rows(self) -> FloatArray:
        rows, start = np.empty((len(self), self.n_samples)), 0
        for chunk in self._kept_chunks:
            for _, block in chunk.column_blocks():
                rows[start : start + block.shape[1]] = block.T
                start += block.shape[1]
        rows *= np.concatenate([c.inverse_norms for c in self._kept_chunks])[:, None]
        return rows

    @abstractmethod
    def _make_chunks(self) -> Iterator[Residuals]:
        """Compute what :meth:`chunks` returns."""

    @abstractmethod
    def _make_rows(self, index: IntArray) -> FloatArray:
        """Compute what :meth:`unit_scores` returns."""


class ScoreFamily(Scores):
    """The scores of one or more strategies, numbered consecutively.

    Parameters
    ----------
    data : Residuals
        The columns that the scores are made of.
    weights : sequence of matrices, default=()
        For each strategy, one row of weights a score. With none, the columns are
        themselves the scores.
    source : Residuals, default=None
        The samples' values, if `data` has lost their means.
    gaps : Gaps, default=None
        As in :class:`Scores`.
    """

    def __init__(
        self,
        data: Residuals,
        weights: Sequence[Matrix] = (),
        source: Residuals | None = None,
        gaps: Gaps | None = None,
    ) -> None:
        sizes = [part.shape[0] for part in weights] or [data.shape[1]]
        super().__init__(data.shape[0], sizes)
        self.data = data
        self.weights = weights
        self.gaps = gaps
        self.source = data if source is None else source
        self._starts = np.cumsum([0, *sizes[:-1]])

    def combined(self, weights: Sequence[Matrix]) -> "ScoreFamily":
        """Return the scores that `weights` make of the same columns."""
        return ScoreFamily(self.data, weights, self.source) if weights else self

    def _make_chunks(self) -> Iterator[Residuals]:
        if not self.weights:
            yield self.data
        for part in self.weights:
            yield from self.data.combine_in_chunks(part)

    def _make_rows(self, index: IntArray) -> FloatArray:
        if not self.weights:
            return np.ascontiguousarray(self.data.unit_columns(index).T)
        unit = np.empty((len(index), self.n_samples))
        for part, start in zip(self.weights, self._starts, strict=True):
            inside = (start <= index) & (index < start + part.shape[0])
            if inside.any():
                chunk = self.data.combine(part[index[inside] - start, :])
                unit[inside] = chunk.unit_columns(ALL).T
        return unit

    def total_weights(self) -> FloatArray:
        """Return the sum of each score's absolute weights."""
        if not self.weights:
            return np.ones(len(self))
        return np.concatenate(list(map(total_weights, self.weights)))

    def sum_of_variances(self, variances: FloatArray) -> FloatArray:
        """Return the variance that each score would have of independent columns."""
        if not self.weights:
            return variances
        return np.concatenate([square(part) @ variances for part in self.weights])

    @cached_property
    def combines_columns(self) -> bool:
        """Whether any score is made of more than one column."""
        return any(map(combines_columns, self.weights))

    def columns_used(self, chosen: BoolArray) -> BoolArray:
        """Tell which columns have weight in any of the `chosen` scores."""
        if not self.weights:
            return chosen
        used = np.zeros(self.data.shape[1], dtype=bool)
        for part, start in zip(self.weights, self._starts, strict=True):
            used |= chosen[start : start + part.shape[0]] @ abs(part) > 0
        return used


def total_weights(weights: Matrix, factors: FloatArray | None = None) -> FloatArray:
    """Return the sum of each row's absolute weights, times the columns' `factors`.

    A row without any weight gets 1, so that it can be divided by.
    """
    sums = abs(weights) @ (np.ones(weights.shape[1]) if factors is None else factors)
    return np.where(sums == 0, 1.0, sums)


def combines_columns(weights: Matrix) -> bool:
    """Tell whether a row of dense or CSR `weights` has several that are not zero."""
    if sparse.issparse(weights):
        # A comparison would sort the indices of the scorer's own matrix.
        weights = weights.copy()
    return bool(((weights != 0).sum(axis=1) > 1).any())
