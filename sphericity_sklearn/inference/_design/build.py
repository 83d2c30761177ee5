"""Building a design from the user's y, covariates, subjects and contrast."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._checks.annotations import (
    KEEP_THE_CENSORED,
    MAX_NUMBERED_GROUPS,
    Factor,
    check_annotation,
    how_to_convert,
    is_numeric,
    numbers_in_text,
    spells_numbers,
)
from ..._checks.covariates import check_covariates
from ..._checks.matrix import Table
from ..._checks.messages import few
from ..._checks.parameters import check_choice
from ..._checks.row_order import check_common_order
from ..._linalg.covariates import Covariates
from ..._typing import TableLike
from ..._warning import warn
from ...exceptions import AmbiguousInputWarning
from .assemble import assemble, design_by_subject
from .base import Design
from .contrast import check_groups, contrast_target
from .contrasts import list_contrasts
from .correlation import correlation_target
from .groups import groups_target, warn_if_groups_drop_out
from .one_group import one_group_target
from .subjects import (
    Units,
    as_numbers,
    read_subjects,
    varies_within,
    warn_if_subjects_are_uneven,
    with_subjects,
)
from .survival import is_record_array, resembles_survival, survival_target
from .target import Target

_AS_SURVIVAL = (
    "pass design='survival' with the columns (event, time), where the event is True or "
    "False, as in status == 'dead' or, in R's coding, status == 2"
)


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


class _Study(NamedTuple):
    """What is known of the samples, before any contrast is chosen."""

    target: Target
    units: Units
    #: The covariates and the subjects as they were given.
    covariates: Covariates
    subjects: Factor | None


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
    by_subject: bool = False,
) -> dict[str | None, Design]:
    """Return the design of each contrast by its name; a single one has none.

    With `by_subject` the subject is the unit, also where y varies within subjects.
    """
    if isinstance(design, Design):
        extras = {"covariates": covariates, "subjects": subjects, "contrast": contrast}
        _check_given_design(design, table.values.shape[0], extras)
        if by_subject and design.repeats is not None and not design.flips_subjects:
            raise ValueError(
                "This Design has the subject as a factor, but here the subject is the "
                "unit. Pass y and subjects= in its place."
            )
        return {None: design}
    study = _read_study(design, table, y, covariates, subjects, contrast, by_subject)
    if (
        study.subjects is not None
        and study.units.repeats is not None
        and not by_subject
    ):
        warn_if_subjects_are_uneven(study.units.frame, study.subjects)
    build = partial(_build, study, by_subject)
    if contrast is None:
        return {None: build(study.target)}
    check_groups(study.target)
    family = list_contrasts(contrast, study.target.groups)
    return {name: build(contrast_target(study.target, c)) for name, c in family.items()}


def _build(study: _Study, by_subject: bool, target: Target) -> Design:
    units, subjects = study.units, study.subjects
    if by_subject and subjects is not None and units.repeats is not None:
        design = design_by_subject(target, units, study.covariates, subjects)
    else:
        design = assemble(target, units)
        warn_if_groups_drop_out(design)
    groups = study.target.group_codes
    if subjects is None or design.reduction is None:
        return replace(design, row_groups=groups)
    if units.subjects is None:
        effects = np.hstack(
            [target.columns, as_numbers(target.nuisance, subjects.codes)]
        )
    else:
        effects = as_numbers(study.covariates, subjects.codes)
        groups = None if groups is None else groups[units.subjects]
    varies = varies_within(effects, subjects.codes).any(axis=0)
    return replace(design, row_groups=groups, row_effects=effects[:, varies])


def _read_study(
    design: str,
    table: Table,
    y: TableLike,
    covariates: TableLike,
    subjects: TableLike,
    contrast: Any,
    reads_codes: bool,
) -> _Study:
    check_choice("design", design, ("auto", *DESIGNS))
    if table.values.shape[0] < 2:
        raise ValueError("Too few samples: X has 1 sample, and a test needs several.")
    frame = _read_y(design, table, y)
    if (
        design == "auto"
        and reads_codes
        and _holds_codes(frame.iloc[:, 0])
        and frame.shape[1] == 1
    ):
        design = "groups"
    elif design == "auto":
        design = _choose_design(y, frame, contrast)
        if reads_codes and frame.shape[1] > 1 and design == "correlation":
            frame = _codes_as_indicators(frame)
    recipe = DESIGNS[design]

    known = check_covariates(covariates, table)
    check_common_order(table.names.rows, y=y, covariates=covariates, subjects=subjects)
    units, factor = Units(frame, known), None
    if subjects is not None:
        factor = read_subjects(subjects, table)
        units = with_subjects(units, factor, recipe.within_subjects)
    target = recipe.make_target(units.frame, units.covariates)
    return _Study(target, units, known, factor)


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


def _choose_design(y: TableLike, frame: pd.DataFrame, contrast: Any) -> str:
    if frame.shape[1] == 1:
        return "groups" if contrast is not None else _choose_for_one(frame.iloc[:, 0])
    has_flag = any(dtype.kind == "b" for dtype in frame.dtypes)
    if is_record_array(y) and (has_flag or resembles_survival(frame)):
        return "survival"
    text = [n for n, c in frame.items() if not is_numeric(c) and c.dtype.kind != "b"]
    if text:
        raise ValueError(
            "Several columns of y must be numeric targets, but y has labels in column "
            f"{few(text)}. For groups, pass one column, and the others as covariates. "
            f"For a status and a time, {_AS_SURVIVAL}. {KEEP_THE_CENSORED}"
        )
    # R codes the status as 1 and 2, and competing events as 0, 1 and 2.
    if resembles_survival(frame, codes={0, 1, 2}):
        warn(
            "y looks like an event and a time, but is tested as two plain numbers, "
            "whatever the censoring. Pass design='correlation' to confirm the numbers, "
            f"or {_AS_SURVIVAL}.",
            AmbiguousInputWarning,
        )
    return "correlation"


def holds_groups(column: pd.Series) -> bool:
    """Tell whether a column has labels, or a few whole numbers that recur."""
    if not is_numeric(column):
        return True
    is_whole = not (column.to_numpy(np.float64) % 1).any()
    return is_whole and column.nunique() <= _most_groups(column)


def _holds_codes(column: pd.Series) -> bool:
    """Tell whether numbers are 0 to k − 1 or 1 to k, with enough samples of each.

    Ages and counts have gaps, or thin out at one end.
    """
    if not is_numeric(column):
        return False
    codes, sizes = np.unique(column.to_numpy(np.float64), return_counts=True)
    is_serial = codes[0] in (0, 1) and (np.diff(codes) == 1).all()
    return bool(is_serial and sizes.min() >= np.clip(sizes.max() / 6, 2, 5))


def _codes_as_indicators(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each class of a column of codes a target of its own."""
    parts = [
        pd.get_dummies(column, dtype=float) if _holds_codes(column) else column
        for _, column in frame.items()
    ]
    return pd.concat(parts, axis=1)


def _most_groups(column: pd.Series) -> int:
    return max(2, min(MAX_NUMBERED_GROUPS, len(column) // 2))


def _choose_for_one(column: pd.Series) -> str:
    n_values = column.nunique()
    if not is_numeric(column):
        is_plain = n_values > MAX_NUMBERED_GROUPS and spells_numbers(column)
        if is_plain or (n_values > _most_groups(column) and numbers_in_text(column)):
            message = (
                f"y is text, and most of its {n_values} values are numbers. "
                f"{how_to_convert(column)}; or pass design='groups' if they are labels."
            )
            if is_plain or n_values == len(column):
                raise ValueError(message)
            warn(message, AmbiguousInputWarning)
    if holds_groups(column):
        return "groups"
    if (column.to_numpy(np.float64) % 1).any():
        return "correlation"
    warn(
        f"y has {n_values} different whole numbers in {len(column)} samples, and is "
        "tested as a number, not as groups. Pass design='correlation' to confirm "
        "that, or design='groups' if they are labels.",
        AmbiguousInputWarning,
    )
    return "correlation"
