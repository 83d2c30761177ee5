"""The columns of X as a design sees them, with or without missing values."""

from functools import partial

import numpy as np

from ..._checks.matrix import Table
from ..._linalg.blocks import ALL
from ..._linalg.missing import IncompleteColumns
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.scores import IncompleteScores, ScoreFamily
from ..._linalg.storage import Storage, computed, stored
from ..._linalg.tolerances import CENTERED_MEAN
from ..._typing import FloatArray, IntArray, NameArray
from .base import Design


def column_scores(design: Design, table: Table) -> ScoreFamily:
    """Return the columns after Q, as scores."""
    values = table.values
    centring = Projection.of_means(design.n_rows, center=design.removes_mean)
    if not table.has_missing:
        source = Residuals(values, centring) if design.units.lose_mean else None
        return ScoreFamily(design.residuals(values), source=source)

    storage, shape = stored(values), (design.n_samples, values.shape[1])
    filled = computed(partial(_filled, storage), values.shape, values.dtype)
    reduced = computed(partial(_reduced, storage, design), shape)
    incomplete = IncompleteColumns(reduced, design.projection)
    return IncompleteScores(incomplete, Residuals(filled, centring))


def _filled(storage: Storage, columns: IntArray) -> FloatArray:
    """Return some columns with their means for their missing values."""
    values = storage.block(ALL, columns)
    observed = ~np.isnan(values)
    means = np.nansum(values, axis=0) / observed.sum(axis=0).clip(1)
    return np.where(observed, values, means)


def _reduced(storage: Storage, design: Design, columns: IntArray) -> FloatArray:
    return design.units.reduce_incomplete(storage.block(ALL, columns))


def column_means(scores: ScoreFamily, table: Table) -> FloatArray | None:
    """Return each column's mean over the rows that have it; None if all are centred."""
    source, n_rows = scores.source, table.values.shape[0]
    if source.shape[0] != n_rows:
        source = Residuals(table.values, Projection.of_means(n_rows))
    means, squares, _ = source.moments
    if (n_rows * means**2 <= CENTERED_MEAN**2 * squares).all():
        return None
    return means


def describe_missing(
    design: Design, table: Table
) -> tuple[IntArray | None, NameArray | None]:
    """Return how many samples have each column, and the tested groups with none."""
    if not table.has_missing:
        return None, None
    storage = stored(table.values)
    counts = np.empty(storage.shape[1], dtype=np.intp)
    absent = np.full(storage.shape[1], "", dtype=object)
    for part in storage.column_blocks():
        observed = ~np.isnan(storage.block(ALL, part))
        counts[part] = observed.sum(axis=0)
        for code, group in enumerate(design.groups):
            if not design.contrast or design.contrast[code]:
                is_absent = ~observed[design.row_groups == code].any(axis=0)
                absent[part][is_absent] += f", {group}"
    return counts, np.array([text.removeprefix(", ") for text in absent], dtype=object)
