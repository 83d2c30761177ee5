"""The effects and variances of columns with missing values."""

import numpy as np

from ..._linalg.blocks import column_sums_of_squares
from ..._linalg.missing import IncompleteColumns, Regression
from ..._typing import BoolArray, FloatArray
from .._design import Design
from .base import SMALLEST_SPREAD, GroupFit, LeastSquares, Observed


def refit_incomplete(
    filled: Observed, columns: IncompleteColumns, design: Design
) -> Observed:
    """Refit each column on the samples that have it.

    `filled` describes the columns with a residual of 0 for each missing value. Those
    are what is permuted, so their `statistics` are kept. So is `testable`, which must
    not depend on the labels.
    """
    fit, lengths = _least_squares(columns, design, filled.testable)
    has_effect, has_error = fit.df_hypothesis > 0, fit.df_error > 0
    is_tested = has_effect & filled.testable
    totals = np.where(is_tested, fit.explained + fit.errors, 1)
    df_error = np.where(has_error, fit.df_error, np.nan)
    return filled._replace(
        b_values=fit.explained / totals,
        df_error=fit.df_error,
        error_shares=np.where(is_tested & has_error, fit.errors / totals, 1),
        statistics=filled.statistics * has_effect,
        fit=fit,
        effects=lengths * fit.effect_scales,
        standard_errors=np.sqrt(fit.errors / df_error) * fit.effect_scales,
        df_effects=df_error,
        signs=filled.signs * has_effect,
    )


def refit_groups(
    plain: Observed, columns: IncompleteColumns, design: Design, groups: list[BoolArray]
) -> tuple[Observed, list[GroupFit]]:
    """Return what Welch's test needs. A column needs a variance in every group."""
    within = (columns._replace(rows=group) for group in groups)
    parts = [_least_squares(each, design, plain.testable)[0] for each in within]
    is_tested = np.all([part.df_error > 0 for part in parts], axis=0)
    is_tested &= plain.testable & (plain.fit.df_hypothesis > 0)
    totals = np.where(is_tested, plain.totals, 1)

    blocks = columns.regress(design.hypothesis_basis)
    members = np.array(groups, dtype=np.float64)
    estimates, weights = np.concatenate([_by_group(b, members) for b in blocks], axis=2)
    fits = []
    for part, estimate, weight in zip(parts, estimates, weights, strict=True):
        df = np.where(is_tested, part.df_error, 1)
        variance = np.where(is_tested, part.errors / (df * totals), 1)
        variance = np.maximum(variance, SMALLEST_SPREAD / df)
        estimate = estimate * is_tested / np.sqrt(totals)
        fits.append(GroupFit(estimate, variance, df, np.where(is_tested, weight, 1)))
    unknown = np.where(is_tested, totals, np.nan)
    return plain._replace(totals=unknown, testable=is_tested), fits


def _by_group(block: Regression, members: FloatArray) -> FloatArray:
    """Return each group's `estimate` and `weight`, as :class:`GroupFit` has them."""
    if len(block.directions) == 1:
        (direction,) = block.directions
        return members @ np.array([direction * block.residuals, direction**2])
    weights = 1 / np.maximum(members @ block.observed, 1)
    return np.array([members @ block.residuals * weights, weights])


def _least_squares(
    columns: IncompleteColumns, design: Design, varies: BoolArray
) -> tuple[LeastSquares, FloatArray]:
    """Return the fit, and each column's length along the first direction."""
    basis, parts = design.hypothesis_basis, []
    for residuals, _, df, directions in columns.regress(basis):
        lengths = np.einsum("kij,ij->kj", directions, residuals)
        errors = residuals - np.einsum("kij,kj->ij", directions, lengths)
        sums = column_sums_of_squares(lengths), column_sums_of_squares(errors)
        rank = directions.any(axis=1).sum(axis=0)
        parts.append((*sums, rank, df - rank, basis[:, 0] @ directions[0], lengths[0]))
    explained, errors, df_hypothesis, df_error, kept, lengths = np.hstack(parts)
    # The more of the compared samples a column lacks, the less certain is its effect.
    scales = design.effect_scale / np.where(kept > 0, kept, np.nan)
    errors *= varies & (df_error > 0)
    fit = LeastSquares(explained * varies, errors, df_hypothesis, df_error, scales)
    return fit, lengths * varies
