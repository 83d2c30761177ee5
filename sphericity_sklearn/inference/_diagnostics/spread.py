"""Whether groups differ so much in spread that a pooled test misleads."""

import numpy as np
from scipy import special

from ..._linalg.blocks import BLOCK_ELEMENTS, column_sums_of_squares
from ..._linalg.scores import Scores
from ..._typing import FloatArray
from ...exceptions import ValidityWarning, is_muted, warn
from .._design import Design

#: Groups whose sizes are closer than this are affected least, unless a contrast
#: weights them unequally.
_SIZE_RATIO = 1.25
#: The variance of an effect, as a multiple of what the pooled test assumes, that draws
#: a warning. A larger one makes false findings, and a smaller one merely costs power.
#: At the first, a test at the level 1e-4 errs two and a half times as often.
_TOO_LARGE, _TOO_SMALL = 1.125, 0.6
#: The chance of a warning where the variances are equal.
_FALSE_ALARMS = 1e-4
#: A sample's overall spread is known well enough from this many scores.
_N_SCORES = 128


def warn_if_spreads_differ(scores: Scores, design: Design, pools_all: bool) -> None:
    """Warn if the groups' overall spreads make the pooled variance misleading.

    The beta law pools all groups, and permutations only those that are tested.
    """
    codes = design.group_codes
    if codes is None or is_muted(ValidityWarning):
        return
    sizes = np.bincount(codes)
    is_tested = np.array(design.contrast or sizes) != 0
    groups = np.flatnonzero((is_tested | pools_all) & (sizes > 2))
    is_balanced = sizes.max() < _SIZE_RATIO * sizes.min()
    is_even = not design.contrast or len(sizes) == 2
    if len(groups) < 2 or (is_balanced and is_even):
        return
    spreads = _sample_spreads(scores, design) / (1 - 1 / np.maximum(sizes, 2))[codes]
    if not _clearly_differ([np.sqrt(spreads[codes == group]) for group in groups]):
        return
    means = np.ones(len(sizes))
    means[groups] = (np.bincount(codes, spreads) / sizes)[groups]
    means[groups] /= np.average(means[groups], weights=sizes[groups])
    basis = design.hypothesis_basis
    inflation = np.linalg.eigvalsh(basis.T * means[codes] @ basis)[-1]
    if _TOO_SMALL < inflation < _TOO_LARGE:
        return
    low, high = groups[means[groups].argmin()], groups[means[groups].argmax()]
    ratio = np.sqrt(means[high] / means[low]) if means[low] else np.inf
    harm = "findings may reflect the spreads" if inflation > 1 else "it loses power"
    warn(
        f"The group {design.groups[high]!r} ({sizes[high]} samples) has {ratio:.2g} "
        f"times the overall spread of {design.groups[low]!r} ({sizes[low]}). The test "
        f"assumes equal variances, so {harm}. For statements on means pass "
        "equal_var=False, with procedure='weighted_max_t' for many scores, and test "
        "genes or gene sets rather than principal components.",
        ValidityWarning,
    )


def _sample_spreads(scores: Scores, design: Design) -> FloatArray:
    """Return each sample's share of the error sums of squares of some scores."""
    count = min(len(scores), _N_SCORES, max(16, BLOCK_ELEMENTS // design.n_samples))
    index = np.linspace(0, len(scores) - 1, count).astype(np.intp)
    errors = design.errors(scores.unit_scores(index).T)
    totals = column_sums_of_squares(errors)
    return errors**2 @ np.divide(1, totals, where=totals > 0, out=np.zeros(count))


def _clearly_differ(groups: list[FloatArray]) -> bool:
    """Analyse the variance of the samples' spreads, which are independent."""
    values = np.concatenate(groups)
    within = sum(len(group) * group.var() for group in groups)
    halves = (len(values) - len(groups)) / 2, (len(groups) - 1) / 2
    critical = special.betaincinv(*halves, _FALSE_ALARMS)
    return bool(within < critical * len(values) * values.var())
