"""Repeated measures: several samples of each subject."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks.annotations import Factor, as_factor, check_annotation
from ..._checks.matrix import Table
from ..._linalg.covariates import Covariates, indicators, row_codes
from ..._linalg.storage import stored
from ..._messages import counted, few, warn_of_input
from ..._typing import BoolArray, FloatArray, IntArray, Matrix, TableLike
from .units import SamplesInSubjects, SubjectMeans, Units, averaging


class Sheet(NamedTuple):
    """The y, the covariates and the units of a design's samples."""

    frame: pd.DataFrame
    covariates: Covariates
    units: Units


def read_subjects(subjects: TableLike, table: Table) -> Factor:
    """Return the subject of each sample."""
    frame = check_annotation(subjects, table, "subjects")
    if frame.shape[1] != 1:
        raise ValueError(
            f"subjects must have one label per sample, but has {frame.shape[1]} "
            "columns. Pass the one that names the subject, or join them into one label."
        )
    return as_factor(frame.iloc[:, 0], "subjects")


def with_subjects(samples: Sheet, subjects: Factor, *, may_vary: bool) -> Sheet:
    """Average within the subjects if each has one y, else make a factor of them."""
    frame, covariates, codes = samples.frame, samples.covariates, subjects.codes
    if len(subjects.levels) == len(codes):
        return samples
    labels = label_codes(frame)
    varies = varies_within(labels[:, None], codes)[:, 0]
    if not varies.any():
        first = np.unique(codes, return_index=True)[1]
        effects = row_effects(np.empty((len(codes), 0)), covariates, codes)
        means = SubjectMeans(len(codes), averaging(codes), codes, row_effects=effects)
        return Sheet(frame.iloc[first], _of_subjects(covariates, codes, first), means)
    if not may_vary:
        raise ValueError(
            f"This design needs one y for each subject, but y differs among the "
            f"samples of {named(subjects, varies)}. Give all samples of a subject "
            "the same outcome, or keep one sample of each."
        )
    known = replace(covariates, factors=[*covariates.factors, codes])
    return Sheet(frame, known, SamplesInSubjects(len(codes), codes))


def warn_if_subjects_are_uneven(frame: pd.DataFrame, subjects: Factor) -> None:
    """Warn of subjects that the subject as a factor ignores, or counts too often."""
    codes, labels = subjects.codes, label_codes(frame)
    varies = varies_within(labels[:, None], codes)[:, 0]
    if not varies.all():
        warn_of_input(
            f"y varies within {named(subjects, varies)}, but not within "
            f"{named(subjects, ~varies)}. The test is made within subjects, so the "
            "latter say nothing about y. Drop them to silence this warning. To compare "
            "between subjects instead, check the labels, and keep only one value of y "
            "for each subject."
        )
    cells = row_codes(np.column_stack([codes, labels]))
    has_replicates = np.bincount(codes, np.bincount(cells)[cells] > 1) > 0
    # A numeric y may repeat in a few subjects by chance.
    if 4 * (has_replicates & varies).sum() >= varies.sum():
        warn_of_input(
            f"{named(subjects, has_replicates & varies)} have several samples with the "
            "same y. These count as independent, so if subjects respond differently "
            "the P values are too small for the population. Use FamilyWiseSelector or "
            "FalseDiscoverySelector, or average them first, as in X.groupby([subjects, "
            "y]).mean(). For conclusions about these subjects only, pass them as a "
            "factor covariate."
        )


def label_codes(frame: pd.DataFrame) -> IntArray:
    """Return codes that are equal where the rows of `frame` are."""
    codes = [pd.factorize(column)[0] for _, column in frame.items()]
    return row_codes(np.column_stack([np.zeros(len(frame), dtype=np.intp), *codes]))


def subject_means(values: Matrix, subjects: IntArray) -> Matrix:
    """Return the mean of each subject's rows."""
    return stored(values).combine_rows(averaging(subjects))


def named(subjects: Factor, chosen: BoolArray) -> str:
    """Return "2 subjects ('a', 'b')"."""
    names = [subjects.levels[code] for code in np.flatnonzero(chosen)]
    return f"{counted(len(names), 'subject')} ({few(names)})"


def varies_within(columns: FloatArray | IntArray, subjects: IntArray) -> BoolArray:
    """Tell for each subject (row) and column whether the samples differ."""
    first = np.unique(subjects, return_index=True)[1]
    return subject_means(columns != columns[first][subjects], subjects) > 0


def row_effects(y: FloatArray, known: Covariates, subjects: IntArray) -> FloatArray:
    """Return the columns of `y`, and the covariates, that vary within any subject."""
    columns = np.hstack([y, as_numbers(known, subjects)])
    return columns[:, varies_within(columns, subjects).any(axis=0)]


def as_numbers(known: Covariates, subjects: IntArray) -> FloatArray:
    """Return the numeric covariates, and the factors that vary within subjects."""
    varying = [f for f in known.factors if varies_within(f[:, None], subjects).any()]
    return np.hstack([known.numeric, *map(indicators, varying)])


def constant_factors(known: Covariates, subjects: IntArray) -> list[IntArray]:
    """Return the factors that have one level in all samples of a subject."""
    return [f for f in known.factors if not varies_within(f[:, None], subjects).any()]


def _of_subjects(known: Covariates, subjects: IntArray, first: IntArray) -> Covariates:
    """Return the covariates that the subjects' means depend on.

    A factor that varies within subjects, as a batch may, enters as each subject's
    share of samples in each level.
    """
    values = as_numbers(known, subjects)
    factors = [codes[first] for codes in constant_factors(known, subjects)]
    # Averaging equal values could round them apart, and hide equal subjects.
    means = np.where(
        varies_within(values, subjects), subject_means(values, subjects), values[first]
    )
    # Shares that are the same for all subjects would make permutations approximate.
    kept = np.ptp(means, axis=0) > 0
    kept[: known.numeric.shape[1]] = True
    return known.extended(means[:, kept], factors)
