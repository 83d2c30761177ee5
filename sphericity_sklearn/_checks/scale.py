"""Whether the values are on a scale on which means can be compared."""

import numpy as np

from .._linalg.blocks import read_block
from .._typing import FloatArray, Matrix
from .._warning import warn
from ..exceptions import AmbiguousInputWarning

#: The rows and columns that are read, evenly spaced over the table.
_SAMPLE_SHAPE = (25, 1000)
#: A table with fewer columns may well hold measurements in different units.
_FEWEST_COLUMNS = 50
#: The limits of other scales. Codes are whole numbers, such as genotypes and ratings.
_LARGEST_CODE, _LARGEST_LOGARITHM, _LARGEST_PERCENTAGE = 10, 30, 100
#: Even in FPKM, more than this share of the genes are too large to be logarithms.
_SHARE_OF_ABUNDANT = 0.03
#: Values are skewed if the upper tail is this many times as long as the lower one.
_TAIL_RATIO = 3
#: Logged counts step from zero to their next value by less than this.
_SMALLEST_GAP = 3
#: A value as low as this is a code for missing or the log of a tiny pseudocount.
_HIGHEST_CODE = -9


def warn_if_wrong_scale(values: Matrix) -> None:
    """Warn of values that need a logarithm, and of numbers that stand for missing.

    NaN is ignored.
    """
    rows, columns = (
        slice(None, None, -(-length // most))
        for length, most in zip(values.shape, _SAMPLE_SHAPE, strict=True)
    )
    sample = read_block(values, rows, columns, np.zeros(values.shape[1]))
    sample = sample[:, np.fmax.reduce(sample) > np.fmin.reduce(sample)]
    if sample.shape[1] < _FEWEST_COLUMNS:
        return
    if _is_unlogged(sample):
        warn(
            "X looks like counts or intensities that are not logged: a few "
            "values are far above the rest. Differences in depth or loading will then "
            "pass for changes in every gene. Put CountNormalizer() first for raw "
            "counts. Take numpy.log2(X + 1) of TPM or FPKM. Take numpy.log2(X.where("
            "X > 0)) of intensities, and subtract each sample's median. If the "
            "columns have different units, standardize them.",
            AmbiguousInputWarning,
        )
    elif 2 * sum(map(_has_detached_floor, sample)) > len(sample):
        warn(
            "In most samples of X, several values are equal and far below all "
            f"others (down to {np.nanmin(sample):.4g}), as when zeros stand for "
            "missing intensities. They hide real changes and distort the effects. Mark "
            "them as missing before taking logarithms, as in X.replace(0, numpy.nan). "
            "If they are true zeros, take numpy.log2(X + c), with c near the smallest "
            "value above zero.",
            AmbiguousInputWarning,
        )


def _is_unlogged(sample: FloatArray) -> bool:
    """Tell whether values are skewed to the right, and too large for another scale."""
    present = sample[np.abs(sample) > 0]
    low, median, high = np.quantile(present, [0.01, 0.5, 0.99])
    largest = present.max()
    if (present % 1).any():
        share = np.mean(np.fmax.reduce(sample) > _LARGEST_LOGARITHM)
        is_large = largest > _LARGEST_PERCENTAGE and share > _SHARE_OF_ABUNDANT
    else:  # The counts of single cells are small, and rounded percentages end at 100.
        is_large = largest > _LARGEST_CODE and largest != _LARGEST_PERCENTAGE
    return bool(is_large and high - median > _TAIL_RATIO * (median - low))


def _has_detached_floor(row: FloatArray) -> bool:
    """Tell whether the lowest value recurs, with a wide gap before the others begin."""
    levels, counts = np.unique(row[~np.isnan(row)], return_counts=True)
    if len(levels) < 3 or counts[0] == 1:
        return False
    # Where the zeros are counts, the next value is a count of one, and recurs too.
    if counts[1] > 1 and levels[0] > _HIGHEST_CODE:
        return False
    gap, lower_half = levels[1] - levels[0], levels[len(levels) // 2] - levels[1]
    return bool(gap > max(_SMALLEST_GAP, lower_half / 2))
