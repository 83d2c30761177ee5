"""The branches of a FeatureUnion or a ColumnTransformer, and what enters each."""

from collections import UserList
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion

from ..._checks.containers import collected
from ..._typing import TableLike


@dataclass(frozen=True, eq=False)
class Branch:
    """One branch of `owner`. As a step, it passes on the input of its transformer."""

    owner: Any
    name: str
    transformer: Any
    #: The code that leads from the owner to the transformer.
    access: str
    #: The input columns of a fitted ColumnTransformer's branch; None for all. A single
    #: number stands for a column that is passed as a vector, as documents are.
    positions: Any = None

    def transform(self, X: TableLike) -> TableLike:
        """Return what the owner passes to this branch."""
        if self.positions is None:
            return X
        X, names = collected(X), getattr(self.owner, "feature_names_in_", None)
        if hasattr(X, "columns") and names is not None:
            return X[np.asarray(names[self.positions]).tolist()]
        X = X if hasattr(X, "shape") else np.asarray(X, dtype=object)
        return (X.iloc if hasattr(X, "iloc") else X)[:, self.positions]


def has_branches(step: Any) -> bool:
    """Tell whether `step` joins the columns of several transformers."""
    return isinstance(step, FeatureUnion | ColumnTransformer)


def branches(step: Any) -> list[Branch]:
    """Return the branches of a step, without those that are known to be idle."""
    return [
        branch
        for branch in all_branches(step)
        if branch.transformer != "drop" and branch.positions != []
    ]


def all_branches(step: Any) -> list[Branch]:
    """Return all branches of a step, fitted or not."""
    if isinstance(step, FeatureUnion):
        return [
            Branch(step, name, inner, f".named_transformers[{name!r}]")
            for name, inner in step.transformer_list
        ]
    if not isinstance(step, ColumnTransformer):
        return []
    if not hasattr(step, "transformers_"):
        return [
            Branch(step, name, inner, f".transformers[{number}][1]")
            for number, (name, inner, _) in enumerate(step.transformers)
        ] + [Branch(step, "remainder", step.remainder, ".remainder")]
    return [
        Branch(step, name, inner, f".named_transformers_[{name!r}]", _find(step, key))
        for name, inner, key in step.transformers_
    ]


def _find(step: ColumnTransformer, key: Any) -> int | list[int]:
    """Turn a choice of columns, in any form, into their positions."""
    if isinstance(key, UserList):
        # scikit-learn 1.6 warns that this list will hold names; either form will do.
        key = key.data
    positions = pd.Series(
        range(step.n_features_in_), index=getattr(step, "feature_names_in_", None)
    )
    items = [key.start, key.stop] if isinstance(key, slice) else np.atleast_1d(key)
    key = key if isinstance(key, slice) or np.isscalar(key) else list(items)
    by_name = any(isinstance(item, str) for item in items)
    return np.asarray((positions.loc if by_name else positions.iloc)[key]).tolist()
