"""The values of a fitted analysis's scores and genes, for some samples."""

from typing import Any

import numpy as np
import pandas as pd

from ..._checks.containers import collected
from ..._checks.estimators import check_new_samples
from ..._checks.matrix import check_matrix
from ..._checks.messages import few
from ..._linalg.blocks import ALL, centered_product, read_block
from ..._typing import FloatArray, Matrix, TableLike
from .._pipelines.analysis import Analysis
from .._pipelines.provenance import names_at


def score_values(analysis: Analysis, X: TableLike, positions: list[int]) -> FloatArray:
    """Return some of the scores for the samples of X."""
    values = check_new_samples(
        analysis.selector, _input_at(analysis, X, len(analysis.steps) - 1)
    )
    if analysis.selector.scorer_ is None:
        return _dense_columns(values, positions)
    ranks = analysis.ranks
    scorers: list[Any] = [analysis.columns[position].scorer for position in positions]
    return np.hstack(
        [
            centered_product(values, s.mean_, s.components_[[ranks[i] - 1], :])
            for s, i in zip(scorers, positions, strict=True)
        ]
    )


def member_values(
    analysis: Analysis, X: TableLike, positions: list[int], scores: FloatArray
) -> list[FloatArray]:
    """Return the members of some of the scores, whose own values are `scores`."""
    columns = [analysis.columns[position] for position in positions]
    sets = [column for column in columns if column.scorer]
    tables = {}
    for depth in {column.depth for column in sets}:
        genes = {g for c in sets if c.depth == depth for g in c.members}
        tables[depth] = _read_genes(analysis, X, depth, sorted(genes))
    # A column that no scorer has built is its own only member.
    return [
        tables[c.depth][c.members].to_numpy() if c.scorer else scores[:, [i]]
        for i, c in enumerate(columns)
    ]


def _read_genes(
    analysis: Analysis, X: TableLike, depth: int, genes: list[str]
) -> pd.DataFrame:
    """Return some columns of what enters the step at `depth`."""
    found = pd.Index(names_at(analysis.steps, depth)).get_indexer(genes)
    if (found < 0).any():
        raise ValueError(
            f"The members {few(np.array(genes)[found < 0])} exist only inside a "
            "branch of the pipeline. Move the step that makes them before it."
        )
    table = collected(_input_at(analysis, X, depth))
    knows_names = hasattr(analysis.steps[depth], "feature_names_in_")
    if knows_names and hasattr(table, "columns"):
        # Other columns may be text, which a ColumnTransformer leaves out.
        labels = analysis.steps[depth].feature_names_in_[found].tolist()
        table, found = table[labels], np.arange(len(genes))
    values = _dense_columns(check_matrix(table).values, found)
    return pd.DataFrame(values, columns=genes)


def _input_at(analysis: Analysis, X: TableLike, depth: int) -> TableLike:
    for step in analysis.steps[:depth]:
        X = step.transform(X)
    return X


def _dense_columns(values: Matrix, positions: Any) -> FloatArray:
    return read_block(values, ALL, np.asarray(positions), np.zeros(values.shape[1]))
