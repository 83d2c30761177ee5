"""The samples of a plot, seen as the test sees them."""

from dataclasses import replace
from typing import Any, NamedTuple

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
from ..._linalg.covariates import indicators, row_codes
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


class Annotation(NamedTuple):
    """What is known of each sample, or of each point that stands for several."""

    #: A number, a time, or a position in `groups`; NaN if it is missing.
    values: FloatArray
    groups: list[Any] | None = None
    name: str = ""
    #: For survival, which times are those of events.
    events: BoolArray | None = None


class Samples:
    """How the samples of X, which need not be those of `design`, become points.

    Attributes
    ----------
    target : Annotation
        The y of each point: a sample, or the mean of several.
    notes : list of str
        What a reader must know of the values.
    """

    def __init__(
        self,
        design: Design,
        X: TableLike,
        y: TableLike,
        covariates: TableLike,
        subjects: TableLike,
    ) -> None:
        table, self._design = rows_of(X), design
        self.target = _read_target(design, table, y)
        self._covariates = check_covariates(covariates, table)
        # Whether the covariates are fitted together with the groups.
        self._keeps_groups = bool(design.contrast) and y is not None
        # The point that each sample belongs to, or −1 if it is left out.
        self._codes: IntArray = np.arange(len(self.target.values))
        # Each sample's subject, if the points are differences within subjects.
        self._repeats: IntArray | None = None
        # Which samples count as a subject's visits; two are needed for a difference.
        self._is_compared: BoolArray | bool = True
        if subjects is not None:
            self._group_by_subject(read_subjects(subjects, table))
        self.notes = [] if covariates is None else ["adjusted for covariates"]
        if subjects is None and isinstance(design.units, SubjectMeans):
            self.notes.append("not averaged by subject")
        if covariates is None and self._lacks_covariates():
            self.notes.append("not adjusted for covariates")
        if self._repeats is not None:
            self.notes.append("within subjects")
        if len(self.target.values) < np.sum(self._codes >= 0):
            self.notes.append("averaged by subject")

    def _group_by_subject(self, subjects: Factor) -> None:
        """Show what the test compares: subjects' means, or differences within them."""
        design, target, known = self._design, self.target, self._covariates
        if len(subjects.levels) == len(subjects.codes):
            return
        frame = pd.DataFrame({"target": target.values, "event": target.events})
        tests_means = isinstance(design.units, SubjectMeans)
        sheet = Sheet(frame, known, Units(len(frame)))
        sheet = with_subjects(sheet, subjects, may_vary=not tests_means)
        if tests_means:
            self._average(subjects.codes, np.ones(len(frame), dtype=bool))
            return
        if not (design.compares_levels or design.units.are_whitened):
            if isinstance(sheet.units, SubjectMeans) and np.ptp(target.values):
                raise ValueError(
                    "y is constant within subjects, but the selector has not tested "
                    "their means. Pass subjects to fit as well."
                )
            self._covariates = replace(known, factors=[*known.factors, subjects.codes])
            self._repeats = subjects.codes
        if design.units.are_contrasts and design.groups and np.ptp(target.values):
            self._group_by_visit(subjects.codes)

    def _group_by_visit(self, subjects: IntArray) -> None:
        """Give each subject one point in each group, as its own contrast does."""
        design, labels = self._design, self.target.groups or []
        weights = dict(zip(design.groups, design.contrast or (-1, 1), strict=False))
        codes = self.target.values.astype(np.intp)
        weighted = np.array([weights.get(label, 0) != 0 for label in labels])[codes]
        shown = np.ones(len(codes), dtype=bool)
        if self._repeats is None:
            # The test fits the covariates only to the visits that it compares.
            if self._covariates and weighted.any():
                shown = weighted
        # If the groups never meet in a subject, a common baseline links them: show all.
        elif (is_paired := _count_within(codes, subjects, weighted) > 1).any():
            self._is_compared, shown = weighted, is_paired
        self._average(row_codes(np.column_stack([subjects, codes])), shown)

    def _average(self, codes: IntArray, shown: BoolArray) -> None:
        """Make one point of the samples `shown` that have the same code."""
        rows = np.flatnonzero(shown)
        self._codes = np.full(len(codes), -1)
        self._codes[rows] = row_codes(codes[rows, None])
        first = rows[np.unique(codes[rows], return_index=True)[1]]
        values, groups, name, events = self.target
        values, events = values[first], None if events is None else events[first]
        if groups is not None:
            # Groups that have lost all their samples are left out.
            present, inverse = np.unique(values.astype(np.intp), return_inverse=True)
            values, groups = inverse.astype(np.float64), [groups[i] for i in present]
        self.target = Annotation(values, groups, name, events)

    def _lacks_covariates(self) -> bool:
        """Tell whether the test removed more than a plot without covariates does."""
        design = self._design
        if self._repeats is None:
            return design.has_covariates
        if type(design.units) is Units:
            return False  # The subjects may have been the fit's covariate.
        # Under a contrast, the basis also holds the other differences among the groups.
        return bool(design.projection.basis.size) and not design.contrast

    def adjust(self, values: FloatArray) -> FloatArray:
        """Turn one row a sample into one row a point, without the covariates.

        Each column uses its observed values alone. A point without any is NaN.
        """
        adjusted = np.full((len(self.target.values), values.shape[1]), np.nan)
        patterns = row_codes(np.isnan(values).T)
        for pattern in range(patterns.max() + 1):
            columns = np.flatnonzero(patterns == pattern)
            observed = ~np.isnan(values[:, columns[0]])
            rows = observed & (self._codes >= 0)
            if self._repeats is not None and not observed.all():
                visits = rows & self._is_compared
                rows &= _count_within(self._codes, self._repeats, visits) > 1
            if rows.any():
                points, block = self._adjust_rows(values[np.ix_(rows, columns)], rows)
                adjusted[np.ix_(points, columns)] = block
        return adjusted

    def _adjust_rows(
        self, values: FloatArray, rows: BoolArray
    ) -> tuple[IntArray, FloatArray]:
        """Return the points that some samples make up, and their adjusted values."""
        known, points = self._covariates, self._codes[rows]
        factors = [row_codes(codes[rows, None]) for codes in known.factors]
        known = replace(known, numeric=known.numeric[rows], factors=factors)
        levels, codes = np.unique(points, return_inverse=True)
        sheet = Sheet(pd.DataFrame(points), known, Units(len(points)))
        sheet = with_subjects(sheet, Factor(codes, levels.tolist()), may_vary=False)
        if len(levels) < len(points):
            points, values = levels, subject_means(values, codes)
        if not known:
            return points, values
        projection = sheet.covariates.projection(center=self._design.removes_mean)
        residuals = projection.apply(values)
        if not self._keeps_groups:
            return points, residuals
        # Fitted alone, a batch would absorb a part of a third group's difference,
        # and that can reverse the contrast in the picture.
        groups = indicators(self.target.values[points].astype(np.intp))
        # The rounding leaves nothing of groups that the covariates absorb.
        left = projection.apply(groups).round(12)
        means = np.linalg.lstsq(left, residuals, rcond=COLLINEARITY)[0]
        adjusted = residuals + (groups - left) @ means
        return points, adjusted - adjusted.mean(axis=0)


def _read_target(design: Design, table: Table, y: TableLike) -> Annotation:
    """Read y as the fit did or, if that had no y, as ``design="auto"`` would."""
    if y is None:
        return Annotation(np.zeros(table.values.shape[0]), groups=["All samples"])
    if design.tests_survival:
        events, times = read_survival(y, table)
        return Annotation(times, name="Time", events=events)
    frame = check_annotation(y, table, "y")
    if frame.shape[1] != 1:
        raise ValueError(f"y has {frame.shape[1]} columns. Pass the one to plot.")
    column = frame.iloc[:, 0]
    name = column.name if isinstance(column.name, str) else ""
    is_slope = design.tests_slope and is_numeric(column)
    if design.groups or (not is_slope and holds_groups(column)):
        codes, groups = as_factor(column, "y")
        return Annotation(codes.astype(np.float64), groups, name)
    return Annotation(column.to_numpy(np.float64), name=name or "target")


def _count_within(codes: IntArray, subjects: IntArray, rows: BoolArray) -> IntArray:
    """Count for each sample the different codes that its subject has among `rows`."""
    pairs = np.unique(np.column_stack([subjects, codes])[rows], axis=0)
    return np.bincount(pairs[:, 0], minlength=subjects.max() + 1)[subjects]
