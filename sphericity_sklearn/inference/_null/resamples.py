"""The resamples of a test: permutations, sign flips and rotations.

Scores stay as they are. What is resampled is the basis that they are multiplied with,
which is far smaller. A *draw* is one resample, taken at random or by enumeration.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections import Counter
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE, slices
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import FloatArray, IntArray
from .._design import Design
from .._statistic.base import Statistic

#: If the logarithm of the number of resamples is above this, it counts as infinite.
_LOG_COUNTABLE = math.log(1e15)
#: The most draws. Each keeps a maximum in memory, and costs a pass over the scores.
MAX_DRAWS = 10_000_000
#: With fewer draws in a batch, a product spends its time on reading the scores.
_FEWEST_DRAWS = 64

#: A batch of draws in the smallest form that its kind of resample allows.
Packed = NDArray[Any]


class Resamples(ABC):
    """Draws from the null distribution of a design's bases, in batches.

    Attributes
    ----------
    basis : ndarray of shape (n_samples, width)
        The vectors whose rows are resampled.
    n_possible : int or float
        The number of distinct resamples; infinite if it is vast.
    is_complete : bool
        Whether all resamples are enumerated.
    n_draws : int
        The number of resamples used.
    """

    def __init__(
        self, design: Design, basis: FloatArray, n_draws: int, seed: int
    ) -> None:
        self.design = design
        self.basis = basis
        self.n_possible = self._count()
        self._seed = seed
        self._set_draws(0, n_draws)

    def _set_draws(self, start: int, stop: int) -> None:
        self.is_complete = self.n_possible <= stop
        self.n_draws = int(min(self.n_possible, stop))
        self._start = 0 if self.is_complete else start

    def continued(self, n_draws: int) -> "Resamples":
        """Return the draws after these, up to `n_draws` in all.

        If there are no more resamples than that, it enumerates all instead.
        """
        following = copy.copy(self)
        following._set_draws(self.n_draws, n_draws)
        return following

    @property
    def n_distinct(self) -> float:
        """The number of different tests. Swapping two equal groups gives no new one."""
        if math.isinf(self.n_possible):
            return math.inf
        return self.n_possible / self._count_symmetries()

    def _count_symmetries(self) -> int:
        """Return how many resamples test the same hypothesis as the true labels."""
        return 1

    @property
    def _seed_size(self) -> int:
        """How many draws come from one generator. Another size gives other P values."""
        return min(TILE, max(1, CHUNK_ELEMENTS // self.basis.size))

    def batches(self, n_scores: int = 0, n_workers: int = 1) -> list[slice]:
        """Cut the draws into batches, if possible at least one for each worker.

        Very small batches are enlarged, but never to more vectors than `n_scores`.
        """
        fewest = min(_FEWEST_DRAWS, n_scores // self.basis.shape[1])
        size = self._seed_size * max(1, math.ceil(fewest / self._seed_size))
        share = max(math.ceil((self.n_draws - self._start) / n_workers), _FEWEST_DRAWS)
        return slices(self.n_draws, min(size, share), self._start)

    def draw(self, batch: slice) -> FloatArray:
        """Return resampled bases, of shape (width, batch size, n_samples)."""
        return self.unpack(self.draw_packed(batch))

    def draw_packed(self, batch: slice) -> Packed:
        """Return the draws of a batch in a form that is cheap to keep."""
        size, parts = self._seed_size, []
        first = batch.start - (batch.start - self._start) % size
        for start in range(first, batch.stop, size):
            numbers = np.arange(start, min(start + size, self.n_draws))
            drawn = self._draw(numbers, np.random.default_rng([self._seed, start]))
            parts.append(
                drawn[..., max(batch.start - start, 0) : batch.stop - start, :]
            )
        return np.concatenate(parts, axis=-2) if len(parts) > 1 else parts[0]

    @abstractmethod
    def unpack(self, packed: Packed) -> FloatArray:
        """Return the resampled bases of some packed draws."""

    def pvalues(self, hits: IntArray) -> FloatArray:
        """Turn counts of draws at least as extreme into P values."""
        # Random draws do not include the true labels, so these count as one more hit.
        observed = 0 if self.is_complete else 1
        return (hits + observed) / (self.n_draws + observed)

    @abstractmethod
    def _count(self) -> float:
        """Return the number of distinct resamples."""

    @abstractmethod
    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        """Return the resamples with these numbers, or as many random ones."""


class SignFlips(Resamples):
    """Changes of the sign of whole samples, or of all the samples of a subject."""

    def _count(self) -> float:
        n_units = self.design.units.count
        return 2**n_units if n_units * math.log(2) < _LOG_COUNTABLE else math.inf

    def _count_symmetries(self) -> int:
        # The sign of a unit without a part in the hypothesis changes nothing.
        shares = np.bincount(
            self.design.units.codes, (self.design.hypothesis_basis**2).sum(axis=1)
        )
        return 2 ** (1 + int((shares < COLLINEARITY**2).sum()))

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        n_units = self.design.units.count
        if self.is_complete:
            bits = (numbers[:, None] >> np.arange(n_units)) & 1
        else:
            bits = generator.integers(2, size=(len(numbers), n_units))
        return (1 - 2 * bits.astype(np.int8)).take(self.design.units.codes, axis=1)

    def unpack(self, packed: Packed) -> FloatArray:
        """Multiply the basis by each draw's signs."""
        return np.multiply(self.basis.T[:, None, :], packed, order="C")


