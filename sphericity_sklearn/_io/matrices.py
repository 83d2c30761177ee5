"""Tables with a cell for each gene and each set, which holds a weight or a tick."""

import re
from collections.abc import Container, Iterable
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from .._checks.labels import folded, is_blank
from .._messages import few, warn_of_input
from .cells import count_measured
from .pairs import GeneSets, join_sets, pair_headings

#: The heading of numbers that tell each gene's set, and not its weight.
_MODULE_HEADING = (
    r"(module|cluster|community|label|leiden|louvain)s?[ _.]?(id|label)?s?"
)
#: What a table with one row a gene has in each set's column, as a weight.
_MARKS = (
    dict.fromkeys([*"x✓✔✅☑√•●*+1y", "✔\ufe0f", "yes", "true"], 1)
    | dict.fromkeys(["", *"-−\u2013.✗✘○0n", "no", "false"], 0)
    | {"-1": -1}
)


def read_matrix(table: pd.DataFrame, measured: Container[Any]) -> GeneSets | None:
    """Return the sets of a table of weights or ticks, or None for any other table."""
    matrix = _as_matrix(_without_marks(table, measured), measured)
    if matrix is None:
        return None
    sets = {name: x[x != 0].dropna().astype(float) for name, x in matrix.items()}
    genes = {name: column.index.tolist() for name, column in sets.items()}
    return join_sets(genes, {name: x.tolist() for name, x in sets.items()})


def _without_marks(table: pd.DataFrame, measured: Container[Any]) -> pd.DataFrame:
    """Return a table that ticks off the genes of several sets as one of weights."""
    if table.empty or pair_headings(table) or not table.columns.is_unique:
        return table
    # Numbers beside the genes' names are weights already, and may be millions.
    if all(map(is_numeric_dtype, table.dtypes)) and not is_numeric_dtype(table.index):
        return table
    others = [heading for heading, cells in table.items() if not marks_in(cells)]
    ticks = table.set_index(others[0]) if others else table
    marks = marks_in(ticks.to_numpy(object).ravel())
    # A single column of numbers, or one that leaves no gene out, may name sets.
    is_single = ticks.shape[1] == 1
    if is_single and (is_numeric_dtype(ticks.iloc[:, 0]) or all(marks.values())):
        return table
    if not marks or not count_measured(ticks.index, measured):
        return table
    weights = ticks.astype(object).map(lambda cell: marks[_mark(cell)])
    return weights.set_axis(ticks.index.astype(object))


def marks_in(cells: Iterable[Any]) -> dict[str, int]:
    """Return the weight of each kind of tick, or nothing if some cell is no tick."""
    marks = {}
    for mark in map(_mark, cells):
        if mark not in _MARKS:
            return {}
        marks[mark] = _MARKS[mark]
    # A dash is a minus sign beside plus signs, and otherwise stands for "no".
    return marks | dict.fromkeys("-−", -1) if "+" in marks else marks


def _mark(cell: Any) -> str:
    return "" if is_blank(cell) else folded(cell)


def _as_matrix(table: pd.DataFrame, measured: Container[Any]) -> pd.DataFrame | None:
    """Return a table of weights with one row a gene, or None for any other table."""
    is_labelled = table.columns.is_unique and not isinstance(table.index, pd.RangeIndex)
    is_numeric = all(map(is_numeric_dtype, table.dtypes))
    if not (is_labelled and is_numeric) or module_headings(table):
        return None
    n_in_cells = count_measured(pd.unique(table.to_numpy().ravel()), measured)
    n_in_headings = count_measured(table.columns, measured)
    if count_measured(table.index, measured) <= n_in_cells:
        if n_in_headings <= n_in_cells:
            return None
        if not table.index.is_unique:
            raise ValueError(
                "gene_sets has several rows of weights for the set "
                f"{few(table.index[table.index.duplicated()])}. Give each its own name."
            )
        return table.T
    if 2 * n_in_headings > table.shape[1] > len(table):
        warn_of_input(
            "Both the rows and the columns of gene_sets are named after genes, and "
            "each column was read as a set. If each row is a set, such as a "
            "regulator's targets, pass table.T. To confirm the columns, pass {name: "
            "column[column != 0].dropna() for name, column in table.items()}."
        )
    return table


def module_headings(table: pd.DataFrame) -> list[Any]:
    """Return the headings of columns that tell each gene's set, by name or number."""
    # On its own, a column "set" of numbers marks the members of one set.
    pattern = _MODULE_HEADING + "|set" * (table.shape[1] > 1)
    return [
        heading
        for heading, values in table.items()
        if re.fullmatch(pattern, folded(heading)) and values.nunique() > 1
        if not (is_numeric_dtype(values) and (values.astype(float) % 1).any())
    ]
