"""Repeated measures reduced to one contrast of each subject.

The subjects are then the samples of an ordinary design. Nothing is assumed of how a
subject's samples are correlated, or of how many there are.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._checks.annotations import Factor
from ..._linalg.covariates import Covariates, row_codes
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import warn_of_input
from ..._typing import BoolArray, FloatArray, IntArray, Matrix
from .contrasts import contrast_target
from .subjects import as_numbers, constant_factors, named
from .targets import Target, groups_target
from .units import averaging

#: Fewer subjects than this cannot be tested by sign flips.
FEWEST_TO_FLIP = 8
#: Subjects weigh unevenly if the largest weight is this many times the mean weight.
_UNEVEN = 1.25


class Changes(NamedTuple):
    """A hypothesis about one contrast of each subject."""

    #: What turns the rows of X into the contrasts, a row for each subject that has one.
    weights: Matrix
    target: Target
    #: The names of the groups of subjects, if the hypothesis compares any.
    arms: tuple[str, ...] = ()
    #: Whether some subjects weigh much more in the test than others.
    is_uneven: bool = False


def find_arms(target: Target, subjects: Factor) -> list[IntArray]:
    """Split the weighted groups into sets that have no subject in common."""
    weighted = np.flatnonzero(_group_weights(target))
    seen = _cell_sizes(target, subjects)[:, weighted] > 0
    n_arms, arms = connected_components(seen.T @ seen, directed=False)
    return [weighted[arms == arm] for arm in range(n_arms)]


def with_own_baselines(target: Target, subjects: Factor) -> Target:
    """Rewrite "drug − placebo" as "(drug − before) − (placebo − before)".

    That applies where the compared groups never meet in a subject, but all their
    subjects are in a common one. Each arm gets a copy of that group.
    """
    arms, sizes = find_arms(target, subjects), _cell_sizes(target, subjects)
    members = np.array([sizes[:, arm].any(axis=1) for arm in arms])
    contrast = _group_weights(target)
    if is_within_subjects(target, arms):
        return target
    involved = members.any(axis=0)
    is_shared = (members @ sizes).all(axis=0) & (contrast == 0)
    shares = (sizes[involved] > 0).mean(axis=0) * is_shared
    common = np.flatnonzero(shares == 1)
    if not len(common):
        if shares.max() > 0.5:
            lacking = involved & (sizes[:, shares.argmax()] == 0)
            warn_of_input(
                f"{named(subjects, lacking)} lack a sample of "
                f"{target.groups[shares.argmax()]!r}, so the groups are compared by "
                "their levels, not by their changes from that baseline. Drop those "
                "subjects to compare changes, or drop that group to compare levels."
            )
        return target
    codes, groups, weights = np.array(target.group_codes), [*target.groups], [*contrast]
    for (arm, inside), group in product(zip(arms, members, strict=True), common):
        codes[inside[subjects.codes] & (codes == group)] = len(groups)
        groups.append(groups[group])
        weights.append(-contrast[arm].sum() / len(common))
    return target._replace(
        group_codes=codes, groups=tuple(groups), contrast=tuple(weights)
    )


def arm_weights(target: Target, arms: list[IntArray]) -> FloatArray | None:
    """Write the contrast as one among the arms, or as one arm's mean change.

    Each subject's own contrast is divided by its arm's weight. None means that the
    contrast has no such form.
    """
    parts = [_group_weights(target)[arm] for arm in arms]
    if len(arms) == 1:
        return np.ones(1)
    weights = np.array([part[0] if _cancels(part) else part.sum() for part in parts])
    if len(arms) == 2:
        weights[1] = -weights[0]
    return weights if _cancels(weights) else None


def is_within_subjects(target: Target, arms: list[IntArray]) -> bool:
    """Tell whether each arm's part of the contrast is a change within its subjects."""
    return all(_cancels(_group_weights(target)[arm]) for arm in arms)


def changes_of_groups(
    target: Target,
    covariates: Covariates,
    subjects: Factor,
    arms: list[IntArray],
    scales: FloatArray,
) -> Changes:
    """Apply a contrast of groups to each subject's mean in each group.

    A subject that has missed a visit gets the nearest contrast that its other visits
    allow. What that measures besides the hypothesis becomes a covariate.
    """
    contrast, sizes = _group_weights(target), _cell_sizes(target, subjects)
    own, missed = np.zeros((2, *sizes.shape))
    arm_codes = np.full(len(sizes), -1)
    for code, (arm, scale) in enumerate(zip(arms, scales, strict=True)):
        members = np.flatnonzero(sizes[:, arm].any(axis=1))
        seen = sizes[np.ix_(members, arm)] > 0
        patterns, codes = np.unique(seen, axis=0, return_inverse=True)
        nearest = np.array([_nearest_contrast(contrast[arm], p) for p in patterns])
        weights = nearest[codes.ravel()] / scale
        own[np.ix_(members, arm)], arm_codes[members] = weights, code
        missed[np.ix_(members, arm)] = weights - contrast[arm] / scale
    used = own.any(axis=1)
    if not used.any():
        raise ValueError(
            "No subject has enough of the contrast's groups to estimate it. Compare "
            "groups that occur within the same subjects."
        )

    shares = (own / np.maximum(sizes, 1))[subjects.codes, target.group_codes]
    weights = _by_subject(shares, subjects)[used]
    missed = missed[used]
    nuisance = _reduced(covariates, weights, subjects, missed[:, missed.any(axis=0)])
    if len(arms) == 1:
        ones = np.ones((used.sum(), 1))
        return Changes(weights, _of_subjects(target, ones, nuisance))
    if len(set(arm_codes[used])) < len(arms):
        raise ValueError(target.if_absorbed)
    among = groups_target(pd.DataFrame(arm_codes[used]), nuisance)
    among = contrast_target(among, dict(enumerate(scales)))
    names = tuple("/".join(str(target.groups[code]) for code in arm) for arm in arms)
    target = target._replace(
        columns=among.columns, nuisance=among.nuisance, group_codes=among.group_codes
    )
    return Changes(weights, target, names)


