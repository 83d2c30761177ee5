"""A fitted analysis, as tables and plots see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.estimators import check_new_samples
from ..._checks.matrix import check_matrix
from ..._checks.parameters import check_count
from ..._linalg.blocks import ALL
from ..._linalg.storage import stored
from ..._linalg.tolerances import TIE_DECIMALS
from ..._messages import few, warn_of_validity
from ..._selector.base import results_of
from ..._selector.result import Result
from ..._typing import FloatArray, IntArray, Matrix, TableLike
from ...inference._design.contrasts import contrast_name
from ...inference._null.resamples import permutations_of
from ...inference._procedure.base import FALSE_DISCOVERY
from ...inference._statistic.beta import Beta
from ...scorers._base import BaseScorer, plain_weights
from .inputs import rename, shown_names
from .provenance import Column, strategy_names, tested_columns
from .validity import warn_of_faults
from .walk import apply_steps, check_refitted, parts_to_selector, steps_of

#: Random draws may repeat the observed permutation, and lift the smallest possible P
#: value by about this many draws.
_REPEATED_DRAWS = 4


@dataclass(frozen=True, eq=False)
class Analysis:
    """The tests of one contrast, their scores, and the steps that lead to them."""

    #: The steps that X passes through, of which the last is the selector.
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
        """The rows of :func:`list_members`, with `effect` and `share` where known.

        A share is the member's weight times its effect, over the sum of these products.
        Where an effect has several coordinates, it is projected onto that of the score.
        Each score's members are sorted by share.
        """
        members, result = list_members(self.columns, self._weights), self.result
        if result.column_effects is None or result.tests is None:
            return members
        owners, positions = members["owner"].to_numpy(), members["position"].to_numpy()
        products = np.zeros(len(members))
        for coordinate in result.column_effects.swapaxes(0, 1):
            effects = coordinate[result.tests[owners], positions]
            parts = members["weight"].to_numpy() * effects
            products += parts * np.bincount(owners, parts)[owners]
        totals = np.bincount(owners, products)[owners]
        shares = products / np.where(totals > 0, totals, np.nan)
        order = np.lexsort((-shares.round(TIE_DECIMALS), owners))
        return members.assign(effect=effects, share=shares).iloc[order]

    def _weights(self, scorer: BaseScorer) -> Matrix:
        """Return the weights of the scores that were tested."""
        is_plain = self.result.settings.min_effect and scorer in self.result.scorers
        return plain_weights(scorer) if is_plain else scorer.components_

    @cached_property
    def names(self) -> list[str]:
        """The name of each score."""
        return rename([column.name for column in self.columns], self.shown)

    def name_with_size(self, position: int) -> str:
        """Return the name of a score and, for a set, the number of its members."""
        name, members = self.names[position], self.columns[position].members
        return name + (f" ({len(members):,} members)" if len(members) > 1 else "")

    def leading_names(self, max_labels: int, panels: IntArray) -> dict[int, str]:
        """Name the strongest findings of each panel, by position, strongest first."""
        check_count("max_labels", max_labels, 0)
        order = self.result.evidence_order()
        order = order[self.result.rejected[order]]
        names, labels = self.names, {}
        for panel in np.unique(panels):
            for row in order[panels[order] == panel][:max_labels].tolist():
                column = self.columns[row]
                # A set that is named after a member could be taken for that gene.
                is_gene = column.name.endswith(tuple(column.members))
                labels[row] = self.name_with_size(row) if is_gene else names[row]
        return labels

    @property
    def strategies(self) -> list[str] | None:
        """Each score's strategy, if there are several or `scorer` is a list."""
        names = strategy_names(self.columns)
        is_shown = self.result.settings.lists_scorers or len(set(names)) > 1
        return names if is_shown else None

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

    def _in_units(self, values: FloatArray | None) -> FloatArray | None:
        if values is None or not self.result.design.directions:
            return None
        return values / np.array([column.gain for column in self.columns])

    @property
    def min_effect(self) -> float:
        """The threshold of the test, or 0 if :attr:`effects` have other units."""
        size = self.result.settings.min_effect
        return size and size * np.allclose([column.gain for column in self.columns], 1)

    @property
    def error_control(self) -> dict[str, Any]:
        """The arguments `error_rate`, `alpha` and `note` of a Display.

        The note names the contrast if it is one of several, and says if the P values
        assume normal data. The beta test, SphericityTestSelector's default, gets no
        note.
        """
        settings, notes = self.result.settings, [self.result.contrast]
        is_notable = hasattr(self.selector, "method_") or settings.method.has_prior
        if is_notable and settings.method.assumes_normality:
            notes.append("assumes normality")
        level = {"error_rate": settings.error_rate, "alpha": settings.alpha}
        return level | {"note": "; ".join(filter(None, notes))}

    @property
    def is_max_t(self) -> bool:
        """Whether the procedure is max-T, which has no threshold for raw P values."""
        return bool(np.isnan(self.result.thresholds).any())

    def pvalue_floor(self, *, adjusted: bool = False) -> float:
        """Return a bound on the smallest P value that resampling allows; 0 if none.

        A model's P values have no floor, and pooled ones fall with each stronger score.
        """
        settings, method = self.result.settings, self.result.settings.method
        can_pool = self.is_max_t or settings.error_rate == FALSE_DISCOVERY
        has_no_floor = method.assumes_normality or (method.has_prior and can_pool)
        if has_no_floor and not adjusted:
            return 0.0
        draws = permutations_of(Beta(self.result.design), 1, 0)
        return 1 / draws.n_distinct + _REPEATED_DRAWS / (settings.n_permutations + 1)

    def score_values(self, X: TableLike, positions: list[int]) -> FloatArray:
        """Return some of the scores for the samples of X."""
        values = check_new_samples(self.selector, apply_steps(self.steps[:-1], X))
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
        inputs = {key: check_matrix(apply_steps(s, X)) for key, s in routes.items()}
        # A column that no scorer has built is its own only member.
        return [
            _dense_columns(inputs[id(c.scorer)].values, c.positions)
            if c.scorer
            else scores[:, [i]]
            for i, c in enumerate(columns)
        ]


