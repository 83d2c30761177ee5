"""Fitting an analysis many times, without repeating what the labels cannot change."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ..._checks.estimators import takes_nan
from ..._checks.matrix import check_matrix
from ..._messages import muted, warn_of_input
from ..._selector.base import check_parameters, given_scorers, results_of
from ..._selector.engine import run_tests
from ..._selector.scoring import fit_for_each, scores_of
from ..._typing import TableLike
from ...exceptions import AmbiguousInputWarning, EmptySelectionWarning, ValidityWarning
from ...inference._design import Design
from ...inference._design.scores import column_scores
from ...inference._plan import Options
from ...inference._statistic.methods import METHODS
from ...scorers import BaseScorer
from .._pipelines.steps import reads_means
from .._pipelines.walk import Part, is_selector, parts_to_selector, walk
from .copies import seeded_clone, up_to_selector
from .shuffles import LabelShuffles, SignShuffles, has_signs, without_covariates

_PACKAGE = __name__.partition(".")[0]
#: Whether a shuffle has led to a finding, and whether a model gave its P values.
Verdict = tuple[bool, bool]


class Refit:
    """Tells whether the shuffle with a given number leads to a finding.

    This package's label-free steps are fitted once where they open the pipeline, and
    so are the selector's own scorers. Any other step may be the leak that is looked
    for, and is refitted with all that follows it.
    """

    def __init__(
        self,
        estimator: Any,
        X: TableLike,
        y: TableLike,
        metadata: dict[str, TableLike],
        shuffles: LabelShuffles | SignShuffles,
        seed: int,
    ) -> None:
        self._y, self._metadata = y, metadata
        self._shuffles, self._seed = shuffles, seed
        # The steps that are fitted once get a stream that no shuffle has.
        self._generator = np.random.default_rng([seed, 0, 1])
        self._flips_signs = isinstance(shuffles, SignShuffles)
        self._template, self._X = up_to_selector(estimator), X
        self._scores: _FixedScores | None = None
        if isinstance(shuffles, SignShuffles):
            self._make_numbers()
            if shuffles.covariates is not None:
                self._X = without_covariates(self._X, shuffles.covariates)
                # Flipped signs leave X'X as it is, but not what covariates leave of it.
                return
        self._fit_once(self._ignores_shuffles)
        selector = self._template
        is_plain = is_selector(selector) and _is_ours(selector)
        if is_plain and all(map(_is_label_free, given_scorers(selector))):
            self._scores = _FixedScores(selector, self._X, y, metadata)
            self._template = clone(selector).set_params(scorer=None)

    def _fit_once(self, condition: Callable[[Any], bool]) -> list[Part]:
        """Apply the first steps to X while they meet `condition`, and return them."""
        fitted = []
        while isinstance(self._template, Pipeline):
            (_, first), *rest = self._template.steps
            if not rest:
                self._template = first
            elif condition(first):
                head = seeded_clone(self._template[:1], self._generator)
                self._X = _fit(head, "fit_transform", self._X, self._y, self._metadata)
                fitted += [p for p in walk(head) if p.learns and p.freezer is None]
                self._template = self._template[1:]
            else:
                break
        return fitted

    def _make_numbers(self) -> None:
        """Apply the steps that turn X into numbers, whose signs can be flipped."""
        fitted = self._fit_once(lambda _: not has_signs(self._X))
        for step in filter(reads_means, (part.estimator for part in fitted)):
            warn_of_input(
                f"{type(step).__name__} is fitted before there are numbers whose signs "
                "can be flipped, so the rate cannot show whether it leaks their means. "
                "Move it after the step that makes X an array of numbers."
            )
        if not (is_selector(self._template) or has_signs(self._X)):
            raise ValueError(
                "The one-group design flips signs, but X is not an array of finite "
                "numbers. Move the steps that convert X to numbers before the search."
            )

    def _ignores_shuffles(self, step: Any) -> bool:
        parts = [part.estimator for part in walk(step) if part.learns]
        commutes = all(isinstance(p, BaseScorer) and not p.center for p in parts)
        return all(map(_is_label_free, parts)) and (commutes or not self._flips_signs)

    def __call__(self, number: int) -> Verdict:
        generator = np.random.default_rng([self._seed, number])
        X, y = self._shuffles.draw(self._X, self._y, generator)
        estimator = seeded_clone(self._template, generator)
        with muted(EmptySelectionWarning, ValidityWarning):
            if self._scores is not None:
                new_X = X if self._flips_signs else None
                return self._scores.test(estimator, new_X, y)
            _fit(estimator, "fit", X, y, self._metadata)
        selector = parts_to_selector(estimator)[-1].estimator
        method = results_of(selector)[0].settings.method
        return bool(selector.rejected_.any()), method.assumes_normality


class _FixedScores:
    """A selector's scores, which serve every shuffle that leaves Q as it is."""

    def __init__(
        self, selector: Any, X: TableLike, y: TableLike, metadata: dict[str, TableLike]
    ) -> None:
        self._X, self._metadata = X, metadata
        self._table = check_matrix(X, allow_nan=takes_nan(selector))
        self._scorers = given_scorers(selector)
        designs = self._designs(check_parameters(selector), y)
        self._fits = fit_for_each(self._scorers, X, self._table, designs)

    def _designs(self, options: Options, y: TableLike) -> list[Design]:
        with muted(AmbiguousInputWarning):  # The true labels have had their warnings.
            return [*options.build_designs(self._table, y, **self._metadata).values()]

    def test(self, selector: Any, X: TableLike, y: TableLike) -> Verdict:
        """Test the scores against y; X is None, or the data with other signs."""
        options, table, fits = check_parameters(selector), self._table, self._fits
        if X is not None:
            (fit,), table = fits, check_matrix(X, allow_nan=True)
            columns = column_scores(fit.design, table)
            fits = [fit._replace(family=scores_of(fit.scorers, columns))]
        plan, _, outcomes = run_tests(
            options, self._scorers, self._X, table, self._designs(options, y), fits
        )
        has_finding = any(outcome.rejected.any() for outcome in outcomes)
        return has_finding, METHODS[plan.options.method].assumes_normality


