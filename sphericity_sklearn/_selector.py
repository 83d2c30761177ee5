"""The selector, which joins scorers to inference."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from ._checks.estimators import (
    all_or_nothing,
    record_columns,
)
from ._checks.matrix import check_matrix
from ._checks.parameters import check_count
from ._linalg.residuals import Residuals
from ._linalg.scores import ScoreFamily
from ._support import SupportMixin
from ._typing import BoolArray, Seed, TableLike
from .exceptions import EmptySelectionWarning, warn
from .inference._design import Design
from .inference._family import FamilyTest
from .inference._targets import build_design
from .scorers._base import BaseScorer, check_scorer, fit_clone


class SphericityTestSelector(SupportMixin, BaseEstimator):
    """Select scores by exact tests that keep the family-wise error at `alpha`.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        With None, the columns of X are the scores, in testing order. A scorer is
        cloned and fitted without the labels, under the Q of the design; then the
        columns with weight in a significant score are selected. A list is tested as
        one family: jointly under "max_t", else with an equal share of `alpha` each.
    alpha : float, default=0.05
        The family-wise error rate, in (0, 1).
    k : int, default=1
        For "sequential": test at alpha / k and stop at the k-th failure.
    procedure : {"sequential", "weighted_holm", "max_t"}, default="sequential"
        Kropf's sequence (Hommel and Kropf's if k > 1); Holm's step-down with weight
        1 / √h for the h-th score; or Westfall and Young's step-down on max B.
    design : {"auto", "one_group", "groups", "correlation"} or Design, default="auto"
        What to test. "auto" reads text, booleans, categories and up to ten distinct
        whole numbers as groups, and other numbers as a target to correlate with.
        "one_group" and a `Design` do not read y.
    method : {"beta", "permutation"}, default="beta"
        Where P values come from: the beta distribution (with random rotations for
        "max_t"), or permutations (sign flips in the one-group design). Permutations
        stay within the levels of factor covariates; with numeric covariates they
        follow Freedman and Lane, and are approximate.
    n_permutations : int, default=9999
        The number of permutations or rotations, at most 10,000,000. If there are no
        more arrangements than this, all are enumerated.
    min_features : int, default=0
        Keep at least this many scores, adding by smallest adjusted P and then by
        order. It changes the support, never `rejected_`.
    random_state : int, RandomState or Generator, default=None
        Seeds the resampling. The result does not depend on `n_jobs`.
    n_jobs : int, default=None
        The number of joblib workers for resampling. Scorers have their own.
    verbose : bool, default=False
        Whether to show a progress bar for resampling.

    Attributes
    ----------
    statistics_, pvalues_, adjusted_pvalues_ : ndarray of shape (n_scores,)
        B, its P value, and the smallest `alpha` at which the score is significant.
    rejected_ : ndarray of bool of shape (n_scores,)
        Which scores are significant.
    thresholds_ : ndarray of shape (n_scores,)
        The level that each raw P value is held to; NaN under "max_t".
    signs_ : ndarray of shape (n_scores,)
        1 if the score is higher in the second of two groups, rises with the target
        or has a positive mean; −1 for the opposite; 0 if the design has no sign.
    tested_ : ndarray of bool of shape (n_scores,)
        Which scores the procedure reached before it stopped. The step-down
        procedures reach all.
    n_tested_ : int
        Their number.
    design_ : Design
        The design, with its degrees of freedom.
    scorer_ : scorer, list of scorers or None
        The fitted clones. The scores of a list follow one another.
    support_ : ndarray of bool of shape (n_features,)
        The selected columns.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had column names that are all text.

    Examples
    --------
    >>> from sphericity_sklearn import GeneSetScorer, SphericityTestSelector
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    >>> selector = SphericityTestSelector(GeneSetScorer(), procedure="weighted_holm")
    >>> int(selector.fit(X, y).rejected_.sum())
    26
    """

    # Requested by default, as in the scorers.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"covariates": True}

    def __init__(
        self,
        scorer: BaseScorer | list[BaseScorer] | None = None,
        *,
        alpha: float = 0.05,
        k: int = 1,
        procedure: str = "sequential",
        design: str | Design = "auto",
        method: str = "beta",
        n_permutations: int = 9999,
        min_features: int = 0,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.scorer = scorer
        self.alpha = alpha
        self.k = k
        self.procedure = procedure
        self.design = design
        self.method = method
        self.n_permutations = n_permutations
        self.min_features = min_features
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, X: TableLike, y: TableLike = None, covariates: TableLike = None
    ) -> "SphericityTestSelector":
        """Test the scores.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Scores or, with a `scorer`, the variables to build them from.
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            Group labels or numeric targets.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            What to adjust for. Text, boolean and categorical columns are factors.

        Returns
        -------
        self : object
            The fitted selector.
        """
        with all_or_nothing(self):
            test = FamilyTest(
                alpha=self.alpha,
                k=self.k,
                procedure=self.procedure,
                method=self.method,
                n_permutations=self.n_permutations,
                random_state=self.random_state,
                n_jobs=self.n_jobs,
                verbose=self.verbose,
            )
            check_count("min_features", self.min_features, 0)
            table = check_matrix(X)
            scorers = self._check_scorers(table.values.shape[1])
            self.design_ = build_design(self.design, table, y, covariates)
            record_columns(self, X, table)

            data = Residuals(table.values, self.design_.projection)
            fitted = [fit_clone(scorer, X, table, data) for scorer in scorers]
            is_list = isinstance(self.scorer, list | tuple)
            self.scorer_ = fitted if is_list else next(iter(fitted), None)

            family = ScoreFamily(data, [scorer.components_ for scorer in fitted])
            tests, decision = test.run(family, self.design_)
            self.statistics_, self.pvalues_ = tests.statistics, tests.pvalues
            self.signs_ = tests.signs
            self.adjusted_pvalues_, self.thresholds_, self.tested_ = decision
            self.n_tested_ = int(self.tested_.sum())
            self.rejected_ = self.adjusted_pvalues_ <= self.alpha
            self.support_ = family.columns_used(self._kept_scores())
            if not self.rejected_.any() and not self.min_features:
                warn(self._explain_empty_selection(), EmptySelectionWarning)
        return self

    def _check_scorers(self, n_features: int) -> list[BaseScorer]:
        if isinstance(self.scorer, list | tuple) and not self.scorer:
            raise ValueError("scorer is an empty list. Give a scorer, or None.")
        scorers = as_list(self.scorer)
        for scorer in scorers:
            check_scorer(scorer, n_features)
        return scorers

    def _kept_scores(self) -> BoolArray:
        kept = self.rejected_.copy()
        if kept.sum() < self.min_features:
            ranking = np.argsort(self.adjusted_pvalues_, kind="stable")
            kept[ranking[: self.min_features]] = True
        return kept

    def _explain_empty_selection(self) -> str:
        n_scores = len(self.pvalues_)
        if self.procedure != "sequential":
            where = f"the step-down stopped at its first test of {n_scores} scores"
            remedy = "Try procedure='sequential' with a small k if the order is strong"
        else:
            where = f"the sequence stopped after {self.n_tested_} of {n_scores} scores"
            remedy = (
                f"A larger k (now {self.k}) or procedure='weighted_holm' goes further"
            )
        return (
            f"No score is significant at alpha={self.alpha}: {where}, and no column is "
            f"selected. {remedy}, but P values hold only for a choice made beforehand. "
            "Set min_features=1 or more to keep columns for a later step."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = self.design in ("auto", "groups", "correlation")
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def as_list(scorer: Any) -> list[BaseScorer]:
    """Return the scorers in a selector's `scorer` or `scorer_`."""
    if isinstance(scorer, list | tuple):
        return list(scorer)
    return [] if scorer is None else [scorer]
