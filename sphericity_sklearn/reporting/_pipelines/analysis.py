"""A fitted analysis, as tables and plots see it."""

from copy import copy
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._checks.messages import few
from ..._selector.base import as_list, one_contrast
from ..._typing import FloatArray
from ...inference._design.contrasts import contrast_name
from .feature_names import shown_names
from .provenance import Column, original_names, strategy_names, tested_columns
from .validity import warn_of_faults
from .walk import chain, is_search, parts_to_selector, refitted_attribute


class Analysis:
    """The selector of a fitted estimator, its scores, and the steps before it."""

    #: The name of the contrast, if it was picked from several.
    contrast: str | None = None

    def __init__(self, fitted: Any, feature_names: Any = None) -> None:
        parts = parts_to_selector(fitted)
        for search in filter(is_search, (part.estimator for part in parts)):
            _check_refitted(search)
        self.steps = chain(parts, inside=parts[-1].branches)
        check_is_fitted(self.selector)
        warn_of_faults(parts)
        self._shown: dict[str, str] = {}
        if feature_names is not None:
            self._shown = shown_names(feature_names, original_names(self.steps))

    @property
    def selector(self) -> Any:
        """The selector whose tests are reported."""
        return self.steps[-1]

    @cached_property
    def columns(self) -> list[Column]:
        """What each score is made of."""
        return tested_columns(self.steps)

    def split(self) -> list["Analysis"]:
        """Return an analysis of each contrast."""
        parts = []
        for position, name in enumerate(self.selector.contrasts_ or []):
            parts.append(copy(self))
            parts[-1].steps = [*self.steps[:-1], one_contrast(self.selector, position)]
            parts[-1].contrast = name
        return parts or [self]

    def pick(self, contrast: Any) -> "Analysis":
        """Return the analysis of a contrast, given by its name, position or groups."""
        parts, names = self.split(), self.selector.contrasts_
        if contrast is None and len(parts) == 1:
            return parts[0]
        if names is None:
            raise ValueError(
                "contrast= picks one of several, but the selector was not fitted to a "
                "list of contrasts. Leave it out."
            )
        if isinstance(contrast, Integral) and 0 <= int(contrast) < len(parts):
            return parts[int(contrast)]
        if not isinstance(contrast, str | Integral | None):
            contrast = contrast_name(contrast, parts[0].selector.design_.groups)
        for name in (contrast, f"{contrast} - rest"):
            if name in names:
                return parts[names.index(name)]
        raise ValueError(
            f"The selector has the contrasts {few(names, 30)}, and a plot shows one. "
            f"Pass its name as contrast=, not {contrast!r}."
        )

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
        return self._in_units(self.selector.effects_)

    @property
    def standard_errors(self) -> FloatArray | None:
        """The standard errors of :attr:`effects`."""
        return self._in_units(self.selector.standard_errors_)

    def _in_units(self, values: FloatArray | None) -> FloatArray | None:
        if values is None or not self.selector.design_.directions:
            return None
        return values / np.array([column.gain for column in self.columns])


def _check_refitted(search: Any) -> None:
    if refitted_attribute(search) is None:
        check_is_fitted(search)
        raise ValueError("The search has no best_estimator_. Fit it with refit=True.")
