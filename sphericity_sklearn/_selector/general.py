"""The selector that leaves every choice of the test to its user."""

from typing import Any

from .._messages import warn_of_input
from .._typing import Seed
from ..inference._design import Design
from ..inference._plan import Options, Plan
from ..scorers._base import BaseScorer
from .base import BaseSelector


class SphericityTestSelector(BaseSelector):
    """Select scores by tests that keep an error rate at `alpha`.

    Every choice is yours, and the defaults are the paper's. For real data, start with
    :class:`FamilyWiseSelector` or :class:`FalseDiscoverySelector`, which choose.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        With None, the columns of X are the scores, in testing order. A scorer is
        cloned and fitted without the labels, under the Q of the design; then the
        columns with weight in a significant score are selected. A list is tested as
        one family: with an equal share of `alpha` each under "sequential" and Holm's
        procedures, and jointly under the others.
    alpha : float, default=0.05
        The family-wise error rate, or under "bh" and "weighted_bh" the false
        discovery rate.
    k : int, default=1
        For "sequential": test at alpha / k and stop at the k-th failure.
    procedure : str, default="sequential"
        - "sequential": Kropf's sequence, or Hommel and Kropf's if k > 1.
        - "holm", "weighted_holm": Holm's step-down.
        - "max_t": Westfall and Young's step-down on the largest statistic.
        - "weighted_max_t": the same, with each statistic divided by its critical
          value at its weight's share of the error rate.
        - "bh", "weighted_bh": Benjamini and Hochberg's step-up. It assumes that the
          scores are independent or positively dependent.
    weight_decay : float, default=0.5
        The h-th score of a strategy has the weight ``h ** -weight_decay``. With 0,
        the weighted procedures are the textbook ones. So they are under "moderated"
        and "empirical_bayes", whose prior takes the place of the weights. The sequence
        uses the weights only in :meth:`evidence_order`.
    design : str or Design, default="auto"
        What to test: "groups", "correlation", "survival" or "one_group". "auto"
        reads text, booleans, categories and up to ten distinct whole numbers as
        groups, scikit-survival's structured array as survival, and other numbers as a
        target to correlate with. "one_group" and a `Design` do not read y.
    contrast : pair, mapping, list of them, "pairwise" or "one_vs_rest", default=None
        Test one difference among the groups, with all samples serving for the error.
        ``("A", "B")`` is A minus B; a mapping gives weights that sum to zero. Several
        contrasts are one family, with one error rate.
    equal_var : bool, default=True
        False gives each group a variance of its own (Welch's test, approximate).
    method : str, default="beta"
        Where P values come from.

        - "beta": the beta distribution, with random rotations for max-T.
        - "permutation": permutations, or sign flips in the one-group design.
        - "robust": the same, of scores that are clipped at two standard deviations
          from their mean. Welch's test is not clipped.
        - "moderated": the same, with variances shrunk towards those of the other
          columns. Under max-T and BH the P values pool all scores' permutations.
        - "empirical_bayes": limma's moderated t or F, with a trend. It is for single
          variables, and not for max-T.

        Permutations stay within the levels of factor covariates; with numeric
        covariates they follow Freedman and Lane, and are approximate.
    n_permutations : int, default=9999
        The number of permutations or rotations, at most 10,000,000. If there are no
        more permutations than this, all are enumerated. Under "weighted_bh", scores
        that are still undecided get more, up to that limit.
    min_features : int, default=0
        Keep at least this many scores, adding in :meth:`evidence_order`. It changes
        the support, never `rejected_`.
    max_features : int, default=None
        Keep at most this many scores, the first in :meth:`evidence_order`. It never
        changes `rejected_` either. Both limits count the rows of `top_table`, where a
        score has one row for each contrast.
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
    scores_ : ndarray of shape (n_scores,)
        The F statistic of each score as it is, unclipped and with one variance. Without
        covariates it equals that of `f_classif` or `f_regression`. None in a selector
        that was pickled without it.
    rejected_ : ndarray of bool of shape (n_scores,)
        Which scores are significant.
    error_rate_ : {"family-wise error rate", "false discovery rate"}
        What `alpha` and the adjusted P values refer to.
    thresholds_ : ndarray of shape (n_scores,)
        The level that each raw P value is held to; NaN under max-T.
    effects_ : ndarray of shape (n_scores,)
        The difference (second group minus first, or the contrast), slope or mean of
        the unclipped score, adjusted for covariates and divided by the sum of its
        absolute weights. A gene set's effect is that of the plain mean of its members.
        NaN if the design has no direction. None in a selector that was pickled
        without it.
    standard_errors_, df_effects_ : ndarray of shape (n_scores,)
        The standard errors of the effects, and the degrees of freedom of their t tests.
        None in a selector that was pickled without them.
    signs_ : ndarray of shape (n_scores,)
        The signs of the effects; 0 if the design has no direction. Where outliers
        reverse a finding's effect under "robust", it is the clipped score's sign.
    tested_ : ndarray of bool of shape (n_scores,)
        Which scores the procedure reached. Only "sequential" stops early.
    n_tested_ : int
        Their number.
    contrasts_ : list of str or None
        The names of several contrasts, whose scores follow one another.
    design_ : Design or list of Design
        The design, with its degrees of freedom; or that of each of `contrasts_`.
    scorer_ : scorer, list of scorers or None
        The fitted clones, for each contrast in turn. Their scores follow one another.
    support_ : ndarray of bool of shape (n_features,)
        The selected columns.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had column names that are all text.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Kropf, S. and Läuter, J. (2002). Multiple tests for different sets of variables
    using a data-driven ordering of hypotheses. Biometrical Journal 44.

    Hommel, G. and Kropf, S. (2005). Tests for differentiation in gene expression using
    a data-driven order or weights for hypotheses. Biometrical Journal 47.

    Westfall, P. H. and Young, S. S. (1993). Resampling-based Multiple Testing. Wiley.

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
        max_features: int | None = None,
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
        self.max_features = max_features
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _options(self) -> Options:
        own = {"k": self.k, "weight_decay": self.weight_decay}
        return Options.of(self, self.procedure, self.method, **own)

    def _describe_test(self, plan: Plan) -> None:
        procedure = plan.families[0].procedure
        if self.k != 1 and not procedure.needs_order:
            warn_of_input(
                f"k={self.k} has no effect under procedure={self.procedure!r}: it is "
                "the number of failures at which procedure='sequential' stops. To keep "
                "a number of scores, use min_features and max_features."
            )
        is_chosen = self.weight_decay not in (0, Options.weight_decay)
        if is_chosen and not procedure.decay:
            warn_of_input(
                f"weight_decay={self.weight_decay} has no effect under procedure="
                f"{self.procedure!r} and method={self.method!r}. Leave it out, or use "
                "a weighted procedure with method='beta', 'permutation' or 'robust'."
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 1 lacks these arguments.
        older = {"weight_decay": 0.5, "contrast": None, "equal_var": True}
        super().__setstate__(older | state)
