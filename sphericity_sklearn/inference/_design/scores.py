"""The columns of X as a design sees them, with or without missing values."""

from functools import partial

import numpy as np

from ..._checks.matrix import Table
from ..._linalg.blocks import block_slices
from ..._linalg.gaps import Gaps, to_dense
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.scores import ScoreFamily
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import BoolArray, FloatArray, IntArray, Matrix, NameArray
from .base import Design


def column_scores(design: Design, table: Table) -> ScoreFamily:
    """Return the columns after Q, as scores.

    A column with gaps is fitted on the samples that have it, and its gaps get the
    residual 0. That needs no labels, and a gap moves with its sample, so permutations
    of the result are as exact as those of complete data.
    """
    values = table.values
    centring = Projection.of_means(design.n_rows, design.removes_mean)
    if not table.has_gaps:
        source = None if design.changes is None else Residuals(values, centring)
        return ScoreFamily(design.residuals(values), source=source)

    values = to_dense(values)
    observed = ~np.isnan(values)
    means = np.nansum(values, axis=0, dtype=np.float64) / observed.sum(axis=0).clip(1)
    source = Residuals(np.where(observed, values, means.astype(values.dtype)), centring)
    gaps = Gaps.of(_reduced(values.astype(np.float64), design), design.projection)
    varies = source.moments.centered > source.rounding**2
    noise = np.array([source.rounding, source.floor])
    data = Residuals(gaps.residuals() * varies, design.projection, noise)
    return ScoreFamily(data, source=source, gaps=gaps)


def describe_gaps(
    design: Design, table: Table
) -> tuple[IntArray | None, NameArray | None]:
    """Return how many samples have each column, and the tested groups with none."""
    if not table.has_gaps:
        return None, None
    observed = ~np.isnan(to_dense(table.values))
    absent = np.full(observed.shape[1], "", dtype=object)
    for code, group in enumerate(design.groups):
        if not design.contrast or design.contrast[code]:
            absent[~observed[design.row_groups == code].any(axis=0)] += f", {group}"
    names = np.array([text.removeprefix(", ") for text in absent], dtype=object)
    return np.count_nonzero(observed, axis=0), names


def _reduced(values: FloatArray, design: Design) -> FloatArray:
    """Return each subject's mean or contrast from the samples that it has, or NaN.

    A contrast is NaN too where a gap would let in another group's mean or a batch.
    """
    weights = design.reduction
    if weights is None:
        return values
    observed, effects = ~np.isnan(values), np.asarray(design.row_effects)
    effects = (effects - effects.mean(axis=0)) / np.ptp(effects, axis=0)
    values, reduce = np.where(observed, values, 0), partial(_apply_with_gaps, weights)
    if design.subjects is not None and effects.size:
        return np.hstack(
            [
                _adjusted_means(values[:, part], observed[:, part], effects, design)
                for part in block_slices(values.shape[1], effects.size)
            ]
        )
    reduced, scale = reduce(observed, values), abs(weights).sum(axis=1)[:, None]
    for effect in effects.T[:, :, None]:
        change = reduce(observed, effect * observed) - weights @ effect
        reduced[np.abs(change) > COLLINEARITY * scale] = np.nan
    return reduced


def _adjusted_means(
    values: FloatArray, observed: BoolArray, effects: FloatArray, design: Design
) -> FloatArray:
    """Return the means that the subjects would have with all their samples.

    The covariates' effects are estimated within the subjects, without the labels.
    """
    weights = design.reduction
    means = np.array(
        [_apply_with_gaps(weights, observed, e[:, None] * observed) for e in effects.T]
    )
    centred = np.where(observed, effects.T[:, :, None] - means[:, design.subjects], 0).T
    inverses = np.linalg.pinv(
        centred.swapaxes(1, 2) @ centred, COLLINEARITY, hermitian=True
    )
    slopes = np.einsum("jkl,jil,ij->kj", inverses, centred, values, optimize=True)
    lacking = (weights @ effects).T[:, :, None] - means
    return _apply_with_gaps(weights, observed, values) + (
        lacking * slopes[:, None]
    ).sum(axis=0)


def _apply_with_gaps(
    weights: Matrix, observed: BoolArray, values: FloatArray
) -> FloatArray:
    """Return ``weights @ values``, for values that are zero where not `observed`.

    A subject's values are regressed on its weights, and the weights are applied to the
    fitted line. Without gaps that gives the weighted sum itself.
    """
    members = abs(weights.sign())
    sizes, sums = members.sum(axis=1)[:, None], weights.sum(axis=1)[:, None]
    squares = weights.power(2).sum(axis=1)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        counts = members @ observed
        means, mean_weights = members @ values / counts, weights @ observed / counts
        scatter = weights.power(2) @ observed - counts * mean_weights**2
        slopes = (weights @ values - counts * mean_weights * means) / scatter
    slopes[scatter <= COLLINEARITY * squares] = np.nan
    is_mean = squares - sums**2 / sizes <= COLLINEARITY * squares
    return sums * means + np.where(is_mean, 0, slopes * (squares - sums * mean_weights))
