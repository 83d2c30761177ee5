"""Whether the values are on a scale on which means can be compared."""

import numpy as np

from .._linalg.blocks import ALL, block_slices
from .._linalg.storage import stored
from .._messages import warn_of_input
from .._typing import FloatArray, Matrix

#: The rows and columns that are read, evenly spaced over the table.
_SAMPLE_SHAPE = (25, 1000)
#: A table with fewer columns may well hold measurements in different units.
_FEWEST_COLUMNS = 50
#: The limits of other scales. Genotypes, ratings and the counts of words in short
#: texts are small whole numbers.
_LARGEST_SMALL, _LARGEST_LOGARITHM, _LARGEST_PERCENTAGE = 20, 30, 100
#: Even in FPKM, more than this share of the genes are too large to be logarithms.
_SHARE_OF_ABUNDANT = 0.03
#: Values are skewed if the upper tail is this many times as long as the lower one.
_TAIL_RATIO = 3
#: As shares of the variance: the largest mean square of the steps between neighbours
#: in a spectrum, and the least by which it departs from sorted values. Both are 2 for
#: columns in random order.
_ROUGHEST, _LEAST_DISORDER = 0.6, 0.1
#: Logged counts step from zero to their next value by less than this.
_SMALLEST_GAP = 3
#: A value as low as this is a code for missing or the log of a tiny pseudocount.
_HIGHEST_CODE = -9


def warn_if_wrong_scale(values: Matrix, *, needs_common_units: bool = True) -> None:
    """Warn of values that need a logarithm, and of numbers that stand for missing.

    NaN is ignored.
    """
    sample, neighbours = _sample(values)
    if sample.shape[1] < _FEWEST_COLUMNS:
        return
    if _is_unlogged(sample) and not _is_spectrum(sample, neighbours):
        remedy = (
            "standardize them" if needs_common_units else "they can stay as they are"
        )
        warn_of_input(
            "X looks like counts or intensities that are not logged: a few "
            "values are far above the rest. Differences in depth or loading will then "
            "pass for changes in every gene. Put CountNormalizer() first for raw "
            "counts. Take numpy.log2(X + 1) of TPM or FPKM. Take numpy.log2(X.where("
            "X > 0)) of intensities, and subtract each sample's median. Put "
            "TfidfTransformer() first for counts of words. If the columns just have "
            f"different units, {remedy}."
        )
    elif _has_detached_floor(values, sample):
        warn_of_input(
            "In most samples of X, several values are equal and far below all "
            f"others (down to {np.nanmin(sample):.4g}), as when zeros stand for "
            "missing intensities. They hide real changes and distort the effects. Mark "
            "zeros or codes as missing before taking logarithms, as in X.replace([0, "
            "-999], numpy.nan). If they are true zeros, take numpy.log2(X + c), with c "
            "near the smallest value above zero."
        )


def _sample(values: Matrix) -> tuple[FloatArray, FloatArray]:
    """Return a few rows of some columns that vary, and of the next column to each."""
    n_rows, n_columns = values.shape
    rows = slice(None, None, -(-n_rows // _SAMPLE_SHAPE[0]))
    step = -(-n_columns // _SAMPLE_SHAPE[1])
    sample = stored(values).block(rows, slice(0, -1, step))
    neighbours = stored(values).block(rows, slice(1, None, step))
    varies = np.fmax.reduce(sample) > np.fmin.reduce(sample)
    return sample[:, varies], neighbours[:, varies]


def _is_unlogged(sample: FloatArray) -> bool:
    """Tell whether values are skewed to the right, and too large for another scale."""
    present = sample[np.abs(sample) > 0]
    low, median, high = np.quantile(present, [0.01, 0.5, 0.99])
    largest = present.max()
    if (present % 1).any():
        share = np.mean(np.fmax.reduce(sample) > _LARGEST_LOGARITHM)
        is_large = largest > _LARGEST_PERCENTAGE and share > _SHARE_OF_ABUNDANT
    else:  # The counts of single cells are small, and rounded percentages end at 100.
        is_large = largest > _LARGEST_SMALL and largest != _LARGEST_PERCENTAGE
    return bool(is_large and high - median > _TAIL_RATIO * (median - low))


def _is_spectrum(sample: FloatArray, neighbours: FloatArray) -> bool:
    """Tell whether the rows are smooth curves, whose peaks need no logarithm."""
    # Square roots keep a pair of abundant genes from deciding.
    first, second = (np.sqrt(np.abs(part)) for part in (sample, neighbours))
    is_smooth = np.nanmean((first - second) ** 2) < _ROUGHEST * np.nanvar(first)
    # Genes that are sorted by abundance are smooth too, but have no peak.
    profile = np.nanmean(first, axis=0)
    disorder = min(np.var(profile[::step] - np.sort(profile)) for step in (1, -1))
    return bool(is_smooth and disorder > _LEAST_DISORDER * np.var(profile))


def _has_detached_floor(values: Matrix, sample: FloatArray) -> bool:
    """Tell whether the lowest value recurs, with a wide gap before the others begin."""
    if 2 * sum(map(_starts_with_a_gap, sample)) <= len(sample):
        return False
    gap = max(_SMALLEST_GAP, float(np.median(_heights(sample))) / 2)
    # A good pseudocount may leave a small step in one row alone, so all are read.
    return all(
        (_heights(stored(values).block(rows, ALL)) > gap).all()
        for rows in block_slices(*values.shape)
    )


def _starts_with_a_gap(row: FloatArray) -> bool:
    levels, counts = np.unique(row[~np.isnan(row)], return_counts=True)
    if len(levels) < 3 or counts[0] == 1 or levels[1] - levels[0] <= _SMALLEST_GAP:
        return False
    # Where the zeros are counts, the next value is a count of one, and recurs too.
    return bool(counts[1] == 1 or levels[0] <= _HIGHEST_CODE)


def _heights(block: FloatArray) -> FloatArray:
    """Return how far values are above their row's lowest, where that one recurs."""
    heights = block - np.fmin.reduce(block, axis=1, keepdims=True)
    heights = heights[np.count_nonzero(heights == 0, axis=1) > 1]
    return heights[heights > 0]
