"""Weighted sums of each subject's rows, in columns with missing values."""

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray, Matrix
from .blocks import block_slices
from .tolerances import COLLINEARITY


def sums_with_gaps(
    weights: Matrix, values: FloatArray, effects: FloatArray
) -> FloatArray:
    """Return ``weights @ values`` from the values that are not NaN, or else NaN.

    A sum is NaN too where a gap would change what it takes of one of the `effects`,
    such as another group's mean or a batch.
    """
    observed, scale = ~np.isnan(values), abs(weights).sum(axis=1)[:, None]
    sums = _apply(weights, observed, np.where(observed, values, 0))
    for effect in _standardized(effects).T[:, :, None]:
        change = _apply(weights, observed, effect * observed) - weights @ effect
        sums[np.abs(change) > COLLINEARITY * scale] = np.nan
    return sums


def means_with_gaps(
    weights: Matrix, subjects: IntArray, values: FloatArray, effects: FloatArray
) -> FloatArray:
    """Return the means that the subjects would have with all their samples.

    The slopes on the `effects` are estimated within the subjects, without the labels.
    """
    effects, means = (
        _standardized(effects),
        np.empty((weights.shape[0], values.shape[1])),
    )
    for part in block_slices(values.shape[1], effects.size):
        means[:, part] = _adjusted_means(weights, subjects, values[:, part], effects)
    return means


def _standardized(effects: FloatArray) -> FloatArray:
    return (effects - effects.mean(axis=0)) / np.ptp(effects, axis=0)


def _adjusted_means(
    weights: Matrix, subjects: IntArray, values: FloatArray, effects: FloatArray
) -> FloatArray:
    observed = ~np.isnan(values)
    values = np.where(observed, values, 0)
    means = np.array(
        [_apply(weights, observed, e[:, None] * observed) for e in effects.T]
    )
    centred = np.where(observed, effects.T[:, :, None] - means[:, subjects], 0).T
    inverses = np.linalg.pinv(
        centred.swapaxes(1, 2) @ centred, COLLINEARITY, hermitian=True
    )
    slopes = np.einsum("jkl,jil,ij->kj", inverses, centred, values, optimize=True)
    lacking = (weights @ effects).T[:, :, None] - means
    return _apply(weights, observed, values) + (lacking * slopes[:, None]).sum(axis=0)


def _apply(weights: Matrix, observed: BoolArray, values: FloatArray) -> FloatArray:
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
