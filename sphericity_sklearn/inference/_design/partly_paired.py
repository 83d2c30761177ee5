"""Studies in which some subjects are in two of the compared groups, and others in one.

Generalized least squares combines the evidence within and between subjects, with one
correlation for all columns (Smyth, Michaud and Scott 2005). Pairs are decorrelated in
a way that treats their two samples alike. So swapping these, and permuting the single
samples among themselves, is exact whatever the true correlations are.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..._checks.annotations import Factor
from ..._linalg.blocks import ALL, column_sums_of_squares
from ..._linalg.covariates import Covariates, indicators, row_codes
from ..._linalg.missing import IncompleteColumns, incomplete_sums
from ..._linalg.residuals import Residuals
from ..._linalg.storage import stored
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import FloatArray, IntArray, Matrix
from .subjects import row_effects
from .targets import Target
from .units import PartlyPaired

#: The single samples must add this share to the information of the pairs. For less, it
#: is better to let each column have a correlation of its own, as a paired test does.
_LEAST_GAIN = 0.1
#: The correlation within pairs is cut at this value. A higher one would leave
#: the single samples next to no weight.
_LARGEST_CORRELATION = 0.95


class Combined(NamedTuple):
    """A hypothesis about the decorrelated samples, and how to permute those."""

    target: Target
    units: PartlyPaired
    strata: IntArray
    n_pairs: int


def combine_pairs_and_singles(
    target: Target, subjects: Factor, values: Matrix
) -> Combined | None:
    """Return the hypothesis about all subjects, or None to test only the pairs."""
    rows = np.flatnonzero(target.compared_rows())
    groups = np.asarray(target.group_codes)
    cells = row_codes(np.column_stack([subjects.codes, groups])[rows])
    first = rows[np.unique(cells, return_index=True)[1]]
    owners = subjects.codes[first]
    sizes = np.bincount(owners)[owners]
    if set(sizes) != {1, 2}:
        return None
    shape = len(first), len(groups)
    means = sparse.csr_array((1 / np.bincount(cells)[cells], (cells, rows)), shape)
    # Cells are sorted by subject, so the two of a pair are neighbours.
    pairs = np.flatnonzero(sizes == 2).reshape(-1, 2).T

    known = target.nuisance
    factors = [codes for codes in known.factors if codes is not subjects.codes]
    levels = means @ np.hstack([np.ones((len(groups), 1)), *map(indicators, factors)])
    nuisance = np.hstack([means @ known.numeric, levels])
    known, columns = known.extended(nuisance), target.columns[first]

    correlation = _correlation(values, means, known, pairs)
    whitening = _whitening(pairs, len(first), correlation)
    whitened = known.extended(whitening @ nuisance)
    within = _left(columns, known.extended(nuisance, [row_codes(owners[:, None])]))
    overall = _left(whitening @ columns, whitened)
    of_pairs = within.sum_of_squares.sum()
    gain = (1 - correlation) * overall.sum_of_squares.sum() - of_pairs
    # What the pairs cannot test, such as a difference between arms, stays untested.
    is_same = within.orthonormal_basis().shape == overall.orthonormal_basis().shape
    if not is_same or gain <= _LEAST_GAIN * of_pairs:
        return None

    effects = row_effects(target.columns, target.nuisance, subjects.codes)
    weights = sparse.csr_array(whitening @ means)
    units = PartlyPaired(len(groups), weights, correlation, row_effects=effects)
    kinds = row_codes(levels.round(12))
    return Combined(
        target._replace(
            columns=whitening @ columns,
            nuisance=whitened,
            center=False,
            group_codes=groups[first],
        ),
        units,
        row_codes(np.where(sizes == 2, owners, -1 - kinds)[:, None]),
        pairs.shape[1],
    )


def _left(columns: FloatArray, known: Covariates) -> Residuals:
    """Return what covariates, among them the constant, leave of some columns."""
    return Residuals(columns, known.projection(center=False))


def _correlation(
    values: Matrix, means: Matrix, known: Covariates, pairs: IntArray
) -> float:
    """Estimate the correlation within pairs, in a way that no permutation changes.

    Each column compares the variance within its complete pairs with that of all its
    values. A real effect makes a pair differ, hence the median over the columns.
    """
    storage, projection, shares = stored(values), known.projection(center=False), []
    for columns in storage.column_blocks():
        block = storage.block(ALL, columns)
        cells = incomplete_sums(means, block, np.empty((len(block), 0)))
        # Values that are all equal must not leave residuals by rounding.
        cells -= np.fmin.reduce(cells)
        (fit,) = IncompleteColumns(cells, projection).regress(np.empty((len(cells), 0)))
        is_complete = fit.observed[pairs].all(axis=0)
        halves = (np.subtract(*fit.residuals[pairs]) ** 2 * is_complete).sum(axis=0) / 2
        totals, n_pairs = column_sums_of_squares(fit.residuals), is_complete.sum(axis=0)
        is_used = (n_pairs > 0) & (
            totals > COLLINEARITY**2 * np.nansum(cells**2, axis=0)
        )
        typical = (
            special.chdtri(n_pairs[is_used], 0.5) * totals[is_used] / fit.df[is_used]
        )
        shares += (halves[is_used] / typical).tolist()
    # Without a complete pair in any column that varies, nothing is correlated.
    return float(np.clip(1 - np.median(shares or 1), 0, _LARGEST_CORRELATION))


def _whitening(pairs: IntArray, n_cells: int, correlation: float) -> Matrix:
    """Return the symmetric inverse root of the cells' correlation matrix."""
    of_sums, of_differences = (1 + correlation) ** -0.5, (1 - correlation) ** -0.5
    diagonal = np.ones(n_cells)
    diagonal[pairs] = (of_sums + of_differences) / 2
    links = np.full(pairs.size, (of_sums - of_differences) / 2)
    places = pairs.ravel(), pairs[::-1].ravel()
    matrix = sparse.csr_array((links, places), (n_cells, n_cells))
    return sparse.csr_array(matrix + sparse.diags(diagonal))
