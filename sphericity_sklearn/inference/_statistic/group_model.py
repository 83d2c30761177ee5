"""The linear model within one group, for Welch's test."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS, block_slices
from ..._linalg.projection import Projection
from ..._linalg.rows import Rows
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import counted
from ..._typing import BoolArray, FloatArray, IntArray
from .._design import Design


class GroupModel:
    """What the design fits to the samples `inside` one group.

    Attributes
    ----------
    size, df : int
        The number of those samples, and the degrees of freedom left for the variance.
    fitted : ndarray of shape (n_samples, n_columns)
        Orthonormal columns that span the group's estimate. These are rotated.
    held : ndarray of shape (n_samples, n_columns)
        Further columns that the model needs, and rotations leave alone.
    errors : Projection or None
        If given, `fitted` is rotated only within its own span and the range of this
        projection.
    """

    errors: Projection | None = None

    def __init__(self, design: Design, inside: BoolArray) -> None:
        projection = design.projection.permuted(design.strata)
        levels, n_samples = projection.levels, design.n_samples
        model = np.hstack(
            [
                np.full((n_samples, 1), n_samples**-0.5),
                design.hypothesis_basis,
                np.empty((n_samples, 0)) if levels is None else levels.toarray(),
                projection.basis,
            ]
        )
        fitted = _span(model * inside[:, None]) * inside[:, None]
        self.fitted = fitted * np.where(fitted.sum(axis=0) < 0, -1, 1)
        self.held = fitted[:, :0]
        self.size, self.df = int(inside.sum()), int(inside.sum()) - fitted.shape[1]

    def other_squares(
        self, rows: Rows, indicators: FloatArray, held: FloatArray
    ) -> FloatArray | float:
        """Return the sum of squares that the model explains besides `fitted`.

        Each row of `indicators` marks the group's samples in one draw, and `held` has
        those draws' columns. The result has a row for each of `rows`.
        """
        return 0.0


def _span(columns: FloatArray) -> FloatArray:
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > COLLINEARITY]


class FactorModel(GroupModel):
    """A group's model where Q removes a factor, without a column for each level.

    Permutations stay within the levels. So the group's sum in a level is a product over
    that level's samples alone, and all levels together cost one whole product.

    `fitted` is the direction of the estimate alone. `held` is a copy of it, and what
    the model fits besides the levels.
    """

    def __init__(self, design: Design, inside: BoolArray) -> None:
        codes = design.projection.levels.indices
        own = np.unique(codes[inside], return_inverse=True)[1]
        means = Projection.of_means(len(own), own)
        others = np.hstack([design.hypothesis_basis, design.projection.basis])
        basis = _span(means.apply(others[inside]))
        self.errors = replace(means, basis=basis)
        self.size, self.df = len(own), self.errors.rank
        estimate = design.hypothesis_basis[:, :1] * inside[:, None]
        self.fitted = estimate / np.linalg.norm(estimate)
        self.held = np.repeat(self.fitted, 1 + basis.shape[1], axis=1)
        self.held[inside, 1:] = basis

        # Levels of one size are multiplied together. Each has a row of its samples.
        order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        starts, counts = sizes.cumsum() - sizes, np.bincount(codes, inside)
        self._stacks: list[tuple[IntArray, FloatArray]] = []
        for size in np.unique(sizes[counts > 0]):
            levels = np.flatnonzero((sizes == size) & (counts > 0))
            samples = order[starts[levels, None] + np.arange(size)]
            self._stacks.append((samples, counts[levels, None, None] ** -0.5))

    def other_squares(
        self, rows: Rows, indicators: FloatArray, held: FloatArray
    ) -> FloatArray:
        """Return what the levels and covariates explain, less the estimate's part."""
        total = -(rows.times(held[0]) ** 2)
        for vectors in held[1:]:
            total += rows.times(vectors) ** 2
        for chunk in block_slices(len(rows), len(self.held), CHUNK_ELEMENTS):
            total[chunk] += self._level_squares(rows[chunk].toarray(), indicators)
        return total

    def _level_squares(self, rows: FloatArray, indicators: FloatArray) -> FloatArray:
        total = np.zeros((len(rows), len(indicators)))
        for samples, scales in self._stacks:
            for part in block_slices(len(samples), total.size, minimum=1):
                values = rows.T[samples[part]].swapaxes(1, 2)
                sums = values @ (indicators.T[samples[part]] * scales[part])
                total += np.einsum("ijk,ijk->jk", sums, sums)
        return total


class VarianceGroup(NamedTuple):
    """A group of Welch's test, and its place in the basis of that statistic."""

    #: Which samples belong to the group.
    inside: BoolArray
    model: GroupModel
    #: The group's columns in the basis: its indicator, then the columns of its model.
    indicator: int
    fitted: slice
    held: slice
    #: What turns the products with the fitted columns into the group's estimate.
    coefficients: FloatArray


def fit_group(
    design: Design, label: object, inside: BoolArray, *, dense: bool
) -> GroupModel:
    """Return the model of one group, which must leave the group a variance."""
    has_levels = design.projection.permuted(design.strata).levels is not None
    model = (FactorModel if has_levels else GroupModel)(design, inside)
    # This check comes first, since thousands of pairs would fill a huge dense basis.
    if model.df <= 0:
        remedy = "Leave that group out, or add samples to it."
        if model.size - model.df > 1:
            remedy = (
                "Use fewer covariates. To compare two conditions within subjects, use "
                "equal_var=True: their variances may differ."
            )
        raise ValueError(
            f"equal_var=False needs a variance in each group, but the mean and the "
            f"covariates leave none in {label!r}, which has "
            f"{counted(model.size, design.unit)}. {remedy}"
        )
    return GroupModel(design, inside) if dense and has_levels else model
