"""Whether X was centred within batches that the design does not know of."""

import numpy as np

from ..._checks.matrix import Table
from ..._linalg.blocks import ALL
from ..._linalg.covariates import indicators, row_codes
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._typing import IntArray, Matrix
from ..._warning import is_muted, warn
from ...exceptions import ValidityWarning
from .._design import Design

#: The check takes n³ steps, and a few lost dimensions matter little beyond this.
_MOST_SAMPLES = 500
#: An eigenvalue below this share of the mean is zero, even in data that was rounded.
_ZERO_EIGENVALUE = 1e-5
#: How far a computed element of a projection may be from that of batch means.
_PATTERN_TOLERANCE = 1e-3


def warn_if_centred_in_batches(table: Table, design: Design) -> None:
    """Warn if each column has equal means in batches that Q does not remove."""
    values, (n_samples, n_features) = table.values, table.values.shape
    if table.has_gaps:
        return
    can_tell = (
        n_samples <= min(n_features, _MOST_SAMPLES) and design.n_samples == n_samples
    )
    if not (can_tell and design.projection.center) or is_muted(ValidityWarning):
        return
    batches = _hidden_batches(values[:, :: max(1, n_features // (2 * n_samples))])
    if batches is None:
        return
    if Residuals(indicators(batches), design.projection).varies.any():
        warn(
            f"X was centred within {batches.max() + 1} sets of samples, such as "
            "batches or subjects, that the test does not know of. The samples "
            "are then neither independent nor exchangeable, and the P values do not "
            "keep the error rate. Pass the batch as a factor covariate, or the "
            "subject as subjects=.",
            ValidityWarning,
        )


def _hidden_batches(values: Matrix) -> IntArray | None:
    """Return the batches within which the columns were centred, or None.

    Centring makes each batch's indicator orthogonal to all columns. So the indicators
    span the null space of the samples' products, whose projection is block diagonal.
    """
    n_samples = values.shape[0]
    unit = Residuals(values, Projection.of_means(n_samples, True)).unit_columns(ALL)
    products = unit @ unit.T
    zero = _ZERO_EIGENVALUE * np.trace(products) / n_samples
    try:
        # Usually only the constant is in the null space, and this shows it quickly.
        np.linalg.cholesky(products + 1 - zero * np.eye(n_samples))
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(products)
        null_space = vectors[:, eigenvalues <= zero]
        projection = null_space @ null_space.T
        together = projection > 0.5 / n_samples
        sizes = together.sum(axis=1)
        pattern = together / np.maximum(sizes, 1)
        if sizes.max() > 1 and np.abs(projection - pattern).max() < _PATTERN_TOLERANCE:
            return row_codes(together.astype(np.intp))
    return None
