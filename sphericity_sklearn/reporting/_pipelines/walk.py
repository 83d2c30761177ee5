"""The one walk through pipelines, searches, branches and frozen estimators."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline

from ..._selector import BaseSelector


class Part(NamedTuple):
    """An estimator inside another, at any depth."""

    estimator: Any
    #: What precedes the names of its parameters, and of its arguments to `fit`.
    path: str = ""
    fit_prefix: str = ""
    #: The innermost FrozenEstimator around it. Only parts that share this are known
    #: to have been fitted on the same samples.
    freezer: FrozenEstimator | None = None
    #: Whether it is inside a FeatureUnion or a ColumnTransformer.
    in_branch: bool = False

    @property
    def is_step(self) -> bool:
        """Whether it works on the data itself, and does not merely hold other steps."""
        estimator = self.estimator
        holds = isinstance(estimator, Pipeline | FrozenEstimator) or is_search(
            estimator
        )
        return not (holds or isinstance(estimator, str | None))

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
    estimator = part.estimator
    if isinstance(estimator, FrozenEstimator):
        return [part._replace(estimator=estimator.estimator, freezer=estimator)]
    if is_search(estimator):
        inner = refitted(estimator)
        inner = estimator.estimator if inner is None else inner
        return [part._replace(estimator=inner, path=f"{part.path}estimator__")]
    named = estimator.steps if isinstance(estimator, Pipeline) else branches(estimator)
    return [
        part._replace(
            estimator=child,
            path=f"{part.path}{name}__",
            fit_prefix=f"{part.fit_prefix}{name}__",
            in_branch=part.in_branch or has_branches(estimator),
        )
        for name, child, *_ in named
    ]


def is_search(estimator: Any) -> bool:
    """Tell whether `estimator` tunes another one, and then fits it again."""
    if isinstance(estimator, FrozenEstimator):  # It shows its content's attributes.
        return False
    return hasattr(estimator, "refit") and hasattr(estimator, "estimator")


def refitted(search: Any) -> Any:
    """Return the estimator that a search has fitted in the end, or None."""
    return getattr(search, "best_estimator_", getattr(search, "estimator_", None))


def is_selector(step: Any) -> bool:
    """Tell whether `step` is the kind of step whose tests are reported."""
    return isinstance(step, BaseSelector)


def has_branches(step: Any) -> bool:
    """Tell whether `step` joins the columns of several transformers."""
    return isinstance(step, FeatureUnion | ColumnTransformer)


def branches(step: Any) -> list[tuple[str, Any, Any]]:
    """Return the name, transformer and input columns of each branch of a step.

    A union's branches have None for their columns. Those that are known to return no
    column are left out.
    """
    if isinstance(step, FeatureUnion):
        parts = step.transformer_list
        return [(name, part, None) for name, part in parts if part != "drop"]
    if not isinstance(step, ColumnTransformer):
        return []
    if not hasattr(step, "transformers_"):
        return [*step.transformers, ("remainder", step.remainder, None)]
    spans = step.output_indices_
    return [b for b in step.transformers_ if spans[b[0]].start < spans[b[0]].stop]


def chain(parts: Iterable[Part]) -> list[Any]:
    """Return the steps that the data passes through in turn; a union counts as one."""
    return [part.estimator for part in parts if part.is_step and not part.in_branch]


def parts_to_selector(estimator: Any) -> list[Part]:
    """Return the parts up to and including the last selector outside a branch."""
    parts = list(walk(estimator))
    while parts and (parts[-1].in_branch or not is_selector(parts[-1].estimator)):
        parts.pop()
    if not parts:
        raise ValueError(
            f"This {type(estimator).__name__} has no SphericityTestSelector, "
            "FamilyWiseSelector or FalseDiscoverySelector. Pass one, or a pipeline or "
            "search that has one as a step. For one inside a ColumnTransformer, pass "
            "that branch: named_transformers_[name]."
        )
    return parts
