"""Finding the selector in a pipeline or a search."""

from typing import Any

from sklearn.pipeline import Pipeline

from .._selector import SphericityTestSelector


def is_search(estimator: Any) -> bool:
    """Tell whether `estimator` is a parameter search, fitted or not."""
    return hasattr(estimator, "refit") and hasattr(estimator, "estimator")


def flatten(estimator: Any, prefix: str = "") -> list[tuple[str, Any]]:
    """Return each step that data passes through, with the prefix of its parameters.

    A fitted search stands for its best estimator, and any other for its template.
    """
    if is_search(estimator):
        return flatten(
            getattr(estimator, "best_estimator_", estimator.estimator), prefix
        )
    if isinstance(estimator, Pipeline):
        return [
            item
            for name, step in estimator.steps
            for item in flatten(step, f"{prefix}{name}__")
        ]
    return (
        [] if estimator is None or isinstance(estimator, str) else [(prefix, estimator)]
    )


def steps_to_selector(estimator: Any) -> list[tuple[str, Any]]:
    """Return the steps up to and including the last selector."""
    steps = flatten(estimator)
    while steps and not isinstance(steps[-1][1], SphericityTestSelector):
        steps.pop()
    if not steps:
        raise ValueError(
            f"This {type(estimator).__name__} has no SphericityTestSelector. Pass a "
            "selector, or a pipeline or search that has one as a step. For one inside "
            "a ColumnTransformer, pass that branch: named_transformers_[name]."
        )
    return steps
