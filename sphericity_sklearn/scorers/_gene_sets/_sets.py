"""Sequences of sets of columns, and the weights that turn them into scores."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..._linalg.eigen import principal_axes, vector_tolerance
from ..._linalg.residuals import Residuals
from ..._linalg.tolerances import first_largest
from ..._typing import FloatArray, IntArray, Matrix


@dataclass(frozen=True, eq=False)
class Sets:
    """Sets laid end to end: set h is ``members[offsets[h]:offsets[h + 1]]``.

    `given` has the user's weight for each member, or is None if all count alike.
    """

    members: IntArray
    sizes: IntArray
    given: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def offsets(self) -> IntArray:
        """Where each set starts in `members`, and where the last one ends."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @property
    def factors(self) -> FloatArray:
        """The given weight of each member, or 1."""
        return np.ones(len(self.members)) if self.given is None else self.given

    def spans(self) -> list[slice]:
        """Return where each set lies in `members`."""
        return [slice(start, stop) for start, stop in pairwise(self.offsets.tolist())]

    def take(self, index: IntArray) -> "Sets":
        """Return the sets at `index`."""
        sizes = self.sizes[index]
        shifts = np.repeat(self.offsets[index + 1] - np.cumsum(sizes), sizes)
        places = shifts + np.arange(len(shifts))
        given = None if self.given is None else self.given[places]
        return Sets(self.members[places], sizes, given)

    def largest_members(self, values: FloatArray, tolerance: float) -> IntArray:
        """Return each set's member with the largest value; of ties, the lowest."""
        own = values[self.members]
        is_largest = own >= self.reduce(np.maximum, own) * (1 - tolerance)
        candidates = np.where(is_largest, self.members, len(values))
        return np.minimum.reduceat(candidates, self.offsets[:-1]).astype(np.intp)

    def reduce(self, function: np.ufunc, values: FloatArray) -> FloatArray:
        """Reduce the members' values within each set, and repeat that for each."""
        return np.repeat(function.reduceat(values, self.offsets[:-1]), self.sizes)

    def matrix(self, values: FloatArray, n_features: int) -> Matrix:
        """Return a CSR array with one row a set and `values` at its members."""
        # A copy, because SciPy may sort the members in place.
        parts = (values, self.members, self.offsets)
        return sparse.csr_array(parts, shape=(len(self), n_features), copy=True)


def set_measures(data: Residuals, sets: Sets) -> FloatArray:
    """Return g'Wg / g'g for each set, where g is its given weights or all ones."""
    given = sets.factors
    lengths = np.add.reduceat(given**2, sets.offsets[:-1])
    return data.score_sums_of_squares(sets.matrix(given, data.shape[1])) / lengths


def set_weights(data: Residuals, sets: Sets, weighting: str, power: float) -> Matrix:
    """Return weights that sum, or take the first component of, the scaled members."""
    values = _scales(data, sets, power) * sets.factors
    if weighting == "principal_component":
        for span in sets.spans():
            if span.stop - span.start > 1:
                values[span] *= _first_component(data, sets.members[span], values[span])
    # The detour sorts the columns of each row in linear time.
    return sets.matrix(values, data.shape[1]).tocsc().tocsr()


def _scales(data: Residuals, sets: Sets, power: float) -> FloatArray:
    """Return factors in proportion to the members' sums of squares to this power.

    From −0.5 to 0 they are that power itself. Beyond, each set's factors are rescaled,
    so that no power can overflow and a score keeps the units that it has at −0.5 or 0.
    """
    squares = data.sum_of_squares[sets.members]
    leading = sets.reduce(np.maximum if power > 0 else np.minimum, squares)
    return (squares / leading) ** power * leading ** np.clip(power, -0.5, 0)


def _first_component(
    data: Residuals, members: IntArray, scales: FloatArray
) -> FloatArray:
    """Return the leading eigenvector of W for the members times their `scales`."""
    # Ties go to the lower column index, whatever the order of the members.
    order = np.argsort(members)
    axes = principal_axes(data.subset(members[order]), 1, scales[order])[1]
    axis = axes[0] if len(axes) else np.zeros(len(members))
    # The score rises with the set as a whole or, if the signs balance, with its
    # most prominent gene.
    tolerance = vector_tolerance(data)
    sign = axis.sum()
    if abs(sign) <= tolerance * len(axis):
        sign = axis[first_largest(np.abs(axis), tolerance)]
    return np.sign(sign) * axis[np.argsort(order)]
