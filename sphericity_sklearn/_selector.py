"""The selector, which joins scorers to inference."""

from dataclasses import fields
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._checks.estimators import all_or_nothing, record_columns
from ._checks.matrix import check_matrix
from ._checks.parameters import check_count
from ._score_tests import fit_family
from ._support import SupportMixin
from ._typing import BoolArray, FloatArray, IntArray, Seed, TableLike
from .exceptions import EmptySelectionWarning, warn
from .inference._design import Design, build_design, reads_target
from .inference._diagnostics import warn_if_centred_in_batches
from .inference._family import FamilyTest, Outcome
from .inference._null_law import METHODS
from .inference._procedure import FAMILY_WISE
from .scorers._base import BaseScorer

_TIE_DECIMALS = 10


class SphericityTestSelector(SupportMixin, BaseEstimator):
    """Select scores by tests that keep an error rate at `alpha`.

    The defaults are the paper's. For real data, use ``procedure="weighted_max_t",
    method="robust"``, which is exact wherever the samples are exchangeable.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        With None, the columns of X are the scores, in testing order. A scorer is
        cloned and fitted without the labels, under the Q of the design; then the
        columns with weight in a significant score are selected. A list is tested as
        one family: with an equal share of `alpha` each under "sequential" and
        "weighted_holm", and jointly under the other procedures.
    alpha : float, default=0.05
        The family-wise error rate, or under "weighted_bh" the false discovery rate.
    k : int, default=1
        For "sequential": test at alpha / k and stop at the k-th failure.
    procedure : str, default="sequential"
        - "sequential": Kropf's sequence, or Hommel and Kropf's if k > 1.
        - "weighted_holm": Holm's step-down.
        - "max_t": Westfall and Young's step-down on the largest statistic.
        - "weighted_max_t": the same, with each statistic divided by its critical
          value at its weight's share of the error rate.
        - "weighted_bh": Benjamini and Hochberg's step-up. It assumes that the scores
          are independent or positively dependent.
    weight_decay : float, default=0.5
        The h-th score of a strategy has the weight ``h ** -weight_decay``. With 0,
        the weighted procedures are the textbook ones.
    design : str or Design, default="auto"
        What to test: "groups", "correlation", "survival" or "one_group". "auto"
        reads text, booleans, categories and up to ten distinct whole numbers as
        groups, scikit-survival's structured array as survival, and other numbers as a
        target to correlate with. "one_group" and a `Design` do not read y.
    contrast : pair or mapping, default=None
        Test one difference among the groups, with all samples serving for the error.
        ``("A", "B")`` is A minus B; a mapping gives weights that sum to zero.
    equal_var : bool, default=True
        False gives each group a variance of its own (Welch's test, approximate).
    method : {"beta", "permutation", "robust"}, default="beta"
        Where P values come from: the beta distribution (with random rotations for
        max-T), permutations (sign flips in the one-group design), or permutations of
        scores that are clipped at two standard deviations from their mean.
        Permutations stay within the levels of factor covariates; with numeric
        covariates they follow Freedman and Lane, and are approximate.
    n_permutations : int, default=9999
        The number of permutations or rotations, at most 10,000,000. If there are no
        more arrangements than this, all are enumerated. Under "weighted_bh", scores
        that are still undecided get more, up to that limit.
    min_features : int, default=0
        Keep at least this many scores, adding in :meth:`evidence_order`. It changes
        the support, never `rejected_`.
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
        B is that of the clipped score under "robust", and f_H F / (f_H F + df) for
        Welch's test. Under "weighted_bh" with permutations, the P values of findings
        are upper bounds, resolved as far as `alpha` or a tenth of it needs.
    rejected_ : ndarray of bool of shape (n_scores,)
        Which scores are significant.
    error_rate_ : {"family-wise error rate", "false discovery rate"}
        What `alpha` and the adjusted P values refer to.
    thresholds_ : ndarray of shape (n_scores,)
        The level that each raw P value is held to; NaN under max-T.
    effects_ : ndarray of shape (n_scores,)
        The difference (second group minus first, or the contrast), slope or mean of
        the unclipped score, adjusted for covariates and divided by the sum of its
        absolute weights. NaN if the design has no direction. None in a selector that
        was pickled without it.
    signs_ : ndarray of shape (n_scores,)
        The signs of the effects; 0 if the design has no direction. Where outliers
        reverse a finding's effect under "robust", it is the clipped score's sign.
    tested_ : ndarray of bool of shape (n_scores,)
        Which scores the procedure reached. Only "sequential" stops early.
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
    >>> from sphericity_sklearn import SphericityTestSelector, VariableScorer
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    >>> selector = SphericityTestSelector(
    ...     VariableScorer(), procedure="weighted_max_t", method="robust"
    ... ).set_params(random_state=0)
    >>> int(selector.fit(X, y).rejected_.sum())
    48
    """

    # Requested by default, as in the scorers.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {
        "covariates": True,
        "subjects": True,
    }

    effects_: FloatArray | None

    def __init__(
        self,
        scorer: BaseScorer | list[BaseScorer] | None = None,
        *,
        alpha: float = 0.05,
        k: int = 1,
        procedure: str = "sequential",
        weight_decay: float = 0.5,
        design: str | Design = "auto",
        contrast: Any = None,
        equal_var: bool = True,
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
        self.weight_decay = weight_decay
        self.design = design
        self.contrast = contrast
        self.equal_var = equal_var
        self.method = method
        self.n_permutations = n_permutations
        self.min_features = min_features
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: TableLike,
        y: TableLike = None,
        covariates: TableLike = None,
        subjects: TableLike = None,
    ) -> "SphericityTestSelector":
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
            are tested. If y varies within subjects, the subject is a factor.

        Returns
        -------
        self : object
            The fitted selector.
        """
        with all_or_nothing(self):
            test = family_test(self)
            check_count("min_features", self.min_features, 0)
            is_list = isinstance(self.scorer, list | tuple)
            if is_list and not self.scorer:
                raise ValueError("scorer is an empty list. Give a scorer, or None.")
            table = check_matrix(X)
            self.design_ = design = build_design(
                self.design, table, y, covariates, subjects, self.contrast
            )
            record_columns(self, X, table)
            fitted, family = fit_family(as_list(self.scorer), X, table, design)
            self.scorer_ = fitted if is_list else next(iter(fitted), None)

            self._record(test.run(family, design), family.total_weights())
            if self.rejected_.any() or not METHODS[self.method].assumes_normality:
                warn_if_centred_in_batches(table.values, design)
            procedure = test.make_procedure()
            self.error_rate_ = procedure.error_rate
            self.support_ = family.columns_used(self._kept_scores())
            if not self.rejected_.any() and not self.min_features:
                warn(
                    f"No score is significant at a {self.error_rate_} of alpha="
                    f"{self.alpha}, and no column is selected: "
                    f"{procedure.explain_no_finding(self.tested_)}, but P values hold "
                    "only for a choice made beforehand. Set min_features=1 or more to "
                    "keep columns for a later step.",
                    EmptySelectionWarning,
                )
        return self

    def _record(self, outcome: Outcome, total_weights: FloatArray) -> None:
        observed, decision, self.rejected_, self.signs_ = outcome
        self.statistics_, self.pvalues_ = observed.statistics, decision.pvalues
        self.adjusted_pvalues_ = decision.adjusted_pvalues
        self.thresholds_, self.tested_ = decision.thresholds, decision.tested
        self.n_tested_ = int(self.tested_.sum())
        self.effects_ = observed.effects / np.where(total_weights, total_weights, 1)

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
        # Format 1 lacks these arguments, and has no effects.
        older: dict[str, Any] = {
            "weight_decay": 0.5,
            "contrast": None,
            "equal_var": True,
        }
        if "rejected_" in state:
            older |= {"error_rate_": FAMILY_WISE, "effects_": None}
        super().__setstate__(older | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = reads_target(self.design)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def family_test(selector: SphericityTestSelector) -> FamilyTest:
    """Return the selector's settings for its test, checked."""
    return FamilyTest(**{f.name: getattr(selector, f.name) for f in fields(FamilyTest)})


def as_list(scorer: Any) -> list[BaseScorer]:
    """Return the scorers in a selector's `scorer` or `scorer_`."""
    if isinstance(scorer, list | tuple):
        return list(scorer)
    return [] if scorer is None else [scorer]
