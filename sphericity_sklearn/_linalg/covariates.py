"""The projection Q that removes some covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray
from .blocks import MAX_SQUARE
from .projection import Projection
from .residuals import Residuals
from .tolerances import SINGLE_ROUNDING

#: At most this share of a covariate's spread is put down to rounding, even in float32
#: under a large offset. Adjusting for noise costs only one degree of freedom, whereas
#: ignoring a real confounder invalidates the test.
_MAX_NOISE_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Covariates:
    """Numeric columns, which of them were float32, and each factor's level codes."""

    numeric: FloatArray
    is_single: BoolArray
    factors: list[IntArray]

    def __bool__(self) -> bool:
        return bool(self.factors or self.numeric.size)

    def projection(self, *, center: bool) -> Projection:
        """Return the Q that removes the covariates, and with `center` the constant."""
        factors = sorted(self.factors, key=lambda codes: codes.max())
        largest = factors.pop() if factors else None
        projection = Projection.of_means(len(self.numeric), largest, center=center)
        columns = np.hstack([self.numeric, *map(indicators, factors)])
        if not columns.shape[1]:
            return projection
        noise = single_precision_noise(columns, self.extended(columns).is_single)
        basis = Residuals(columns, projection, noise).orthonormal_basis()
        return replace(projection, basis=basis)

    def extended(
        self, numeric: FloatArray, factors: Sequence[IntArray] = ()
    ) -> "Covariates":
        """Return covariates that have the given numeric columns and factors.

        The leading columns inherit from `self` whether they were stored as float32.
        """
        is_single = np.pad(self.is_single, (0, numeric.shape[1] - len(self.is_single)))
        return Covariates(numeric, is_single, list(factors))

    def with_binary_factors(self) -> "Covariates":
        """Make a factor of each numeric column that has two values."""
        codes = [np.unique(column, return_inverse=True)[1] for column in self.numeric.T]
        kept = np.array([each.max() != 1 for each in codes], dtype=bool)
        factors = [each for each in codes if each.max() == 1]
        return Covariates(
            self.numeric[:, kept], self.is_single[kept], [*self.factors, *factors]
        )

    def strata(self) -> IntArray:
        """Return a code for each sample's combination of factor levels."""
        zeros = np.zeros(len(self.numeric), dtype=np.intp)
        return row_codes(np.column_stack([zeros, *self.factors]))


def single_precision_noise(values: FloatArray, is_single: BoolArray) -> FloatArray:
    """Return the rounding error of columns that were stored as float32.

    The result has two equal rows, because the `noise` of :class:`Residuals` holds both
    a rounding error and a threshold below which a column counts as zero.
    """
    # Whole numbers, such as dates and counts, are taken to be exact.
    is_rounded = is_single & (values % 1).any(axis=0)
    rounding = is_rounded * np.minimum(
        SINGLE_ROUNDING * np.linalg.norm(values, axis=0),
        _MAX_NOISE_SHARE * np.linalg.norm(values - values.mean(axis=0), axis=0),
    )
    return np.array([rounding, rounding])


def indicators(codes: IntArray) -> FloatArray:
    """Return a 0/1 column for each level."""
    if codes.max() >= MAX_SQUARE:
        raise ValueError(
            f"A factor covariate has {codes.max() + 1:,} levels, and the limit in this "
            f"design is {MAX_SQUARE:,}. Leave out columns of sample IDs, and pass the "
            "IDs of repeated samples as subjects=."
        )
    return np.equal.outer(codes, np.arange(codes.max() + 1)).astype(np.float64)


def split_strata(codes: IntArray) -> list[IntArray]:
    """Return the samples of each stratum."""
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])


def row_codes(rows: FloatArray | IntArray) -> IntArray:
    """Return codes from 0 upwards that are equal where the rows are equal."""
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()
