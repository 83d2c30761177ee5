"""Cutting an estimator down to the steps that lead to its selector."""

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline

from ..._typing import TableLike
from .._pipelines.branches import all_branches, has_branches
from .._pipelines.walk import parts_to_selector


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


class _BranchInput(BaseEstimator):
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

    def fit_transform(self, X: TableLike, y: TableLike = None) -> TableLike:
        return self.fit(X).transform(X)
