"""Permutations of exchangeable samples."""

import math
from functools import cached_property

import numpy as np

from ..._linalg.covariates import row_codes
from ..._typing import FloatArray, IntArray
from .arrangements import LOG_COUNTABLE, Arrangements


class Permutations(Arrangements):
    """Permutations of the samples within each stratum."""

    @cached_property
    def _strata(self) -> list[IntArray]:
        return split_strata(self.design.strata)

    def _count(self) -> float:
        return count_permutations(self.design.roles, self._strata)

    def _count_symmetries(self) -> int:
        design = self.design
        if design.df_hypothesis == 1:
            sides = (np.sort(design.hypothesis_basis[s, 0]) for s in self._strata)
            return 1 + all(np.allclose(side, -side[::-1]) for side in sides)
        if design.group_codes is None:
            return 1
        return count_renamings(design.group_codes, design.strata)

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
        math.prod(map(_multinomial, counts)) if log_count < LOG_COUNTABLE else math.inf
    )


def count_renamings(groups: IntArray, strata: IntArray) -> int:
    """Count the swaps of names among groups that have the same size in each stratum."""
    sizes = np.zeros((groups.max() + 1, strata.max() + 1), dtype=np.intp)
    np.add.at(sizes, (groups, strata), 1)
    return math.prod(map(math.factorial, np.bincount(row_codes(sizes))))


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
