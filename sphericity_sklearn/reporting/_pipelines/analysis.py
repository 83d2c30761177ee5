"""A fitted analysis, as tables and plots see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._checks.estimators import check_new_samples
from ..._checks.matrix import check_matrix
from ..._linalg.blocks import ALL
from ..._linalg.storage import stored
from ..._messages import few, warn
from ..._selector.base import results_of
from ..._selector.result import Result
from ..._typing import FloatArray, Matrix, NameArray, TableLike
from ...exceptions import ValidityWarning
from ...inference._design.contrasts import contrast_name
from ...scorers._base import BaseScorer, has_plain_weights, plain_weights
from .feature_names import rename, shown_names
from .members import are_mixed, list_members, member_names, with_shares
from .provenance import Column, original_names, strategy_names, tested_columns
from .validity import warn_of_faults
from .walk import chain, is_search, parts_to_selector, refitted_attribute


@dataclass(frozen=True, eq=False)
class Analysis:
    """The tests of one contrast, their scores, and the steps that lead to them."""

    #: The last one is the selector.
    steps: list[Any]
    result: Result
    #: The user's `feature_names`, by the names of the input columns.
    shown: dict[str, str]

    @property
    def selector(self) -> Any:
        """The selector whose tests are reported."""
        return self.steps[-1]

    @cached_property
    def columns(self) -> list[Column]:
        """What each score is made of."""
        return tested_columns(self.steps, self.result.scorers)

    @cached_property
    def members(self) -> pd.DataFrame:
        """As :func:`list_members` gives them, with any shares and in their order."""
        return with_shares(list_members(self.columns, self._weights), self.result)

    def _weights(self, scorer: BaseScorer) -> Matrix:
        """Return the weights of the scores that were tested."""
        is_plain = self.result.settings.min_effect and scorer in self.result.scorers
        return plain_weights(scorer) if is_plain else scorer.components_

    @property
    def names(self) -> list[str]:
        """The name of each score."""
        return rename([column.name for column in self.columns], self.shown)

    @property
    def member_names(self) -> NameArray:
        """The name of each row of :attr:`members`."""
        return member_names(self.members, self.columns, self.shown)

    @property
    def strategies(self) -> list[str] | None:
        """Each score's strategy, if there are several or `scorer` is a list."""
        names = strategy_names(self.columns)
        is_shown = self.result.settings.lists_scorers or len(set(names)) > 1
        return names if is_shown else None

    @property
    def directions(self) -> list[str]:
        """What the sign of each score means, in a design that has signs."""
        meanings = dict(zip((-1, 1), self.result.design.directions, strict=True))
        words = np.array([meanings.get(s, "") for s in self.result.signs], object)
        if any(map(has_plain_weights, self.result.scorers)):
            words[are_mixed(self.members, self.columns, self.result)] = "mixed"
        return words.tolist()

    @property
    def ranks(self) -> list[int]:
        """The place of each score in its testing order, from 1."""
        sizes = [s.components_.shape[0] for s in self.result.scorers]
        return [r for size in sizes or [len(self.columns)] for r in range(1, size + 1)]

    @property
    def effects(self) -> FloatArray | None:
        """The effect of each score in the units of its members, or NaN if unknown.

        None if the design has no direction, or the fit stored no effects.
        """
        return self._in_units(self.result.effects)

    @property
    def standard_errors(self) -> FloatArray | None:
        """The standard errors of :attr:`effects`."""
        return self._in_units(self.result.standard_errors)

    @property
    def min_effect(self) -> float:
        """The threshold of the test, or 0 if :attr:`effects` have other units."""
        size = self.result.settings.min_effect
        return size and size * np.allclose([column.gain for column in self.columns], 1)

    def _in_units(self, values: FloatArray | None) -> FloatArray | None:
        if values is None or not self.result.design.directions:
            return None
        return values / np.array([column.gain for column in self.columns])

    def score_values(self, X: TableLike, positions: list[int]) -> FloatArray:
        """Return some of the scores for the samples of X."""
        values = check_new_samples(self.selector, _transform(self.steps[:-1], X))
        if not self.result.scorers:
            return _dense_columns(values, positions)
        scores = []
        for position in positions:
            scorer: Any = self.columns[position].scorer
            weights = self._weights(scorer)[[self.columns[position].row], :]
            scores.append(stored(values).combine_columns(weights, scorer.mean_))
        return np.hstack(scores)

    def member_values(
        self, X: TableLike, positions: list[int], scores: FloatArray
    ) -> list[FloatArray]:
        """Return the members of some of the scores, whose own values are `scores`."""
        columns = [self.columns[position] for position in positions]
        # The scores of one scorer share their input.
        routes = {id(c.scorer): c.before for c in columns if c.scorer}
        inputs = {key: check_matrix(_transform(s, X)) for key, s in routes.items()}
        # A column that no scorer has built is its own only member.
        return [
            _dense_columns(inputs[id(c.scorer)].values, c.positions)
            if c.scorer
            else scores[:, [i]]
            for i, c in enumerate(columns)
        ]


def _transform(steps: Sequence[Any], X: TableLike) -> TableLike:
    for step in steps:
        X = step.transform(X)
    return X


def _dense_columns(values: Matrix, positions: Any) -> FloatArray:
    return stored(values).block(ALL, np.asarray(positions))


def read_analyses(fitted: Any, feature_names: Any = None) -> list[Analysis]:
    """Return an analysis of each contrast, and warn of the estimator's faults."""
    parts = parts_to_selector(fitted)
    for search in filter(is_search, (part.estimator for part in parts)):
        check_refitted(search)
    steps = chain(parts, inside=parts[-1].branches)
    results = results_of(steps[-1])
    warn_of_faults(parts)
    shown = {}
    if feature_names is not None:
        shown = shown_names(feature_names, original_names(steps))
    analyses = [Analysis(steps, result, shown) for result in results]
    size = results[0].settings.min_effect
    if analyses[0].min_effect != size:
        warn(
            f"min_effect={size:.3g} was applied to the scores as they enter the "
            "selector, but effects are reported in the units of the members. To test "
            "those, pass the scorer to the selector as scorer=.",
            ValidityWarning,
        )
    return analyses


def pick_contrast(analyses: list[Analysis], contrast: Any) -> Analysis:
    """Return the analysis of a contrast, given by its name, position or groups."""
    names = [analysis.result.contrast for analysis in analyses]
    if contrast is None and len(names) == 1:
        return analyses[0]
    if names == [None]:
        raise ValueError(
            "contrast= picks one of several, but the selector was not fitted to a "
            "list of contrasts. Leave it out."
        )
    if isinstance(contrast, Integral) and 0 <= int(contrast) < len(names):
        return analyses[int(contrast)]
    if not isinstance(contrast, str | Integral | None):
        contrast = contrast_name(contrast, analyses[0].result.design.groups)
    for name in (contrast, f"{contrast} - rest"):
        if name in names:
            return analyses[names.index(name)]
    raise ValueError(
        f"The selector has the contrasts {few(names, 30)}, and a plot shows one. "
        f"Pass its name as contrast=, not {contrast!r}."
    )


def check_refitted(search: Any) -> None:
    """Require a search that has fitted its best estimator."""
    if refitted_attribute(search) is None:
        check_is_fitted(search)
        raise ValueError("The search has no best_estimator_. Fit it with refit=True.")
