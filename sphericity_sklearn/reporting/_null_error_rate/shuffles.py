"""Shuffles that keep a study's structure, and break up its real effects."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks.containers import is_anndata
from ..._checks.matrix import Table, check_matrix
from ..._linalg.blocks import ALL
from ..._linalg.covariates import row_codes, split_strata
from ..._linalg.missing import IncompleteColumns
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._messages import counted
from ..._typing import IntArray, Matrix, TableLike
from ...inference import Design
from ...inference._design.units import SubjectMeans
from ...inference._null.resamples import count_permutations, count_renamings

#: With fewer permutations than this, shuffles are too like the labels to tell anything.
_FEWEST_PERMUTATIONS = 20


class LabelShuffles:
    """Permutations of y among the samples, or subjects, that a design exchanges.

    `between` is `design` without its subjects. If it is given, the subjects
    that are in only one of the compared groups are shuffled among themselves.

    Attributes
    ----------
    n_distinct : float
        How many different tests the shuffles lead to, besides that of the true labels.
    """

    def __init__(
        self,
        design: Design,
        labels: IntArray,
        can_test: Callable[[TableLike], bool],
        between: Design | None,
    ) -> None:
        # Numeric covariates move with no label, and a shuffle can coincide with them.
        self._can_test = None if design.exchangeable else can_test
        self._units, strata = _unit_of_each_row(design), design.strata
        if between is not None:
            self._units, strata = _with_single_subjects(design, labels, between.strata)
        self._first = np.unique(self._units, return_index=True)[1]
        self._labels = labels = labels[self._first]
        self._strata = split_strata(strata)
        # Groups that swap their names, as in a mirror image, give the same test.
        self._names_matter = not design.groups and labels.max() > 1
        count = count_permutations(labels, strata)
        symmetries = 1 if self._names_matter else count_renamings(labels, strata)
        self.n_distinct = count if math.isinf(count) else count // symmetries - 1
        if count < _FEWEST_PERMUTATIONS or not self.n_distinct:
            raise ValueError(
                f"The labels have only {counted(int(count), 'permutation')} within the "
                "levels of the factor covariates, so shuffles would keep the real "
                "effects. Use more samples, or, if a factor determines each sample's "
                "label, code that factor as 0/1 numbers."
            )

    def draw(
        self, X: TableLike, y: TableLike, generator: np.random.Generator
    ) -> tuple[TableLike, TableLike]:
        """Return X, and y in a random order other than the true one."""
        order = np.empty(len(self._labels), dtype=np.intp)
        while True:
            for stratum in self._strata:
                order[stratum] = generator.permutation(stratum)
            if self._is_true(self._labels[order]):
                continue
            shuffled = _take(y, self._first[order][self._units])
            if self._can_test is None or self._can_test(shuffled):
                return X, shuffled

    def _is_true(self, shuffled: IntArray) -> bool:
        if self._names_matter:
            return np.array_equal(shuffled, self._labels)
        n_groups = int(self._labels.max()) + 1
        return len(np.unique(shuffled * n_groups + self._labels)) == n_groups


class SignShuffles:
    """Changes of the sign of whole samples, or subjects, for the one-group design."""

    def __init__(self, design: Design, covariates: Projection | None) -> None:
        self.covariates = covariates
        self._n_units = design.n_samples
        self._units = _unit_of_each_row(design)
        self.n_distinct: float = 2 ** (self._n_units - 1) - 1

    def draw(
        self, X: TableLike, y: TableLike, generator: np.random.Generator
    ) -> tuple[TableLike, TableLike]:
        """Return X with random signs that are not all alike, and y."""
        choices = np.array([-1, 1], np.int8)
        signs = choices[:1]
        while signs.min() == signs.max():
            signs = generator.choice(choices, size=(self._n_units, 1))
        return _changed(X, partial(_times, signs[self._units])), y


def _unit_of_each_row(design: Design) -> IntArray:
    units = design.units
    return units.subjects if isinstance(units, SubjectMeans) else units.codes


def _with_single_subjects(
    design: Design, labels: IntArray, between: IntArray
) -> tuple[IntArray, IntArray]:
    """Return each row's unit and each unit's stratum, in a partly paired study."""
    subjects, rows = np.asarray(design.repeats), np.arange(len(labels))
    weights = np.array(design.contrast or np.ones(len(design.groups)))
    is_compared = weights[design.group_codes] != 0
    cells = np.unique(np.column_stack([subjects, labels])[is_compared], axis=0)
    n_groups = np.bincount(cells[:, 0], minlength=subjects.max() + 1)
    is_single = is_compared & (n_groups[subjects] == 1)
    units = row_codes(np.where(is_single, len(rows) + subjects, rows)[:, None])
    strata = np.where(is_single, len(rows) + between, design.strata)
    return units, row_codes(strata[np.unique(units, return_index=True)[1], None])


def has_signs(X: TableLike) -> bool:
    """Tell whether X is an array of numbers, unlike documents or records."""
    try:
        _changed(X, lambda table: table.values)
    except (TypeError, ValueError):
        return False
    return True


def without_covariates(X: TableLike, covariates: Projection) -> TableLike:
    """Remove the covariates' own effect, which must not be flipped as noise is."""
    return _changed(X, partial(_residuals, covariates))


def _changed(X: TableLike, change: Callable[[Table], Matrix]) -> TableLike:
    """Change the values of X as a table, and keep its names and its shape."""
    if isinstance(X, np.ndarray | list | tuple) and np.ndim(X) > 2:
        return _changed(np.reshape(X, (len(X), -1)), change).reshape(np.shape(X))
    return _named_like(X, change(check_matrix(X, allow_nan=True)))


def _times(signs: IntArray, table: Table) -> Matrix:
    values = table.values
    return values.multiply(signs).tocsr() if sparse.issparse(values) else values * signs


def _residuals(projection: Projection, table: Table) -> Matrix:
    if not table.has_missing:
        return Residuals(table.values, projection).columns(ALL)
    columns = IncompleteColumns(table.values, projection)
    return np.where(columns.observed(ALL), columns.residuals(ALL), np.nan)


def _take(y: TableLike, order: IntArray) -> TableLike:
    if isinstance(y, pd.Series | pd.DataFrame):
        return y.iloc[order].set_axis(y.index)
    return [y[i] for i in order] if isinstance(y, list | tuple) else y[order]


def _named_like(X: TableLike, values: Matrix) -> TableLike:
    """Give `values` the names of X, if it has any."""
    if is_anndata(X):
        return type(X)(values, obs=X.obs, var=X.var)
    if not hasattr(X, "columns"):
        return values
    index = getattr(X, "index", None)
    if not sparse.issparse(values):
        return pd.DataFrame(values, index, X.columns)
    # DataFrame.sparse.from_spmatrix fills floats with NaN in pandas 3.0.
    values = sparse.csc_matrix(values)
    columns = (values[:, [i]].toarray().ravel() for i in range(values.shape[1]))
    arrays = (pd.arrays.SparseArray(column, fill_value=0) for column in columns)
    return pd.DataFrame(dict(zip(X.columns, arrays, strict=True)), index)
