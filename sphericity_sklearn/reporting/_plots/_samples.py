"""The samples of a plot, seen as the test sees them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.annotations import (
    MAX_NUMBERED_GROUPS,
    Factor,
    as_factor,
    check_annotation,
    is_numeric,
)
from ..._checks.covariates import check_covariates
from ..._checks.matrix import Table, unchecked_table
from ..._linalg.covariates import Covariates, indicators
from ..._linalg.projection import Projection
from ..._linalg.residuals import COLLINEARITY
from ..._typing import BoolArray, FloatArray, IntArray, TableLike
from ...inference._design import Design, read_survival
from ...inference._design.subjects import (
    Units,
    read_subjects,
    subject_means,
    with_subjects,
)


@dataclass(frozen=True, eq=False)
class Samples:
    """What is known of each plotted point: a sample, or the mean of a subject's."""

    #: A number, a time, or a position in `groups`.
    target: FloatArray
    target_name: str = ""
    groups: list[Any] | None = None
    #: For survival, which times are those of events.
    events: BoolArray | None = None
    #: Each sample's subject, if the points are means.
    subjects: IntArray | None = None
    #: What removes the covariates, if any were given.
    projection: Projection | None = None
    #: Whether the covariates are fitted together with the groups.
    keeps_groups: bool = False
    #: What a reader must know of the values.
    notes: tuple[str, ...] = ()

    def adjust(self, values: FloatArray) -> FloatArray:
        """Turn one row a sample into one row a point, without the covariates."""
        if self.subjects is not None:
            values = subject_means(values, self.subjects)
        if self.projection is None:
            return values
        residuals = self.projection.apply(values)
        if not self.keeps_groups:
            return residuals
        # Fitted alone, a batch would absorb a part of a third group's difference,
        # and that can reverse the contrast in the picture.
        groups = indicators(self.target.astype(np.intp))
        # The rounding leaves nothing of groups that the covariates absorb.
        left = self.projection.apply(groups).round(12)
        means = np.linalg.lstsq(left, residuals, rcond=COLLINEARITY)[0]
        adjusted = residuals + (groups - left) @ means
        return adjusted - adjusted.mean(axis=0)


def read_samples(
    design: Design,
    X: TableLike,
    y: TableLike,
    covariates: TableLike,
    subjects: TableLike,
) -> Samples:
    """Read what comes with the samples of X, which need not be those of `design`."""
    table = unchecked_table(X)
    samples = _read_target(design, table, y)
    known = check_covariates(covariates, table, subjects is not None)
    notes = [] if covariates is None else ["adjusted for covariates"]
    if subjects is not None:
        samples, known = _use_subjects(
            design, samples, known, read_subjects(subjects, table)
        )
    elif design.subjects is not None:
        notes.append("not averaged by subject")
    is_adjusted = bool(known.factors or known.numeric.size)
    if design.has_covariates and covariates is None and not is_adjusted:
        notes.append("not adjusted for covariates")
    return replace(
        samples,
        projection=known.projection(design.removes_mean) if is_adjusted else None,
        keeps_groups=bool(design.contrast) and y is not None,
        notes=(*notes, *samples.notes),
    )


def _read_target(design: Design, table: Table, y: TableLike) -> Samples:
    if y is None:
        return Samples(np.zeros(table.values.shape[0]), groups=["All samples"])
    if design.tests_survival:
        events, times = read_survival(y, table)
        return Samples(times, "Time", events=events)
    frame = check_annotation(y, table, "y")
    if frame.shape[1] != 1:
        raise ValueError(f"y has {frame.shape[1]} columns. Pass the one to plot.")
    column = frame.iloc[:, 0]
    name = column.name if isinstance(column.name, str) else ""
    has_many_values = not design.groups and column.nunique() > MAX_NUMBERED_GROUPS
    if is_numeric(column) and (design.tests_slope or has_many_values):
        return Samples(column.to_numpy(np.float64), name or "target")
    codes, groups = as_factor(column, "y")
    return Samples(codes.astype(np.float64), name, groups)


def _use_subjects(
    design: Design, samples: Samples, known: Covariates, subjects: Factor
) -> tuple[Samples, Covariates]:
    """Average within the subjects, or make a factor of them, as the fit has done."""
    if len(subjects.levels) == len(subjects.codes):
        return samples, known
    frame = pd.DataFrame({"target": samples.target, "event": samples.events})
    if design.compares_levels:
        return samples, known
    if design.subjects is None:
        target = frame["target"]
        if target.nunique() > 1 and target.groupby(subjects.codes).nunique().max() == 1:
            raise ValueError(
                "y is constant within subjects, but the selector has not tested their "
                "means. Pass subjects to fit as well."
            )
        known = replace(known, factors=[*known.factors, subjects.codes])
        return replace(samples, notes=("within subjects",)), known
    units = with_subjects(Units(frame, known), subjects, may_vary=False)
    first = units.frame.index.to_numpy()
    means = replace(
        samples,
        target=samples.target[first],
        events=None if samples.events is None else samples.events[first],
        subjects=units.subjects,
        notes=("subjects' means",),
    )
    return means, units.covariates