def _dense_columns(values: Matrix, positions: Any) -> FloatArray:
    return stored(values).block(ALL, np.asarray(positions))


def read_analyses(fitted: Any, feature_names: Any = None) -> list[Analysis]:
    """Return an analysis of each contrast, and warn of the estimator's faults."""
    parts = parts_to_selector(fitted)
    for part in parts:
        check_refitted(part.estimator)
    steps = steps_of(parts)
    results = results_of(steps[-1])
    warn_of_faults(parts)
    shown = shown_names(feature_names, steps)
    analyses = [Analysis(steps, result, shown) for result in results]
    size = results[0].settings.min_effect
    if analyses[0].min_effect != size:
        warn_of_validity(
            f"min_effect={size:.3g} was applied to the scores as they enter the "
            "selector, but effects are reported in the units of the members. To apply "
            "min_effect in those units, pass the scorer to the selector as scorer=."
        )
    return analyses


def pick_contrast(analyses: list[Analysis], contrast: Any) -> Analysis:
    """Return the analysis of a contrast, given by its name, position or groups."""
    names = [analysis.result.contrast for analysis in analyses]
    if contrast is None and len(names) == 1:
        return analyses[0]
    if names == [None]:
        raise ValueError(
            "contrast= selects one of several contrasts, but the selector was not "
            "fitted to a list of contrasts. Leave it out."
        )
    if isinstance(contrast, Integral) and 0 <= int(contrast) < len(names):
        return analyses[int(contrast)]
    if not isinstance(contrast, str | Integral | None):
        contrast = contrast_name(contrast, analyses[0].result.design.groups)
    for name in (contrast, f"{contrast} - rest"):
        if name in names:
            return analyses[names.index(name)]
    raise ValueError(
        f"The selector has the contrasts {few(names, 30)}, and a plot shows one. Pass "
        f"one of these names as contrast=, not {contrast!r}."
    )


def list_members(
    columns: list[Column], weights_of: Callable[[BaseScorer], Matrix]
) -> pd.DataFrame:
    """Return one row for each member of each score, in the order of `columns`.

    `owner` is the score's position, `place` the member's position in the score, and
    `position` its position in the scorer's input.
    """
    parts = []
    for scorer, group in groupby(columns, key=lambda column: column.scorer):
        own = list(group)
        if scorer is None:
            # A column that no scorer has built is its own only member.
            parts.append(pd.DataFrame({"position": 0, "weight": np.ones(len(own))}))
            continue
        rows = np.repeat([c.row for c in own], [len(c.members) for c in own])
        positions = np.concatenate([c.positions for c in own])
        weights = weights_of(scorer)[rows, positions] if len(rows) else np.empty(0)
        parts.append(pd.DataFrame({"position": positions, "weight": weights}))
    sizes = np.array([len(column.members) for column in columns])
    owners = np.repeat(np.arange(len(columns)), sizes)
    places = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
    return pd.concat(parts, ignore_index=True).assign(owner=owners, place=places)
