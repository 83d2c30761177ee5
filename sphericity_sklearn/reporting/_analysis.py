"""A fitted analysis, as tables and plots see it."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from .._checks.covariates import check_covariates
from .._checks.estimators import check_new_samples
from .._checks.matrix import check_matrix, label_text, unchecked_table
from .._checks.messages import few
from .._linalg.blocks import ALL, as_float_csc, centered_product, read_block
from .._linalg.projection import Projection
from .._selector import as_list
from .._typing import FloatArray, Matrix, TableLike
from ..exceptions import ValidityWarning, warn
from ._provenance import Column, names_at, strategy_names, tested_columns
from ._steps import is_search, steps_to_selector


class Analysis:
    """The selector of a fitted estimator, its scores, and the steps before it."""

    def __init__(self, fitted: Any, feature_names: Any = None) -> None:
        if is_search(fitted) and not hasattr(fitted, "best_estimator_"):
            check_is_fitted(fitted)
            raise ValueError(
                "The search has no best_estimator_. Fit it with refit=True."
            )
        prefixes, steps = zip(*steps_to_selector(fitted), strict=True)
        self.steps = list(steps)
        self.selector = steps[-1]
        check_is_fitted(self.selector)
        self.columns: list[Column] = tested_columns(self.steps)
        self._renamed = self._check_feature_names(feature_names)
        for fault in self._faults(fitted, prefixes):
            warn(f"These P values do not keep the error rate: {fault}", ValidityWarning)

    def _check_feature_names(self, feature_names: Any) -> dict[str, str]:
        if feature_names is None:
            return {}
        own = names_at(self.steps, 0)
        if len(feature_names) != len(own):
            raise ValueError(
                f"feature_names has {len(feature_names)} names, but X had {len(own)} "
                "columns. Give one name for each."
            )
        return dict(zip(own, map(label_text, feature_names), strict=True))

    def _faults(self, fitted: Any, prefixes: tuple[str, ...]) -> list[str]:
        faults = []
        if tuned := _tuned_parameters(fitted, prefixes):
            faults.append(
                f"the search chose {few(tuned)} by looking at the labels. To compare "
                "strategies validly, pass a list as the selector's scorer."
            )
        faults += [
            f"{type(part).__name__} reads the labels before the test. Move it after "
            "the selector; null_error_rate measures the damage."
            for step in self.steps[:-1]
            if isinstance(step, BaseEstimator)
            for part in (step, *step.get_params().values())
            if isinstance(part, BaseEstimator) and _reads_labels(part)
        ]
        design = self.selector.design_
        rank = design.df_hypothesis + design.df_error
        if any(column.scorer and column.scorer.df_ < rank for column in self.columns):
            faults.append(
                "the scorer removed more (the mean, or covariates) than the selector. "
                "Pass the same covariates to both, or nest the scorer in the selector."
            )
        return faults

    def rename(self, names: list[str]) -> list[str]:
        """Replace the names of input columns by the user's `feature_names`."""
        return [self._renamed.get(n, n) for n in names] if self._renamed else names

    @property
    def names(self) -> list[str]:
        """The name of each score."""
        return self.rename([column.name for column in self.columns])

    @property
    def strategies(self) -> list[str]:
        """The strategy of each score."""
        return strategy_names(self.columns)

    @property
    def ranks(self) -> list[int]:
        """The place of each score in its testing order, from 1."""
        sizes = [s.components_.shape[0] for s in as_list(self.selector.scorer_)]
        return [r for size in sizes or [len(self.columns)] for r in range(1, size + 1)]

    def score_values(self, X: TableLike, positions: list[int]) -> FloatArray:
        """Return some of the scores for the samples of X."""
        values = check_new_samples(
            self.selector, self._input_at(X, len(self.steps) - 1)
        )
        if self.selector.scorer_ is None:
            return _dense_columns(values, positions)
        ranks = self.ranks
        scorers: list[Any] = [self.columns[position].scorer for position in positions]
        return np.hstack(
            [
                centered_product(values, s.mean_, s.components_[[ranks[i] - 1], :])
                for s, i in zip(scorers, positions, strict=True)
            ]
        )

    def member_values(self, X: TableLike, positions: list[int]) -> list[FloatArray]:
        """Return the members of some of the scores for the samples of X."""
        columns = [self.columns[position] for position in positions]
        tables = {}
        for depth in {column.depth for column in columns}:
            genes = {g for c in columns if c.depth == depth for g in c.members}
            tables[depth] = self._read_genes(X, depth, sorted(genes))
        return [tables[column.depth][column.members].to_numpy() for column in columns]

    def _read_genes(self, X: TableLike, depth: int, genes: list[str]) -> pd.DataFrame:
        """Return some columns of what enters the step at `depth`."""
        found = pd.Index(names_at(self.steps, depth)).get_indexer(genes)
        if (found < 0).any():
            raise ValueError(
                f"The members {few(np.array(genes)[found < 0])} exist only inside a "
                "branch of the pipeline. Move the step that makes them before it."
            )
        table = self._input_at(X, depth)
        knows_names = hasattr(self.steps[depth], "feature_names_in_")
        if knows_names and hasattr(table, "columns"):
            # Other columns may be text, which a ColumnTransformer leaves out.
            table, found = table[genes], np.arange(len(genes))
        values = _dense_columns(check_matrix(table).values, found)
        return pd.DataFrame(values, columns=genes)

    def _input_at(self, X: TableLike, depth: int) -> TableLike:
        for step in self.steps[:depth]:
            X = step.transform(X)
        return X

    def adjustment(
        self, X: TableLike, covariates: TableLike, center: bool
    ) -> tuple[Projection, str]:
        """Return what removes the covariates from plotted values, and a note on it."""
        fitted = self.selector.design_.projection
        projection = check_covariates(covariates, unchecked_table(X)).projection(center)
        if covariates is not None:
            return projection, "adjusted for covariates"
        return (
            projection,
            "not adjusted for covariates" if fitted.covariate_bases else "",
        )


def _reads_labels(step: Any) -> bool:
    # SelectKBest does not require y, but its usual score functions do.
    return hasattr(step, "score_func") or get_tags(step).target_tags.required


def _dense_columns(values: Matrix, positions: Any) -> FloatArray:
    values = as_float_csc(values) if hasattr(values, "tocsc") else values
    return read_block(values, ALL, np.asarray(positions), np.zeros(values.shape[1]))


def _tuned_parameters(fitted: Any, prefixes: tuple[str, ...]) -> list[str]:
    """Return what a search has varied in the steps that the P values depend on."""
    candidates = getattr(fitted, "cv_results_", {}).get("params", [])
    return [
        name
        for name in sorted({name for candidate in candidates for name in candidate})
        if len({repr(candidate.get(name)) for candidate in candidates}) > 1
        and not name.endswith("min_features")
        and any(name.startswith(p) or p.startswith(f"{name}__") for p in prefixes)
    ]
