"""The copy of an estimator that is refitted: cut down to its selector, and seeded."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline

from ..._typing import TableLike
from .._pipelines.walk import all_branches, has_branches, parts_to_selector


def up_to_selector(estimator: Any) -> Any:
    """Drop the steps after and beside the selector, unless a search needs them.

    They cannot change its tests, and a model would fail on an empty selection.
    """
    last = parts_to_selector(estimator)[-1]
    if has_branches(estimator):
        branch = last.branches[0]
        inner = up_to_selector(branch.transformer)
        if isinstance(estimator, FeatureUnion):
            return inner
        others = [(name, "drop", key) for name, _, key in estimator.transformers]
        return Pipeline([("input", _BranchInput(others, branch.name)), ("rest", inner)])
    if not isinstance(estimator, Pipeline):
        return estimator
    name = last.path.partition("__")[0]
    earlier = estimator.steps[: list(estimator.named_steps).index(name)]
    steps = [*earlier, (name, up_to_selector(estimator[name]))]
    return estimator[:].set_params(steps=steps)


class _BranchInput(TransformerMixin, BaseEstimator):
    """Passes on what a ColumnTransformer with `transformers` gives to one of them."""

    def __init__(self, transformers: list[Any], name: str) -> None:
        self.transformers = transformers
        self.name = name

    def fit(self, X: TableLike, y: TableLike = None) -> "_BranchInput":
        found = all_branches(ColumnTransformer(self.transformers).fit(X))
        self._branch = {branch.name: branch for branch in found}[self.name]
        return self

    def transform(self, X: TableLike) -> TableLike:
        return self._branch.transform(X)


def seeded_clone(estimator: Any, generator: np.random.Generator) -> Any:
    """Return a clone in which every step and splitter, at any depth, has a seed."""
    estimator = clone(estimator)
    _seed(estimator, generator)
    return estimator


def _seed(value: Any, generator: np.random.Generator) -> None:
    # get_params(deep=True) would miss splitters, and estimators in lists and grids.
    if isinstance(value, FrozenEstimator | type):
        return  # A clone shares these with the user.
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            _seed(item, generator)
    elif hasattr(value, "get_params"):
        for name, item in value.get_params(deep=False).items():
            if name.endswith("random_state") and item is None:
                value.set_params(**{name: int(generator.integers(2**31))})
            _seed(item, generator)
    elif _is_unseeded_splitter(value):
        value.random_state = int(generator.integers(2**31))


def _is_unseeded_splitter(value: Any) -> bool:
    shuffles = hasattr(value, "get_n_splits") and getattr(value, "shuffle", True)
    return bool(shuffles) and getattr(value, "random_state", 0) is None
