"""Standard errors that give each subject a variance of its own."""

import numpy as np

from ..._linalg.scores import Scores
from ..._typing import FloatArray
from .._design import Design
from .base import Observed


def with_sandwich_errors(
    observed: Observed, scores: Scores, design: Design
) -> Observed:
    """Replace the standard errors by White's, for subjects that weigh unevenly.

    Each squared residual is corrected for its leverage, and the degrees of freedom are
    those of the effective number of subjects.
    """
    blocks = scores.along(design.hypothesis_basis)
    variances, df = np.hstack([_variances(*block) for block in blocks])
    fit = observed.fit
    # The covariates have taken degrees of freedom from the residuals too.
    variances *= 1 + design.projection.basis.shape[1] / np.maximum(fit.df_error, 1)
    return observed._replace(
        standard_errors=np.sqrt(variances) * fit.effect_scales,
        df_effects=np.where(fit.df_error > 0, np.clip(df, 1, fit.df_error), np.nan),
    )


def _variances(residuals: FloatArray, direction: FloatArray) -> FloatArray:
    """Return the variance along a unit direction, and its degrees of freedom."""
    errors = residuals - direction * (direction * residuals).sum(axis=0)
    leverages = np.broadcast_to(direction**2, errors.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = (leverages * errors**2 / (1 - leverages)).sum(axis=0)
        return np.array([variances, 1 / (leverages**2).sum(axis=0) - 1])
