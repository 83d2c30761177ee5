"""The samples of a plot, seen as the test sees them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.annotations import (
    Factor,
    as_factor,
    check_annotation,
    check_covariates,
    is_numeric,
)
from ..._checks.matrix import Table
from ..._linalg.covariates import Covariates, indicators, row_codes
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import BoolArray, FloatArray, IntArray, TableLike
from ...inference._design import Design, read_survival
from ...inference._design.choice import holds_groups
from ...inference._design.subjects import (
    Sheet,
    read_subjects,
    subject_means,
    with_subjects,
)
from ...inference._design.units import SubjectMeans, Units
from .._pipelines.inputs import rows_of


@dataclass(frozen=True, eq=False)
class Points:
    """What is known of each plotted point: a sample, or the mean of several."""

    #: A number, a time, or a position in `groups`.
    target: FloatArray
    target_name: str = ""
    groups: list[Any] | None = None
    #: For survival, which times are those of events.
    events: BoolArray | None = None

    def take(self, rows: IntArray) -> "Points":
        """Return some of the points, and the groups that they are in."""
        target, groups = self.target[rows], self.groups
        if groups is not None:
            present, codes = np.unique(target.astype(np.intp), return_inverse=True)
            target, groups = codes.astype(np.float64), [groups[i] for i in present]
        events = None if self.events is None else self.events[rows]
        return Points(target, self.target_name, groups, events)


@dataclass(frozen=True, eq=False)
class Samples:
    """How the samples of X become the points of a plot."""

    points: Points
    #: The point that each sample belongs to, or −1 if it is left out.
    codes: IntArray
    #: What to remove from the values; a row for each sample.
    covariates: Covariates
    #: Whether the mean is removed with the covariates.
    center: bool
    #: Whether the covariates are fitted together with the groups.
    keeps_groups: bool
    #: Each sample's subject, if the points are differences within subjects.
    repeats: IntArray | None = None
    #: Which samples count as a subject's visits; two are needed for a difference.
    is_compared: BoolArray | bool = True
    #: What a reader must know of the values.
    notes: tuple[str, ...] = ()

    def adjust(self, values: FloatArray) -> FloatArray:
        """Turn one row a sample into one row a point, without the covariates.

        Each column uses its observed values alone. A point without any is NaN.
        """
        adjusted = np.full((len(self.points.target), values.shape[1]), np.nan)
        patterns = row_codes(np.isnan(values).T)
        for pattern in range(patterns.max() + 1):
            columns = np.flatnonzero(patterns == pattern)
            observed = ~np.isnan(values[:, columns[0]])
            rows = observed & (self.codes >= 0)
            if self.repeats is not None and not observed.all():
                visits = rows & self.is_compared
                rows &= _count_within(self.codes, self.repeats, visits) > 1
            if rows.any():
                points, block = self._adjust_rows(values[np.ix_(rows, columns)], rows)
                adjusted[np.ix_(points, columns)] = block
        return adjusted

    def _adjust_rows(
        self, values: FloatArray, rows: BoolArray
    ) -> tuple[IntArray, FloatArray]:
        """Return the points that some samples make up, and their adjusted values."""
        known, points = self.covariates, self.codes[rows]
        factors = [row_codes(codes[rows, None]) for codes in known.factors]
        known = replace(known, numeric=known.numeric[rows], factors=factors)
        levels, codes = np.unique(points, return_inverse=True)
        sheet = Sheet(pd.DataFrame(points), known, Units(len(points)))
        sheet = with_subjects(sheet, Factor(codes, levels.tolist()), may_vary=False)
        if len(levels) < len(points):
            points, values = levels, subject_means(values, codes)
        if not known:
            return points, values
        projection = sheet.covariates.projection(center=self.center)
        residuals = projection.apply(values)
        if not self.keeps_groups:
            return points, residuals
        # Fitted alone, a batch would absorb a part of a third group's difference,
        # and that can reverse the contrast in the picture.
        groups = indicators(self.points.target[points].astype(np.intp))
        # The rounding leaves nothing of groups that the covariates absorb.
        left = projection.apply(groups).round(12)
        means = np.linalg.lstsq(left, residuals, rcond=COLLINEARITY)[0]
        adjusted = residuals + (groups - left) @ means
        return points, adjusted - adjusted.mean(axis=0)


def read_samples(
    design: Design,
    X: TableLike,
    y: TableLike,
    covariates: TableLike,
    subjects: TableLike,
) -> Samples:
    """Read what comes with the samples of X, which need not be those of `design`."""
    table = rows_of(X)
    points = _read_target(design, table, y)
    samples = Samples(
        points,
        codes=np.arange(len(points.target)),
        covariates=check_covariates(covariates, table),
        center=design.removes_mean,
        keeps_groups=bool(design.contrast) and y is not None,
    )
    if subjects is not None:
        samples = _by_subject(design, samples, read_subjects(subjects, table))
    notes = [] if covariates is None else ["adjusted for covariates"]
    if subjects is None and isinstance(design.units, SubjectMeans):
        notes.append("not averaged by subject")
    if covariates is None and _lacks_covariates(design, samples):
        notes.append("not adjusted for covariates")
    return replace(samples, notes=(*notes, *samples.notes))


def _read_target(design: Design, table: Table, y: TableLike) -> Points:
    """Read y as the fit did or, if that had no y, as ``design="auto"`` would."""
    if y is None:
        return Points(np.zeros(table.values.shape[0]), groups=["All samples"])
    if design.tests_survival:
        events, times = read_survival(y, table)
        return Points(times, "Time", events=events)
    frame = check_annotation(y, table, "y")
    if frame.shape[1] != 1:
        raise ValueError(f"y has {frame.shape[1]} columns. Pass the one to plot.")
    column = frame.iloc[:, 0]
    name = column.name if isinstance(column.name, str) else ""
    is_slope = design.tests_slope and is_numeric(column)
    if design.groups or (not is_slope and holds_groups(column)):
        codes, groups = as_factor(column, "y")
        return Points(codes.astype(np.float64), name, groups)
    return Points(column.to_numpy(np.float64), name or "target")


def _by_subject(design: Design, samples: Samples, subjects: Factor) -> Samples:
    """Show what the test compares: the subjects' means, or differences within them."""
    points, known = samples.points, samples.covariates
    if len(subjects.levels) == len(subjects.codes):
        return samples
    frame = pd.DataFrame({"target": points.target, "event": points.events})
    tests_means = isinstance(design.units, SubjectMeans)
    sheet = Sheet(frame, known, Units(len(frame)))
    sheet = with_subjects(sheet, subjects, may_vary=not tests_means)
    if tests_means:
        return _averaged(samples, subjects.codes, np.ones(len(frame), dtype=bool))
    if not (design.compares_levels or design.units.are_whitened):
        if isinstance(sheet.units, SubjectMeans) and np.ptp(points.target):
            raise ValueError(
                "y is constant within subjects, but the selector has not tested their "
                "means. Pass subjects to fit as well."
            )
        samples = replace(
            samples,
            covariates=replace(known, factors=[*known.factors, subjects.codes]),
            repeats=subjects.codes,
            notes=("within subjects",),
        )
    if not (design.units.are_contrasts and design.groups and np.ptp(points.target)):
        return samples
    return _by_visit(design, samples, subjects.codes)


