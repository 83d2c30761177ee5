"""Following names through a pipeline, from the genes to the tested scores."""

from collections import Counter, UserList
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion

from .._checks.columns import default_names
from .._checks.estimators import input_names
from .._selector import SphericityTestSelector, as_list
from .._typing import NameArray
from ..exceptions import AmbiguousInputWarning, warn
from ..scorers import BaseScorer
from ._steps import flatten


class Column(NamedTuple):
    """A column at some point of a pipeline, and what it is made of."""

    name: str
    members: list[str]
    #: The scorer that built it, if any.
    scorer: BaseScorer | None
    #: How many steps of the pipeline come before the one that reads the members.
    depth: int


def tested_columns(steps: list[Any]) -> list[Column]:
    """Describe the scores that the selector at the end of `steps` has tested."""
    selector, depth = steps[-1], len(steps) - 1
    columns = _follow(steps[:-1], None, selector)
    names = _names_seen_by(selector, columns)
    if selector.scorer_ is None:
        return _carry(columns, input_names(selector, names), depth)
    scorers = as_list(selector.scorer_)
    return [score for scorer in scorers for score in _scores(scorer, names, depth)]


def strategy_names(columns: list[Column]) -> list[str]:
    """Name each column's scorer by its class, numbered if the class recurs."""
    scorers = {id(column.scorer): column.scorer for column in columns}
    totals = Counter(type(scorer).__name__ for scorer in scorers.values())
    seen: Counter[str] = Counter()
    names = {}
    for key, scorer in scorers.items():
        name = type(scorer).__name__
        seen[name] += 1
        names[key] = f"{name}-{seen[name]}" if totals[name] > 1 else name
    names[id(None)] = "input"
    return [names[id(column.scorer)] for column in columns]


def names_at(steps: list[Any], depth: int) -> NameArray:
    """Return the names of the columns that enter ``steps[depth]``."""
    names = _names_seen_by(steps[depth], _follow(steps[:depth], None, steps[depth]))
    return default_names(steps[depth].n_features_in_) if names is None else names


def _follow(
    steps: list[Any], columns: list[Column] | None, reader: Any = None
) -> list[Column] | None:
    """Return the columns that `steps` pass to `reader`; None if they are unknown."""
    for depth, step in enumerate(steps):
        names = _names_seen_by(step, columns)
        if isinstance(step, BaseScorer):
            columns = _scores(step, names, depth)
        elif isinstance(step, FeatureUnion | ColumnTransformer):
            columns = _follow_branches(step, names, columns, depth)
        elif hasattr(step, "get_feature_names_out"):
            columns = _carry(columns, step.get_feature_names_out(names), depth + 1)
        elif isinstance(getattr(step, "func", False), np.ufunc | None):
            # An elementwise function leaves every column in its place.
            columns = None if names is None else _carry(columns, names, depth + 1)
        else:
            has_scores = any(column.scorer for column in columns or [])
            following = [*steps, reader][depth + 1]
            if has_scores or (names is not None and not _knows_names(following)):
                _warn_names_lost(step)
            columns = None
    return columns


def _knows_names(step: Any) -> bool:
    return hasattr(step, "feature_names_in_")


def _warn_names_lost(step: Any) -> None:
    warn(
        f"{type(step).__name__} does not say which columns it returns, so names are "
        "lost there. For a FunctionTransformer, set feature_names_out='one-to-one'.",
        AmbiguousInputWarning,
    )


def _names_seen_by(step: Any, columns: list[Column] | None) -> NameArray | None:
    if _knows_names(step):
        return step.feature_names_in_
    if columns is not None:
        return np.array([column.name for column in columns], dtype=object)
    if isinstance(step, BaseScorer | SphericityTestSelector):
        return input_names(step)
    return None


def _scores(scorer: BaseScorer, names: NameArray | None, depth: int) -> list[Column]:
    genes = input_names(scorer, names)
    scores = zip(scorer.get_feature_names_out(names), scorer._members(), strict=True)
    return [
        Column(name, genes[index].tolist(), scorer, depth) for name, index in scores
    ]


def _carry(columns: list[Column] | None, names: NameArray, depth: int) -> list[Column]:
    """Keep what is known of each score that comes out under its own name."""
    scores = {column.name: column for column in columns or [] if column.scorer}
    return [scores.get(name) or Column(name, [name], None, depth) for name in names]


def _follow_branches(
    step: Any, names: NameArray | None, columns: list[Column] | None, depth: int
) -> list[Column]:
    if names is None:
        names = default_names(step.n_features_in_)
    if isinstance(step, FeatureUnion):
        branches = [(part, names) for _, part in step.transformer_list]
    else:
        branches = [(part, _select(names, key)) for _, part, key in step.transformers_]
    joined: list[Column] = []
    for part, inputs in branches:
        if len(inputs) and not (isinstance(part, str) and part == "drop"):
            inner = [inner_step for _, inner_step in flatten(part)]
            joined += _follow(inner, _carry(columns, inputs, depth)) or []
    return [
        column._replace(name=name, depth=depth)
        for column, name in zip(joined, step.get_feature_names_out(names), strict=True)
    ]


def _select(names: NameArray, key: Any) -> NameArray:
    """Apply a ColumnTransformer's choice of columns."""
    if isinstance(key, UserList):
        # scikit-learn 1.6 warns that this list will hold names; either form will do.
        key = key.data
    series = pd.Series(names, index=names, dtype=object)
    items = [key.start, key.stop] if isinstance(key, slice) else np.atleast_1d(key)
    key = key if isinstance(key, slice) else list(items)
    by_name = any(isinstance(item, str) for item in items)
    return (series.loc[key] if by_name else series.iloc[key]).to_numpy()
