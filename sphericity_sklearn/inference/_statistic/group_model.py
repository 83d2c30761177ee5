"""The linear model within one group, for Welch's test."""

import numpy as np

from ..._linalg.blocks import block_slices
from ..._linalg.projection import Projection
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import BoolArray, FloatArray, IntArray
from .._design import Design


def fitted_basis(design: Design, inside: BoolArray) -> FloatArray:
    """Return an orthonormal basis of what the model fits to the samples `inside`."""
    levels, n_samples = design.projection.levels, design.n_samples
    model = np.hstack(
        [
            np.full((n_samples, 1), n_samples**-0.5),
            design.hypothesis_basis,
            np.empty((n_samples, 0)) if levels is None else levels.toarray(),
            design.projection.basis,
        ]
    )
    fitted = _span(model * inside[:, None]) * inside[:, None]
    return fitted * np.where(fitted.sum(axis=0) < 0, -1, 1)


def _span(columns: FloatArray) -> FloatArray:
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > COLLINEARITY]


class FactorModel:
    """The same model where Q removes a factor, without a column for each level.

    Permutations stay within the levels. So the group's sum in a level is a product over
    that level's samples alone, and all levels together cost one whole product.

    Attributes
    ----------
    errors : Projection
        What removes the model from the values of the group's samples. Its `basis` is
        what the model fits besides the levels.
    """

    def __init__(self, design: Design, inside: BoolArray) -> None:
        codes = design.projection.levels.indices
        own = np.unique(codes[inside], return_inverse=True)[1]
        means = Projection.of_means(len(own), own)
        others = np.hstack([design.hypothesis_basis, design.projection.basis])
        basis = _span(means.apply(others[inside]))
        self.errors = Projection(True, basis, means.levels)

        # Levels of one size are multiplied together. Each has a row of its samples.
        order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        starts, counts = sizes.cumsum() - sizes, np.bincount(codes, inside)
        self._stacks: list[tuple[IntArray, FloatArray]] = []
        for size in np.unique(sizes[counts > 0]):
            levels = np.flatnonzero((sizes == size) & (counts > 0))
            samples = order[starts[levels, None] + np.arange(size)]
            self._stacks.append((samples, counts[levels, None, None] ** -0.5))

    def level_squares(self, rows: FloatArray, indicators: FloatArray) -> FloatArray:
        """Return the sum of squares that the group's level means explain.

        Each row of `indicators` marks the group's samples in one draw. The result has a
        row for each of `rows`, and a column for each draw.
        """
        total = np.zeros((len(rows), len(indicators)))
        for samples, scales in self._stacks:
            for part in block_slices(len(samples), total.size, minimum=1):
                values = rows.T[samples[part]].swapaxes(1, 2)
                sums = values @ (indicators.T[samples[part]] * scales[part])
                total += np.einsum("ijk,ijk->jk", sums, sums)
        return total
