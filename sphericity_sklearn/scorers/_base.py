"""The plumbing that all scorers share."""

from abc import ABCMeta, abstractmethod
from itertools import pairwise
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.exceptions import EfficiencyWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks.annotations import check_covariates
from .._checks.estimators import (
    all_or_nothing,
    check_new_samples,
    input_names,
    record_columns,
)
from .._checks.matrix import AxisNames, Table, check_matrix, warn_if_unprepared
from .._checks.parameters import check_flag
from .._checks.row_order import check_common_order, check_row_order
from .._linalg.residuals import Residuals
from .._linalg.storage import stored
from .._messages import counted, warn
from .._typing import FloatArray, IntArray, Matrix, NameArray, TableLike

Scorer = TypeVar("Scorer", bound="BaseScorer")
#: A pair of columns costs a product for each sample, but no less than this many.
_PRODUCTS_PER_PAIR = 100
#: About how many products one core takes in a minute.
_PRODUCTS_PER_MINUTE = 2.5e12
#: A search with more products than this, or a quarter of an hour, is announced.
_MOST_PRODUCTS = 15 * _PRODUCTS_PER_MINUTE


class BaseScorer(TransformerMixin, BaseEstimator, metaclass=ABCMeta):
    """Base class for scorers, which build and order scores without the labels.

    A score is a weighted sum of the columns of X. Its test is exact if the weights
    depend on the data only through W. Here W = X'QX is the matrix of sums of squares
    and products of the columns, and the projection Q removes the mean and any
    covariates.

    This class validates the input, ignores the labels and passes the residuals QX to
    `_fit_weights`. A subclass must implement `_fit_weights`, and its constructor must
    accept ``center=True``. A subclass may also override `_check_parameters`,
    `_score_names` and `_members`.

    Attributes
    ----------
    components_ : ndarray or sparse array of shape (n_scores, n_features)
        The weights, with one row for each score, in testing order.
    mean_ : ndarray of shape (n_features,)
        The training mean, or zeros if ``center=False``.
    df_ : int
        The degrees of freedom that remain after the mean and the covariates are
        removed, which is the rank of Q.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the input columns. Defined only if X had column names that are all
        strings.
    """

    center: bool
    #: Weights for each score's members that were not fitted to X, if there are such.
    _plain_weights: Matrix | None = None

    # Requested by default: covariates that reach one step of a pipeline and not the
    # other change the analysis without a sign.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"covariates": True}

    def fit(
        self: Scorer, X: TableLike, y: TableLike = None, covariates: TableLike = None
    ) -> Scorer:
        """Compute the weights of the scores, without using the labels.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The data, with samples in rows.
        y : ignored
            The values of y are never read. If y has a pandas index, it is checked
            against the index of X, which later steps of a pipeline may no longer see.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            The variables whose effects are removed from X before the weights are
            computed. Text, boolean and categorical columns are factors.

        Returns
        -------
        self : object
            The fitted scorer.
        """
        with all_or_nothing(self):
            table = check_matrix(X)
            check_flag("center", self.center)
            self._check_parameters(table.values.shape[1])
            check_row_order(y, table.names.rows, "y")
            check_common_order(table.names.rows, y=y, covariates=covariates)
            nuisance = check_covariates(covariates, table)
            projection = nuisance.projection(center=self.center)
            self._fit_residuals(X, table, Residuals(table.values, projection))
            warn_if_unprepared(table, [self])
        return self

    def _fit_residuals(self, X: TableLike, table: Table, data: Residuals) -> None:
        if data.projection.rank < 1:
            raise ValueError(
                f"Too few samples: with {counted(data.shape[0], 'sample')}, nothing is "
                "left once the mean and the covariates are removed. Use more samples "
                "or fewer covariates."
            )
        if not data.varies.any():
            raise ValueError(
                "No score can be built: every column of X is constant, or explained "
                "entirely by the covariates. Check X and the covariates."
            )
        record_columns(self, X, table)
        self.mean_ = data.mean
        self.df_ = data.projection.rank
        self.components_ = self._fit_weights(data, table.names)

    def _check_parameters(self, n_features: int) -> None:
        """Refuse bad parameters, before any work is done."""

    @abstractmethod
    def _fit_weights(self, data: Residuals, names: AxisNames) -> Matrix:
        """Return the weights, dense or CSR, one row a score, in testing order.

        They must depend on `data` only through W, so that rotating the samples
        leaves them unchanged.
        """

    def _score_names(self, column_names: NameArray) -> Any:
        """Return the name of each score."""
        return [f"score{rank}" for rank in range(1, self.components_.shape[0] + 1)]

    def _members(self) -> list[IntArray]:
        """Return `score_members`; by default, the columns by absolute weight."""
        weights = sparse.csr_array(self.components_, copy=True)
        weights.eliminate_zeros()
        rows = [slice(start, stop) for start, stop in pairwise(weights.indptr)]
        return [
            weights.indices[row][np.argsort(-abs(weights.data[row]), kind="stable")]
            for row in rows
        ]

    def score_members(self) -> list[IntArray]:
        """Return the input columns that make up each score.

        Returns
        -------
        members : list of ndarray of int
            For each score, the positions of its columns, sorted by decreasing absolute
            weight. The members of a gene set are in the order of `gene_sets_`.
        """
        check_is_fitted(self)
        return self._members()

    def transform(self, X: TableLike) -> FloatArray:
        """Compute the scores, ``(X - mean_) @ components_.T``.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training samples or new ones. Covariates are not needed.

        Returns
        -------
        scores : ndarray of shape (n_samples, n_scores)
            The scores in testing order, as float64.
        """
        values = stored(check_new_samples(self, X))
        return values.combine_columns(self.components_, self.mean_)

    def get_feature_names_out(self, input_features: Any = None) -> NameArray:
        """Return the names of the scores.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input columns, if `fit` did not see them.

        Returns
        -------
        names : ndarray of str of shape (n_scores,)
            The name of each score.
        """
        names = self._score_names(input_names(self, input_features))
        return np.asarray(names, dtype=object)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 1 does not say whether the columns were numbered.
        older = {"_columns_are_numbered": False} if "components_" in state else {}
        super().__setstate__(older | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def warn_if_pairs_take_long(data: Residuals, *, verbose: bool) -> None:
    """Name the cost of comparing all pairs of columns, if no progress bar shows it."""
    n_columns = int(data.varies.sum())
    products = max(data.shape[0], _PRODUCTS_PER_PAIR) * n_columns**2 / 2
    if products > _MOST_PRODUCTS and not verbose:
        warn(
            f"Comparing all pairs of {n_columns:,} columns takes about "
            f"{products / _PRODUCTS_PER_MINUTE:,.0f} minutes on one core. Keep the "
            "most variable columns, or pass verbose=True to show a progress bar.",
            EfficiencyWarning,
        )


def check_scorer(scorer: Any, n_features: int) -> None:
    """Require a scorer, since nothing else is known to depend on W alone."""
    if isinstance(scorer, BaseScorer):
        scorer._check_parameters(n_features)
        return
    if isinstance(scorer, type) and issubclass(scorer, BaseScorer):
        remedy = f"Add the parentheses: {scorer.__name__}()."
    elif callable(scorer) and not isinstance(scorer, type):
        remedy = (
            "Leave out a score function such as f_classif or chi2: the test is chosen "
            "from y. In place of f_regression, pass design='correlation'. For a "
            "function that builds weights from X alone, use FunctionScorer."
        )
    else:
        remedy = "For a rule of your own, use FunctionScorer or subclass BaseScorer."
    raise ValueError(
        "scorer must be an instance of a scorer such as SphericalPCA() or "
        f"GeneSetScorer(), not {scorer!r}. {remedy}"
    )


def has_plain_weights(scorer: BaseScorer) -> bool:
    """Tell whether the scores are sets, whose effects are plain means."""
    return scorer._plain_weights is not None


def plain_weights(scorer: BaseScorer) -> Matrix:
    """Return the weights that define the effects: a set's plain sum, else the score."""
    return scorer._plain_weights if has_plain_weights(scorer) else scorer.components_


def fit_clone(scorer: Scorer, X: TableLike, table: Table, data: Residuals) -> Scorer:
    """Fit a clone of `scorer` under the Q of `data`, in place of its own."""
    fitted: Scorer = clone(scorer)
    fitted.center = data.projection.center
    fitted._fit_residuals(X, table, data)
    return fitted