def _by_visit(design: Design, samples: Samples, subjects: IntArray) -> Samples:
    """Give each subject one point in each group, as its own contrast does."""
    weights = dict(zip(design.groups, design.contrast or (-1, 1), strict=False))
    codes, labels = samples.points.target.astype(np.intp), samples.points.groups or []
    weighted = np.array([weights.get(label, 0) != 0 for label in labels])[codes]
    shown = np.ones(len(codes), dtype=bool)
    if samples.repeats is None:
        # The test fits the covariates to the visits that it compares, and no others.
        if samples.covariates and weighted.any():
            shown = weighted
    # If the groups never meet in a subject, a common baseline links them: show all.
    elif (is_paired := _count_within(codes, subjects, weighted) > 1).any():
        samples, shown = replace(samples, is_compared=weighted), is_paired
    return _averaged(samples, row_codes(np.column_stack([subjects, codes])), shown)


def _averaged(samples: Samples, codes: IntArray, shown: BoolArray) -> Samples:
    """Make one point of the samples `shown` that have the same code."""
    rows = np.flatnonzero(shown)
    _, first, inverse = np.unique(codes[rows], return_index=True, return_inverse=True)
    points = np.full(len(codes), -1)
    points[rows] = inverse
    notes = samples.notes + ("subjects' means",) * (len(first) < len(rows))
    return replace(
        samples, points=samples.points.take(rows[first]), codes=points, notes=notes
    )


def _count_within(codes: IntArray, subjects: IntArray, rows: BoolArray) -> IntArray:
    """Count for each sample the different codes that its subject has among `rows`."""
    pairs = np.unique(np.column_stack([subjects, codes])[rows], axis=0)
    return np.bincount(pairs[:, 0], minlength=subjects.max() + 1)[subjects]


def _lacks_covariates(design: Design, samples: Samples) -> bool:
    """Tell whether the test has removed more than a plot without covariates does."""
    if samples.repeats is None:
        return design.has_covariates
    if type(design.units) is Units:
        return False  # The subjects may have been the fit's covariate.
    # Under a contrast, the basis also holds the other differences among the groups.
    return bool(design.projection.basis.size) and not design.contrast
