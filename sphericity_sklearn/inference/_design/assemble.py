"""From a hypothesis and its covariates to the projections Q and Q_H."""

from dataclasses import replace

import numpy as np

from ..._checks.annotations import Factor
from ..._linalg.covariates import Covariates, row_codes
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._typing import FloatArray
from .base import Design
from .changes import (
    Changes,
    arm_weights,
    changes_along,
    changes_of_groups,
    find_arms,
    is_within_subjects,
    with_own_baselines,
)
from .groups import warn_if_groups_drop_out
from .subjects import Sheet, as_numbers, varying_columns
from .target import Target
from .units import OwnContrasts, Units, WholeSubjects


def assemble(target: Target, sheet: Sheet) -> Design:
    """Return the design whose samples are those of the sheet."""
    return replace(
        _assemble(target, sheet.units), has_covariates=bool(sheet.covariates)
    )


def design_by_subject(
    target: Target, sheet: Sheet, covariates: Covariates, subjects: Factor
) -> Design:
    """Return a design for a y that varies within subjects, with these as the units.

    A hypothesis of one direction is tested on one contrast of each subject. For any
    other, the signs of whole subjects are flipped.
    """
    if target.contrast or len(target.groups) == 2:
        # What the subject as a factor leaves testable is never tested between subjects.
        is_testable = bool(_project(target)[1].size)
        own = with_own_baselines(target, subjects)
        arms = find_arms(own, subjects)
        scales = arm_weights(own, arms)
        if scales is not None and (is_within_subjects(own, arms) or not is_testable):
            changes = changes_of_groups(own, covariates, subjects, arms, scales)
            # Subjects that lack some of the groups may not show the contrast alone.
            if not is_testable or _project(changes.target)[1].size:
                design = _of_changes(changes, target, subjects)
                return replace(
                    design,
                    groups=target.groups,
                    contrast=target.contrast,
                    # Comparing levels, such as one visit's, removes no subject.
                    has_covariates=bool(covariates) or not design.compares_levels,
                )
    nuisance = _subject_as_only_factor(target.nuisance, subjects)
    design = assemble(target._replace(nuisance=nuisance), sheet)
    is_adjusted = bool(design.projection.basis.size)
    if not is_adjusted:
        # With the visit as a covariate, the aim is to leave only an interaction.
        warn_if_groups_drop_out(design)
    if design.df_hypothesis == 1:
        changes = changes_along(target, design.hypothesis_basis[:, 0], subjects)
        return _of_changes(changes, target, subjects)
    units = WholeSubjects(len(subjects.codes), subjects.codes)
    return replace(design, units=units, exchangeable=not is_adjusted)


def _of_changes(changes: Changes, original: Target, subjects: Factor) -> Design:
    effects = np.hstack(
        [original.columns, as_numbers(original.nuisance, subjects.codes)]
    )
    units = OwnContrasts(
        len(subjects.codes),
        changes.weights,
        changes.arms,
        changes.is_uneven,
        row_effects=varying_columns(effects, subjects.codes),
    )
    return replace(_assemble(changes.target, units), has_covariates=True)


def _subject_as_only_factor(known: Covariates, subjects: Factor) -> Covariates:
    """Turn the factors that vary within subjects into numbers, which flips can move."""
    numeric = as_numbers(known, subjects.codes)
    is_single = np.pad(known.is_single, (0, numeric.shape[1] - len(known.is_single)))
    return Covariates(numeric, is_single, [subjects.codes])


def _project(target: Target) -> tuple[Projection, FloatArray]:
    """Return Q, and an orthonormal basis of what it leaves of the hypothesis."""
    projection = target.nuisance.projection(center=target.center)
    residuals = Residuals(target.columns, projection, target.noise)
    return projection, residuals.orthonormal_basis()


def _assemble(target: Target, units: Units) -> Design:
    noun = f"{units.noun}s"
    nuisance, (projection, hypothesis) = target.nuisance, _project(target)
    if projection.rank <= max(hypothesis.shape[1], 1):
        raise ValueError(
            f"Too few samples for the design: the mean, the covariates and the "
            f"hypothesis use up all degrees of freedom of {len(hypothesis)} {noun}. "
            f"Use more {noun}, or fewer groups and covariates."
        )
    if not hypothesis.shape[1]:
        raise ValueError(target.if_absorbed)
    length = np.nan
    if target.directions:
        length = float(hypothesis[:, 0] @ projection.apply(target.columns)[:, 0])
        hypothesis *= np.sign(length)
    return Design(
        target.kind,
        hypothesis,
        projection,
        strata=nuisance.strata(),
        roles=row_codes(np.hstack([target.columns, nuisance.numeric])),
        exchangeable=not nuisance.numeric.size,
        groups=target.groups,
        directions=target.directions,
        contrast=target.contrast,
        group_codes=target.group_codes,
        effect_scale=1 / abs(length),
        units=units,
    )
