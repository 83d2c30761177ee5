"""Which steps can pass the tested effect on to the scores."""

import dis
import inspect
from typing import Any

from scipy import stats
from sklearn import preprocessing
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.cross_decomposition import PLSSVD
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.random_projection import GaussianRandomProjection, SparseRandomProjection
from sklearn.utils import get_tags

from ..inference import Design
from ..scorers import BaseScorer
from ._scaling import only_rescales
from ._steps import is_selector, walk

#: Steps that learn nothing which changes with the sign of a sample.
_SIGN_BLIND = (
    GaussianRandomProjection,
    SparseRandomProjection,
    TruncatedSVD,
    preprocessing.MaxAbsScaler,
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


def reads_labels(step: Any) -> bool:
    """Tell whether the fit of a step, or the choice of a search, depends on y."""
    if is_selector(step) and isinstance(step.design, Design):
        # A Design holds the labels in place of y.
        return True
    if hasattr(step, "score_func"):
        return _uses_second_argument(step.score_func)
    if getattr(step, "prefit", False) or not _uses_second_argument(step.fit):
        return False
    if _requires_labels(step):
        return True
    # Nearly every fit hands y on. It counts where an inner estimator or score needs it.
    params = step.get_params(deep=False) if hasattr(step, "get_params") else {}
    return params.get("scoring") is not None or any(
        isinstance(value, BaseEstimator) and _any_reads_labels(value)
        for value in params.values()
    )


def _any_reads_labels(estimator: Any) -> bool:
    parts = walk(estimator)
    return any(part.freezer is None and reads_labels(part.estimator) for part in parts)


def _requires_labels(step: Any) -> bool:
    if isinstance(step, BaseEstimator) and get_tags(step).target_tags.required:
        return True
    # Partial least squares needs y, though its tags deny it.
    if isinstance(step, RegressorMixin | PLSSVD):
        return True
    labels = _second_parameter(step.fit)
    if labels is None or labels.kind is not labels.POSITIONAL_OR_KEYWORD:
        return False
    return labels.default is labels.empty


def _second_parameter(function: Any) -> inspect.Parameter | None:
    return [*inspect.signature(function).parameters.values(), None, None][1]


def _uses_second_argument(function: Any) -> bool:
    """Tell whether the code of `function` mentions its y; True if that is hidden.

    A signature cannot tell, since scikit-learn makes every step accept y.
    """
    code = getattr(inspect.unwrap(function), "__code__", None)
    labels = _second_parameter(function) if code else None
    if code is None or labels is None:
        return True
    operands = (instruction.argval for instruction in dis.get_instructions(code))
    return any(labels.name in (o if isinstance(o, tuple) else (o,)) for o in operands)


def reads_means(step: Any) -> bool:
    """Tell whether a fitted step may depend on where the columns lie relative to 0."""
    if isinstance(step, BaseScorer):
        return bool(step.center)
    if isinstance(step, preprocessing.FunctionTransformer):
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
    learned = {name for name in vars(step) if name.endswith("_")}
    return bool(learned - {"n_features_in_", "feature_names_in_"})


def moves_zero(step: Any) -> bool:
    """Tell whether a step may shift the columns, wherever it was fitted."""
    keeps_values = isinstance(step, SelectorMixin) or only_rescales(step)
    return reads_means(step) and not keeps_values
