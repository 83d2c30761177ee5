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
    """Select columns so that the chance of any false finding is at most `alpha`.

    It takes the place of `SelectFwe`. Where permutations can break up a real effect,
    as from 5 samples against 5 on, it permutes a moderated statistic under Westfall and
    Young's max-T. A smaller study gets limma's moderated t, with Holm's procedure.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        With None, each column of X is tested, and their order does not matter. A
        scorer is cloned and fitted without the labels; the columns with weight in a
        significant score are then selected. A list is tested as one family.
    alpha : float, default=0.05
        The family-wise error rate.
    design : str or Design, default="auto"
        What to test: "groups", "correlation", "survival" or "one_group". "auto"
        reads as groups: text, booleans, categories, up to ten distinct whole numbers,
        and any number of well-filled codes from 0 or 1 on. It reads scikit-survival's
        structured array as survival, and other numbers as a target to correlate with.
        "one_group" and a `Design` do not read y.
    contrast : pair, mapping, list of them, "pairwise" or "one_vs_rest", default=None
        ``("A", "B")`` tests A minus B; a mapping gives weights that sum to zero.
        Several contrasts are one family, and a column is selected if any finds it.
    min_effect : float, default=0.0
        Select only effects that are further from 0 than this, in the units of
        `effects_`: on log₂ data, ``numpy.log2(1.5)`` asks for more than 1.5-fold.
        Unlike a filter on the results, it keeps the error rate. Under a model it is
        limma's `treat`; with permutations it is approximate. Of a gene set, the plain
        mean of the members is then tested, whatever the scorer's weights are.
    equal_var : bool, default=True
        False gives each group a variance of its own (Welch's test, approximate). An
        interaction gets that anyway, unless the study rests on a model.
    method : str, default="auto"
        "auto" looks at the design and the kind of scorer, never at a result. The
        other values are those of :class:`SphericityTestSelector`.
    n_permutations : int, default=9999
        The number of permutations. If there are no more than this, all are used.
    min_features : int, default=0
        Keep at least this many scores, adding in :meth:`evidence_order`. It changes
        the support, never `rejected_`.
    max_features : int, default=None
        Keep at most this many scores, the first in :meth:`evidence_order`. It never
        changes `rejected_` either. Both limits count the rows of `top_table`, where a
        score has one row for each contrast.
    random_state : int, RandomState or Generator, default=0
        Seeds the permutations. The result does not depend on `n_jobs`.
    n_jobs : int, default=None
        The number of joblib workers for the permutations.
    verbose : bool, default=False
        Whether to show a progress bar for them.

    Attributes
    ----------
    method_, procedure_ : str
        What was chosen, by the names of :class:`SphericityTestSelector`.
    guarantee_ : str
        One sentence on what holds, and under which condition.
    pvalues_, adjusted_pvalues_ : ndarray of shape (n_scores,)
        Each score's P value, and the smallest `alpha` at which it is significant.
    scores_ : ndarray of shape (n_scores,)
        Each score's plain F statistic, as in `SelectFwe`.
    rejected_ : ndarray of bool of shape (n_scores,)
        Which scores are significant.
    effects_, standard_errors_ : ndarray of shape (n_scores,)
        The difference, slope or mean of each score, and its standard error. Those of
        a gene set are those of the plain mean of its members.
    n_observed_, absent_in_ : ndarray of shape (n_scores,) or None
        If X has NaN: how many samples have each column, and the groups that have none.
    support_ : ndarray of bool of shape (n_features,)
        The selected columns.

    See Also
    --------
    FalseDiscoverySelector : Usually finds more, at a false discovery rate.
    SphericityTestSelector : Has every option, and describes the other attributes.

    Notes
    -----
    With `subjects`, the subject is always the unit. Where y varies within subjects,
    each subject's own contrast or slope is tested, so that nothing is assumed of the
    correlation among visits. Pairs and single samples are tested together. A covariate
    with two values is a factor.

    Without a scorer, X may have NaN. Each column is tested on the samples that have
    it, and gets P = 1 if those are too few.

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
    """Select columns so that a share of at most `alpha` is expected to be false.

    It takes the place of `SelectFdr`, with Benjamini and Hochberg's procedure. Where
    permutations can break up a real effect, as from 5 samples against 5 on, the P
    values come from those of a moderated statistic, pooled over all scores. A smaller
    study gets those of limma's moderated t.

    Parameters
    ----------
    scorer : scorer or list of scorers, default=None
        With None, each column of X is tested, and their order does not matter.
    alpha : float, default=0.05
        The false discovery rate.
    design, contrast, min_effect, equal_var, method, n_permutations
        As in :class:`FamilyWiseSelector`, which has the same attributes too.
    min_features, max_features, random_state, n_jobs, verbose
        Likewise.

    See Also
    --------
    FamilyWiseSelector : Usually finds less, and rarely anything false.
    SphericityTestSelector : Has every option.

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
