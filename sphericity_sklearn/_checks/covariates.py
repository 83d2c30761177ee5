"""Checks of covariates."""

import re

import numpy as np
import pandas as pd
from scipy.special import chdtr

from .._linalg.covariates import Covariates
from .._typing import FloatArray, IntArray, TableLike
from .._warning import warn
from ..exceptions import AmbiguousInputWarning
from .annotations import (
    MAX_NUMBERED_GROUPS,
    as_factor,
    check_annotation,
    how_to_convert,
    is_numeric,
    is_single,
    numbers_in_text,
)
from .matrix import Table

_SUBJECT_NAME = re.compile(
    r"(^|[\W_])(subj|subject|patient|participant|donor|individual|animal|mouse|pair|id)"
    r"[\W_]?(id|no|nr|number)?$",
    re.IGNORECASE,
)
_BATCH_NAME = re.compile(
    r"(batch|flow_?cell|(^|[\W_])(plate|site|cent(re|er)|lane|run|chip|slide|cohort|lab"
    r"|block))[\W_]?(id|no|nr|num|number|code)?$",
    re.IGNORECASE,
)
_MEASUREMENT_NAME = re.compile(
    r"(^|[\W_])(age|bmi|weight|height|dose|yob|(year|month|week|day)s?)($|[\W_])",
    re.IGNORECASE,
)
#: In a matched study ages recur as evenly as subject numbers do, but stay below this.
_OLDEST = 120
#: Values that occur about equally often are taken for subjects, if chance alone gives
#: so even a spread less often than this.
_EVEN_BY_CHANCE = 0.05


def check_covariates(
    covariates: TableLike, table: Table, has_subjects: bool = False
) -> Covariates:
    """Split `covariates` into numbers and factors (text, booleans, categories).

    With `has_subjects` the user has named the subjects, and a number that recurs with
    them, such as their age, is not taken for a subject number.
    """
    numeric, factors = [np.empty((table.values.shape[0], 0))], []
    singles = []
    if covariates is not None:
        for name, column in check_annotation(covariates, table, "covariates").items():
            if is_numeric(column):
                numeric.append(column.to_numpy(np.float64)[:, None])
                singles.append(is_single(column))
                if _BATCH_NAME.search(str(name)):
                    _warn_if_batch_numbers(numeric[-1][:, 0], name)
                elif not has_subjects:
                    _warn_if_subject_numbers(numeric[-1][:, 0], name)
            else:
                _check_numbers_as_text(column, name)
                factors.append(as_factor(column, "covariates").codes)
    return Covariates(np.hstack(numeric), np.array(singles, dtype=bool), factors)


def _warn_if_batch_numbers(values: FloatArray, name: object) -> None:
    levels = np.unique(values)
    # A trend over two batches is their difference.
    if 2 < len(levels) < len(values) and not (levels % 1).any():
        warn(
            f"Covariate {name!r} seems to number {len(levels)} batches, but is used as "
            "a linear trend. Make it a factor with astype('category'). For a trend, "
            "standardize it to silence this warning.",
            AmbiguousInputWarning,
        )


def _warn_if_subject_numbers(values: FloatArray, name: object) -> None:
    if _resembles_subjects(values, name, may_be_ages=values.max() < _OLDEST):
        warn(
            f"Covariate {name!r} has {len(np.unique(values))} whole numbers that "
            "recur like subject numbers, but is used as a linear trend. Pass subjects "
            "as subjects= or, for a paired test, as a factor: pandas.Categorical("
            "subject). For a trend, standardize it to silence this warning.",
            AmbiguousInputWarning,
        )


def _check_numbers_as_text(column: pd.Series, name: object) -> None:
    counts = np.bincount(pd.factorize(column)[0])
    if len(counts) <= max(2, min(MAX_NUMBERED_GROUPS, len(column) // 2)):
        return
    if (found := numbers_in_text(column)) is None:
        return
    numbers, words = found
    message = (
        f"Covariate {name!r} is text that spells numbers, and is used as a factor with "
        f"{len(counts)} levels. {how_to_convert(column)}; or confirm the factor with "
        "astype('category')."
    )
    if counts.max() == 1:  # The factor would leave nothing to test.
        raise ValueError(message)
    # The IDs of subjects and batches may spell numbers too, and are rightly a factor.
    label = words or str(name)
    are_ids = counts.min() == counts.max() or _resembles_subjects(numbers, label)
    if _MEASUREMENT_NAME.search(label) or not (are_ids or _BATCH_NAME.search(label)):
        warn(message, AmbiguousInputWarning)


def _resembles_subjects(
    values: FloatArray, name: object, may_be_ages: bool = False
) -> bool:
    """Tell subject numbers from ages, doses and counts, which repeat by chance."""
    levels, counts = np.unique(values, return_counts=True)
    if (levels % 1).any() or len(levels) < 3 or counts.max() == 1:
        return False
    if _SUBJECT_NAME.search(str(name)):
        return True
    if _MEASUREMENT_NAME.search(str(name)):
        return False
    are_many = len(levels) > max(4, np.median(counts))
    if not are_many or 2 * (counts > 1).sum() < len(levels):
        return False
    return _are_serial(values, levels, counts) or (
        not may_be_ages and _are_even(counts)
    )


def _are_even(counts: IntArray) -> bool:
    # Under chance, the repeats beyond each value's first are about Poisson.
    dispersion = len(counts) * counts.var() / (counts.mean() - 1)
    lacks_one = len(counts) * counts.max() - counts.sum() <= 1
    return bool(lacks_one or chdtr(len(counts) - 1, dispersion) < _EVEN_BY_CHANCE)


def _are_serial(values: FloatArray, levels: FloatArray, counts: IntArray) -> bool:
    """Tell whether the values number things: 1, 2, 3, ... or 101, 102, 103, ..."""
    has_few_gaps = levels[0] % 100 <= 1 and np.ptp(levels) < 1.25 * len(levels)
    # Counts of events also start at 0 or 1, but crowd there.
    is_flat = counts.max() <= 2.5 * np.median(counts)
    # So do rating scales, but they are short, and do not order the samples.
    is_grouped = np.count_nonzero(np.diff(values)) < len(levels)
    is_long = len(levels) > MAX_NUMBERED_GROUPS
    return bool(has_few_gaps and is_flat and (is_grouped or is_long))
