"""Families of scores that may be too large to hold at once."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from operator import is_not
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import BoolArray, FloatArray, IntArray, Matrix
from .blocks import ALL, CHUNK_ELEMENTS, block_slices, square, uneven_slices
from .missing import IncompleteColumns
from .residuals import Residuals
from .rows import DenseRows, Rows, SparseRows
from .storage import computed, stored

#: Above this density, scores are read more quickly if they are made dense.
_DENSEST = 0.2


class Sparsity(NamedTuple):
    """How scores would be stored as :class:`SparseRows`."""

    #: The indicators of the sets of samples that have the same covariates.
    cells: Matrix
    #: About how many stored values each score would have.
    lengths: IntArray


class Scores(ABC):
    """Scores after Q, computed on demand, and kept if they are few.

    Attributes
    ----------
    n_samples : int
        The length of each score.
    sizes : list of int
        The number of scores of each strategy.
    incomplete : IncompleteColumns or None
        The columns with missing values, if the scores are such.
    are_altered : bool
        Whether they have been clipped or shifted, so that a mean of 0 is no fault.
    """

    incomplete: IncompleteColumns | None = None
    are_altered = False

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
        if self._is_small and 8 * len(index) > len(self):
            return self._kept_rows[index]
        return self._make_rows(index)

    def rows(self, index: IntArray, densest: float = 1) -> Rows:
        """Return the unit scores at `index`, in the form that multiplies fastest.

        A sparse score with a larger share of stored values than `densest` is multiplied
        as a dense one.
        """
        if self.sparsity is None:
            return DenseRows(self.unit_scores(index))
        rows = self._make_sparse_rows(index, self.sparsity.cells)
        return replace(rows, densest=densest)

    def split(
        self, index: IntArray, densest: float = 1, minimum: int = 16
    ) -> list[slice]:
        """Cut `index` into chunks with room for at least `minimum` dense scores."""
        n = self.n_samples
        if self.sparsity is None:
            return block_slices(len(index), n, CHUNK_ELEMENTS, minimum)
        lengths = self.sparsity.lengths[index]
        lengths = np.where(lengths > densest * n, n, lengths)
        return uneven_slices(lengths, max(CHUNK_ELEMENTS, minimum * n))

    @cached_property
    def sparsity(self) -> Sparsity | None:
        """None, unless the scores are columns with mostly zeros of a sparse matrix."""
        return None

    @cached_property
    def mostly_tied(self) -> BoolArray:
        """Which scores have equal quartiles, as rare words do."""
        return np.concatenate([chunk.mostly_tied() for chunk in self.chunks()])

    def arbitrary_order(self) -> IntArray:
        """Return an order that is as good as random, but set by the scores' values.

        So it depends neither on the labels, nor on the order that the scores came in.
        """
        probe = np.random.default_rng(0).normal(size=(self.n_samples, 1))
        products = [c.inner_products(probe)[0] * c.inverse_norms for c in self.chunks()]
        # Sort by the later decimals of a random projection, because correlated scores
        # share the leading ones.
        return np.argsort(np.abs(np.concatenate(products)) * 1e4 % 1)

    def n_observed(self, index: IntArray) -> IntArray:
        """Return how many samples have each of the scores at `index`."""
        return np.full(len(index), self.n_samples)

    def observed_shares(self) -> FloatArray:
        """Return the share of the scores that each sample has."""
        return np.ones(self.n_samples)

    def along(self, direction: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield blocks of scores, each with `direction` on the samples that it has."""
        for chunk in self.chunks():
            for _, block in chunk.column_blocks():
                yield block, direction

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

    @abstractmethod
    def _make_sparse_rows(self, index: IntArray, cells: Matrix) -> SparseRows:
        """Compute what :meth:`rows` returns for scores that have a `sparsity`."""


