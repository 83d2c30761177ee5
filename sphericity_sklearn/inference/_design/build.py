"""Building a design from the user's y, covariates, subjects and contrast."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from ..._checks.annotations import check_annotation, check_covariates
from ..._checks.matrix import Table
from ..._checks.parameters import check_choice
from ..._checks.row_order import check_common_order
from ..._linalg.covariates import Covariates
from ..._typing import TableLike
from .assemble import assemble, warn_if_groups_drop_out
from .base import Design
from .by_subject import design_by_subject
from .choice import choose_design
from .contrasts import contrast_targets
from .numbered_levels import warn_if_trends_are_factors
from .subjects import Sheet, read_subjects, warn_if_subjects_are_uneven, with_subjects
from .survival import is_record_array, resembles_survival, survival_target
from .targets import Target, correlation_target, groups_target, one_group_target
from .units import SamplesInSubjects, SubjectMeans, Units


class _Recipe(NamedTuple):
    make_target: Callable[[pd.DataFrame, Covariates], Target]
    reads_y: bool = True
    #: Whether y may differ among the samples of a subject.
    within_subjects: bool = True


#: The values of the argument `design`, other than "auto".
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
    *,
    automatic: bool = False,
) -> dict[str | None, Design]:
    """Return the design of each contrast by its name; a single one has none.

    These are the textbook designs, unless the estimator is `automatic`. Then class
    codes are groups, a covariate with two values is a factor, and the subject is the
    unit even where y varies within subjects.
    """
    if isinstance(design, Design):
        extras = {"covariates": covariates, "subjects": subjects, "contrast": contrast}
        _check_given_design(design, table.values.shape[0], extras, automatic=automatic)
        return {None: design}

    frame = _read_y(design, table, y)
    if design == "auto" and contrast is not None and frame.shape[1] == 1:
        design = "groups"
    elif design == "auto":
        design, frame = choose_design(y, frame, reads_codes=automatic)
    known = check_covariates(covariates, table)
    check_common_order(table.names.rows, y=y, covariates=covariates, subjects=subjects)

    recipe, within = DESIGNS[design], None
    sheet = Sheet(frame, known, Units(len(frame)))
    if subjects is not None:
        factor = read_subjects(subjects, table)
        sheet = with_subjects(sheet, factor, may_vary=recipe.within_subjects)
        within = factor if isinstance(sheet.units, SamplesInSubjects) else None
    target = recipe.make_target(sheet.frame, sheet.covariates)
    if automatic and target.center:
        known = known.with_binary_factors()
        target = target._replace(nuisance=target.nuisance.with_binary_factors())
    if within is not None and not automatic:
        warn_if_subjects_are_uneven(sheet.frame, within)

    groups, designs = target.group_codes, {}
    if groups is not None and isinstance(sheet.units, SubjectMeans):
        groups = groups[sheet.units.subjects]
    targets = {None: target} if contrast is None else contrast_targets(target, contrast)
    for name, own in targets.items():
        if within is not None and automatic:
            built = design_by_subject(own, sheet, known, within, table.values)
        else:
            built = assemble(own, sheet)
            warn_if_groups_drop_out(built)
        designs[name] = replace(built, row_groups=groups)
    if subjects is None and covariates is not None:
        warn_if_trends_are_factors(covariates, table, next(iter(designs.values())))
    return designs


def _check_given_design(
    design: Design, n_samples: int, extras: dict[str, Any], *, automatic: bool
) -> None:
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
    if automatic and isinstance(design.units, SamplesInSubjects):
        raise ValueError(
            "This Design has the subject as a factor, but here the subject is the unit "
            "of analysis. Pass y and subjects= instead."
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
            "plain numbers, ignoring the censoring. Use design='survival'."
        )
    return frame
