"""Lists of correlated pairs of genes, and their order."""

from typing import NamedTuple

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray

#: Stand-ins for a correlation, to list a gene first or last.
ABOVE_ALL, BELOW_ALL = 1.25, -0.25


class Pairs(NamedTuple):
    """Centres (counted within their band), partners (as positions), and their r."""

    centers: IntArray
    partners: IntArray
    correlations: FloatArray

    def take(self, index: IntArray | BoolArray) -> "Pairs":
        """Return the pairs at `index`."""
        return Pairs(
            self.centers[index], self.partners[index], self.correlations[index]
        )


def join(parts: list[Pairs]) -> Pairs:
    """Concatenate lists of pairs."""
    return Pairs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def listing_keys(rows: IntArray, strengths: FloatArray, columns: IntArray) -> IntArray:
    """Return integers that sort by row, then by decreasing r, then by column.

    One key sorts several times faster than three. It holds r to six decimals, which
    is enough for listing members, and hides the rounding in equal correlations.
    """
    steps = np.rint((ABOVE_ALL - strengths) * 2**20).astype(np.int64)
    return rows.astype(np.int64) << 52 | steps << 31 | columns


def split_keys(keys: IntArray) -> tuple[IntArray, IntArray]:
    """Return the rows and the columns in some listing keys."""
    return keys >> 52, (keys & (2**31 - 1)).astype(np.int32)
