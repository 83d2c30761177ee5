"""What all selectors share: fitting scorers, running a test, keeping its results."""

from abc import abstractmethod
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks.estimators import all_or_nothing, record_columns, takes_nan
from .._checks.matrix import check_matrix, warn_if_unprepared
from .._checks.parameters import check_count
from .._linalg.scores import ScoreFamily
from .._messages import warn
from .._typing import BoolArray, FloatArray, IntArray, TableLike
from ..exceptions import EmptySelectionWarning
from ..inference._design import Design, reads_target
from ..inference._diagnostics.dependence import warn_if_rows_are_dependent
from ..inference._plan import Options, Plan
from ..inference._statistic.methods import METHODS
from ..scorers._base import BaseScorer
from ..scorers._gene_sets._scorer import explain_variance_power
from .engine import run_tests
from .result import (
    Result,
    Settings,
    order_by_evidence,
    public_attributes,
    results_from_attributes,
)
from .support import SupportMixin

Selector = TypeVar("Selector", bound="BaseSelector")


class BaseSelector(SupportMixin, BaseEstimator):
    """A selector whose subclass says how the scores are tested."""

    # Requested by default, as in the scorers.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {
        "covariates": True,
        "subjects": True,
    }

    scorer: BaseScorer | list[BaseScorer] | None
    alpha: float
    design: str | Design
    contrast: Any
    min_features: int
    max_features: int | None

    error_rate_: str
    statistics_: FloatArray
    pvalues_: FloatArray
    adjusted_pvalues_: FloatArray
    rejected_: BoolArray
    tested_: BoolArray
    n_observed_: IntArray | None

    @abstractmethod
    def _options(self) -> Options:
        """Return the arguments that concern the test."""

    def fit(
        self: Selector,
        X: TableLike,
        y: TableLike = None,
        covariates: TableLike = None,
        subjects: TableLike = None,
    ) -> Selector:
        """Test the scores, and select the columns of the significant ones.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The scores to test or, with a `scorer`, the columns to build them from.
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            Group labels, numeric targets, or events and times.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            The variables to adjust for. Text, boolean and categorical columns are
            factors. Pass the labels of matched sets and of randomized blocks here, not
            as `subjects`.
        subjects : array-like of shape (n_samples,), default=None
            The subject that each sample comes from. If y is constant within each
            subject, the means of the subjects are tested. If y varies within subjects,
            the test is made within subjects.

        Returns
        -------
        self : object
            The fitted selector.
        """
        with all_or_nothing(self):
            options, scorers = check_parameters(self), given_scorers(self)
            table = check_matrix(X, allow_nan=takes_nan(self))
            designs = options.build_designs(table, y, covariates, subjects)
            record_columns(self, X, table)
            warn_if_unprepared(table, scorers)
            plan, fits, outcomes = run_tests(
                options, scorers, X, table, [*designs.values()]
            )

            settings = Settings.of(plan.options, self.scorer)
            self._results = [
                Result.of(
                    name, fits[i], plan.alternatives(i), outcomes[i], settings, table
                )
                for i, name in enumerate(designs)
            ]
            self.__dict__.update(public_attributes(self._results))
            self._describe_test(plan)
            self.support_ = self._columns_used([test.scores for test in plan.tests])

            if self.rejected_.any() or not settings.method.assumes_normality:
                warn_if_rows_are_dependent(table, plan.designs[0])
            if not self.rejected_.any() and not self.min_features:
                self._warn_of_no_finding(plan)
        return self

    @abstractmethod
    def _describe_test(self, plan: Plan) -> None:
        """Say which test was chosen, or which arguments it has left unused."""

    def _columns_used(self, families: list[ScoreFamily]) -> BoolArray:
        starts = np.cumsum([len(family) for family in families])[:-1]
        parts = zip(families, np.split(self._kept_scores(), starts), strict=True)
        return np.any([family.columns_used(kept) for family, kept in parts], axis=0)

    def _warn_of_no_finding(self, plan: Plan) -> None:
        method, size = plan.options.method, plan.options.min_effect
        basis = "normality" if METHODS[method].assumes_normality else "resampling"
        beyond = f" beyond min_effect={size:.3g}" if size else ""
        advice = [plan.families[0].procedure.explain_no_finding(self.tested_)]
        if not size:
            advice += filter(None, map(explain_variance_power, fitted_scorers(self)))
        warn(
            f"No score is significant{beyond} at a {self.error_rate_} of "
            f"alpha={self.alpha}, and no column is selected: "
            f"{'. '.join(dict.fromkeys(advice))}. However, P values are valid only if "
            f"the test was chosen in advance. The P values are based on {basis} "
            f"(method={method!r}). Set min_features=1 or more to keep columns for a "
            "later step.",
            EmptySelectionWarning,
        )

    def _kept_scores(self) -> BoolArray:
        n_findings = self.rejected_.sum()
        n_kept = np.clip(n_findings, self.min_features, self.max_features)
        if n_kept == n_findings:
            return self.rejected_
        kept = np.zeros_like(self.rejected_)
        kept[self.evidence_order()[:n_kept]] = True
        return kept

    def evidence_order(self) -> IntArray:
        """Return the positions of the scores, the strongest evidence first.

        The significant scores come first, sorted by adjusted P value. The order of the
        other scores depends on the procedure:

        - If the procedure uses the order of the scores, they are sorted by unadjusted P
          value divided by weight or, under max-T, by statistic divided by critical
          value. Fixed-sequence testing takes these weights from `weight_decay`.
        - Without weights, they are sorted by P value. The methods "moderated" and
          "empirical_bayes" use no weights.

        Of two tied scores, the one with the larger value in `statistics_` comes first.

        Returns
        -------
        order : ndarray of shape (n_scores,)
            The positions, in the order that `top_table`, `min_features` and
            `max_features` use.
        """
        return order_by_evidence(results_of(self))

    def get_params(self, deep: bool = True) -> dict[str, Any]:  # noqa: FBT001, FBT002
        """Return the parameters.

        Parameters
        ----------
        deep : bool, default=True
            Whether to add the scorer's parameters. The scorers of a list are named by
            position, as in ``scorer__0__n_components``.

        Returns
        -------
        params : dict
            The value of each parameter, by its name.
        """
        params: dict[str, Any] = super().get_params(deep)
        if deep and isinstance(self.scorer, list | tuple):
            for position, scorer in enumerate(self.scorer):
                params[name := f"scorer__{position}"] = scorer
                own = scorer.get_params() if isinstance(scorer, BaseScorer) else {}
                params |= {f"{name}__{key}": value for key, value in own.items()}
        return params

    def set_params(self: Selector, **params: Any) -> Selector:
        """Set parameters, by the names that :meth:`get_params` gives them.

        Parameters
        ----------
        **params : dict
            The new values.

        Returns
        -------
        self : object
            The selector.
        """
        self.scorer = params.pop("scorer", self.scorer)
        # In sorted order, a scorer is replaced before its own parameters are set.
        for key in sorted(params):
            if isinstance(self.scorer, list | tuple) and key.startswith("scorer__"):
                self.scorer = _with_parameter(self.scorer, key, params.pop(key))
        super().set_params(**params)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {"max_features": None} | state  # Formats 1 to 4 lack this argument.
        if "rejected_" in state and "_results" not in state:
            results = results_from_attributes(state)
            older = public_attributes(results) | {"_columns_are_numbered": False}
            state = older | state | {"_results": results}
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = reads_target(self.design)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _with_parameter(scorers: Any, key: str, value: Any) -> Any:
    """Set a parameter such as "scorer__0__center", and leave the user's list alone."""
    position, _, name = key.removeprefix("scorer__").partition("__")
    if not (position.isdecimal() and int(position) < len(scorers)):
        raise ValueError(
            f"Invalid parameter {key!r}: scorer is a list of {len(scorers)}. Name a "
            "scorer by its position from 0, as in 'scorer__0__n_components'."
        )
    changed, index = list(scorers), int(position)
    changed[index] = scorers[index].set_params(**{name: value}) if name else value
    return type(scorers)(changed)