class AlteredScores(Scores):
    """Other scores after a change, such as clipping, that is made a chunk at a time."""

    are_altered = True
    #: The scores before the change.
    _scores: Scores

    @cached_property
    def mostly_tied(self) -> BoolArray:
        """Which scores had equal quartiles before the change."""
        return self._scores.mostly_tied

    @abstractmethod
    def _compute(self, index: IntArray) -> Residuals:
        """Return the changed scores at `index`."""

    def _make_chunks(self) -> Iterator[Residuals]:
        index = np.arange(len(self))
        return (self._compute(index[chunk]) for chunk in self.split(index))

    def _make_rows(self, index: IntArray) -> FloatArray:
        return np.ascontiguousarray(self._compute(index).unit_columns(ALL).T)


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

    Attributes
    ----------
    plain : ScoreFamily or None
        The plain sums of the same members, if the scores are weighted gene sets.
    """

    plain: "ScoreFamily | None" = None

    def __init__(
        self,
        data: Residuals,
        weights: Sequence[Matrix] = (),
        source: Residuals | None = None,
    ) -> None:
        sizes = [part.shape[0] for part in weights] or [data.shape[1]]
        super().__init__(data.shape[0], sizes)
        self.data = data
        self.weights = weights
        self.source = data if source is None else source
        self._starts = np.cumsum([0, *sizes[:-1]])

    def combined(
        self, weights: Sequence[Matrix], plain: Sequence[Matrix] = ()
    ) -> "ScoreFamily":
        """Return the scores that `weights` make of the same columns.

        `plain` has the weights of each strategy's plain sums.
        """
        if not weights:
            return self
        family = ScoreFamily(self.data, weights, self.source)
        if any(map(is_not, weights, plain)):
            family.plain = self.combined(plain)
        return family

    @cached_property
    def mostly_tied(self) -> BoolArray:
        """Which scores have equal quartiles, before any pairs are decorrelated."""
        if self.data.projection.center or not self.source.projection.center:
            return super().mostly_tied
        # Decorrelating the pairs would make tied values differ, unless they are 0.
        return ScoreFamily(self.source, self.weights).mostly_tied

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

    @cached_property
    def sparsity(self) -> Sparsity | None:
        """The sparsity of the columns of X, if they are themselves the scores."""
        if self.weights or not self.data.is_sparse:
            return None
        cells = self.data.projection.cells()
        lengths = self.data.column_counts() + cells.shape[0]
        is_sparse = lengths.mean() < _DENSEST * self.n_samples
        return Sparsity(cells, lengths) if is_sparse else None

    def _make_sparse_rows(self, index: IntArray, cells: Matrix) -> SparseRows:
        return self.data.sparse_rows(index, cells)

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


class IncompleteScores(ScoreFamily):
    """Columns that are each fitted on the samples that have them.

    A missing value gets the residual 0. That needs no labels, and the 0 moves with its
    sample, so permutations are as exact as they are for complete data. `source` holds
    the samples' values, with the column's mean for each missing one.
    """

    incomplete: IncompleteColumns

    def __init__(self, incomplete: IncompleteColumns, source: Residuals) -> None:
        varies = source.moments.centered > source.rounding**2
        residuals = computed(
            partial(_residuals, incomplete, varies), incomplete.values.shape
        )
        noise = np.array([source.rounding, source.floor])
        super().__init__(Residuals(residuals, incomplete.projection, noise), (), source)
        self.incomplete = incomplete
        self._n_observed = np.empty(len(self), dtype=np.intp)
        self._n_scores = np.zeros(self.n_samples)
        for columns in stored(incomplete.values).column_blocks():
            observed = incomplete.observed(columns)
            self._n_observed[columns] = observed.sum(axis=0)
            self._n_scores += observed.sum(axis=1)

    def n_observed(self, index: IntArray) -> IntArray:
        """Return how many samples have each of the columns at `index`."""
        return self._n_observed[index]

    def observed_shares(self) -> FloatArray:
        """Return the share of the columns that each sample has."""
        return self._n_scores / len(self)

    def along(self, direction: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield blocks of columns, with `direction` refitted to each one's samples."""
        for block in self.incomplete.regress(direction):
            yield block.residuals, block.directions[0]


def _residuals(
    incomplete: IncompleteColumns, varies: BoolArray, columns: IntArray
) -> FloatArray:
    return incomplete.residuals(columns) * varies[columns]
