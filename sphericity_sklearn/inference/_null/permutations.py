"""Permutations of exchangeable samples."""

import math
from collections import Counter
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from ..._typing import FloatArray, IntArray
from .resamples import LOG_COUNTABLE, Packed, Resamples


class Permutations(Resamples):
    """Permutations of the samples within each stratum."""

    @cached_property
    def _distinct_rows(self) -> tuple[FloatArray, IntArray]:
        """The different rows of the basis, as columns, and each sample's among them."""
        rows, codes = np.unique(self.basis, axis=0, return_inverse=True)
        return np.ascontiguousarray(rows.T), codes.ravel()

    @cached_property
    def _runs(self) -> list[IntArray]:
        """The samples of successive strata of equal size, with a row for each."""
        strata = self.design.strata
        samples, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
        samples, sizes = samples[sizes[strata[samples]] > 1], sizes[sizes > 1]
        starts = np.append(0, sizes.cumsum())
        edges = np.flatnonzero(np.diff(sizes, prepend=0, append=0))
        return [
            samples[starts[first] : starts[last]].reshape(last - first, -1)
            for first, last in pairwise(edges)
        ]

    def _count(self) -> float:
        return count_permutations(self.design.roles, self.design.strata)

    def _count_symmetries(self) -> int:
        design = self.design
        if design.df_hypothesis == 1:
            values = design.hypothesis_basis[:, 0]
            rising = values[np.lexsort((values, design.strata))]
            falling = values[np.lexsort((-values, design.strata))]
            return 1 + np.allclose(rising, -falling)
        if design.group_codes is None:
            return 1
        return count_renamings(design.group_codes, design.strata)

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        rows, codes = self._distinct_rows
        small = codes.astype(np.min_scalar_type(rows.shape[1] - 1))
        packed = np.tile(small[:, None], len(numbers))
        if self.is_complete:
            for stratum in _mixed_strata(self.design.roles, self.design.strata):
                _, first, counts = np.unique(
                    self.design.roles[stratum], return_index=True, return_counts=True
                )
                numbers, within = np.divmod(numbers, _multinomial(counts))
                packed[stratum] = codes[stratum[first]][_unrank(within, counts)].T
        else:
            # A seed's random numbers go to one stratum after another, and within each
            # to one draw after another. So only neighbours can share a call.
            for run in self._runs:
                shuffled = np.repeat(codes[run][:, None, :], len(numbers), axis=1)
                generator.permuted(shuffled, axis=2, out=shuffled)
                packed[run] = shuffled.astype(small.dtype).swapaxes(1, 2)
        return np.ascontiguousarray(packed.T)

    def unpack(self, packed: Packed) -> FloatArray:
        """Look up the row of the basis that each draw gives to each sample."""
        return self._distinct_rows[0].take(packed, axis=1)


def _mixed_strata(roles: IntArray, strata: IntArray) -> list[IntArray]:
    """Return the samples of each stratum that has more than one role."""
    _, first, strata = np.unique(strata, return_index=True, return_inverse=True)
    mixed = np.unique(strata[roles != roles[first][strata]])
    return [np.flatnonzero(strata == stratum) for stratum in mixed]


def count_permutations(roles: IntArray, strata: IntArray) -> float:
    """Count the distinct orders of `roles` within `strata`; infinite if vast."""
    cells = np.unique(strata * (roles.max() + 1) + roles, return_counts=True)[1]
    orders = special.gammaln(np.bincount(strata) + 1).sum()
    if orders - special.gammaln(cells + 1).sum() >= LOG_COUNTABLE:
        return math.inf
    return math.prod(
        _multinomial(np.unique(roles[stratum], return_counts=True)[1])
        for stratum in _mixed_strata(roles, strata)
    )


def count_renamings(groups: IntArray, strata: IntArray) -> int:
    """Count the swaps of names among groups that have the same size in each stratum."""
    sizes = np.zeros((groups.max() + 1, strata.max() + 1), dtype=np.intp)
    np.add.at(sizes, (groups, strata), 1)
    alike = Counter(row.tobytes() for row in sizes)
    return math.prod(map(math.factorial, alike.values()))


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