class Rotations(Resamples):
    """Uniformly random rotations within the range of Q."""

    def _count(self) -> float:
        return math.inf

    def unpack(self, packed: Packed) -> FloatArray:
        """Return the bases, which have no smaller form."""
        return np.ascontiguousarray(packed)

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        n_samples, width = self.basis.shape
        normal = generator.standard_normal((n_samples, len(numbers) * width))
        spans = self.design.projection.apply(normal).T.reshape(-1, width, n_samples)
        return np.linalg.qr(spans.transpose(0, 2, 1))[0].transpose(2, 0, 1)


class GroupRotations(Rotations):
    """Rotations of Qz within each group, which leave every group its own spread.

    They would be exact for normal data if the groups' common mean were known.
    """

    def __init__(self, statistic: Statistic, n_draws: int, seed: int) -> None:
        super().__init__(statistic.design, statistic.basis, n_draws, seed)
        self._groups = statistic.variance_groups

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        bases = np.repeat(self.basis.T[:, None, :], len(numbers), axis=1)
        for group in self._groups:
            inside, columns, errors = group.inside, group.fitted, group.model.errors
            shape = (len(numbers), int(inside.sum()), columns.stop - columns.start)
            normal = generator.standard_normal(shape)
            if errors is not None:
                own = self.basis[inside, columns]
                free = errors.apply(normal.swapaxes(0, 1).reshape(len(own), -1))
                free = free.reshape(len(own), len(numbers), -1).swapaxes(0, 1)
                normal = free + own @ (own.T @ normal)
            frames, triangles = np.linalg.qr(normal)
            # QR fixes the sign of each column, and here the signs matter.
            frames *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None, :]
            bases[columns, :, inside] = frames.transpose(2, 0, 1)
        return bases


def rotations(statistic: Statistic, n_draws: int, seed: int) -> Resamples:
    """Return the rotations that leave normal null data as likely as it is."""
    if statistic.variance_groups:
        return GroupRotations(statistic, n_draws, seed)
    return Rotations(statistic.design, statistic.design.hypothesis_basis, n_draws, seed)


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
            # to one draw after another. Only successive strata can share a call.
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
    if orders - special.gammaln(cells + 1).sum() >= _LOG_COUNTABLE:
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


def permutations_of(statistic: Statistic, n_draws: int, seed: int) -> Resamples:
    """Return the permutations of the statistic's design, or its sign flips."""
    kind = SignFlips if statistic.design.flips_signs else Permutations
    return kind(statistic.design, statistic.basis, n_draws, seed)


def required_resamples(
    statistic: Statistic, n_draws: int, seed: int
) -> list[Resamples]:
    """Return each kind of resample that a finding must pass, the permutations first.

    Permutations mix the groups' variances, and so miss the long tail of Welch's
    statistic in a small group. That statistic must pass rotations too.
    """
    kinds = [permutations_of(statistic, n_draws, seed)]
    if statistic.variance_groups:
        kinds.append(rotations(statistic, n_draws, seed + 1))
    return kinds
