"""Whether groups differ so much in size and spread that a pooled test misleads."""

import numpy as np
from scipy import special

from ..._linalg.blocks import BLOCK_ELEMENTS, column_sums_of_squares
from ..._linalg.scores import Scores
from ..._typing import FloatArray
from ...exceptions import ValidityWarning, is_muted, warn
from .._design import Design

#: Groups whose sizes are closer than this are hardly affected.
_SIZE_RATIO = 1.5
#: The smaller group's variance, as a multiple of the larger's, that draws a warning.
#: A larger one makes false findings, and a smaller one merely costs power.
_LEAST_NOISIER, _LEAST_QUIETER = 1.6, 1 / 3
#: The chance of a warning where the variances are equal.
_FALSE_ALARMS = 1e-4
#: A sample's overall spread is known well enough from this many scores.
_N_SCORES = 128


def warn_if_spreads_differ(scores: Scores, design: Design) -> None:
    """Compare each group that is tested, and is much smaller, with the largest."""
    codes = design.group_codes
    if codes is None or is_muted(ValidityWarning):
        return
    sizes = np.bincount(codes)
    large = int(sizes.argmax())
    is_tested = np.array(design.contrast or sizes) != 0
    is_small = is_tested & (sizes > 2) & (_SIZE_RATIO * sizes <= sizes[large])
    if not is_small.any():
        return
    spreads = _sample_spreads(scores, design) / (1 - 1 / np.maximum(sizes, 2))[codes]
    for small in np.flatnonzero(is_small):
        ratio = _clear_ratio(spreads[codes == small], spreads[codes == large])
        if not _LEAST_QUIETER < ratio < _LEAST_NOISIER:
            harm = "findings may reflect the spreads" if ratio > 1 else "it loses power"
            warn(
                f"The group {design.groups[small]!r} ({sizes[small]} samples) has "
                f"{ratio**0.5:.2g} times the overall spread of "
                f"{design.groups[large]!r} ({sizes[large]}). The test assumes equal "
                f"variances, so {harm}. For statements on means pass equal_var=False, "
                "with procedure='weighted_max_t' for many scores, and test genes or "
                "gene sets rather than principal components.",
                ValidityWarning,
            )


def _sample_spreads(scores: Scores, design: Design) -> FloatArray:
    """Return each sample's share of the error sums of squares of some scores."""
    count = min(len(scores), _N_SCORES, max(16, BLOCK_ELEMENTS // design.n_samples))
    index = np.linspace(0, len(scores) - 1, count).astype(np.intp)
    errors = design.errors(scores.unit_scores(index).T)
    totals = column_sums_of_squares(errors)
    return errors**2 @ np.divide(1, totals, where=totals > 0, out=np.zeros(count))


def _clear_ratio(small: FloatArray, large: FloatArray) -> float:
    """Return the ratio of the mean spreads, or 1 if chance could explain it."""
    # Samples are independent, however the scores are correlated.
    roots, df = (np.sqrt(small), np.sqrt(large)), len(small) + len(large) - 2
    variance = sum(len(root) * root.var() for root in roots) / df
    error = np.sqrt(variance * (1 / len(small) + 1 / len(large)))
    critical = -special.stdtrit(df, _FALSE_ALARMS / 2)
    if abs(roots[0].mean() - roots[1].mean()) <= critical * error:
        return 1.0
    return float(small.mean() / large.mean()) if large.any() else np.inf
