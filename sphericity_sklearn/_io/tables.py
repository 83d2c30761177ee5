"""Gene sets in a data frame: one row a member, one column a set, or a matrix."""

import re
from collections.abc import Container
from typing import Any

import pandas as pd
from pandas.api.types import is_integer_dtype, is_numeric_dtype

from .._checks.labels import folded, label_text
from .._checks.messages import counted, few
from .._warning import warn
from ..exceptions import AmbiguousInputWarning
from .fields import count_measured, filled, has_description
from .sets import Members

#: Column names of long tables, as (set, gene): ours, decoupler's two, msigdbr's and
#: DoRothEA's.
_LONG_COLUMNS = (
    ("set", "gene"),
    ("source", "target"),
    ("geneset", "genesymbol"),
    ("gs_name", "gene_symbol"),
    ("tf", "target"),
)
#: "mor" is a network's mode of regulation: 1 for activation and -1 for repression.
_WEIGHT_COLUMNS = ("weight", "mor")
_SIGN_HEADINGS = ("sign", "direction", "regulation", "mode", "effect")
_GENE_HEADING = re.compile(r"^(?:genes?|symbol|target|member|probe|feature)|id$")
#: What pandas and polars call a column whose heading is empty.
_NO_HEADING = re.compile(r"|Unnamed: \d+|_duplicated_\d+|__UNNAMED__\d+")
_SAY_WHICH = (
    "If each row is a member of a set, name those two columns 'set' and 'gene'. If "
    "each column is a set, pass table.to_dict('list'); if each row is one, with its "
    "name in the index, table.T.to_dict('list')."
)


def long_columns(labels: Any) -> list[Any]:
    """Return the labels that are customary for (set, gene), or an empty list."""
    by_name = {folded(label): label for label in labels}
    known = [pair for pair in _LONG_COLUMNS if by_name.keys() >= set(pair)]
    return [by_name[name] for name in known[0]] if known else []


def read_table(table: pd.DataFrame, measured: Container[Any]) -> dict[Any, Members]:
    """Return the sets of a data frame."""
    if (matrix := _as_matrix(table, measured)) is not None:
        return {name: _nonzero_rows(column) for name, column in matrix.items()}
    if pair := long_columns(table.columns):
        if not (weights := _weight_columns(table)):
            _warn_if_signs_are_ignored(table)
        # Such tables can have millions of rows, and many columns of annotation.
        table = table[pair + weights]
    table = _tidy(table, measured)
    weights = _weight_columns(table)
    others = [label for label in table if label not in weights]
    if len(others) == len(weights) == 1:
        if table.index.has_duplicates and not is_integer_dtype(table.index):
            # The sets' names were read as the index.
            named = table.assign(set=table.index.to_flat_index())
            return _read_long(named, ["set", *others], weights)
        # A single signature, which is named after its column of weights.
        members = Members(table[others[0]].tolist(), table[weights[0]].tolist())
        return {weights[0]: members}
    pair = long_columns(others)
    if not pair and len(others) == 2:
        pair = others if weights else _guess_long_columns(table, measured)
    return _read_long(table, pair, weights) if pair else _read_wide(table, measured)


def _weight_columns(table: pd.DataFrame) -> list[Any]:
    return [label for label in table if folded(label) in _WEIGHT_COLUMNS]


def _warn_if_signs_are_ignored(table: pd.DataFrame) -> None:
    if signs := [label for label in table if _holds_signs(table[label], label)]:
        warn(
            f"The column {few(signs)} of gene_sets is not used, so genes that move in "
            "opposite directions cancel. Put signed numbers in a column named 'weight' "
            "and pass weighting='given', or drop that column.",
            AmbiguousInputWarning,
        )


def _holds_signs(column: pd.Series, label: Any) -> bool:
    if is_numeric_dtype(column):
        return bool((column < 0).any() and (column > 0).any())
    return folded(label) in _SIGN_HEADINGS and column.nunique() > 1


def _as_matrix(table: pd.DataFrame, measured: Container[Any]) -> pd.DataFrame | None:
    """Return a table of weights with one row a gene, or None for any other table."""
    is_labelled = table.columns.is_unique and not isinstance(table.index, pd.RangeIndex)
    if not (is_labelled and all(map(is_numeric_dtype, table.dtypes))):
        return None
    n_in_cells = count_measured(pd.unique(table.to_numpy().ravel()), measured)
    n_in_headings = count_measured(table.columns, measured)
    if count_measured(table.index, measured) <= n_in_cells:
        return table.T if n_in_headings > n_in_cells else None
    if 2 * n_in_headings > table.shape[1] > len(table):
        warn(
            "Both the rows and the columns of gene_sets are named after genes, and "
            "each column was read as a set. If each row is one, as for a regulator "
            "and its targets, pass table.T; to confirm, pass {name: column[column "
            "!= 0].dropna() for name, column in table.items()}.",
            AmbiguousInputWarning,
        )
    return table


def _nonzero_rows(column: pd.Series) -> Members:
    weights = column.dropna().astype(float).loc[lambda values: values != 0]
    return Members(weights.index.tolist(), weights.tolist())


