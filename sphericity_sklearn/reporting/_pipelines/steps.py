"""What is known of one step: what it reads, and what it does to a column's units."""

import inspect
from numbers import Integral
from typing import Any

import numpy as np
from scipy import stats
from sklearn import preprocessing
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin
from sklearn.cross_decomposition import PLSSVD
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction import DictVectorizer
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import (
    FunctionTransformer,
    MaxAbsScaler,
    MinMaxScaler,
    RobustScaler,
    StandardScaler,
)
from sklearn.random_projection import GaussianRandomProjection, SparseRandomProjection
from sklearn.utils import get_tags

from ..._typing import FloatArray
from ...inference import Design
from ...scorers import BaseScorer
from .walk import is_search, is_selector, walk

#: Steps that learn nothing which changes with the sign of a sample.
_SIGN_BLIND = (
    DictVectorizer,
    GaussianRandomProjection,
    SparseRandomProjection,
    TruncatedSVD,
    MaxAbsScaler,
)
#: Scalers in the form of a function, as a FunctionTransformer may hold them.
_SCALING_FUNCTIONS = (
    preprocessing.minmax_scale,
    preprocessing.power_transform,
    preprocessing.quantile_transform,
    preprocessing.robust_scale,
    preprocessing.scale,
    stats.zscore,
)
#: What scikit-learn itself stores in any step.
_BOOKKEEPING = (
    "n_features_in_",
    "feature_names_in_",
    "_metadata_request",
    "_sklearn_output_config",
)


def reads_labels(step: Any) -> bool:
    """Tell whether a step's tags or signature say that its fit depends on y.

    A step may read an optional y without saying so. `null_error_rate` shows that.
    """
    if is_selector(step) and isinstance(step.design, Design):
        # A Design holds the labels in place of y.
        return True
    if getattr(step, "prefit", False):
        return False
    if hasattr(step, "score_func") or _requires_labels(step):
        return True
    if not (isinstance(step, SelectorMixin) or is_search(step)):
        return False
    # Selectors and searches hand y on to an inner estimator or to a score.
    inner = [part for part in walk(getattr(step, "estimator", None)) if part.learns]
    return getattr(step, "scoring", None) is not None or any(
        part.freezer is None and reads_labels(part.estimator) for part in inner
    )


def _requires_labels(step: Any) -> bool:
    if isinstance(step, BaseEstimator) and get_tags(step).target_tags.required:
        return True
    # Partial least squares needs y, though its tags deny it.
    if isinstance(step, RegressorMixin | PLSSVD):
        return True
    return any(
        y.kind is y.POSITIONAL_OR_KEYWORD and y.default is y.empty
        for y in list(inspect.signature(step.fit).parameters.values())[1:2]
    )


def reads_means(step: Any) -> bool:
    """Tell whether a fitted step may depend on where the columns lie relative to 0."""
    if isinstance(step, BaseScorer):
        return bool(step.mean_.any())
    if isinstance(step, FunctionTransformer):
        # Along the rows, a scaling function treats each sample on its own.
        by_row = (step.kw_args or {}).get("axis") in (1, -1)
        return step.func in _SCALING_FUNCTIONS and not by_row
    if isinstance(step, VarianceThreshold):
        return bool(step.threshold > 0)
    if isinstance(step, SimpleImputer):
        return bool(step.strategy != "constant")
    if isinstance(step, _SIGN_BLIND):
        return False
    # Nearly all that a step can learn from the samples involves their mean or median.
    # Counts and shapes do not.
    return any(
        name.endswith("_") and not _is_shape(value)
        for name, value in _learned(step).items()
    )


def _is_shape(value: Any) -> bool:
    sizes = value if isinstance(value, tuple) else (value,)
    return all(isinstance(size, Integral) for size in sizes)


def is_stateless(step: Any) -> bool:
    """Tell whether a fitted step has no way to carry y into its output."""
    usual = TransformerMixin.fit_transform
    return not _learned(step) and getattr(type(step), "fit_transform", usual) is usual


def _learned(step: Any) -> dict[str, Any]:
    """Return what a fitted step holds besides its plain settings."""
    settings = inspect.signature(type(step)).parameters
    return {
        name: value
        for name, value in vars(step).items()
        if hasattr(value, "fit") or not (name in settings or name in _BOOKKEEPING)
    }


def moves_zero(step: Any) -> bool:
    """Tell whether a step may shift the columns, wherever it was fitted."""
    keeps_values = isinstance(step, SelectorMixin) or only_rescales(step)
    return reads_means(step) and not keeps_values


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
