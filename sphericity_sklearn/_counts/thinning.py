"""Discarding reads at random, so that all samples have one depth."""

import zlib

import numpy as np
from scipy import sparse

from .._checks.matrix import Table
from .._typing import FloatArray
from .reading import row_blocks

#: Thinning or rounding a total below this could leave a sample without any count.
_MIN_DEPTH = 100.0


def common_depth(totals: FloatArray) -> float:
    """Return the total that all samples are thinned to."""
    return max(float(totals.min()), _MIN_DEPTH)


def thinned(table: Table, depth: float, seed: int) -> Table:
    """Return the counts at an expected total of `depth`; sparse ones stay sparse."""
    blocks = (
        np.array([_thinned_sample(sample, depth, seed) for sample in counts])
        for _, counts in row_blocks(table.values)
    )
    if sparse.issparse(table.values):
        values = sparse.vstack([sparse.csr_array(block) for block in blocks], "csr")
        return Table(values, table.names)
    return Table(np.vstack(list(blocks)), table.names)


def _thinned_sample(counts: FloatArray, depth: float, seed: int) -> FloatArray:
    """Keep each read with the probability depth / total, or 1 if that is smaller."""
    total = counts.sum()
    if total < _MIN_DEPTH:
        return counts
    # A stream of its own makes a sample independent of its neighbours and their order.
    # Adding 0 turns -0.0, which has other bytes, into 0.0.
    checksum = zlib.crc32((counts + 0.0).astype("<f8").tobytes())
    generator = np.random.default_rng([seed, checksum])
    # Estimated counts are rounded at random, which keeps their mean. So are those of
    # shallow samples, or their fractions would set them apart.
    fractions, whole = np.modf(counts)
    reads = whole.astype(np.int64) + (generator.random(len(counts)) < fractions)
    return generator.binomial(reads, min(1.0, depth / total)).astype(np.float64)