def _tidy(table: pd.DataFrame, measured: Container[Any]) -> pd.DataFrame:
    """Undo what a sheet adds: spaces, empty rows, row numbers and titles."""

    def clean(cell: Any) -> Any:
        # Spaces stay where a column of X has them too.
        is_padded = isinstance(cell, str) and cell != cell.strip()
        if is_padded and cell not in measured:
            cell = cell.strip()
        return None if isinstance(cell, str) and not cell else cell

    cells = {i: list(map(clean, c.tolist())) for i, (_, c) in enumerate(table.items())}
    headings = [h.strip() if isinstance(h, str) else h for h in table.columns]
    table = pd.DataFrame(cells, table.index, dtype=object).dropna(how="all")
    is_unheaded = [bool(_NO_HEADING.fullmatch(str(h))) for h in headings]
    kept = [i for i in cells if not (is_unheaded[i] and _is_row_numbers(table[i]))]
    table, headings = table[kept], [headings[i] for i in kept]
    if len(table) and len(kept) > 1 and all(is_unheaded[i] for i in kept[1:]):
        # A title was taken for the headings, which are in the first full row.
        row = int(table.notna().sum(axis=1).to_numpy().argmax())
        if not count_measured(table.iloc[row], measured):
            table, headings = table.iloc[row + 1 :], table.iloc[row].tolist()
    table = table.set_axis(headings, axis=1)
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()]
        raise ValueError(
            f"Two columns of gene_sets are named {few(repeated[:1])}. Rename one."
        )
    return table


def _is_row_numbers(column: pd.Series) -> bool:
    """Tell whether a column is empty, or counts up from 0 or 1."""
    cells = list(map(label_text, column.dropna()))
    return any(cells == [str(i + s) for i in range(len(cells))] for s in (0, 1))


def _repetition(column: pd.Series) -> float:
    """Return the share of a column's cells that repeat an earlier one."""
    cells = column.dropna().astype(str)
    return float(cells.duplicated().mean()) if len(cells) else 0.0


def _guess_long_columns(table: pd.DataFrame, measured: Container[Any]) -> list[Any]:
    """Return two columns as (set, gene), or an empty list if each is a set."""
    first, second = labels = list(table.columns)
    has_genes = [count_measured(table[label], measured) > 0 for label in labels]
    repeats = [_repetition(table[label]) for label in labels]
    if has_genes == [True, False] and repeats[1]:
        # Numbers beside the genes are signs or weights rather than names of sets.
        is_text = all(isinstance(cell, str) for cell in table[second].dropna())
        return [second, first] if is_text else labels
    # The name of a set repeats, even where it is a gene, as a regulator's is.
    if repeats[0] >= 0.5 or len(table) < 2 or not any(has_genes):
        return labels
    if not has_genes[0] and (repeats[0] or _GENE_HEADING.search(folded(second))):
        return labels
    is_ragged = table.iloc[-1].isna().any()
    if has_genes[0] and (is_ragged or not any(repeats)):
        return []
    # Equal neighbours suggest the name of a set; an accidental repeat of a gene is
    # usually further away.
    is_long = not has_genes[0] or (table[first] == table[first].shift()).any()
    is_long = is_long and not is_ragged
    reading = "(set, gene)" if is_long else "two sets"
    warn(
        f"The columns {first!r} and {second!r} of gene_sets were read as {reading}, "
        f"but their content leaves a doubt. {_SAY_WHICH}",
        AmbiguousInputWarning,
    )
    return labels if is_long else []


def _read_long(
    table: pd.DataFrame, pair: list[Any], weights: list[Any]
) -> dict[Any, Members]:
    """Read a table with one row a member, whose columns `pair` are (set, gene)."""
    if n_missing := int(table[pair].isna().any(axis=1).sum()):
        raise ValueError(
            f"gene_sets has {counted(n_missing, 'row')} with a missing set or gene. "
            "Remove them with dropna()."
        )
    if len(weights) > 1 and not table[weights[0]].equals(table[weights[1]]):
        warn(
            f"gene_sets has two columns of weights, {few(weights)}, and the second is "
            "never used. Keep one, or their product, for weighting='given'.",
            AmbiguousInputWarning,
        )
    rows: dict[Any, list[int]] = {}
    for row, name in enumerate(table[pair[0]]):
        rows.setdefault(name, []).append(row)
    columns = [table[label].to_numpy() for label in [pair[1], *weights[:1]]]
    return {
        name: Members(*(column[own].tolist() for column in columns))
        for name, own in rows.items()
    }


def _read_wide(table: pd.DataFrame, measured: Container[Any]) -> dict[Any, Members]:
    """Read a table with one column a set, whose first row may be descriptions."""
    if len(table) > 1:
        first = list(map(str, filled(table.iloc[0])))
        if has_description(first) and not count_measured(first, measured):
            table = table.iloc[1:]
    if table.size and not _has_one_column_a_set(table, measured):
        raise ValueError(
            "A data frame of gene sets needs two columns, (set, gene), or one column "
            f"of genes for each set; this one has {few(table.columns)}. {_SAY_WHICH}"
        )
    return {name: Members(filled(column)) for name, column in table.items()}


def _has_one_column_a_set(table: pd.DataFrame, measured: Container[Any]) -> bool:
    """Rule out named rows, and columns of names, categories or measurements."""
    if not is_integer_dtype(table.index):
        return False
    columns = [column.dropna() for _, column in table.items() if column.notna().any()]
    for column in columns:
        has_fractions = any(isinstance(c, float) and c % 1 for c in column)
        if has_fractions or (_repetition(column) >= 0.5 and len(column) == len(table)):
            return False
    has_genes = [count_measured(column, measured) > 0 for column in columns]
    if not any(has_genes):
        # Accept it: matching to X will explain why no gene is found.
        return len(table) > 1
    # A full first column without any gene holds the names of sets in rows.
    return has_genes[0] or len(columns[0]) < len(table)
