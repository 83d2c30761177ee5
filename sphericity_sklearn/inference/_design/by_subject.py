"""The designs of a y that varies within subjects, with these as the units."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._checks.annotations import Factor
from ..._linalg.covariates import Covariates, row_codes
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import warn_of_input
from ..._typing import BoolArray, FloatArray, IntArray, Matrix
from .assemble import assemble, assemble_units, project, warn_if_groups_drop_out
from .base import Design
from .changes import (
    FEWEST_TO_FLIP,
    Changes,
    arm_weights,
    changes_along,
    changes_of_groups,
    find_arms,
    is_within_subjects,
    with_own_baselines,
)
from .partly_paired import Combined, combine_pairs_and_singles
from .subjects import Sheet, as_numbers, named, row_effects, varies_within
from .targets import Target
from .units import OwnContrasts, WholeSubjects

#: A subject's own contrast is taken to be skewed if it keeps more than this share of
#: its samples' skewness. One sample against two keeps 0.41, and two against three 0.18.
_SKEWED = 0.15


def design_by_subject(
    target: Target,
    sheet: Sheet,
    covariates: Covariates,
    subjects: Factor,
    values: Matrix,
) -> Design:
    """Return the design that tests `target`, and say if it leaves subjects out.

    Partly paired groups are compared within and between subjects. Otherwise, a
    hypothesis of one direction is tested on one contrast of each subject. For any
    other, the signs of whole subjects are flipped.
    """
    combined = None
    if target.groups and (not target.contrast or len(find_arms(target, subjects)) == 1):
        combined = combine_pairs_and_singles(target, subjects, values)
    if combined is not None:
        pairs = None
        if combined.n_pairs >= FEWEST_TO_FLIP:
            # The covariates may be too many for the pairs alone.
            with suppress(ValueError):
                pairs = _within(target, sheet, covariates, subjects)
        # With more replicates in one group, a pair's two means are not exchangeable.
        if pairs is None or not _is_skewed(pairs):
            design = _of_combined(combined)
            return replace(design, has_covariates=bool(covariates), pairs_alone=pairs)
    design = _within(target, sheet, covariates, subjects)
    _warn_if_left_out(design, target, subjects)
    if _is_skewed(design):
        return replace(design, guard=_guard(target, sheet, subjects))
    return design


def _within(
    target: Target, sheet: Sheet, covariates: Covariates, subjects: Factor
) -> Design:
    return _of_groups(target, covariates, subjects) or _of_any(target, sheet, subjects)


def _of_combined(combined: Combined) -> Design:
    design = assemble_units(combined.target, combined.units)
    nuisance = combined.target.nuisance.numeric.round(12)
    moves = varies_within(nuisance, combined.strata).any()
    return replace(design, strata=combined.strata, exchangeable=not moves)


def _of_groups(
    target: Target, covariates: Covariates, subjects: Factor
) -> Design | None:
    """Apply a contrast to each subject's means in the groups, if that can be done."""
    if not (target.contrast or len(target.groups) == 2):
        return None
    within = project(target)[1]
    own = with_own_baselines(target, subjects)
    arms = find_arms(own, subjects)
    scales = arm_weights(own, arms)
    # If every subject contributes to a test within subjects, that test is preferred
    # to a comparison between subjects.
    suffices = not _left_out((within**2).sum(axis=1), target, subjects).any()
    if scales is None or (suffices and not is_within_subjects(own, arms)):
        return None
    changes = changes_of_groups(own, covariates, subjects, arms, scales)
    # Subjects that lack some of the groups may not show the contrast alone.
    if within.size and not project(changes.target)[1].size:
        return None
    design = _of_changes(changes, target, subjects)
    return replace(
        design,
        groups=target.groups,
        contrast=target.contrast,
        # Comparing levels, such as one visit's, removes no subject.
        has_covariates=bool(covariates) or not design.compares_levels,
    )


def _of_any(target: Target, sheet: Sheet, subjects: Factor) -> Design:
    """Return the design of any hypothesis, from a model with subjects as a factor."""
    design = _within_subjects(target, sheet, subjects.codes)
    is_adjusted = bool(design.projection.basis.size)
    if not is_adjusted:
        # Warn only without covariates. A covariate such as the visit is meant to absorb
        # the main effects, and to leave only an interaction.
        warn_if_groups_drop_out(design)
    if design.df_hypothesis == 1:
        changes = changes_along(target, design.hypothesis_basis[:, 0], subjects)
        return _of_changes(changes, target, subjects)
    units = WholeSubjects(len(subjects.codes), subjects.codes)
    return replace(design, units=units, exchangeable=not is_adjusted)


def _within_subjects(target: Target, sheet: Sheet, subjects: IntArray) -> Design:
    """Make the subject the only factor. Other factors become numeric covariates."""
    known = target.nuisance
    nuisance = known.extended(as_numbers(known, subjects), [subjects])
    return assemble(target._replace(nuisance=nuisance), sheet)


def _of_changes(changes: Changes, original: Target, subjects: Factor) -> Design:
    weights, target, arms, is_uneven = changes
    effects = row_effects(original.columns, original.nuisance, subjects.codes)
    units = OwnContrasts(len(effects), weights, arms, is_uneven, row_effects=effects)
    return replace(assemble_units(target, units), has_covariates=True)


def _guard(target: Target, sheet: Sheet, subjects: Factor) -> Design:
    """Return the second test, which permutes the compared samples within subjects."""
    alone = -1 - np.arange(len(subjects.codes))
    strata = row_codes(np.where(target.compared_rows(), subjects.codes, alone)[:, None])
    return _within_subjects(target, sheet, strata)


def _is_skewed(design: Design) -> bool:
    """Tell whether skewed samples would skew own contrasts whose signs are flipped."""
    if not (design.units.are_contrasts and design.flips_signs):
        return False
    weights, direction = design.changes, design.hypothesis_basis[:, 0]
    third = direction**3 @ weights.power(3).sum(axis=1)
    scale = np.abs(direction) ** 3 @ weights.power(2).sum(axis=1) ** 1.5
    return bool(abs(third) > _SKEWED * scale)


def _left_out(parts: FloatArray, target: Target, subjects: Factor) -> BoolArray:
    """Tell which subjects have samples to compare, and none with a part in the test."""
    is_used = np.bincount(subjects.codes, parts) > COLLINEARITY**2 * parts.max()
    return ~is_used & (np.bincount(subjects.codes, target.compared_rows()) > 0)


def _warn_if_left_out(design: Design, target: Target, subjects: Factor) -> None:
    if design.reduction is None:
        parts = (design.hypothesis_basis**2).sum(axis=1)
    else:
        parts = design.reduction.power(2).sum(axis=0)
    if (left_out := _left_out(parts, target, subjects)).any():
        warn_of_input(
            "The test is made within subjects, and leaves out "
            f"{named(subjects, left_out)}, for lack of the samples it needs. Drop them "
            "to silence this warning. To compare between subjects instead, check the "
            "labels, and keep only one value of y for each subject."
        )
