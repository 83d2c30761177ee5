"""Checks of covariates."""

import numpy as np
import pandas as pd

from .._linalg.covariates import Covariates
from .._typing import TableLike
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
from .messages import warn_of_input

#: The IDs of subjects and batches may spell numbers too, but they leave at most this
#: share of the samples alone in their level.
_MOST_ALONE = 0.15


def check_covariates(covariates: TableLike, table: Table) -> Covariates:
    """Split `covariates` into numbers and factors (text, booleans, categories)."""
    numeric, factors = [np.empty((table.values.shape[0], 0))], []
    singles = []
    if covariates is not None:
        for name, column in check_annotation(covariates, table, "covariates").items():
            if is_numeric(column):
                numeric.append(column.to_numpy(np.float64)[:, None])
                singles.append(is_single(column))
            else:
                _check_numbers_as_text(column, name)
                factors.append(as_factor(column, "covariates").codes)
    return Covariates(np.hstack(numeric), np.array(singles, dtype=bool), factors)


def _check_numbers_as_text(column: pd.Series, name: object) -> None:
    counts = np.bincount(pd.factorize(column)[0])
    n_alone = np.count_nonzero(counts == 1)
    are_few = len(counts) <= max(2, min(MAX_NUMBERED_GROUPS, len(column) // 2))
    if are_few or n_alone <= _MOST_ALONE * len(column) or not numbers_in_text(column):
        return
    message = (
        f"Covariate {name!r} is text that spells numbers, and is used as a factor with "
        f"{len(counts)} levels. {n_alone} samples are alone in their level, and add "
        f"nothing to the test. {how_to_convert(column)}; or confirm the factor with "
        "astype('category')."
    )
    if n_alone == len(column):
        raise ValueError(message)
    warn_of_input(message)
