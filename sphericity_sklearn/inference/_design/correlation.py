"""Association with one or more numeric targets (section 3.3)."""

import numpy as np
import pandas as pd

from ..._checks.annotations import is_numeric, is_single
from ..._checks.messages import few, warn_of_input
from ..._linalg.covariates import Covariates, single_precision_noise
from .target import SIGNS, Target


def correlation_target(frame: pd.DataFrame, covariates: Covariates) -> Target:
    """Return the columns of y as the hypothesis."""
    text = [
        name
        for name, column in frame.items()
        if not is_numeric(column) and column.dtype.kind != "b"
    ]
    if text or not frame.shape[1]:
        raise ValueError(
            f"The correlation design needs numeric targets, but y has labels in "
            f"column {few(text)}. For groups, pass one column and design='groups'."
        )
    columns = frame.to_numpy(np.float64)
    if not np.ptp(columns, axis=0).any():
        raise ValueError("y is constant, so nothing can correlate with it. Check y.")
    if (columns == 1).all(axis=0).any():
        warn_of_input(
            "y has a column of ones, like a design matrix, and all its other columns "
            "are tested together. Pass the labels of interest as y, and the rest as "
            "covariates."
        )
    singles = np.array([is_single(column) for _, column in frame.items()])
    return Target(
        "correlation",
        columns,
        covariates,
        directions=SIGNS if columns.shape[1] == 1 else (),
        noise=single_precision_noise(columns, singles),
    )
