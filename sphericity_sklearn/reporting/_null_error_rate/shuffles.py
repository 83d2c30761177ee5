"""Shuffles that keep a study's structure, and break up its real effects."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks.matrix import check_matrix, is_anndata
from ..._checks.messages import counted
from ..._linalg.covariates import split_strata
from ..._typing import IntArray, Matrix, TableLike
from ...inference import Design
from ...inference._null_law.permutations import (
    count_permutations,
    count_renamings,
)

#: With fewer, the shuffles are too much like the labels to tell anything.
_FEWEST_ARRANGEMENTS = 20


class LabelShuffles:
    """Permutations of y among the samples, or subjects, that a design exchanges.

    Attributes
    ----------
    n_distinct : float
        How many different tests the shuffles lead to, besides that of the true labels.
    """

    changes_data = False

    def __init__(
        self, design: Design, labels: IntArray, can_test: Callable[[TableLike], bool]
    ) -> None:
        # Numeric covariates move with no label, and a shuffle can coincide with them.
        self._can_test = None if design.exchangeable else can_test
        subjects = design.subjects
        self._units = np.arange(len(labels)) if subjects is None else subjects
        self._first = np.unique(self._units, return_index=True)[1]
        self._labels = labels = labels[self._first]
        self._strata = split_strata(design.strata)
        # Groups that swap their names, as in a mirror image, give the same test.
        self._names_matter = not design.groups and labels.max() > 1
        count = count_permutations(labels, design.strata)
        symmetries = 1 if self._names_matter else count_renamings(labels, design.strata)
        self.n_distinct = count if math.isinf(count) else count // symmetries - 1
        if count < _FEWEST_ARRANGEMENTS or not self.n_distinct:
            raise ValueError(
                f"The labels have only {counted(int(count), 'arrangement')} within the "
                "levels of the factor covariates, so shuffles would keep the real "
                "effects. Use more samples, or code a factor that fixes each sample's "
                "label as 0/1 numbers."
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

    changes_data = True

    def __init__(self, design: Design) -> None:
        self._n_units = design.n_samples
        self._units = slice(None) if design.subjects is None else design.subjects
        self.n_distinct: float = 2 ** (self._n_units - 1) - 1

    def draw(
        self, X: TableLike, y: TableLike, generator: np.random.Generator
    ) -> tuple[TableLike, TableLike]:
        """Return X with random signs that are not all alike, and y."""
        choices = np.array([-1, 1], np.int8)
        signs = choices[:1]
        while signs.min() == signs.max():
            signs = generator.choice(choices, size=(self._n_units, 1))
        values, signs = check_matrix(X, allow_nan=True).values, signs[self._units]
        if sparse.issparse(values):
            return named_like(X, values.multiply(signs).tocsr()), y
        return named_like(X, values * signs), y


def _take(y: TableLike, order: IntArray) -> TableLike:
    if isinstance(y, pd.Series | pd.DataFrame):
        return y.iloc[order].set_axis(y.index)
    return [y[i] for i in order] if isinstance(y, list | tuple) else y[order]


def named_like(X: TableLike, values: Matrix) -> TableLike:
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
