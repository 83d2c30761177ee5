"""The selector that leaves every choice of the test to its user."""

from typing import Any

from .._messages import warn_of_input
from .._typing import Seed
from ..inference._design import Design
from ..inference._plan import Options, Plan
from ..scorers._base import BaseScorer
from .base import BaseSelector


class SphericityTestSelector(BaseSelector):
    """Select the scores that are significantly related to a target.

    Use this selector to test many scores at once while controlling the family-wise
    error rate or the false discovery rate. A *score* is a column of X, or a weighted
    sum of columns that a scorer such as :class:`SphericalPCA` or :class:`GeneSetScorer`
    builds without the labels. Because the scores do not depend on the labels, the
    samples that define them can also test them.

    You choose the test and the multiple testing procedure. The defaults are those of
    Läuter et al. (2012): they assume normal data, and that the most promising scores
    come first. :class:`FamilyWiseSelector` and :class:`FalseDiscoverySelector` make
    these choices automatically, and are the better starting point for real data.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        The scorer that builds the scores. If None, the columns of X are the scores, in
        testing order. A scorer is cloned and fitted without the labels, after the same
        adjustment for the mean and covariates as the test. The selector then keeps the
        columns of X that have a nonzero weight in a significant score (see Notes).

        The scores of a list of scorers are tested as one family. Under "sequential" and
        Holm's procedures, each scorer gets an equal share of `alpha`. The other
        procedures test all scores jointly.
    alpha : float, default=0.05
        The error rate to control. It is the false discovery rate under "bh" and
        "weighted_bh", and otherwise the family-wise error rate.
    k : int, default=1
        The number of non-significant scores at which "sequential" stops. Each score is
        tested at the level ``alpha / k``. The other procedures ignore `k`.
    procedure : str, default="sequential"
        The multiple testing procedure.

        - "sequential": fixed-sequence testing, which tests the scores in order and
          stops early. This is Kropf's procedure, or Hommel and Kropf's if k > 1.
        - "holm", "weighted_holm": Holm's step-down procedure.
        - "max_t": Westfall and Young's step-down procedure on the maximum statistic
          (max-T).
        - "weighted_max_t": max-T, with a more lenient threshold for scores that have a
          larger weight.
        - "bh", "weighted_bh": Benjamini and Hochberg's step-up procedure (BH). It
          assumes that the scores are independent or positively dependent.
    weight_decay : float, default=0.5
        How strongly the weighted procedures favour early scores. The h-th score of a
        scorer has the weight ``h ** -weight_decay``. With 0, the weighted procedures
        equal the unweighted ones. The methods "moderated" and "empirical_bayes" ignore
        `weight_decay`, because they already favour the columns with a large variance.
        "sequential" uses the weights only in :meth:`evidence_order`.
    design : str or Design, default="auto"
        The hypothesis to test: "groups", "correlation", "survival" or "one_group".
        "auto" chooses from y:

        - "groups" for text, booleans, categories and up to ten distinct whole numbers;
        - "survival" for a structured array in the format of scikit-survival;
        - "correlation" for all other numbers.

        With "one_group" or a :class:`Design`, y is not used.
    contrast : pair, mapping, list of them, "pairwise" or "one_vs_rest", default=None
        The difference between groups to test. ``("A", "B")`` tests A minus B. A mapping
        gives each group a weight, and the weights must sum to zero. All samples
        contribute to the error variance. Several contrasts are tested as one family,
        with one error rate.
    equal_var : bool, default=True
        Whether to assume that the groups have equal variances. False uses Welch's test,
        which is approximate.
    method : str, default="beta"
        How the P values are computed.

        - "beta": from the beta distribution, which assumes normal data. Max-T then
          simulates the null distribution by random rotations instead of permutations.
        - "permutation": from permutations, or from sign flips in the one-group design.
        - "robust": as "permutation", after each score is clipped at two standard
          deviations from its mean. Scores are not clipped for Welch's test.
        - "moderated": as "robust", with each variance shrunk towards those of the other
          columns. Under max-T and BH, the P values pool the permutations of all scores.
        - "empirical_bayes": from limma's moderated t or F test, with a mean-variance
          trend. This method is for single columns only, and does not support max-T.

        Samples are permuted within the levels of factor covariates. With numeric
        covariates, residuals are permuted (Freedman and Lane), which is approximate.
    n_permutations : int, default=9999
        The number of permutations or rotations, at most 10,000,000. If the design has
        no more distinct permutations than this, all of them are enumerated. Under
        "weighted_bh", scores that are still undecided get more permutations, up to
        10,000,000.
    min_features : int, default=0
        The minimum number of scores to keep. If fewer are significant, the next scores
        in :meth:`evidence_order` are added. This changes `support_`, but not
        `rejected_`.
    max_features : int, default=None
        The maximum number of scores to keep, taken from the start of
        :meth:`evidence_order`. This does not change `rejected_` either. With several
        contrasts, both limits count each score once for each contrast.
    random_state : int, RandomState or Generator, default=None
        The seed of the resampling. The result does not depend on `n_jobs`.
    n_jobs : int, default=None
        The number of joblib workers for resampling. A scorer has its own `n_jobs`.
    verbose : bool, default=False
        Whether to show a progress bar for resampling.

    Attributes
    ----------
    statistics_ : ndarray of shape (n_scores,)
        The beta statistic B of each score: the fraction of its sum of squares that the
        hypothesis explains. Under "robust", B is computed from the clipped score. For
        Welch's test, B is ``df1 * F / (df1 * F + df2)``, where F is Welch's statistic
        and df1 and df2 are its degrees of freedom.
    pvalues_ : ndarray of shape (n_scores,)
        The unadjusted P value of each score. Under "weighted_bh" with permutations, the
        P values of significant scores are upper bounds, and the true ones may be
        smaller.
    adjusted_pvalues_ : ndarray of shape (n_scores,)
        The smallest `alpha` at which each score is significant.
    scores_ : ndarray of shape (n_scores,)
        The ordinary F statistic of each score, without clipping and assuming equal
        variances. Without covariates, it equals the statistic of `f_classif` or
        `f_regression`.
    rejected_ : ndarray of bool of shape (n_scores,)
        Which scores are significant.
    error_rate_ : {"family-wise error rate", "false discovery rate"}
        The error rate that `alpha` and the adjusted P values refer to.
    thresholds_ : ndarray of shape (n_scores,)
        The threshold with which each unadjusted P value is compared. NaN under max-T.
    effects_ : ndarray of shape (n_scores,)
        The effect of each score: a difference (the second group minus the first, or the
        contrast), a slope or a mean. It is computed from the unclipped score, adjusted
        for covariates, and divided by the sum of the absolute weights of the score. The
        effect of a gene set is that of the plain mean of its members. NaN if effects
        have no sign in this design. A slope is the change in the score for one unit
        of y.
    standard_errors_, df_effects_ : ndarray of shape (n_scores,)
        The standard errors of the effects, and the degrees of freedom of their t tests.
    signs_ : ndarray of shape (n_scores,)
        The sign of each effect, or 0 if effects have no sign in this design. If
        outliers reverse the effect of a significant score under "robust", this is the
        sign for the clipped score.
    tested_ : ndarray of bool of shape (n_scores,)
        Which scores were tested. Only "sequential" stops early.
    n_tested_ : int
        The number of scores that were tested.
    contrasts_ : list of str or None
        The names of the contrasts, if there are several. Each array above then holds
        all scores of the first contrast, then all of the second, and so on.
    design_ : Design or list of Design
        The design that was tested, with its degrees of freedom. With several contrasts,
        a list with one design for each.
    scorer_ : scorer, list of scorers or None
        The fitted clone of `scorer`. With several scorers or contrasts, a list of the
        clones for each contrast in turn, in the order of their scores.
    support_ : ndarray of bool of shape (n_features,)
        The mask of the selected columns.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the input columns. Defined only if X had column names that are all
        strings.

    See Also
    --------
    FamilyWiseSelector : Control the family-wise error rate with an automatic test.
    FalseDiscoverySelector : Control the false discovery rate with an automatic test.
    SphericalPCA : Build principal components to test.
    GeneSetScorer : Build one score for each set of genes.
    TrueDiscoveryBound : Test sets whose genes move in both directions.
    top_table : Tabulate the results of a fitted selector.

    Notes
    -----
    :meth:`transform` always returns columns of X. With :class:`SphericalPCA` as the
    `scorer`, every column has a loading, so the selector keeps every column as soon as
    one component is significant. To pass the significant components on, put the scorer
    *before* the selector in a pipeline, as in the second example.

    Pass the IDs of matched case-control sets and of randomized blocks to :meth:`fit` as
    `covariates`, not as `subjects`. Use `subjects` for repeated samples of one
    individual.

    In a selector that was pickled by an early version, `scores_`, `effects_`,
    `standard_errors_` and `df_effects_` can be None. Fit it again to get them.

    The score of a gene set is a weighted sum, in which genes that move in opposite
    directions cancel. Test such a set with :class:`TrueDiscoveryBound`.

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
    Test single columns by permutations, with more weight on those that vary most:

    >>> from sphericity_sklearn import SphericityTestSelector, VariableScorer
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    >>> selector = SphericityTestSelector(
    ...     VariableScorer(), procedure="weighted_max_t", method="robust"
    ... ).set_params(random_state=0)
    >>> int(selector.fit(X, y).rejected_.sum())
    48

    Test ten principal components, and pass on the significant ones:

    >>> from sklearn.pipeline import make_pipeline
    >>> from sphericity_sklearn import SphericalPCA
    >>> selector = SphericityTestSelector(procedure="weighted_holm")
    >>> make_pipeline(SphericalPCA(10), selector).fit_transform(X, y).shape
    (79, 1)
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
                f"k={self.k} has no effect under procedure={self.procedure!r}: "
                "procedure='sequential' stops after k non-significant scores. To keep "
                "a fixed number of scores, use min_features and max_features."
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
