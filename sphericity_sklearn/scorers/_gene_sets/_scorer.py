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
    """One score for each set of genes (section 4.3).

    **Found sets.** Each gene is the centre of a set, whose members have a sum of
    squares no larger than the centre's and a correlation r with it of at least
    `min_correlation`. The core is the centre and its most correlated members,
    `core_size` genes at most. Sets are ordered by the measure (the centre's sum of
    squares) × (the sum of r over the core), and a set is dropped if its core meets
    that of an earlier retained set. A set is named after its centre.

    **Named sets** are ordered by the measure g'W₍ₘ₎g / g'g, where W₍ₘ₎ is the block
    of W that belongs to the set m, and g is all ones or, with ``weighting="given"``,
    the set's weights.

    Genes that do not vary are in no set.

    Parameters
    ----------
    gene_sets : mapping, data frame or path, default=None
        A mapping from each set's name to column names or positions, or to a mapping
        or Series from those to weights; a long table with columns (set, gene) and
        perhaps "weight" or "mor"; a table with one column a set; or a GMT or GMX
        file. Genes that X lacks are dropped. None finds sets in the data.
    n_sets : int, default=None
        Keep only the first sets of the sequence.
    min_correlation : float, default=0.5**0.5
        The smallest correlation of a member with its centre, in (0, 1].
    core_size : int or None, default=20
        The most genes that count in a found set's measure and overlap. With None the
        whole set is its core, so that found sets are modules which do not overlap.
    weighting : str, default="standardized_sum"
        How the members are combined, after `variance_power` has scaled them.
        "standardized_sum" sums them. "given" first multiplies them by the signed
        weights in `gene_sets`; a gene of weight 0 is no member. "principal_component"
        takes their first principal component, signed so that its loadings have a
        positive sum.
    variance_power : float, default=-0.5
        Each member is scaled in proportion to its sum of squares to this power. −0.5
        standardizes the members, as the paper does, and 0 leaves them as they are.
        0.5 favours those that vary most, and is recommended for named sets on log
        expression. Any value but −0.5 needs columns that have the same units.
    order : {"measure", "given"}, default="measure"
        "given" keeps named sets in the order in which they are listed.
    min_size, max_size : int, default=1 and None
        Leave out sets with fewer or more members in X, before `n_sets` applies.
    center : bool, default=True
        Whether Q removes the mean. Use False for the one-group design.
    n_jobs : int, default=None
        The number of joblib workers for the search.
    verbose : bool, default=False
        Whether to show a progress bar for the search.

    Attributes
    ----------
    gene_sets_ : dict
        Each score's name and the list of its members: column names, or positions if
        X had no names. Found sets list the centre, then the rest by decreasing r.
    centers_ : ndarray of shape (n_scores,)
        The column index of each centre. For a named set, that of the member with
        the largest sum of squares.
    measures_ : ndarray of shape (n_scores,)
        The measure of each set.
    coverage_ : DataFrame
        For every named set, kept or not: the genes listed (`n_listed`), those in X
        (`n_found`), their share (`coverage`), and whether it is a score (`retained`).

    See Also
    --------
    BaseScorer : The methods and attributes of all scorers.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sphericity_sklearn import GeneSetScorer
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, _ = load_leukemia(return_X_y=True)
    >>> scorer = GeneSetScorer(n_sets=2).fit(X)
    >>> {name: len(genes) for name, genes in scorer.gene_sets_.items()}
    {'38096_f_at': 24, '38319_at': 29}

    A signature with one gene up and one down:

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
            raise ValueError("order='given' needs gene_sets; found sets have no other.")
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
        """How much of each named set is in X."""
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