def changes_along(target: Target, direction: FloatArray, subjects: Factor) -> Changes:
    """Project each subject's samples onto its part of a hypothesis of one direction.

    For a trend, that is the subject's own slope times the spread of its visits. The
    subjects with the widest spread may vary most, which sign flips allow for and a
    parametric test does not. So with too few subjects for sign flips, each subject gets
    its unweighted slope, shrunk only if its visits' spread is under half the median.
    """
    # Rounding leaves a mean in each subject, which matters where y hardly varies.
    direction = direction - (averaging(subjects.codes) @ direction)[subjects.codes]
    lengths = np.sqrt(np.bincount(subjects.codes, direction**2))
    used = lengths > COLLINEARITY
    weights, lengths = _by_subject(direction, subjects)[used], lengths[used]
    has_slope = _apply(weights, target.columns).all(axis=1)
    is_plain = len(lengths) < FEWEST_TO_FLIP and bool(has_slope.all())
    factors = 1 / lengths
    if is_plain:
        factors = np.minimum(1, 2 * lengths / np.median(lengths)) / lengths**2
    weights = sparse.csr_array(weights.multiply(factors[:, None]))
    nuisance = _reduced(target.nuisance, weights, subjects, np.empty((used.sum(), 0)))
    return Changes(
        weights,
        _of_subjects(target, _apply(weights, target.columns), nuisance),
        is_uneven=not is_plain and lengths.max() ** 2 > _UNEVEN * np.mean(lengths**2),
    )


def _group_weights(target: Target) -> FloatArray:
    """Return the contrast; two groups without one are the second minus the first."""
    return np.array(target.contrast or (-1.0, 1.0))


def _cell_sizes(target: Target, subjects: Factor) -> IntArray:
    """Count the samples of each subject (row) in each group."""
    sizes = np.zeros((len(subjects.levels), len(target.groups)), dtype=np.intp)
    np.add.at(sizes, (subjects.codes, np.asarray(target.group_codes)), 1)
    return sizes


def _cancels(weights: FloatArray) -> bool:
    return bool(abs(weights.sum()) <= COLLINEARITY * np.abs(weights).sum())


def _nearest_contrast(contrast: FloatArray, seen: BoolArray) -> FloatArray:
    """Return weights for the visits `seen`, or zeros if those are too few.

    The weights are the smallest that agree with `contrast` on two profiles of means: a
    constant one, and one in proportion to the contrast itself.
    """
    if seen.all():
        return contrast
    profiles = np.array([np.ones(len(contrast)), contrast / np.abs(contrast).max()])
    wanted = profiles @ contrast
    weights = np.linalg.lstsq(profiles * seen, wanted, rcond=COLLINEARITY)[0] * seen
    error = np.abs(profiles @ weights - wanted).max()
    return weights * (error <= COLLINEARITY * np.abs(wanted).max())


def _by_subject(shares: FloatArray, subjects: Factor) -> Matrix:
    weights = sparse.csr_array((shares, (subjects.codes, np.arange(len(shares)))))
    weights.eliminate_zeros()
    return weights


def _apply(weights: Matrix, columns: FloatArray) -> FloatArray:
    """Return ``weights @ columns``, with zeros where the terms cancel."""
    # Numbers far from zero, such as dates, may differ little within a subject.
    sums, noise = weights @ columns, 1e-13 * (abs(weights) @ np.abs(columns))
    return np.where(np.abs(sums) > noise, sums, 0)


def _reduced(
    known: Covariates, weights: Matrix, subjects: Factor, more: FloatArray
) -> Covariates:
    """Return what the covariates add to each subject's contrast, and `more` columns."""
    first = weights.indices[weights.indptr[:-1]]
    are_changes = not _apply(weights, np.ones((weights.shape[1], 1))).any()
    # A factor that is constant within subjects cancels in their changes.
    constant = [] if are_changes else constant_factors(known, subjects.codes)
    factors = [row_codes(codes[first, None]) for codes in constant]
    values = np.hstack([_apply(weights, as_numbers(known, subjects.codes)), more])
    kept = values.any(axis=0)
    return Covariates(values[:, kept], known.extended(values).is_single[kept], factors)


def _of_subjects(target: Target, columns: FloatArray, nuisance: Covariates) -> Target:
    """Return the hypothesis that the contrasts are zero, as in the one-group design."""
    return target._replace(
        columns=columns, nuisance=nuisance, center=False, group_codes=None, noise=None
    )
