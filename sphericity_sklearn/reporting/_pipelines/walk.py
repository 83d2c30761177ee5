"""The one walk through pipelines, searches, branches and frozen estimators."""

from collections import UserList
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import check_is_fitted

from ..._checks.containers import collected
from ..._selector.base import BaseSelector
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

    def steps(self) -> list[Any]:
        """Return the steps of the transformer, of which a union counts as one."""
        parts = walk(self.transformer)
        return [part.estimator for part in parts if part.is_step and not part.branches]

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
    kept = (branch for branch in all_branches(step) if branch.transformer != "drop")
    return [branch for branch in kept if branch.positions != []]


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
        Branch(
            step, name, inner, f".named_transformers_[{name!r}]", _positions(step, key)
        )
        for name, inner, key in step.transformers_
    ]


def _positions(step: ColumnTransformer, key: Any) -> int | list[int]:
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


class Part(NamedTuple):
    """An estimator inside another, at any depth."""

    estimator: Any
    #: What precedes the names of its parameters in `set_params`.
    path: str = ""
    #: What precedes the names of its arguments to `fit`.
    fit_prefix: str = ""
    #: The innermost FrozenEstimator around it. Only parts that share this are known
    #: to have been fitted on the same samples.
    freezer: FrozenEstimator | None = None
    #: The branches that it is inside, the outermost first.
    branches: tuple[Branch, ...] = ()
    #: The code that leads to it from the outermost estimator.
    access: str = ""

    @property
    def is_step(self) -> bool:
        """Whether it works on the data itself, and does not merely hold other steps."""
        is_idle = isinstance(self.estimator, str | None)
        is_wrapper = isinstance(self.estimator, Pipeline | FrozenEstimator)
        return not (is_idle or is_wrapper or is_search(self.estimator))

    @property
    def learns(self) -> bool:
        """Whether it is a search, or a step without branches."""
        is_plain = self.is_step and not has_branches(self.estimator)
        return is_plain or is_search(self.estimator)


def walk(estimator: Any) -> Iterator[Part]:
    """Yield an estimator, fitted or not, and all inside it, in the order of fitting."""
    waiting = [Part(estimator)]
    while waiting:
        yield (part := waiting.pop())
        waiting += reversed(_children(part))


def _children(part: Part) -> list[Part]:
    outer = part.estimator
    if isinstance(outer, FrozenEstimator):
        return [_child(part, outer.estimator, ".estimator")._replace(freezer=outer)]
    if is_search(outer):
        name = _refitted_attribute(outer) or "estimator"
        inner = _child(part, getattr(outer, name), f".{name}")
        return [inner._replace(path=f"{part.path}estimator__")]
    if isinstance(outer, Pipeline):
        return [_child(part, s, f"[{name!r}]", f"{name}__") for name, s in outer.steps]
    return [
        _child(part, b.transformer, b.access, f"{b.name}__")._replace(
            branches=(*part.branches, b)
        )
        for b in branches(outer)
    ]


def _child(part: Part, estimator: Any, access: str, prefix: str = "") -> Part:
    return part._replace(
        estimator=estimator,
        path=part.path + prefix,
        fit_prefix=part.fit_prefix + prefix,
        access=part.access + access,
    )


def is_search(estimator: Any) -> bool:
    """Tell whether `estimator` tunes another one, and then fits it again."""
    if isinstance(estimator, FrozenEstimator):  # It shows its content's attributes.
        return False
    tunes = hasattr(estimator, "refit") or hasattr(estimator, "best_params_")
    return tunes and hasattr(estimator, "estimator")


def _refitted_attribute(search: Any) -> str | None:
    """Name the attribute with the estimator that a search has fitted in the end."""
    names = ("best_estimator_", "estimator_")
    return next((name for name in names if hasattr(search, name)), None)


def check_refitted(estimator: Any) -> None:
    """Refuse a search that has not fitted its best estimator; let all else pass."""
    if is_search(estimator) and _refitted_attribute(estimator) is None:
        check_is_fitted(estimator)
        raise ValueError("The search has no best_estimator_. Fit it with refit=True.")


def is_selector(step: Any) -> bool:
    """Tell whether `step` is the kind of step whose tests are reported."""
    return isinstance(step, BaseSelector)


def steps_of(parts: list[Part]) -> list[Any]:
    """Return the steps that the data passes through in turn, on its way to the last.

    A branch around the last part stands in place of its owner. Any other union counts
    as one step.
    """
    inside = parts[-1].branches
    entered = {id(branch.owner): branch for branch in inside}
    return [
        entered.get(id(part.estimator), part.estimator)
        for part in parts
        if part.is_step and set(part.branches) <= set(inside)
    ]


def apply_steps(steps: Iterable[Any], X: TableLike) -> TableLike:
    """Pass X through fitted steps."""
    for step in steps:
        X = step.transform(X)
    return X


def leading_to(parts: list[Part], last: Part) -> list[Part]:
    """Return `parts` up to and including `last`, without the branches beside it."""
    owners = {id(branch.owner) for branch in last.branches}
    end = next(i for i, part in enumerate(parts) if part is last)
    return [
        part
        for part in parts[: end + 1]
        if all(b in last.branches or id(b.owner) not in owners for b in part.branches)
    ]


def ways_to_parts(estimator: Any) -> Iterator[list[Part]]:
    """Yield, for each part of a fitted estimator, the parts that lead up to it."""
    parts = list(walk(estimator))
    for part in parts:
        check_refitted(part.estimator)
        yield leading_to(parts, part)


def parts_to_selector(estimator: Any) -> list[Part]:
    """Return the parts that lead to the selector whose tests are reported.

    That is the last one outside all branches, or else in the only branch with any.
    """
    parts = list(walk(estimator))
    last = {part.branches: part for part in parts if is_selector(part.estimator)}
    name = type(estimator).__name__
    if not last:
        raise ValueError(
            f"This {name} has no SphericityTestSelector, FamilyWiseSelector or "
            "FalseDiscoverySelector. Pass one, or a pipeline or search that has one "
            "as a step."
        )
    if () in last or len(last) == 1:
        return leading_to(parts, last.get((), next(iter(last.values()))))
    ways = [
        f"estimator{next(part for part in parts if part.branches == inside).access} "
        f"(in a {type(inside[-1].owner).__name__})"
        for inside in last
    ]
    raise ValueError(
        f"This {name} has selectors in {len(last)} branches, and each controls its own "
        f"error rate. Pass one branch: {' or '.join(ways)}. Where X is needed, pass "
        "what enters that branch."
    )
