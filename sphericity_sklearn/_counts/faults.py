"""Refusing what cannot be counts, and finding tables that would give poor results.

Each function named after a fault returns a message with the cause and the remedy, or
None.
"""

import numpy as np
from scipy import sparse

from .._checks.matrix import Table
from .._checks.unprepared import warn_if_not_genes
from .._messages import counted, few
from .._typing import BoolArray, FloatArray, Matrix

#: The log2 of a billion. Estimated counts are fractional too, but go far higher.
_MAX_LOGARITHM = 30
#: The totals of proportions, percentages, counts per 10,000, and CPM or TPM.
_FIXED_TOTALS = (1, 100, 10_000, 1_000_000)
#: A fixed total may have shrunk to this share, as a few genes were dropped since.
_LOW_TOTAL = 0.95
#: A fixed total may have grown by this factor through rounding.
_HIGH_TOTAL = 1.001
#: The share of the positive values that would be zeros if they were counts. It is
#: below 0 in real counts, 0.1 to 0.4 in FPKM, and 0.4 to 0.9 in means of cells.
_MISSING_ZEROS = 0.15
#: Up to this many times below the median, a sample costs a small study about a tenth
#: of its findings at most. At 100 times it can cost most of them.
_SHALLOW = 20
#: Thinning passes a sample's depth on to all, so it bears less. This factor refers to
#: the lower quartile, since thinning is meant for a whole group that is shallow.
_SHALLOW_FOR_THINNING = 5

#: The message for values that are no raw counts, with a place for the evidence.
_NOT_RAW = (
    "X seems to be already logged or scaled: {}. Pass the raw counts; for single "
    "cells, their sums and not their means. If you have no raw counts, leave out "
    "CountNormalizer: logarithms can be used as they are, and other values need "
    "numpy.log2(X + c), with c near the smallest value above zero."
)
#: The message for fractional values, with a place for further evidence.
_FRACTIONAL = _NOT_RAW.format("most values are fractional, and {}")


def check_counts(table: Table) -> Table:
    """Require counts in every sample; sparse ones come back by rows."""
    warn_if_not_genes(table.names.columns)
    values = table.values
    if sparse.issparse(values):
        # A copy, since SciPy merges repeated entries in place.
        values = sparse.csr_array(values, copy=True)
        values.sum_duplicates()
    if (lowest := values.min()) < 0:
        raise ValueError(
            f"Negative values in data passed as counts (down to {lowest:.3g}). "
            "Pass the raw counts. Values that are already logged or corrected need no "
            "CountNormalizer, and go straight to the scorer."
        )
    is_empty = values.sum(axis=1, dtype=np.float64) == 0
    if is_empty.any():
        raise ValueError(
            f"X has no counts in {few_samples(table, is_empty)}. Drop those samples "
            "from X, y and the covariates. If X has genes in rows, transpose it: X.T."
        )
    return Table(values, table.names)


def few_samples(table: Table, chosen: BoolArray) -> str:
    """Return "2 samples ('a', 'b')", with row numbers where X has no names."""
    rows = np.arange(len(chosen)) if table.names.rows is None else table.names.rows
    return f"{counted(int(chosen.sum()), 'sample')} ({few(rows[chosen])})"


def logarithm_fault(values: Matrix) -> str | None:
    """Find values that are too small and too fractional even for estimated counts."""
    largest = values.max()
    if largest < _MAX_LOGARITHM and _is_fractional(values):
        return _FRACTIONAL.format(f"the largest is {largest:.3g}")
    return None


def scale_fault(values: Matrix, totals: FloatArray) -> str | None:
    """Find logarithms, and counts that were divided by something.

    The filter and the pseudocount would take them for counts of another depth.
    """
    if fault := logarithm_fault(values):
        return fault
    for total in _FIXED_TOTALS:
        shares = totals / total
        is_fixed = np.median(shares) > _LOW_TOTAL and shares.max() < _HIGH_TOTAL
        if is_fixed and _is_fractional(values):
            return _FRACTIONAL.format(f"the samples sum to about {total:,}")
    if _lacks_zeros(values):
        return _NOT_RAW.format("counts as small as these would have far more zeros")
    return None


def _stored(values: Matrix) -> FloatArray:
    return values.data if sparse.issparse(values) else values


def _is_fractional(values: Matrix) -> bool:
    stored = _stored(values)
    return bool(2 * np.count_nonzero(stored % 1) > np.count_nonzero(stored))


def _lacks_zeros(values: Matrix) -> bool:
    """Tell whether more values are positive than the genes' totals could fill.

    A gene's reads fill the most samples if each falls into any of them with the same
    chance. Unequal depths and real differences between samples only add zeros.
    """
    n_samples, n_positive = values.shape[0], np.count_nonzero(_stored(values))
    reads = values.sum(axis=0, dtype=np.float64)
    n_filled = n_samples * np.sum(1 - (1 - 1 / n_samples) ** reads)
    chance = 2 * np.sqrt(n_positive)  # At least four standard deviations.
    return bool(n_positive - n_filled > _MISSING_ZEROS * n_positive + chance)


def depth_fault(
    table: Table, totals: FloatArray, depth: float, *, thin: bool
) -> str | None:
    """Find samples that are so shallow that they cost the others their findings.

    `depth` is the total that `thin` gives, or would give, to every sample.
    """
    is_shallow = _shallow_samples(totals, depth, thin=thin)
    if not is_shallow.any():
        return None
    if thin:
        harm = f"thin=True leaves every sample about {depth:,.0f} counts"
        other_way = "set thin=False and pass the log depth as a covariate"
    else:
        harm = "Their zeros and noise hide real changes"
        other_way = "set thin=True if they form a group"
    remedy = "Drop those samples from X, y and the covariates"
    if not _shallow_samples(totals, depth, thin=not thin).any():
        remedy += f", or {other_way}"
    if len(totals) > table.values.shape[1]:
        remedy += ". If X has genes in rows, transpose it: X.T"
    return (
        f"X has at most {totals[is_shallow].max():,.0f} counts in "
        f"{few_samples(table, is_shallow)}, against a median of "
        f"{np.median(totals[~is_shallow]):,.0f} in the others. {harm}. {remedy}."
    )


def _shallow_samples(totals: FloatArray, depth: float, *, thin: bool) -> BoolArray:
    """Return the samples to drop, so that none of the rest is far below the others."""
    rest = totals
    while True:
        if thin:
            quartile = np.quantile(rest, 0.25, method="higher")
            # Samples that are all too small to be thinned lose nothing.
            is_low = (depth < quartile) & (_SHALLOW_FOR_THINNING * rest < quartile)
        else:
            is_low = _SHALLOW * rest < np.quantile(rest, 0.5, method="lower")
        if not is_low.any():
            return totals < rest.min()
        rest = rest[~is_low]
