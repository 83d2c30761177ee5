"""The scorer that turns sets of genes into scores."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._checks.columns import warn_if_positions_are_large
from ..._checks.estimators import input_names
from ..._checks.matrix import AxisNames
from ..._checks.parameters import (
    check_choice,
    check_count,
    check_finite,
    check_fraction,
)
from ..._linalg.residuals import Residuals
from ..._linalg.tolerances import decreasing_order
from ..._typing import IntArray, Matrix, NameArray
from .._base import BaseScorer, warn_if_pairs_take_long
from ._found import PartnerSearch, find_sets
from ._named import match_sets
from ._sets import Sets, set_measures, set_weights


class GeneSetScorer(BaseScorer):
    """Summarize each set of genes by one score that can be tested on the same data.

    Use this transformer to test or predict with sets of genes in place of single genes.
    The sets are either *named sets* that you supply, such as pathways, or *data-driven
    sets* of correlated genes that the scorer finds in X. A set's score is a weighted
    sum of its members. The sets, their weights and their order are computed without the
    labels, so the samples that define the scores also give exact tests. The columns of
    X need not be genes.

    Parameters
    ----------
    gene_sets : mapping, data frame or path, default=None
        The named sets, in one of these forms:

        - a mapping from each set's name to its column names or positions;
        - a mapping from each set's name to a mapping or Series of weights, whose keys
          are column names or positions;
        - a long table with the columns (set, gene), and optionally "weight" or "mor";
        - a table with one column for each set;
        - the path of a GMT or GMX file.

        Genes that are not in X are dropped. If None, the scorer finds data-driven sets.
    n_sets : int, default=None
        The number of sets to keep, taken from the start of their order. None keeps all.
    min_correlation : float, default=0.5**0.5
        The minimum correlation between a member of a data-driven set and the centre of
        that set, in (0, 1]. The centre is the member with the largest variance.
    core_size : int or None, default=20
        The maximum number of genes in the core of a data-driven set. The core holds the
        centre and the members that are most correlated with it. Only the core decides
        the rank of a set, and whether it overlaps another (see Notes). If None, the
        core is the whole set, so the sets are modules that do not overlap.
    weighting : str, default="standardized_sum"
        How the members are combined, after `variance_power` has scaled them.

        - "standardized_sum": the sum of the members, which the default `variance_power`
          has standardized.
        - "given": the sum of the members, each multiplied by its signed weight in
          `gene_sets`. A gene with weight 0 is not a member.
        - "principal_component": the first principal component of the members. Its sign
          is chosen so that the loadings have a positive sum.
    variance_power : float, default=-0.5
        Each member is multiplied by ``variance ** variance_power``, up to a constant
        factor. −0.5 standardizes the members, as in Läuter et al. (2012), and 0
        leaves them unscaled. 0.5 gives more weight to the members that vary most, and
        is recommended for named sets on log expression. Any value other than −0.5
        requires that all columns have the same units.
    order : {"measure", "given"}, default="measure"
        The order of the scores. "measure" sorts the sets by decreasing `measures_`,
        which is roughly the variance that the members share (see Notes).
        "given" keeps named sets in the order in which they are listed.
    min_size, max_size : int, default=1 and None
        Sets with fewer than `min_size` or more than `max_size` members in X are
        dropped, before `n_sets` is applied.
    center : bool, default=True
        Whether to remove the mean of each column. Use False for the one-group design,
        which tests whether the means are zero.
    n_jobs : int, default=None
        The number of joblib workers for the search for data-driven sets.
    verbose : bool, default=False
        Whether to show a progress bar during the search for data-driven sets.

    Attributes
    ----------
    gene_sets_ : dict
        Maps the name of each score to the list of its members. Members are column
        names, or positions if X had no names. A data-driven set lists its centre first,
        and then the other members by decreasing correlation with the centre.
    centers_ : ndarray of shape (n_scores,)
        The column index of the centre of each set. For a named set, the centre is the
        member with the largest variance.
    measures_ : ndarray of shape (n_scores,)
        The measure by which each set is ranked (see Notes).
    coverage_ : DataFrame
        One row for each named set, including those that were dropped. The columns are
        the number of genes listed (`n_listed`), the number of those in X (`n_found`),
        their ratio (`coverage`), and whether the set has a score (`retained`). Defined
        only if `gene_sets` is given.

    See Also
    --------
    SphericityTestSelector : Test the scores and keep the significant ones.
    TrueDiscoveryBound : Test sets whose genes move in both directions.
    SphericalPCA : Build scores from all columns, not from sets of columns.
    read_gmt : Read gene sets from a GMT file.
    BaseScorer : The methods and attributes that all scorers share.

    Notes
    -----
    A significant score shows that the weighted sum is related to the target, not that
    every member is. Genes that move in opposite directions cancel in a sum. If their
    directions are known in advance, pass signed weights with ``weighting="given"``.
    Otherwise, test such a set with :class:`TrueDiscoveryBound`.

    Sums of squares, variances and correlations are computed after the mean and any
    covariates are removed. Genes that do not vary are left out of every set.

    **Data-driven sets** follow section 4.3 of Läuter et al. (2012):

    - Each gene is the centre of one set, which is named after it. The other members are
      the genes that have a correlation of at least `min_correlation` with the centre,
      and a sum of squares no larger than that of the centre.
    - The core of a set is its centre and the members that are most correlated with the
      centre, up to `core_size` genes in all.
    - The measure of a set is the sum of squares of its centre, multiplied by the sum of
      the correlations between the centre and each gene of the core.
    - The sets are sorted by decreasing measure. A set is dropped if its core overlaps
      the core of an earlier set that was kept.

    **Named sets** have the measure g'Wg / g'g, where W is the matrix of sums of squares
    and products of the members. The vector g is all ones or, with
    ``weighting="given"``, the weights of the set.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    Find two data-driven sets, and count their members:

    >>> from sphericity_sklearn import GeneSetScorer
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, _ = load_leukemia(return_X_y=True)
    >>> scorer = GeneSetScorer(n_sets=2).fit(X)
    >>> {name: len(genes) for name, genes in scorer.gene_sets_.items()}
    {'38096_f_at': 24, '38319_at': 29}

    Score a named set in which one gene goes up and one goes down:

    >>> signature = {"T against B": {"38319_at": 1, "38096_f_at": -1}}
    >>> scorer = GeneSetScorer(signature, weighting="given").fit(X)
    >>> scorer.transform(X).shape
    (128, 1)
    """

    centers_: IntArray
    _set_names: list[str] | None
    _coverage: tuple[list[str], IntArray, IntArray] | None
    #: Whether named sets gave their genes as numbers. Formats 1 to 4 do not say.
    _has_numbers = True

    def __init__(
        self,
        gene_sets: Any = None,
        *,
        n_sets: int | None = None,
        min_correlation: float = 0.5**0.5,
        core_size: int | None = 20,
        weighting: str = "standardized_sum",
        variance_power: float = -0.5,
        order: str = "measure",
        min_size: int = 1,
        max_size: int | None = None,
        center: bool = True,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.gene_sets = gene_sets
        self.n_sets = n_sets
        self.min_correlation = min_correlation
        self.core_size = core_size
        self.weighting = weighting
        self.variance_power = variance_power
        self.order = order
        self.min_size = min_size
        self.max_size = max_size
        self.center = center
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_parameters(self, n_features: int) -> None:
        check_count("n_sets", self.n_sets, 1, optional=True)
        check_fraction("min_correlation", self.min_correlation, include_one=True)
        check_count("core_size", self.core_size, 1, optional=True)
        check_finite("variance_power", self.variance_power)
        weightings = ("standardized_sum", "principal_component", "given")
        check_choice("weighting", self.weighting, weightings)
        check_choice("order", self.order, ("measure", "given"))
        check_count("min_size", self.min_size, 1)
        check_count("max_size", self.max_size, self.min_size, optional=True)
        if self.order == "given" and self.gene_sets is None:
            raise ValueError("order='given' needs gene_sets; or use order='measure'.")
        if self.weighting == "given" and self.gene_sets is None:
            raise ValueError("weighting='given' needs gene_sets that have weights.")

    def _fit_weights(self, data: Residuals, names: AxisNames) -> Matrix:
        if self.gene_sets is None:
            sets = self._fit_found_sets(data)
        else:
            sets = self._fit_named_sets(data, names)
        weights = set_weights(data, sets, self.weighting, self.variance_power)
        if self.gene_sets is not None:
            weights = data.without_cancelled(weights)
        self._plain_weights = sets.matrix(sets.factors, data.shape[1]).tocsc().tocsr()
        self._member_columns, self._member_offsets = sets.members, sets.offsets

        column_names = input_names(self)
        unnamed = self._column_ids is None and not hasattr(self, "feature_names_in_")
        labels = np.arange(data.shape[1]).astype(object) if unnamed else column_names
        members = labels[sets.members].tolist()
        lists = [members[span] for span in sets.spans()]
        self.gene_sets_ = dict(zip(self._score_names(column_names), lists, strict=True))
        return weights

    def _fit_found_sets(self, data: Residuals) -> Sets:
        warn_if_pairs_take_long(data, verbose=self.verbose)
        is_limited = self.min_size > 1 or self.max_size is not None
        n_sets = None if is_limited else self.n_sets
        n_partners = (self.core_size or data.shape[1] + 1) - 1
        search = PartnerSearch(data, self.min_correlation, n_partners)
        sets, measures = find_sets(search, n_sets, self.n_jobs, verbose=self.verbose)
        if is_limited:
            kept = self._within_limits(sets)[: self.n_sets]
            sets, measures = sets.take(kept), measures[kept]
        self._set_names = self._coverage = None
        self.centers_ = sets.members[sets.offsets[:-1]].astype(np.intp)
        self.measures_ = measures
        return sets

    def _fit_named_sets(self, data: Residuals, names: AxisNames) -> Sets:
        weighted = self.weighting == "given"
        matched = match_sets(self.gene_sets, data.varies, names, weighted=weighted)
        if names.columns is None and matched.has_numbers:
            warn_if_positions_are_large(matched.sets.members.min(initial=data.shape[1]))
        eligible = self._within_limits(matched.sets)
        sets = matched.sets.take(eligible)
        measures = set_measures(data, sets)
        order: IntArray = np.arange(len(sets))
        if self.order == "measure":
            order = decreasing_order(measures, data.tie_tolerance)
        order = order[: self.n_sets]
        sets, self.measures_ = sets.take(order), measures[order]

        self._set_names = [matched.names[i] for i in eligible[order]]
        self._coverage = (matched.names, matched.n_listed, matched.n_found)
        self._has_numbers = matched.has_numbers
        self.centers_ = sets.largest_members(data.sum_of_squares, data.tie_tolerance)
        return sets

    def _within_limits(self, sets: Sets) -> IntArray:
        sizes = sets.sizes
        fits = (self.min_size <= sizes) & (sizes <= (self.max_size or np.inf))
        if not fits.any():
            raise ValueError(
                f"No set has between min_size={self.min_size} and max_size="
                f"{self.max_size} genes that are in X and vary; the sets have "
                f"{sizes.min()} to {sizes.max()}. Widen the limits or check the genes."
            )
        return np.flatnonzero(fits)

    def _score_names(self, column_names: NameArray) -> Any:
        if self._set_names is None:
            return column_names[self.centers_]
        return self._set_names

    def _members(self) -> list[IntArray]:
        return np.split(self._member_columns, self._member_offsets[1:-1])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Formats 1 to 4 lack this argument.
        super().__setstate__({"variance_power": -0.5} | state)

    @property
    def coverage_(self) -> pd.DataFrame:
        """The number and fraction of the genes of each named set that are in X."""
        # Built on demand, so that a pickle does not depend on the pandas version.
        check_is_fitted(self)
        if self._coverage is None:
            raise AttributeError("coverage_ exists only when gene_sets is given.")
        names, n_listed, n_found = self._coverage
        index = pd.Index(names, name="set")
        table = pd.DataFrame({"n_listed": n_listed, "n_found": n_found}, index=index)
        table["coverage"] = n_found / np.maximum(n_listed, 1)
        table["retained"] = index.isin(self._set_names)
        return table


def has_named_sets(step: Any) -> bool:
    """Tell whether a step was fitted to sets whose members the user has chosen."""
    has_coverage = getattr(step, "_coverage", None) is not None
    return isinstance(step, GeneSetScorer) and has_coverage


def given_positions(step: Any) -> list[int]:
    """Return the numbers in the named sets of a scorer that saw no column names."""
    if not (has_named_sets(step) and step._has_numbers):
        return []
    genes = chain.from_iterable(step.gene_sets_.values())
    return [gene for gene in genes if not isinstance(gene, str)]


def explain_variance_power(scorer: Any) -> str:
    """Say how named sets might find more, or nothing if that does not apply."""
    if not has_named_sets(scorer) or scorer.variance_power >= 0.5:
        return ""
    return "On log expression, GeneSetScorer(variance_power=0.5) usually finds more"
