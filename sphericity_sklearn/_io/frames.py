"""Reading a data frame of gene sets: choosing its layout, and making a grid of it."""

import re
from collections.abc import Container
from typing import Any

import pandas as pd
from pandas.api.types import is_integer_dtype, is_numeric_dtype

from .._checks.labels import label_text, spaced
from .._messages import few, warn_of_input
from .cells import count_measured
from .grid import TICK_ADVICE, Grid, Line, columns_of
from .layout import without_titles
from .matrices import marks_in, module_headings, read_matrix
from .pairs import GeneSets, join_sets, pair_headings, read_pairs, weight_headings
from .reader import read_grid

#: What pandas and polars call a column whose heading is empty.
_NO_HEADING = re.compile(r"Unnamed: \d+|_duplicated_\d+|__UNNAMED__\d+")
#: A negative sign, as it is spelled in a column of two or three words.
_DOWN = r"(?i)[-−]1?|dn|(?:down|neg|repress|suppress|inhibit|decreas).*"


def read_frame(table: pd.DataFrame, measured: Container[Any]) -> GeneSets:
    """Return the sets of a data frame."""
    _refuse_title_as_headings(table)
    if matrix := read_matrix(table, measured):
        return matrix
    for name in table.columns[pd.Index(map(spaced, table)).duplicated()]:
        raise ValueError(f"Two columns of gene_sets are named {name!r}. Rename one.")
    table = _with_index(table, measured)
    pair, weights = pair_headings(table), weight_headings(table)
    _warn_of_unused_weights(table, pair, weights)
    if pair:
        # Long tables can have millions of rows, and many columns of annotation.
        whole, table = table, table[pair + weights[:1]].astype({pair[0]: "string"})
    grid = Grid(_rows(table, measured), measured, "gene_sets", is_table=True)
    grid = without_titles(grid)
    if long := read_pairs(grid):
        if pair and not weights:
            _warn_of_unused_ticks(whole, pair)
        return long
    if not is_integer_dtype(table.index):
        raise grid.refusal("its rows have names")
    sets = read_grid(grid)
    known = [name for name, genes in sets.items() if count_measured(genes, measured)]
    if len(known) == 1 < len(columns_of(grid.rows[1:])):
        warn_of_input(
            f"Only the column {known[0]!r} of gene_sets has genes of X, so it was read "
            "as the only set. If that is right, pass that column alone. If another "
            "column names each gene's set, name those two columns 'set' and 'gene'. "
            + TICK_ADVICE
        )
    return join_sets(sets, {})


def _refuse_title_as_headings(table: pd.DataFrame) -> None:
    """Refuse a table that a title, or Excel's line "sep=,", has put out of shape."""
    first, *others = list(map(str, table)) or [""]
    if others:
        # pandas moves the columns that a short first line lacks to the index.
        is_title = all(map(_NO_HEADING.fullmatch, others))
        is_spoiled = is_title and not is_integer_dtype(table.index)
    else:
        is_spoiled = "sep=" in first.lower()
    if is_spoiled:
        raise ValueError(
            f"The line {first!r} was read as the headings of gene_sets, so its columns "
            "are misaligned. Skip that line, and specify the file's separator: "
            "pandas.read_csv(path, skiprows=1, sep=...)."
        )


def _with_index(table: pd.DataFrame, measured: Container[Any]) -> pd.DataFrame:
    """Return a long table in place of one whose index has the sets or the genes."""
    index = table.index
    if pair_headings(table) or (is_integer_dtype(index) and index.name is None):
        return table
    if pair_headings([*index.names, *table]):
        return table.drop(columns=list(index.names), errors="ignore").reset_index()
    others = [heading for heading in table if heading not in weight_headings(table)]
    # A few numbers of modules may equal numeric gene IDs by chance.
    n_in_cells = max((count_measured(table[h], measured) for h in others), default=0)
    in_index, in_column = "set", "gene"
    if count_measured(index, measured) > 2 * n_in_cells:
        in_index, in_column = "gene", "set"
        others = module_headings(table) or others
        if len(others) != 1 or table[others[0]].is_unique:
            raise ValueError(
                "gene_sets has genes in its index, and no evident column of sets. Make "
                "a long table with the columns 'set' and 'gene', as in "
                "table.rename_axis('gene').reset_index().rename(columns={'module': "
                "'set'})."
            )
    elif len(others) != 1 or index.is_unique:
        return table
    table = table.rename(columns={others[0]: in_column})
    return table.assign(**{in_index: index.to_flat_index()})


def _rows(table: pd.DataFrame, measured: Container[Any]) -> list[Line]:
    """Return the headings and the rows that are not blank, as text."""
    columns = []
    for label, values in table.items():
        heading = "" if _NO_HEADING.fullmatch(str(label)) else str(label).strip()
        try:
            codes, distinct = pd.factorize(values.to_numpy(object))
        except TypeError as error:
            raise ValueError("gene_sets has lists in cells. Use explode().") from error
        # A missing value has the code -1.
        texts = [*(_text(value, measured) for value in distinct.tolist()), ""]
        cells = [texts[code] for code in codes.tolist()]
        # A saved table has a column without a heading that counts from 0 or 1.
        filled = list(filter(None, cells))
        counts = (list(map(str, range(i, i + len(filled)))) for i in (0, 1))
        if heading or filled not in counts:
            columns.append([heading, *cells])
    rows = list(zip(*columns, strict=True))
    return [Line(*row) for row in enumerate([*rows[:1], *filter(any, rows[1:])], 1)]


def _text(cell: Any, measured: Container[Any]) -> str:
    text = label_text(cell)
    # Spaces stay where a column of X has them too.
    return text if text == text.strip() or text in measured else text.strip()


def _warn_of_unused_weights(
    table: pd.DataFrame, pair: list[Any], weights: list[Any]
) -> None:
    """Warn of a second column of weights or, if there is none, of one with signs."""
    unused = [w for w in weights if not table[w].equals(table[weights[0]])]
    cause = "as there are two columns of weights"
    if pair and not weights:
        sets = table[pair[0]]
        unused = [c for c in table if c not in pair and _has_signs(table[c], sets)]
        cause = "so genes that move in opposite directions cancel"
    if unused:
        warn_of_input(
            f"The column {few(unused)} of gene_sets is not used, {cause}. Drop it, or "
            "put signed numbers in a single column named 'weight', and pass "
            "weighting='given'."
        )


def _warn_of_unused_ticks(table: pd.DataFrame, pair: list[Any]) -> None:
    """Warn of a long table that pairs all sets with all genes, and ticks some off."""
    n_sets, n_genes = table[pair].nunique()
    for heading in table if len(table) == n_sets * n_genes > n_genes else []:
        if set(marks_in(table[heading]).values()) == {0, 1} and heading not in pair:
            warn_of_input(
                f"The column {heading!r} of gene_sets is not used, so all sets have "
                "the same genes. Keep only the rows that it marks as members."
            )


def _has_signs(column: pd.Series, sets: pd.Series) -> bool:
    """Tell whether a column has opposite signs, as numbers or words, within a set."""
    if is_numeric_dtype(column):
        return bool(sets[column < 0].isin(sets[column > 0]).any())
    words = column.astype(str)
    if words.nunique() > 3:
        return False
    is_down = words.isin([w for w in words.unique() if re.fullmatch(_DOWN, str(w))])
    return bool(sets[is_down].isin(sets[~is_down]).any())
