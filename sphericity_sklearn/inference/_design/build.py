"""Building a design from the user's y, covariates, subjects and contrast."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from ..._checks.annotations import (
    Factor,
    check_annotation,
    check_covariates,
)
from ..._checks.matrix import Table
from ..._checks.parameters import check_choice
from ..._checks.row_order import check_common_order
from ..._linalg.covariates import Covariates
from ..._typing import TableLike
from .base import Design
from .contrasts import check_groups, contrast_target, list_contrasts
from .numbered_levels import warn_if_trends_are_factors
from .reading import TEXTBOOK, Reading, Study
from .subjects import (
    Sheet,
    read_subjects,
    with_subjects,
)
from .survival import is_record_array, resembles_survival, survival_target
from .targets import Target, correlation_target, groups_target, one_group_target
from .units import SamplesInSubjects, SubjectMeans, Units


class _Recipe(NamedTuple):
    make_target: Callable[[pd.DataFrame, Covariates], Target]
    reads_y: bool = True
    #: Whether y may differ among the samples of a subject.
    within_subjects: bool = True


DESIGNS = {
    "one_group": _Recipe(one_group_target, reads_y=False),
    "groups": _Recipe(groups_target),
    "correlation": _Recipe(correlation_target),
    "survival": _Recipe(survival_target, within_subjects=False),
}


def reads_target(design: Any) -> bool:
    """Tell whether this value of the argument `design` needs a y."""
    if not isinstance(design, str):
        return False
    return design not in DESIGNS or DESIGNS[design].reads_y


def build_design(
    design: str | Design,
    table: Table,
    y: TableLike,
    covariates: TableLike = None,
    subjects: TableLike = None,
    contrast: Any = None,
) -> Design:
    """Return the one design that the arguments of a test describe."""
    designs = build_designs(design, table, y, covariates, subjects, contrast)
    if None not in designs:
        raise ValueError(
            "This function tests one contrast at a time. Pass a pair of groups or a "
            "mapping, or test several as one family with FamilyWiseSelector."
        )
    return designs[None]


def build_designs(
    design: str | Design,
    table: Table,
    y: TableLike,
    covariates: TableLike = None,
    subjects: TableLike = None,
    contrast: Any = None,
    reading: Reading = TEXTBOOK,
) -> dict[str | None, Design]:
    """Return the design of each contrast by its name; a single one has none."""
    if isinstance(design, Design):
        extras = {"covariates": covariates, "subjects": subjects, "contrast": contrast}
        _check_given_design(design, table.values.shape[0], extras)
        reading.check_design(design)
        return {None: design}

    frame = _read_y(design, table, y)
    if design == "auto":
        has_groups = contrast is not None and frame.shape[1] == 1
        design, frame = ("groups", frame) if has_groups else reading.choose(y, frame)
    known = check_covariates(covariates, table)
    check_common_order(table.names.rows, y=y, covariates=covariates, subjects=subjects)
    factor = None if subjects is None else read_subjects(subjects, table)
    study = reading.prepare(
        _describe_study(DESIGNS[design], frame, known, factor, table)
    )

    targets: dict[str | None, Target] = {None: study.target}
    if contrast is not None:
        check_groups(study.target)
        family = list_contrasts(contrast, study.target.groups)
        targets = {name: contrast_target(study.target, c) for name, c in family.items()}
    groups, units = study.target.group_codes, study.sheet.units
    if groups is not None and isinstance(units, SubjectMeans):
        groups = groups[units.subjects]
    designs = {
        name: replace(reading.build(study, target), row_groups=groups)
        for name, target in targets.items()
    }
    if subjects is None:
        warn_if_trends_are_factors(covariates, table, next(iter(designs.values())))
    return designs


def _describe_study(
    recipe: _Recipe,
    frame: pd.DataFrame,
    known: Covariates,
    subjects: Factor | None,
    table: Table,
) -> Study:
    sheet = Sheet(frame, known, Units(len(frame)))
    if subjects is not None:
        sheet = with_subjects(sheet, subjects, may_vary=recipe.within_subjects)
    within = subjects if isinstance(sheet.units, SamplesInSubjects) else None
    return Study(
        recipe.make_target(sheet.frame, sheet.covariates),
        sheet,
        known,
        within,
        table.values,
    )


def _check_given_design(design: Design, n_samples: int, extras: dict[str, Any]) -> None:
    for name, value in extras.items():
        if value is not None:
            raise ValueError(
                f"A Design object already says what Q removes and what is tested. Put "
                f"the {name} into Q and Q_H, or pass y and a design by name with them."
            )
    if design.n_rows != n_samples:
        raise ValueError(
            f"The design is for {design.n_rows} samples, but X has {n_samples}. A "
            "Design object cannot be cross-validated; use y and covariates there."
        )


def _read_y(design: str, table: Table, y: TableLike) -> pd.DataFrame:
    check_choice("design", design, ("auto", *DESIGNS))
    if table.values.shape[0] < 2:
        raise ValueError("Too few samples: X has 1 sample, and a test needs several.")
    if not reads_target(design):
        return pd.DataFrame(index=range(table.values.shape[0]))
    if y is None:
        raise ValueError(
            f"design={design!r} requires y to be passed, but the target y is None. To "
            "test the means against zero, use design='one_group'."
        )
    frame = check_annotation(y, table, "y")
    if design == "correlation" and is_record_array(y) and resembles_survival(frame):
        raise ValueError(
            "y is a survival target, which design='correlation' would test as two "
            "plain numbers, whatever the censoring. Use design='survival'."
        )
    return frame
