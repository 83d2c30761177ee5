"""The user's gene sets in one form, before they are matched to X."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from ..._checks.columns import ColumnFinder
from ...datasets._vocabulary import split_weight


class Members(NamedTuple):
    """The genes of a set as they were given, and their weights if they had any."""

    genes: list[Any]
    weights: list[Any] | None = None


class Listing(NamedTuple):
    """Each set's members, and whether a whole number may be a column's position.

    Numbers in a table or a file are gene IDs; only code refers to positions.
    """

    sets: dict[Any, Members]
    by_position: bool = False


def is_blank(cell: Any) -> bool:
    """Tell whether a cell is missing or empty, as the padding of a sheet is."""
    if isinstance(cell, str):
        return not cell.strip()
    return bool(pd.api.types.is_scalar(cell) and pd.isna(cell))


def filled(cells: Iterable[Any]) -> list[Any]:
    """Return the cells that are not blank."""
    return [cell for cell in cells if not is_blank(cell)]


def n_columns_named(cells: Iterable[Any], finder: ColumnFinder) -> int:
    """Count the distinct cells that name a column of X, with or without a weight."""
    scalars = set(filter(pd.api.types.is_scalar, cells))
    return sum(
        cell in finder or (isinstance(cell, str) and split_weight(cell)[0] in finder)
        for cell in scalars
    )