def _is_ours(step: Any) -> bool:
    """Tell this package's own classes; a user's subclass could do anything with y."""
    return type(step).__module__.startswith(f"{_PACKAGE}.")


def _is_label_free(step: Any) -> bool:
    return _is_ours(step) and not is_selector(step)


def _fit(
    estimator: Any, method: str, X: TableLike, y: TableLike, metadata: dict[str, Any]
) -> Any:
    """Call a method that fits, and get the metadata to each step that takes it."""
    parts = [part for part in walk(estimator) if part.freezer is None]
    takers = [
        (part, name)
        for part in parts
        for name in metadata
        if part.is_step and has_fit_parameter(part.estimator, name)
    ]
    wanted = [(part, name, metadata[name]) for part, name in takers]
    if "subjects" in metadata:
        searches = [part for part in parts if _needs_groups(part.estimator)]
        wanted += [(part, "groups", metadata["subjects"]) for part in searches]
    call = partial(getattr(estimator, method), X, y)
    by_name = {name: value for _, name, value in wanted}
    if get_config()["enable_metadata_routing"]:
        return call(**by_name)
    if not any(part.branches for part, _, _ in wanted):
        return call(**{part.fit_prefix + name: value for part, name, value in wanted})
    # Only routing reaches into branches.
    with config_context(enable_metadata_routing=True):
        for part, name in takers:
            part.estimator.set_fit_request(**{name: True})
        return call(**by_name)


def _needs_groups(estimator: Any) -> bool:
    splitter = getattr(estimator, "cv", None)
    return bool(get_routing_for_object(splitter).consumes("split", ["groups"]))
