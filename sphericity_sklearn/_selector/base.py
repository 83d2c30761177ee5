"""What all selectors share: fitting scorers, running a test, keeping its results."""

from abc import abstractmethod
from copy import copy
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks.estimators import all_or_nothing, record_columns, takes_nan
from .._checks.matrix import Table, check_matrix, warn_if_unprepared
from .._checks.parameters import check_count
from .._linalg.scores import ScoreFamily
from .._score_tests import FittedScores, fit_families
from .._support import SupportMixin
from .._typing import BoolArray, FloatArray, IntArray, TableLike
from .._warning import warn
from ..exceptions import EmptySelectionWarning
from ..inference._design import Design, build_designs, reads_target
from ..inference._design.scores import describe_gaps
from ..inference._diagnostics import warn_if_rows_are_dependent
from ..inference._family import FamilyTest, Outcome
from ..inference._null_law import METHODS
from ..scorers._base import BaseScorer

Selector = TypeVar("Selector", bound="BaseSelector")

_TIE_DECIMALS = 10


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

    @abstractmethod
    def _is_by_subject(self) -> bool:
        """Tell whether the subject is the unit even where y varies within subjects."""

    @abstractmethod
    def _make_test(self, fits: list[FittedScores]) -> FamilyTest:
        """Return the test for these scores; with none, just check the parameters."""

    def fit(
        self: Selector,
        X: TableLike,
        y: TableLike = None,
        covariates: TableLike = None,
        subjects: TableLike = None,
    ) -> Selector:
        """Test the scores.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Scores or, with a `scorer`, the variables to build them from.
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            Group labels, numeric targets, or events and times.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            What to adjust for. Text, boolean and categorical columns are factors.
        subjects : array-like of shape (n_samples,), default=None
            Whom each sample is from. If every subject has one y, the subjects' means
            are tested. If y varies within subjects, the test is made within them.

        Returns
        -------
        self : object
            The fitted selector.
        """
        with all_or_nothing(self):
            check_parameters(self)
            table = check_matrix(X, allow_nan=takes_nan(self))
            names, designs = designs_of(self, table, y, covariates, subjects)
            record_columns(self, X, table)
            warn_if_unprepared(table)
            fits = fit_families(as_list(self.scorer), X, table, designs)
            test, outcomes = run_test(self, fits)
            self._record(test, names, fits, outcomes)

            self.n_observed_ = self.absent_in_ = None
            if table.has_gaps:
                parts = zip(*(describe_gaps(d, table) for d in designs), strict=True)
                self.n_observed_, self.absent_in_ = map(np.concatenate, parts)
            if self.rejected_.any() or not METHODS[test.method].assumes_normality:
                warn_if_rows_are_dependent(table, designs[0])
            self.support_ = self._columns_used([fit.family for fit in fits])
            if not self.rejected_.any() and not self.min_features:
                self._warn_of_no_finding(test)
        return self

    def _record(
        self,
        test: FamilyTest,
        names: list[str] | None,
        fits: list[FittedScores],
        outcomes: list[Outcome],
    ) -> None:
        self.contrasts_ = names
        self.design_ = [fit.design for fit in fits] if names else fits[0].design
        self.scorer_: Any = [scorer for fit in fits for scorer in fit.scorers]
        if not (isinstance(self.scorer, list | tuple) or (names and self.scorer_)):
            self.scorer_ = next(iter(self.scorer_), None)
        self.error_rate_ = test.make_procedure().error_rate
        self._names_error_rate_ = True

        observed, decision, self.rejected_, self.signs_ = Outcome.join(outcomes)
        self.statistics_, self.pvalues_ = observed.statistics, decision.pvalues
        self.scores_: FloatArray | None = observed.fit.f_statistics()
        if fits[0].design.tests_slope:
            self.scores_ = np.nan_to_num(self.scores_)  # As f_regression does.
        self.adjusted_pvalues_ = decision.adjusted_pvalues
        self.thresholds_, self.tested_ = decision.thresholds, decision.tested
        self.n_tested_ = int(self.tested_.sum())
        weights = np.concatenate([fit.family.total_weights() for fit in fits])
        self.effects_: FloatArray | None = observed.effects / weights
        self.standard_errors_: FloatArray | None = observed.standard_errors / weights
        self.df_effects_: FloatArray | None = observed.df_effects.astype(np.float64)

    def _columns_used(self, families: list[ScoreFamily]) -> BoolArray:
        starts = np.cumsum([len(family) for family in families])[:-1]
        parts = zip(families, np.split(self._kept_scores(), starts), strict=True)
        return np.any([family.columns_used(kept) for family, kept in parts], axis=0)

    def _warn_of_no_finding(self, test: FamilyTest) -> None:
        basis = (
            "on a model" if METHODS[test.method].assumes_normality else "on resampling"
        )
        warn(
            f"No score is significant at a {self.error_rate_} of alpha={self.alpha}, "
            "and no column is selected: "
            f"{test.make_procedure().explain_no_finding(self.tested_)}, but P values "
            f"hold only for a choice made beforehand. These rest {basis} (method="
            f"{test.method!r}). Set min_features=1 or more to keep columns for a later "
            "step.",
            EmptySelectionWarning,
        )

    def _kept_scores(self) -> BoolArray:
        kept = self.rejected_.copy()
        if kept.sum() < self.min_features:
            kept[self.evidence_order()[: self.min_features]] = True
        return kept

    def evidence_order(self) -> IntArray:
        """Return the positions of the scores, the strongest evidence first.

        Returns
        -------
        order : ndarray of shape (n_scores,)
            By adjusted P value, then by raw P value and then by B, because P values
            from permutations tie.
        """
        check_is_fitted(self)
        # Rounding error must not decide between equal scores; their order does.
        with np.errstate(divide="ignore"):
            keys = -self.statistics_, np.log(self.pvalues_)
        return np.lexsort((*np.round(keys, _TIE_DECIMALS), self.adjusted_pvalues_))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Formats 1 to 3 have no F statistics.
        older = {"scores_": None} if "rejected_" in state else {}
        super().__setstate__(older | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = reads_target(self.design)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def check_parameters(selector: BaseSelector) -> str:
    """Refuse bad parameters before any work is done, and return the error rate."""
    check_count("min_features", selector.min_features, 0)
    if isinstance(selector.scorer, list | tuple) and not selector.scorer:
        raise ValueError("scorer is an empty list. Give a scorer, or None.")
    return selector._make_test([]).make_procedure().error_rate


def designs_of(
    selector: BaseSelector,
    table: Table,
    y: TableLike,
    covariates: TableLike = None,
    subjects: TableLike = None,
) -> tuple[list[str] | None, list[Design]]:
    """Return the names of the contrasts if they are a family, and each design."""
    designs = build_designs(
        selector.design,
        table,
        y,
        covariates,
        subjects,
        selector.contrast,
        selector._is_by_subject(),
    )
    if isinstance(designs, dict):
        return list(designs), list(designs.values())
    return None, [designs]


def run_test(
    selector: BaseSelector, fits: list[FittedScores]
) -> tuple[FamilyTest, list[Outcome]]:
    """Return the selector's test of these scores, and its outcome for each contrast."""
    test = selector._make_test(fits)
    return test, test.run([fit.family for fit in fits], [fit.design for fit in fits])


def rests_on_model(selector: Any) -> bool:
    """Tell whether a fitted selector's P values come from a model, not resampling."""
    return METHODS[getattr(selector, "method_", selector.method)].assumes_normality


def names_error_rate(selector: BaseSelector) -> bool:
    """Tell whether a fitted selector's table has the column `error_rate`."""
    return selector._names_error_rate_


#: The fitted attributes with a value for each score.
_PER_SCORE = (
    "scores_",
    "statistics_",
    "pvalues_",
    "adjusted_pvalues_",
    "rejected_",
    "thresholds_",
    "tested_",
    "signs_",
    "effects_",
    "standard_errors_",
    "df_effects_",
    "n_observed_",
    "absent_in_",
)


def one_contrast(selector: Selector, position: int) -> Selector:
    """Return a view of a selector with several contrasts, which has only one."""
    view, designs = copy(selector), as_list(selector.design_)
    scorers = as_list(selector.scorer_)
    width = len(scorers) // len(designs)
    own = scorers[position * width : (position + 1) * width]
    sizes = [scorer.components_.shape[0] for scorer in scorers]
    start = sum(sizes[: position * width]) if own else position * view.n_features_in_
    size = sum(scorer.components_.shape[0] for scorer in own) or view.n_features_in_
    for name in _PER_SCORE:
        if (values := getattr(selector, name)) is not None:
            setattr(view, name, values[start : start + size])
    is_list = isinstance(selector.scorer, list | tuple)
    view.scorer_ = own if is_list else next(iter(own), None)
    view.design_, view.contrasts_ = designs[position], None
    return view


def as_list(value: Any) -> list[Any]:
    """Return the items of an attribute that holds none, one or a list."""
    if isinstance(value, list | tuple):
        return list(value)
    return [] if value is None else [value]
