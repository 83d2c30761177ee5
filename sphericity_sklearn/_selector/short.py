"""The automatic selectors, which choose their own test."""

from typing import Any, ClassVar

from sklearn.utils import Tags

from .._typing import Seed
from ..inference._automatic import warn_if_model_is_wrong
from ..inference._design import Design
from ..inference._guarantee import state_guarantee
from ..inference._plan import Options, Plan
from ..inference._statistic.methods import METHODS
from ..scorers._base import BaseScorer
from .base import BaseSelector


class _AutomaticSelector(BaseSelector):
    #: The procedure under permutations, and without weights.
    _procedure: ClassVar[str]

    def __init__(
        self,
        scorer: BaseScorer | list[BaseScorer] | None = None,
        *,
        alpha: float = 0.05,
        design: str | Design = "auto",
        contrast: Any = None,
        min_effect: float = 0.0,
        equal_var: bool = True,
        method: str = "auto",
        n_permutations: int = 9999,
        min_features: int = 0,
        max_features: int | None = None,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.scorer = scorer
        self.alpha = alpha
        self.design = design
        self.contrast = contrast
        self.min_effect = min_effect
        self.equal_var = equal_var
        self.method = method
        self.n_permutations = n_permutations
        self.min_features = min_features
        self.max_features = max_features
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _options(self) -> Options:
        own = {"min_effect": self.min_effect, "automatic": True}
        return Options.of(self, self._procedure, self.method, **own)

    def _describe_test(self, plan: Plan) -> None:
        self.method_, self.procedure_ = plan.options.method, plan.options.procedure
        has_missing = self.n_observed_ is not None
        self.guarantee_ = state_guarantee(
            plan, self.error_rate_, has_missing=has_missing
        )
        is_fallback = self.method == "auto" and METHODS[self.method_].assumes_normality
        if is_fallback and self.rejected_.any():
            warn_if_model_is_wrong(plan.designs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 3 lacks this argument.
        super().__setstate__({"min_effect": 0.0} | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.scorer is None
        return tags


class FamilyWiseSelector(_AutomaticSelector):
    """Select columns while controlling the family-wise error rate.

    The probability of selecting any column that has no effect is at most `alpha`. This
    selector replaces `SelectFwe`, and chooses its test automatically. If the study is
    large enough for permutations to have power, such as 5 samples against 5, it
    permutes a moderated statistic and applies Westfall and Young's max-T procedure. A
    smaller study gets limma's moderated t test with Holm's procedure.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        The scorer that builds the scores to test. If None, each column of X is tested,
        and the order of the columns does not matter. A scorer is cloned and fitted
        without the labels. The selector then keeps the columns that have a nonzero
        weight in a significant score, which with :class:`SphericalPCA` is every column.
        The scores of a list of scorers are tested as one family.
    alpha : float, default=0.05
        The family-wise error rate.
    design : str or Design, default="auto"
        The hypothesis to test: "groups", "correlation", "survival" or "one_group".
        "auto" chooses from y:

        - "groups" for text, booleans, categories, up to ten distinct whole numbers, and
          any number of class codes that count up from 0 or 1 with enough samples each;
        - "survival" for a structured array in the format of scikit-survival;
        - "correlation" for all other numbers.

        With "one_group" or a :class:`Design`, y is not used.
    contrast : pair, mapping, list of them, "pairwise" or "one_vs_rest", default=None
        The difference between groups to test. ``("A", "B")`` tests A minus B. A mapping
        gives each group a weight, and the weights must sum to zero. Several contrasts
        are tested as one family, and a column is selected if it is significant in any
        of them.
    min_effect : float, default=0.0
        Test whether the absolute effect exceeds this value, in the units of `effects_`.
        On log₂ data, ``numpy.log2(1.5)`` tests for a change of more than 1.5-fold.
        Unlike filtering the results by effect size, this controls the error rate. The
        parametric methods use limma's `treat` test, and the permutation test is
        approximate. For a gene set, the plain mean of the members is then tested,
        whatever weights the scorer uses.
    equal_var : bool, default=True
        Whether to assume that the groups have equal variances. False uses Welch's test,
        which is approximate. An interaction gets Welch's test in either case, unless
        the P values come from a parametric test.
    method : str, default="auto"
        How the P values are computed. "auto" chooses from the design and the kind of
        scorer, never from a result. :class:`SphericityTestSelector` describes the other
        values.
    n_permutations : int, default=9999
        The number of permutations. If the design has no more distinct permutations than
        this, all of them are enumerated.
    min_features : int, default=0
        The minimum number of scores to keep. If fewer are significant, the next scores
        in :meth:`evidence_order` are added. This changes `support_`, but not
        `rejected_`.
    max_features : int, default=None
        The maximum number of scores to keep, taken from the start of
        :meth:`evidence_order`. This does not change `rejected_` either. With several
        contrasts, both limits count each score once for each contrast.
    random_state : int, RandomState or Generator, default=0
        The seed of the permutations. The result does not depend on `n_jobs`.
    n_jobs : int, default=None
        The number of joblib workers for the permutations.
    verbose : bool, default=False
        Whether to show a progress bar for the permutations.

    Attributes
    ----------
    method_, procedure_ : str
        The method and the procedure that were chosen, under the names that
        :class:`SphericityTestSelector` uses.
    guarantee_ : str
        One sentence that states which error rate is controlled, and under which
        assumptions.
    pvalues_, adjusted_pvalues_ : ndarray of shape (n_scores,)
        Each score's P value, and the smallest `alpha` at which it is significant.
    scores_ : ndarray of shape (n_scores,)
        The ordinary F statistic of each score, as in `SelectFwe`.
    rejected_ : ndarray of bool of shape (n_scores,)
        Which scores are significant.
    effects_, standard_errors_ : ndarray of shape (n_scores,)
        The difference, slope or mean of each score, and its standard error. A slope is
        the change in the score for one unit of y. For a gene set, both attributes refer
        to the plain mean of its members.
    n_observed_, absent_in_ : ndarray of shape (n_scores,) or None
        For each column, the number of samples in which it is observed, and the groups
        in which it is never observed. None if X has no missing values.
    support_ : ndarray of bool of shape (n_features,)
        The mask of the selected columns.

    See Also
    --------
    FalseDiscoverySelector : Control the false discovery rate, which usually finds more.
    SphericityTestSelector : Choose the test yourself. Describes the other attributes.

    Notes
    -----
    With `subjects`, the subject is always the unit of analysis. If y varies within
    subjects, one contrast or slope is computed for each subject and these are tested,
    so nothing is assumed about the correlation between visits. In a partly paired
    study, the pairs and the unpaired samples are tested together. Pass the labels of
    matched sets and of randomized blocks as `covariates`, not as `subjects`. A
    covariate with two values is treated as a factor.

    Without a scorer, X may contain NaN for missing values. Each column is tested on the
    samples in which it is observed. A column with too few observed samples gets P = 1.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    McCarthy, D. J. and Smyth, G. K. (2009). Testing significance relative to a
    fold-change threshold is a TREAT. Bioinformatics 25.

    Smyth, G. K. (2004). Linear models and empirical Bayes methods for assessing
    differential expression in microarray experiments. Statistical Applications in
    Genetics and Molecular Biology 3.

    Westfall, P. H. and Young, S. S. (1993). Resampling-based Multiple Testing. Wiley.

    Examples
    --------
    >>> from sphericity_sklearn import FamilyWiseSelector
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    >>> selector = FamilyWiseSelector().fit(X, y)
    >>> int(selector.rejected_.sum()), selector.method_, selector.procedure_
    (40, 'moderated', 'max_t')
    """

    _procedure = "max_t"


class FalseDiscoverySelector(_AutomaticSelector):
    """Select columns while controlling the false discovery rate.

    The expected fraction of the selected columns that have no effect is at most about
    `alpha`. This selector replaces `SelectFdr`. It applies Benjamini and Hochberg's
    procedure, and chooses its test automatically. If the study is large enough for
    permutations to have power, such as 5 samples against 5, the P values come from
    permutations of a moderated statistic, pooled over all scores. A smaller study gets
    limma's moderated t test.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        The scorer that builds the scores to test, as in :class:`FamilyWiseSelector`. If
        None, each column of X is tested, and the order of the columns does not matter.
    alpha : float, default=0.05
        The false discovery rate.
    design, contrast, min_effect, equal_var, method, n_permutations
        As in :class:`FamilyWiseSelector`, which also has the same attributes.
    min_features, max_features, random_state, n_jobs, verbose
        As in :class:`FamilyWiseSelector`.

    See Also
    --------
    FamilyWiseSelector : Control the family-wise error rate, which usually finds less.
    SphericityTestSelector : Choose the test and the procedure yourself.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. Journal
    of the Royal Statistical Society B 57.

    Smyth, G. K. (2004). Linear models and empirical Bayes methods for assessing
    differential expression in microarray experiments. Statistical Applications in
    Genetics and Molecular Biology 3.

    Barber, R. F. and Samworth, R. J. False discovery rate control with compound
    p-values.

    Examples
    --------
    >>> from sphericity_sklearn import FalseDiscoverySelector
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    >>> int(FalseDiscoverySelector().fit(X, y).rejected_.sum())
    194
    """

    _procedure = "bh"
