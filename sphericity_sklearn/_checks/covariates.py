"""Checks of covariates."""

import numpy as np
import pandas as pd

from .._linalg.covariates import Covariates
from .._typing import FloatArray, TableLike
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


def check_covariates(covariates: TableLike, table: Table) -> Covariates:
    """Split `covariates` into numbers and factors (text, booleans, categories)."""
    numeric, factors = [np.empty((table.values.shape[0], 0))], []
    singles = []
    if covariates is not None:
        for name, column in check_annotation(covariates, table, "covariates").items():
            if is_numeric(column):
                numeric.append(column.to_numpy(np.float64)[:, None])
                singles.append(is_single(column))
                _warn_if_subject_numbers(numeric[-1], name)
            else:
                factors.append(as_factor(column, "covariates").codes)
                _warn_if_numbers_as_text(column, name)
    return Covariates(np.hstack(numeric), np.array(singles, dtype=bool), factors)


def _warn_if_subject_numbers(values: FloatArray, name: object) -> None:
    counts = np.unique(values, return_counts=True)[1]
    is_balanced = counts.min() == counts.max() > 1
    if is_balanced and len(counts) > max(4, counts[0]) and not (values % 1).any():
        warn(
            f"Covariate {name!r} has {len(counts)} whole numbers, {counts[0]} times "
            "each, like subject numbers, but is used as a linear trend. For a paired "
            "test, make it a factor: pandas.Categorical(subject). For a trend, "
            "standardize it to silence this warning.",
            AmbiguousInputWarning,
        )


def _warn_if_numbers_as_text(column: pd.Series, name: object) -> None:
    counts = column.value_counts()
    # Subject IDs may spell numbers too, but occur equally often.
    if (
        len(counts) > MAX_NUMBERED_GROUPS
        and counts.nunique() > 1
        and spells_numbers(column)
    ):
        warn(
            f"Covariate {name!r} is text that spells numbers, and is used as a factor "
            f"with {len(counts)} levels. Convert it with pandas.to_numeric, or with "
            "astype('category') to confirm the factor.",
            AmbiguousInputWarning,
        )
