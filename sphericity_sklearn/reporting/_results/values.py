"""The values of a fitted analysis's scores and genes, for some samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._checks.estimators import check_new_samples
from ..._checks.matrix import check_matrix
from ..._linalg.blocks import ALL
from ..._linalg.storage import stored
from ..._typing import FloatArray, Matrix, TableLike
from .._pipelines.analysis import Analysis


def score_values(analysis: Analysis, X: TableLike, positions: list[int]) -> FloatArray:
    """Return some of the scores for the samples of X."""
    values = check_new_samples(analysis.selector, _transform(analysis.steps[:-1], X))
    if not analysis.result.scorers:
        return _dense_columns(values, positions)
    ranks = analysis.ranks
    scorers: list[Any] = [analysis.columns[position].scorer for position in positions]
    return np.hstack(
        [
            stored(values).combine_columns(s.components_[[ranks[i] - 1], :], s.mean_)
            for s, i in zip(scorers, positions, strict=True)
        ]
    )


def member_values(
    analysis: Analysis, X: TableLike, positions: list[int], scores: FloatArray
) -> list[FloatArray]:
    """Return the members of some of the scores, whose own values are `scores`."""
    columns = [analysis.columns[position] for position in positions]
    # The scores of one scorer share their input.
    routes = {id(c.scorer): c.before for c in columns if c.scorer}
    inputs = {key: check_matrix(_transform(s, X)).values for key, s in routes.items()}
    # A column that no scorer has built is its own only member.
    return [
        _dense_columns(inputs[id(c.scorer)], c.positions)
        if c.scorer
        else scores[:, [i]]
        for i, c in enumerate(columns)
    ]


def _transform(steps: Sequence[Any], X: TableLike) -> TableLike:
    for step in steps:
        X = step.transform(X)
    return X


def _dense_columns(values: Matrix, positions: Any) -> FloatArray:
    return stored(values).block(ALL, np.asarray(positions))
