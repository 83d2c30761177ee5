"""What scikit-learn's simplest steps do to the units and the origin of a column."""

from typing import Any

import numpy as np
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import (
    FunctionTransformer,
    MaxAbsScaler,
    MinMaxScaler,
    RobustScaler,
    StandardScaler,
)

from ..._typing import FloatArray


def scale_factors(step: Any) -> FloatArray | float:
    """Return what a fitted step multiplies a difference within each column by.

    NaN stands for a step that is not known to be linear in each column.
    """
    if isinstance(step, MinMaxScaler):
        return np.asarray(step.scale_, dtype=np.float64)
    if isinstance(step, StandardScaler | RobustScaler | MaxAbsScaler):
        return 1.0 if step.scale_ is None else 1 / step.scale_.astype(np.float64)
    # An imputer finds nothing to do in scores, which are never missing.
    if isinstance(step, SelectorMixin | SimpleImputer) or _is_identity(step):
        return 1.0
    return np.nan


def only_rescales(step: Any) -> bool:
    """Tell whether a step at most multiplies each column by a positive number."""
    if isinstance(step, StandardScaler):
        return not step.with_mean
    if isinstance(step, RobustScaler):
        return not step.with_centering
    return isinstance(step, MaxAbsScaler) or _is_identity(step)


def _is_identity(step: Any) -> bool:
    return isinstance(step, FunctionTransformer) and step.func is None
