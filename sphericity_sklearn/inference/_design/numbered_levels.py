"""Telling the numbers of patients or batches from a covariate that is a trend."""

import numpy as np
from scipy import special

from ..._checks.annotations import as_frame, is_numeric
from ..._checks.matrix import Table
from ..._linalg.blocks import ALL, BLOCK_ELEMENTS
from ..._linalg.projection import Projection
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import is_muted, warn_of_input
from ..._typing import FloatArray, IntArray, Matrix, TableLike
from ...exceptions import AmbiguousInputWarning
from .base import Design
from .scores import column_scores

#: A factor must explain this many times as much variance as it does by chance.
_LEAST_RATIO = 1.3
#: The chance of a warning where a trend is all that the covariate has.
_FALSE_ALARMS = 1e-3
#: A study of up to this many samples has too few groupings to reach `_FALSE_ALARMS`.
_FEW_SAMPLES = 12
#: Such a small study is tested at this level instead.
_FALSE_ALARMS_IN_FEW = 0.03
#: That level needs this many columns, over which the explained share is averaged.
_MANY_COLUMNS = 100
#: The null distribution of the explained share is estimated from this many shuffles.
_N_SHUFFLES = 100


def warn_if_trends_are_factors(
    covariates: TableLike, table: Table, design: Design
) -> None:
    """Warn of whole numbers whose levels explain much of what their trend leaves."""
    if is_muted(AmbiguousInputWarning):
        return
    for name, column in as_frame(covariates, "covariates").items():
        if not is_numeric(column) or (column.to_numpy(np.float64) % 1).any():
            continue
        codes = np.unique(column.to_numpy(np.float64), return_inverse=True)[1]
        if 1 < codes.max() < len(codes) - 1 and _explains(codes, table, design):
            warn_of_input(
                f"Covariate {name!r} is used as a linear trend, but its "
                f"{codes.max() + 1} values explain far more of X as the levels of a "
                "factor. If they are patients, pass them as subjects=; if batches, "
                "convert them with astype(str). To keep the trend, standardize it."
            )


def _explains(codes: IntArray, table: Table, design: Design) -> bool:
    """Compare the levels' share of the residuals with that of shuffled residuals."""
    step = 1 + table.values.size // BLOCK_ELEMENTS
    some = column_scores(design, table._replace(values=table.values[:, ::step])).data
    errors = design.errors(some.unit_columns(ALL))
    if not errors.any():
        return False
    rng = np.random.default_rng(0)
    levels = Projection.of_means(len(codes), codes).levels.T
    shuffled = [
        _share(design.errors(design.projection.apply(rng.permutation(errors))), levels)
        for _ in range(_N_SHUFFLES)
    ]
    share, mean = _share(errors, levels), np.mean(shuffled)
    # The design may leave the levels nothing to explain, or everything.
    if np.std(shuffled) < COLLINEARITY:
        return False
    # The shuffled shares are taken to follow the beta distribution of their moments.
    size = mean * (1 - mean) / np.var(shuffled) - 1
    pvalue = special.betainc((1 - mean) * size, mean * size, 1 - share)
    is_large = share * (1 - mean) > _LEAST_RATIO * mean * (1 - share)
    is_small = len(codes) <= _FEW_SAMPLES and errors.shape[1] >= _MANY_COLUMNS
    level = _FALSE_ALARMS_IN_FEW if is_small else _FALSE_ALARMS
    return bool(is_large and pvalue < level)


def _share(errors: FloatArray, levels: Matrix) -> float:
    """Return the share of the sum of squares that lies between the levels."""
    total = max((errors**2).sum(), COLLINEARITY)
    return min(float(((levels @ errors) ** 2).sum() / total), 1)
