"""A lower confidence bound on the number of genes with an effect in any set."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._checks.columns import ABSENT, ColumnFinder
from ._checks.estimators import all_or_nothing, record_columns
from ._checks.matrix import AxisNames, check_matrix, warn_if_unprepared
from ._messages import few, warn_of_input
from ._selector.base import fitted_scorers
from ._selector.scoring import fit_for_each
from ._typing import IntArray, Seed, TableLike
from .inference._bounds import Calibration, calibrate, choose_designs
from .inference._design import Design, reads_target
from .inference._diagnostics.dependence import warn_if_rows_are_dependent
from .inference._guarantee import state_guarantee
from .inference._plan import Options, make_plan
from .scorers._gene_sets._named import match_sets


class TrueDiscoveryBound(BaseEstimator):
    """Compute a lower bound on the number of genes with an effect in any set.

    With probability at least 1 − `alpha`, all bounds from one fit hold simultaneously.
    You may therefore query any number of sets, and choose them after looking at the
    results. The bounds count effects in either direction, so this is the test for a set
    whose genes move in both directions.

    The bounds come from permutations of the moderated statistic of
    :class:`FamilyWiseSelector`. The design must have at least 100 distinct
    permutations, as 5 samples against 5 do.

    Parameters
    ----------
    alpha : float, default=0.05
        The probability that any bound is too high.
    design, contrast, equal_var
        As in :class:`FamilyWiseSelector`. Several contrasts share `alpha` equally.
    n_permutations : int, default=9999
        The number of permutations. If the design has no more distinct permutations than
        this, all of them are enumerated.
    random_state : int, RandomState or Generator, default=0
        The seed of the permutations. The result does not depend on `n_jobs`.
    n_jobs : int, default=None
        The number of joblib workers for the permutations.
    verbose : bool, default=False
        Whether to show a progress bar for the permutations.

    Attributes
    ----------
    statistics_ : ndarray of shape (n_features,)
        The moderated statistic of each gene, minus an allowance for rounding error. The
        statistic does not show the direction of the effect.
    thresholds_ : ndarray of shape (n_thresholds,)
        With probability 1 − `alpha`, fewer than k genes without an effect exceed the
        k-th threshold, for every k.
    design_ : Design
        The design that was tested.
    contrasts_ : list of str or None
        The names of the contrasts, if there are several. `statistics_`, `thresholds_`
        and `design_` are then lists, with one item for each contrast.
    guarantee_ : str
        One sentence that states which error rate is controlled, and under which
        assumptions.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the input columns. Defined only if X had column names that are all
        strings.

    See Also
    --------
    FamilyWiseSelector : Select single genes, or test the score of each set.

    Notes
    -----
    Let n(k) be the number of genes in a set whose statistic exceeds the k-th threshold.
    The bound of the set is the maximum of n(k) − k + 1 over all k, or 0 if that is
    negative (Blanchard, Neuvial and Roquain 2020). A bound does not say which genes
    have an effect, or in which direction. A bound of 0 is not evidence that no gene has
    an effect.

    References
    ----------
    Blanchard, G., Neuvial, P. and Roquain, E. (2020). Post hoc confidence bounds on
    false positives using reference families. Annals of Statistics 48.

    Examples
    --------
    >>> from sphericity_sklearn import TrueDiscoveryBound
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    >>> bound = TrueDiscoveryBound().fit(X, y)
    >>> bound.at_least(X.columns)
    167
    >>> large = X.groupby(y).mean().diff().iloc[-1].abs() > 0.75
    >>> int(large.sum()), bound.at_least(large)
    (84, 36)
    """

    # Requested by default, as in the selectors.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {
        "covariates": True,
        "subjects": True,
    }

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        design: str | Design = "auto",
        contrast: Any = None,
        equal_var: bool = True,
        n_permutations: int = 9999,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.design = design
        self.contrast = contrast
        self.equal_var = equal_var
        self.n_permutations = n_permutations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: TableLike,
        y: TableLike = None,
        covariates: TableLike = None,
        subjects: TableLike = None,
    ) -> "TrueDiscoveryBound":
        """Compute each gene's statistic, and calibrate the thresholds.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            All genes that may be queried later. They must be chosen without the labels.
            NaN marks a missing value.
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            Group labels, numeric targets, or events and times.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            The variables to adjust for. Text, boolean and categorical columns are
            factors. Pass the labels of matched sets and of randomized blocks here, not
            as `subjects`.
        subjects : array-like of shape (n_samples,), default=None
            The subject that each sample comes from. The subject is then the unit of
            analysis.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with all_or_nothing(self):
            # No procedure is run. Like Holm's, a bound shares α among the contrasts.
            options = Options.of(self, "holm", "moderated", automatic=True)
            table = check_matrix(X, allow_nan=True)
            named = options.build_designs(table, y, covariates, subjects)
            designs = choose_designs(list(named.values()), self.alpha)
            record_columns(self, X, table)
            warn_if_unprepared(table)
            families = [fit.family for fit in fit_for_each([], X, table, designs)]
            plan = make_plan(options, table, designs, families, can_permute=True)
            self._calibrations = calibrate(plan)
            warn_if_rows_are_dependent(table, designs[0])

            self.contrasts_ = [name for name in named if name] or None
            kept = slice(None) if self.contrasts_ else 0
            self.design_ = designs[kept]
            self.statistics_ = [each.statistics for each in self._calibrations][kept]
            self.thresholds_ = [each.thresholds for each in self._calibrations][kept]
            self.guarantee_ = state_guarantee(
                plan, "chance of a false bound", has_missing=table.has_missing
            )
            self._columns = table.names.columns
            self._varies = np.any([family.data.varies for family in families], axis=0)
        return self

    def at_least(self, genes: Any) -> int:
        """Return a lower bound on the number of these genes that have an effect.

        Parameters
        ----------
        genes : array-like of str, int or bool
            Column names, column positions, or a mask of the columns. A boolean Series
            is aligned by its index, which may hold names or positions. An index that
            could be either raises an error. If the column names of X are numeric IDs,
            whole numbers are read as IDs. A repeated gene counts once, and genes that
            are not in X are dropped.

        Returns
        -------
        count : int
            The lower bound. With several contrasts, it refers to the genes that have an
            effect in any contrast. :meth:`summarize_sets` gives a bound for each
            contrast.
        """
        check_is_fitted(self)
        return max(self._bounds(self._find_genes(genes)))

    def summarize_sets(self, gene_sets: Any) -> pd.DataFrame:
        """Tabulate the lower bound on the number of genes with an effect in each set.

        Parameters
        ----------
        gene_sets : mapping, data frame, path, or fitted scorer or selector
            The sets, in any form that :class:`GeneSetScorer` accepts. Weights are
            ignored. For a fitted `GeneSetScorer`, or a selector that has one, its
            `gene_sets_` are used.

        Returns
        -------
        table : DataFrame
            One row for each set, in the given order. The columns are `name`, `size`
            (the number of its genes that are in X and vary) and `at_least` (the bound).
            With several contrasts, the rows are repeated for each, and a first column
            `contrast` holds their names. The column names match those of
            :func:`summarize`, so ``merge`` joins the two tables.
            ``table.attrs["guarantee"]`` holds `guarantee_`.
        """
        check_is_fitted(self)
        if isinstance(gene_sets, BaseEstimator):
            gene_sets = _fitted_sets(gene_sets, self.n_features_in_)
        names, members = self._find_sets(gene_sets)
        sets = pd.DataFrame({"name": names, "size": list(map(len, members))})
        bounds = np.transpose([self._bounds(columns) for columns in members])
        table = pd.concat([sets.assign(at_least=b) for b in bounds], ignore_index=True)
        if self.contrasts_:
            table.insert(0, "contrast", np.repeat(self.contrasts_, len(sets)))
        table.attrs["guarantee"] = self.guarantee_
        return table

    def _bounds(self, columns: IntArray) -> list[int]:
        """Return the bound of distinct columns in each contrast."""
        return [calibration.bound(columns) for calibration in self._calibrations]

    def _find_sets(self, gene_sets: Any) -> tuple[list[str], list[IntArray]]:
        names = AxisNames(self._columns, None)
        matched = match_sets(
            gene_sets, self._varies, names, weighted=False, warns_of_weights=False
        )
        return matched.names, [matched.sets.members[s] for s in matched.sets.spans()]

    def _find_genes(self, genes: Any) -> IntArray:
        if isinstance(genes, str) or not isinstance(genes, Iterable):
            genes = [genes]
        if getattr(genes, "ndim", 1) != 1 or isinstance(genes, Mapping):
            raise ValueError(
                "genes must be one list of names or positions, or one mask. Pass a "
                "table or a mapping of sets to summarize_sets."
            )
        values = list(genes)
        if infer_dtype(values) == "boolean":
            mask = pd.Series(values, dtype="boolean").to_numpy(bool, na_value=False)
            rows = pd.RangeIndex(len(mask))
            if isinstance(genes, pd.Series) and not genes.index.equals(rows):
                finder = ColumnFinder(self._columns, self.n_features_in_)
                genes = values = _genes_of_index(genes.index, finder)[mask].tolist()
            elif len(mask) == self.n_features_in_:
                return np.flatnonzero(mask)
            else:
                raise ValueError(
                    f"The mask has {len(mask):,} values, but X has "
                    f"{self.n_features_in_:,} columns. Give one value for each "
                    "column, or the names of the genes."
                )
        if not values:
            return np.empty(0, dtype=np.intp)
        if infer_dtype(values) == "integer":
            self._warn_if_ids_may_be_positions(values)
        listed = genes if isinstance(genes, pd.Series) else values
        return self._find_sets({"genes": listed})[1][0]

    def _warn_if_ids_may_be_positions(self, values: list[int]) -> None:
        if min(values) < 0 or max(values) >= self.n_features_in_:
            return
        columns = ColumnFinder(self._columns, self.n_features_in_).find(values)
        # Positions tend to be sorted, and to be absent if they are read as IDs.
        is_likely = (len(values) > 2 and values == sorted(values)) or ABSENT in columns
        if is_likely and not np.array_equal(columns, values):
            warn_of_input(
                f"The numbers {few(values)} were read as gene IDs, since X has such "
                "names, but they could be positions. Pass IDs as text. For positions, "
                "pass a mask, such as selector.get_support(), or X.columns[positions]"
                ".astype(str)."
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "thresholds_" in state and "_calibrations" not in state:  # Format 3.
            parts = state["statistics_"], state["thresholds_"]
            pairs = zip(*parts, strict=True) if state["contrasts_"] else [parts]
            state = state | {"_calibrations": [Calibration(*pair) for pair in pairs]}
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.target_tags.required = reads_target(self.design)
        return tags


def _genes_of_index(index: pd.Index, finder: ColumnFinder) -> pd.Index:
    """Return the name or position of the gene that each label of a mask stands for.

    Whole numbers are row numbers, as in a sorted or filtered table of all genes, or
    else numeric IDs. An index that could be either, or is neither, is refused.
    """
    if infer_dtype(index) != "integer":
        return index
    numbers, positions = index.to_numpy(np.int64), np.arange(len(finder.names))
    are_rows = bool(np.isin(numbers, positions).all())
    # The columns that they mean if they are IDs.
    columns = finder.find(numbers.tolist(), by_position=False)
    if 2 * sum(map(str.isdigit, finder.names)) <= len(positions):
        is_clear = are_rows
    elif not are_rows:
        # Unlike IDs, the rows of some other table have consecutive numbers.
        is_clear = ABSENT not in columns or np.ptp(numbers) >= len(numbers)
    elif ABSENT in columns and np.array_equal(np.sort(numbers), positions):
        return pd.Index(finder.names[numbers])
    else:
        is_clear = any(np.array_equal(columns, same) for same in (numbers, positions))
    if not is_clear:
        raise ValueError(
            f"The index of the mask ({few(index)}) does not show which columns of X it "
            "means. Give the names of the genes, as in table.loc[mask, 'name'], or, if "
            "the index holds their IDs, pass mask.rename(index=str)."
        )
    return index


def _fitted_sets(estimator: Any, n_features: int) -> dict[str, list[Any]]:
    """Return the sets of a fitted scorer, or of all scorers of a fitted selector."""
    check_is_fitted(estimator)
    scorers = [
        scorer for scorer in fitted_scorers(estimator) if hasattr(scorer, "gene_sets_")
    ]
    if not scorers:
        raise ValueError(
            f"This {type(estimator).__name__} has no gene sets. Pass a fitted "
            "GeneSetScorer or a selector with one, not a whole pipeline. For the "
            "selected columns, use at_least(selector.get_support())."
        )
    sets: dict[str, list[Any]] = {}
    for scorer in scorers:
        for name, genes in scorer.gene_sets_.items():
            if set(sets.setdefault(name, genes)) != set(genes):
                raise ValueError(
                    f"The selector's scorers have different sets named {few([name])}. "
                    "Pass one of them at a time, as in selector.scorer_[0]."
                )
            if scorer.n_features_in_ != n_features and not isinstance(genes[0], str):
                raise ValueError(
                    f"The sets are positions among {scorer.n_features_in_:,} columns, "
                    f"but X had {n_features:,}. Fit both on the same columns, or on "
                    "data frames."
                )
    return sets
