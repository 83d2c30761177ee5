"""Covariates, and the projection Q that removes them."""

from dataclasses import dataclass, replace

import numpy as np

from .._linalg.projection import Projection
from .._linalg.residuals import Residuals
from .._typing import FloatArray, IntArray, TableLike
from .annotations import as_factor, check_annotation, is_numeric
from .matrix import Table


@dataclass(frozen=True, eq=False)
class Covariates:
    """Numeric columns, and the level codes of each factor."""

    numeric: FloatArray
    factors: list[IntArray]

    def projection(self, center: bool) -> Projection:
        """Return the Q that removes the covariates, and with `center` the constant."""
        factors = sorted(self.factors, key=lambda codes: codes.max())
        largest = factors.pop() if factors else None
        projection = Projection.of_means(len(self.numeric), center, largest)
        columns = np.hstack([self.numeric, *map(indicators, factors)])
        if not columns.shape[1]:
            return projection
        basis = Residuals(columns, projection).orthonormal_basis()
        return replace(projection, basis=basis)

    def strata(self) -> IntArray:
        """Return a code for each sample's combination of factor levels."""
        zeros = np.zeros(len(self.numeric), dtype=np.intp)
        return row_codes(np.column_stack([zeros, *self.factors]))


def check_covariates(covariates: TableLike, table: Table) -> Covariates:
    """Split `covariates` into numbers and factors (text, booleans, categories)."""
    numeric, factors = [np.empty((table.values.shape[0], 0))], []
    if covariates is not None:
        for _, column in check_annotation(covariates, table, "covariates").items():
            if is_numeric(column):
                numeric.append(column.to_numpy(np.float64)[:, None])
            else:
                factors.append(as_factor(column, "covariates").codes)
    return Covariates(np.hstack(numeric), factors)


def indicators(codes: IntArray) -> FloatArray:
    """Return a 0/1 column for each level."""
    return np.equal.outer(codes, np.arange(codes.max() + 1)).astype(np.float64)


def row_codes(rows: FloatArray | IntArray) -> IntArray:
    """Return codes from 0 upwards that are equal where the rows are equal."""
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()
