"""A fitted analysis, as tables and plots see it."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._selector import as_list
from .._typing import FloatArray
from ._labels import shown_names
from ._provenance import (
    Column,
    absolute_sums,
    names_at,
    strategy_names,
    tested_columns,
)
from ._steps import is_search, parts_to_selector, steps_to_selector
from ._validity import warn_of_faults


class Analysis:
    """The selector of a fitted estimator, its scores, and the steps before it."""

    def __init__(self, fitted: Any, feature_names: Any = None) -> None:
        parts = parts_to_selector(fitted)
        for search in filter(is_search, (part.estimator for part in parts)):
            _check_refitted(search)
        self.steps = [step for _, step in steps_to_selector(fitted)]
        self.selector = self.steps[-1]
        check_is_fitted(self.selector)
        warn_of_faults(parts)
        self.columns: list[Column] = tested_columns(self.steps)
        self._shown: dict[str, str] = {}
        if feature_names is not None:
            self._shown = shown_names(feature_names, names_at(self.steps, 0))

    def rename(self, names: list[str]) -> list[str]:
        """Replace the names of input columns by the user's `feature_names`."""
        if not self._shown:
            return names
        return [self._shown.get(name) or self._rename_in_branch(name) for name in names]

    def _rename_in_branch(self, name: str) -> str:
        branch, separator, column = name.rpartition("__")
        return branch + separator + self._shown.get(column, column)

    @property
    def names(self) -> list[str]:
        """The name of each score."""
        return self.rename([column.name for column in self.columns])

    @property
    def strategies(self) -> list[str]:
        """The strategy of each score."""
        return strategy_names(self.columns)

    @property
    def ranks(self) -> list[int]:
        """The place of each score in its testing order, from 1."""
        sizes = [s.components_.shape[0] for s in as_list(self.selector.scorer_)]
        return [r for size in sizes or [len(self.columns)] for r in range(1, size + 1)]

    @property
    def effects(self) -> FloatArray | None:
        """The effect of each score in the units of its members, or NaN if unknown.

        None if the design has no direction, or the fit stored no effects.
        """
        effects = self.selector.effects_
        if effects is None or not self.selector.design_.directions:
            return None
        gains = np.array([column.gain for column in self.columns])
        # The selector has divided by the weights of its own scorers, and by no more.
        sums = [absolute_sums(scorer) for scorer in as_list(self.selector.scorer_)]
        divided = np.concatenate(sums) if sums else 1.0
        # A score without any weight has no effect, in whatever units.
        factors = np.divide(divided, gains, out=np.ones(len(gains)), where=gains != 0)
        return np.asarray(effects * factors)


def _check_refitted(search: Any) -> None:
    if not hasattr(search, "best_estimator_"):
        check_is_fitted(search)
        raise ValueError("The search has no best_estimator_. Fit it with refit=True.")
