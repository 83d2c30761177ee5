"""Building a design from the user's y and covariates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks.annotations import (
    MAX_NUMBERED_GROUPS,
    as_factor,
    check_annotation,
    is_numeric,
    is_single,
    spells_numbers,
)
from .._checks.covariates import check_covariates
from .._checks.matrix import Table
from .._checks.messages import few
from .._checks.parameters import check_choice
from .._linalg.covariates import indicators, row_codes, single_precision_noise
from .._linalg.residuals import Residuals
from .._typing import FloatArray, TableLike
from ..exceptions import AmbiguousInputWarning, warn
from ._design import Design

_SIGNS = ("negative", "positive")


class _Target(NamedTuple):
    kind: str
    columns: FloatArray
    groups: tuple[Any, ...] = ()
    directions: tuple[str, ...] = ()
    noise: FloatArray | None = None


def build_design(
    design: str | Design, table: Table, y: TableLike, covariates: TableLike
) -> Design:
    """Return the design that the arguments of a test or of `fit` describe."""
    n_samples = table.values.shape[0]
    if isinstance(design, Design):
        _check_given_design(design, n_samples, covariates)
        return design
    check_choice("design", design, ("auto", "one_group", "groups", "correlation"))
    if n_samples < 2:
        raise ValueError("Too few samples: X has 1 sample, and a test needs several.")
    target = _read_target(design, table, y)
    known = check_covariates(covariates, table)
    projection = known.projection(center=target.kind != "one_group")
    hypothesis = Residuals(target.columns, projection, target.noise).orthonormal_basis()
    _check_ranks(target, projection.rank, hypothesis.shape[1])
    if target.directions:
        hypothesis *= np.sign(hypothesis[:, 0] @ projection.apply(target.columns)[:, 0])
    return Design(
        target.kind,
        hypothesis,
        projection,
        strata=known.strata(),
        roles=row_codes(np.hstack([target.columns, known.numeric])),
        exchangeable=known.numeric.shape[1] == 0,
        groups=target.groups,
        directions=target.directions,
    )


def _check_given_design(design: Design, n_samples: int, covariates: TableLike) -> None:
    if covariates is not None:
        raise ValueError(
            "A Design object already says what Q removes. Put the covariates into Q, "
            "or pass design='groups' or 'correlation' with them."
        )
    if design.n_samples != n_samples:
        raise ValueError(
            f"The design is for {design.n_samples} samples, but X has {n_samples}. A "
            "Design object cannot be cross-validated; use y and covariates there."
        )


def _read_target(design: str, table: Table, y: TableLike) -> _Target:
    if design == "one_group":
        return _Target(design, np.ones((table.values.shape[0], 1)), (), _SIGNS)
    if y is None:
        raise ValueError(
            f"design={design!r} requires y to be passed, but the target y is None. To "
            "test the means against zero, use design='one_group'."
        )
    frame = check_annotation(y, table, "y")
    if design == "auto":
        design = _choose_design(frame)
    return _read_groups(frame) if design == "groups" else _read_numbers(frame)


def _choose_design(frame: pd.DataFrame) -> str:
    if frame.shape[1] != 1:
        return "correlation"
    column = frame.iloc[:, 0]
    n_values = column.nunique()
    if not is_numeric(column):
        if n_values > MAX_NUMBERED_GROUPS and spells_numbers(column):
            raise ValueError(
                f"y is text, and most of its {n_values} values are numbers. Use "
                "pandas.to_numeric, or pass design='groups' if they are labels."
            )
        return "groups"
    if (column.to_numpy(np.float64) % 1).any():
        return "correlation"
    if n_values <= max(2, min(MAX_NUMBERED_GROUPS, len(column) // 2)):
        return "groups"
    warn(
        f"y has {n_values} different whole numbers in {len(column)} samples, and is "
        "tested as a number, not as groups. Pass design='correlation' to confirm "
        "that, or design='groups' if they are labels.",
        AmbiguousInputWarning,
    )
    return "correlation"


def _read_groups(frame: pd.DataFrame) -> _Target:
    if frame.shape[1] != 1:
        raise ValueError(
            f"design='groups' needs one column of labels, but y has {frame.shape[1]}. "
            "Join the columns into one label, or pass the others as covariates."
        )
    codes, levels = as_factor(frame.iloc[:, 0], "y")
    if len(levels) < 2:
        raise ValueError(
            f"y has only one class ({few(levels)}), so there is nothing to compare. "
            "Include a second group, or use design='one_group'."
        )
    if len(levels) == len(codes):
        raise ValueError(
            f"Too few samples: each of the {len(codes)} samples is a group of its own. "
            "Check that y holds the groups, not the sample IDs; if it is a number, "
            "use design='correlation'."
        )
    directions = tuple(f"higher in {level}" for level in levels if len(levels) == 2)
    return _Target("groups", indicators(codes)[:, 1:], tuple(levels), directions)


def _read_numbers(frame: pd.DataFrame) -> _Target:
    text = [
        name
        for name, column in frame.items()
        if not is_numeric(column) and column.dtype.kind != "b"
    ]
    if text or not frame.shape[1]:
        raise ValueError(
            f"The correlation design needs numeric targets, but y has labels in "
            f"column {few(text)}. For groups, pass one column and design='groups'."
        )
    columns = frame.to_numpy(np.float64)
    if not np.ptp(columns, axis=0).any():
        raise ValueError("y is constant, so nothing can correlate with it. Check y.")
    singles = np.array([is_single(column) for _, column in frame.items()])
    directions = _SIGNS if columns.shape[1] == 1 else ()
    noise = single_precision_noise(columns, singles)
    return _Target("correlation", columns, (), directions, noise)


def _check_ranks(target: _Target, rank: int, df_hypothesis: int) -> None:
    n_samples = len(target.columns)
    if rank <= max(df_hypothesis, 1):
        raise ValueError(
            f"Too few samples for the design: the mean, the covariates and the "
            f"hypothesis use up all degrees of freedom of {n_samples} samples. "
            "Use more samples, or fewer groups and covariates."
        )
    if df_hypothesis == 0 and target.kind == "one_group":
        raise ValueError(
            "The covariates explain the constant entirely, as any factor does, so no "
            "mean is left to test. Use numeric covariates, such as sum-to-zero codes."
        )
    if df_hypothesis == 0:
        raise ValueError(
            "The covariates explain the target y entirely, so nothing is left to test. "
            "Remove the covariate that is confounded with y."
        )
