"""Checks of covariates."""

import re

import numpy as np
import pandas as pd
from scipy.special import chdtr

from .._linalg.covariates import Covariates
from .._typing import FloatArray, IntArray, TableLike
from ..exceptions import AmbiguousInputWarning, warn
from .annotations import (
    MAX_NUMBERED_GROUPS,
    as_factor,
    check_annotation,
    is_numeric,
    is_single,
    spells_numbers,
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
                factors.append(as_factor(column, "covariates").codes)
                _warn_if_numbers_as_text(column, name)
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
    if _resembles_subjects(values, name):
        warn(
            f"Covariate {name!r} has {len(np.unique(values))} whole numbers that "
            "recur like subject numbers, but is used as a linear trend. Pass subjects "
            "as subjects= or, for a paired test, as a factor: pandas.Categorical("
            "subject). For a trend, standardize it to silence this warning.",
            AmbiguousInputWarning,
        )


def _warn_if_numbers_as_text(column: pd.Series, name: object) -> None:
    counts = column.value_counts()
    if len(counts) <= MAX_NUMBERED_GROUPS or not spells_numbers(column):
        return
    # Subject IDs may spell numbers too, and are rightly a factor.
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(np.float64)
    if counts.nunique() > 1 and not _resembles_subjects(numbers, name):
        warn(
            f"Covariate {name!r} is text that spells numbers, and is used as a factor "
            f"with {len(counts)} levels. Convert it with pandas.to_numeric, or with "
            "astype('category') to confirm the factor.",
            AmbiguousInputWarning,
        )


def _resembles_subjects(values: FloatArray, name: object) -> bool:
    """Tell subject numbers from ages, doses and counts, which repeat by chance."""
    levels, counts = np.unique(values, return_counts=True)
    if (levels % 1).any() or len(levels) < 3 or counts.max() == 1:
        return False
    if _SUBJECT_NAME.search(str(name)):
        return True
    are_many = len(levels) > max(4, np.median(counts))
    if not are_many or 2 * (counts > 1).sum() < len(levels):
        return False
    return _are_even(counts) or _are_serial(values, levels, counts)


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