def check_parameters(selector: BaseSelector) -> Options:
    """Refuse bad parameters before any work is done, and return those of the test."""
    check_count("min_features", selector.min_features, 0)
    check_count("max_features", selector.max_features, 1, optional=True)
    if selector.min_features > (selector.max_features or np.inf):
        raise ValueError(
            f"min_features={selector.min_features} is above max_features="
            f"{selector.max_features}. For a fixed number of scores, make them equal."
        )
    if isinstance(selector.scorer, list | tuple) and not selector.scorer:
        raise ValueError("scorer is an empty list. Give a scorer, or None.")
    return selector._options()


def given_scorers(selector: BaseSelector) -> list[BaseScorer]:
    """Return the scorers that the argument `scorer` names."""
    if isinstance(selector.scorer, list | tuple):
        return list(selector.scorer)
    return [] if selector.scorer is None else [selector.scorer]


def results_of(selector: BaseSelector) -> list[Result]:
    """Return the result of each contrast of a fitted selector."""
    check_is_fitted(selector)
    return selector._results


def fitted_scorers(estimator: Any) -> list[Any]:
    """Return the scorers inside a fitted selector, or else the estimator itself."""
    if not hasattr(estimator, "_results"):
        return [estimator]
    return [scorer for result in estimator._results for scorer in result.scorers]
