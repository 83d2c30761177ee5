"""Finding the steps of a pipeline, inside searches, branches and frozen estimators."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline

from .._selector import BaseSelector


class Part(NamedTuple):
    """A step or a search, at any depth of an estimator."""

    estimator: Any
    #: The innermost FrozenEstimator around it. Only parts that share this are known
    #: to have been fitted on the same samples.
    freezer: FrozenEstimator | None


def is_search(estimator: Any) -> bool:
    """Tell whether `estimator` is a parameter search, fitted or not."""
    return hasattr(estimator, "refit") and hasattr(estimator, "estimator")


def searched(search: Any) -> Any:
    """Return the best estimator of a fitted search, and the template of any other."""
    return getattr(search, "best_estimator_", search.estimator)


def is_selector(step: Any) -> bool:
    """Tell whether `step` is the kind of step whose tests are reported."""
    return isinstance(step, BaseSelector)


def has_branches(step: Any) -> bool:
    """Tell whether `step` joins the columns of several transformers."""
    return isinstance(step, FeatureUnion | ColumnTransformer)


def branches(step: Any) -> list[tuple[str, Any, Any]]:
    """Return the name, transformer and input columns of a fitted step's branches.

    A union's branches have None for their columns. Those that return no column are
    left out.
    """
    if isinstance(step, FeatureUnion):
        parts = step.transformer_list
        return [(name, part, None) for name, part in parts if part != "drop"]
    spans = step.output_indices_
    return [b for b in step.transformers_ if spans[b[0]].start < spans[b[0]].stop]


def flatten(estimator: Any, prefix: str = "") -> list[tuple[str, Any]]:
    """Return each step that data passes through, with the prefix of its parameters.

    A search stands for what it has `searched`, and a frozen estimator for its content.
    """
    if isinstance(estimator, FrozenEstimator):
        return flatten(estimator.estimator, prefix)
    if is_search(estimator):
        return flatten(searched(estimator), prefix)
    if isinstance(estimator, Pipeline):
        return [
            item
            for name, step in estimator.steps
            for item in flatten(step, f"{prefix}{name}__")
        ]
    return [] if _is_placeholder(estimator) else [(prefix, estimator)]


def walk(estimator: Any, freezer: FrozenEstimator | None = None) -> Iterator[Part]:
    """Yield the searches and steps of a fitted estimator, in the order of fitting."""
    if isinstance(estimator, FrozenEstimator):
        yield from walk(estimator.estimator, estimator)
    elif is_search(estimator):
        yield Part(estimator, freezer)
        yield from walk(searched(estimator), freezer)
    elif isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from walk(step, freezer)
    elif has_branches(estimator) and _has_fitted_branches(estimator):
        for _, branch, _ in branches(estimator):
            yield from walk(branch, freezer)
    elif not _is_placeholder(estimator):
        yield Part(estimator, freezer)


def _is_placeholder(step: Any) -> bool:
    return step is None or isinstance(step, str)


def _has_fitted_branches(step: Any) -> bool:
    return isinstance(step, FeatureUnion) or hasattr(step, "transformers_")


def steps_to_selector(estimator: Any) -> list[tuple[str, Any]]:
    """Return the steps up to and including the last selector."""
    steps = flatten(estimator)
    while steps and not is_selector(steps[-1][1]):
        steps.pop()
    if not steps:
        raise ValueError(
            f"This {type(estimator).__name__} has no SphericityTestSelector, "
            "FamilyWiseSelector or FalseDiscoverySelector. Pass one, or a pipeline or "
            "search that has one as a step. For one inside a ColumnTransformer, pass "
            "that branch: named_transformers_[name]."
        )
    return steps


def parts_to_selector(estimator: Any) -> list[Part]:
    """Return the searches and steps up to and including the last selector."""
    selector = steps_to_selector(estimator)[-1][1]
    parts = list(walk(estimator))
    while parts[-1].estimator is not selector:
        parts.pop()
    return parts
