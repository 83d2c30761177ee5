"""The rearrangements of the samples that a null hypothesis leaves equally likely.

Scores stay as they are. What is rearranged is the basis that they are multiplied
with, which is far smaller.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._linalg.blocks import CHUNK_ELEMENTS, TILE, slices
from .._typing import FloatArray, IntArray
from ._design import Design

#: Counts of arrangements beyond this are never enumerated, and not worked out.
_LOG_COUNTABLE = math.log(1e15)


class Arrangements(ABC):
    """Draws from the null distribution of a design's bases, in batches.

    Attributes
    ----------
    basis : ndarray of shape (n_samples, width)
        The hypothesis basis, then the covariates' basis if resampling moves it.
    n_possible : int or float
        The number of distinct arrangements; infinite if it is vast.
    is_complete : bool
        Whether all arrangements are enumerated.
    n_draws : int
        The number of arrangements used.
    """

    def __init__(
        self,
        design: Design,
        basis: FloatArray,
        n_possible: float,
        n_draws: int,
        seed: int,
    ) -> None:
        self.design = design
        self.basis = basis
        self.n_possible = n_possible
        self.is_complete = n_possible <= n_draws
        self.n_draws = int(min(n_possible, n_draws))
        self._seed = seed

    def batches(self) -> list[slice]:
        """Cut the draws into batches, in a way that the workers have no say in."""
        return slices(
            self.n_draws, min(TILE, max(1, CHUNK_ELEMENTS // self.basis.size))
        )

    def draw(self, batch: slice) -> FloatArray:
        """Return rearranged bases, of shape (width, batch size, n_samples)."""
        generator = np.random.default_rng([self._seed, batch.start])
        return np.ascontiguousarray(
            self._draw(np.arange(batch.start, batch.stop), generator)
        )

    def pvalues(self, hits: IntArray) -> FloatArray:
        """Turn counts of draws at least as extreme into P values."""
        # Random draws do not include the observed arrangement.
        observed = 0 if self.is_complete else 1
        return (hits + observed) / (self.n_draws + observed)

    @abstractmethod
    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> FloatArray:
        """Return the arrangements with these numbers, or as many random ones."""


def _moving_basis(design: Design) -> FloatArray:
    if design.exchangeable:
        return design.hypothesis_basis
    return np.hstack([design.hypothesis_basis, design.projection.basis])


class SignFlips(Arrangements):
    """Changes of the sign of whole samples, for designs that test the constant."""

    def __init__(self, design: Design, n_draws: int, seed: int) -> None:
        is_countable = design.n_samples * math.log(2) < _LOG_COUNTABLE
        n_possible = 2**design.n_samples if is_countable else math.inf
        super().__init__(design, _moving_basis(design), n_possible, n_draws, seed)

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> FloatArray:
        n_samples = self.design.n_samples
        if self.is_complete:
            bits = (numbers[:, None] >> np.arange(n_samples)) & 1
        else:
            bits = generator.integers(2, size=(len(numbers), n_samples))
        return self.basis.T[:, None, :] * (1 - 2 * bits)


class Permutations(Arrangements):
    """Permutations of the samples within each stratum."""

    def __init__(self, design: Design, n_draws: int, seed: int) -> None:
        self._strata = split_strata(design.strata)
        n_possible = count_permutations(design.roles, self._strata)
        super().__init__(design, _moving_basis(design), n_possible, n_draws, seed)

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> FloatArray:
        sources = np.empty((len(numbers), self.design.n_samples), dtype=np.intp)
        for stratum in self._strata:
            if self.is_complete:
                _, first, counts = np.unique(
                    self.design.roles[stratum], return_index=True, return_counts=True
                )
                numbers, within = np.divmod(numbers, _multinomial(counts))
                sources[:, stratum] = stratum[first][_unrank(within, counts)]
            else:
                repeated = np.tile(stratum, (len(sources), 1))
                sources[:, stratum] = generator.permuted(repeated, axis=1, out=repeated)
        return self.basis.T[:, sources]


class Rotations(Arrangements):
    """Uniformly random rotations within the range of Q."""

    def __init__(self, design: Design, n_draws: int, seed: int) -> None:
        super().__init__(design, design.hypothesis_basis, math.inf, n_draws, seed)

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> FloatArray:
        n_samples, width = self.basis.shape
        normal = generator.standard_normal((n_samples, len(numbers) * width))
        spans = self.design.projection.apply(normal).T.reshape(-1, width, n_samples)
        return np.linalg.qr(spans.transpose(0, 2, 1))[0].transpose(2, 0, 1)


def split_strata(codes: IntArray) -> list[IntArray]:
    """Return the samples of each stratum."""
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])


def count_permutations(roles: IntArray, strata: list[IntArray]) -> float:
    """Count the distinct orders of `roles` within `strata`; infinite if vast."""
    counts = [np.unique(roles[stratum], return_counts=True)[1] for stratum in strata]
    log_count = sum(
        math.lgamma(c.sum() + 1) - sum(map(math.lgamma, c + 1)) for c in counts
    )
    return (
        math.prod(map(_multinomial, counts)) if log_count < _LOG_COUNTABLE else math.inf
    )


def _multinomial(counts: IntArray) -> int:
    totals = np.cumsum(counts).tolist()
    return math.prod(map(math.comb, totals, counts.tolist()))


def _unrank(numbers: IntArray, counts: IntArray) -> IntArray:
    """Return the sequences with these lexicographic numbers, of all with `counts`."""
    length, rows = int(counts.sum()), np.arange(len(numbers))
    left = np.tile(counts, (len(numbers), 1))
    n_sequences = np.full(len(numbers), _multinomial(counts))
    sequences = np.empty((len(numbers), length), dtype=np.intp)
    for position in range(length):
        # Each symbol starts a share of the sequences in proportion to its count.
        starting_with = n_sequences[:, None] * left // (length - position)
        ends = starting_with.cumsum(axis=1)
        symbols = sequences[:, position] = (numbers[:, None] >= ends).sum(axis=1)
        n_sequences = starting_with[rows, symbols]
        numbers = numbers - (ends[rows, symbols] - n_sequences)
        left[rows, symbols] -= 1
    return sequences
