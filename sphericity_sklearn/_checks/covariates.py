"""Covariates, and the projection Q that removes them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._linalg.projection import Projection
from .._linalg.residuals import Residuals, single_precision_noise
from .._typing import BoolArray, FloatArray, IntArray, TableLike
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


@dataclass(frozen=True, eq=False)
class Covariates:
    """Numeric columns, which of them were float32, and each factor's level codes."""

    numeric: FloatArray
    is_single: BoolArray
    factors: list[IntArray]

    def projection(self, center: bool) -> Projection:
        """Return the Q that removes the covariates, and with `center` the constant."""
        factors = sorted(self.factors, key=lambda codes: codes.max())
        largest = factors.pop() if factors else None
        projection = Projection.of_means(len(self.numeric), center, largest)
        columns = np.hstack([self.numeric, *map(indicators, factors)])
        if not columns.shape[1]:
            return projection
        is_single = np.pad(self.is_single, (0, columns.shape[1] - len(self.is_single)))
        noise = single_precision_noise(columns, is_single)
        basis = Residuals(columns, projection, noise).orthonormal_basis()
        return replace(projection, basis=basis)

    def strata(self) -> IntArray:
        """Return a code for each sample's combination of factor levels."""
        zeros = np.zeros(len(self.numeric), dtype=np.intp)
        return row_codes(np.column_stack([zeros, *self.factors]))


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


def indicators(codes: IntArray) -> FloatArray:
    """Return a 0/1 column for each level."""
    return np.equal.outer(codes, np.arange(codes.max() + 1)).astype(np.float64)


def row_codes(rows: FloatArray | IntArray) -> IntArray:
    """Return codes from 0 upwards that are equal where the rows are equal."""
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()
