"""Whether groups differ so much in size and spread that a pooled test misleads."""

import numpy as np
from scipy import stats

from ..._linalg.blocks import BLOCK_ELEMENTS, column_sums_of_squares
from ..._linalg.scores import Scores
from ...exceptions import ValidityWarning, is_muted, warn
from .._design import Design

#: Below these ratios of the sizes, or of the variances, a pooled test at 5% errs in
#: about 8% at most.
_SIZE_RATIO, _VARIANCE_RATIO = 1.5, 1.6
#: The chance of a warning where the variances are equal.
_FALSE_ALARMS = 1e-4
#: A sample's overall spread is known well enough from this many scores.
_N_SCORES = 128


def warn_if_spreads_differ(scores: Scores, design: Design) -> None:
    """Compare the smallest group that is tested with the largest of all."""
    if design.group_codes is None or is_muted(ValidityWarning):
        return
    sizes = np.bincount(design.group_codes)
    is_tested = np.array(design.contrast or sizes) != 0
    small = int(np.where(is_tested, sizes, sizes.max()).argmin())
    large = int(sizes.argmax())
    if sizes[small] < 3 or sizes[large] < _SIZE_RATIO * sizes[small]:
        return

    count = min(len(scores), _N_SCORES, max(16, BLOCK_ELEMENTS // design.n_samples))
    index = np.linspace(0, len(scores) - 1, count).astype(np.intp)
    errors = design.errors(scores.unit_scores(index).T)
    totals = column_sums_of_squares(errors)
    spreads = errors**2 @ np.divide(1, totals, where=totals > 0, out=np.zeros(count))
    spreads /= 1 - 1 / np.maximum(sizes, 2)[design.group_codes]
    samples = [spreads[design.group_codes == code] for code in (small, large)]
    lower, upper = sorted(sample.mean() for sample in samples)
    if upper <= _VARIANCE_RATIO * lower:
        return
    # Samples are independent, however the scores are correlated.
    moments = [(s.mean(), s.std(ddof=1), len(s)) for s in map(np.sqrt, samples)]
    with np.errstate(divide="ignore"):
        pvalue = stats.ttest_ind_from_stats(*moments[0], *moments[1]).pvalue
        ratio = np.sqrt(samples[0].mean() / samples[1].mean())
    if pvalue < _FALSE_ALARMS:
        harm = "findings may reflect the spreads" if ratio > 1 else "it loses power"
        warn(
            f"The group {design.groups[small]!r} ({sizes[small]} samples) has "
            f"{ratio:.2g} times the overall spread of {design.groups[large]!r} "
            f"({sizes[large]}). The test assumes equal variances, so {harm}. For "
            "statements on means pass equal_var=False, and test genes or gene sets "
            "rather than principal components.",
            ValidityWarning,
        )
