"""Reading `gene_sets`, whichever of a mapping, a table and a file it is."""

import os
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.annotations import as_frame
from ..._checks.columns import ColumnFinder
from ..._checks.containers import is_arrow, is_polars
from ...datasets._gmt import read_sets
from ._listing import Listing, Members, filled, n_columns_named
from ._tables import list_table, long_columns


def list_sets(gene_sets: Any, finder: ColumnFinder, *, weighted: bool) -> Listing:
    """Return the sets as they were given; `weighted` says that weights are expected."""
    if isinstance(gene_sets, str | os.PathLike):
        sets = read_sets(gene_sets, set(finder.names))
        return Listing({name: Members(genes) for name, genes in sets.items()})
    if (table := _as_table(gene_sets, finder)) is not None:
        return list_table(table, finder)
    if not isinstance(gene_sets, Mapping):
        raise ValueError(
            "gene_sets must be a mapping from a set's name to its genes, a data frame "
            f"or the path of a GMT file, not a {type(gene_sets).__name__}."
        )
    return _list_mapping(gene_sets, finder, weighted)


def _as_table(source: Any, finder: ColumnFinder) -> pd.DataFrame | None:
    """Return a data frame, or the one that `to_dict` took apart, if there is one."""
    if isinstance(source, pd.DataFrame) or is_polars(source) or is_arrow(source):
        return as_frame(source, "gene_sets")
    if isinstance(source, list) and source and _all_are(Mapping, source):
        return pd.DataFrame(source)
    if not isinstance(source, Mapping) or not source:
        return None
    rows = source.get("data")
    if "columns" in source and isinstance(rows, list) and rows and _all_are(list, rows):
        return pd.DataFrame(rows, source.get("index"), source["columns"])
    if _all_are(Integral, source) and _all_are(Mapping, source.values()):
        # orient="index": numbered rows, which all have the same headings.
        headings, *others = {tuple(row) for row in source.values()}
        is_text = _all_are(str, headings) and not n_columns_named(headings, finder)
        if is_text and not others:
            return pd.DataFrame.from_dict(source, orient="index")
    if (pair := long_columns(source)) and _all_are(Collection, source.values()):
        columns = {label: _values(cells) for label, cells in source.items()}
        if len(set(map(len, columns.values()))) == 1:
            names = columns[pair[0]]
            if len(set(names)) < len(names) or not n_columns_named(names, finder):
                return pd.DataFrame(columns) if _all_are(str, names) else None
    return None


def _all_are(kind: Any, items: Iterable[Any]) -> bool:
    return all(isinstance(item, kind) for item in items)


def _values(cells: Any) -> list[Any]:
    return list(cells.values() if isinstance(cells, Mapping) else cells)


def _list_mapping(
    gene_sets: Mapping[Any, Any], finder: ColumnFinder, weighted: bool
) -> Listing:
    sets, by_position = {}, True
    for name, genes in gene_sets.items():
        if isinstance(genes, str | bytes) or not isinstance(genes, Iterable):
            raise ValueError(
                f"The set {name!r} must be a list of genes, not {genes!r}. A single "
                "set needs a name too: {'name': genes}, or {'name': {gene: weight}}."
            )
        if not isinstance(genes, Mapping | pd.Series):
            sets[name] = Members(_without_padding(list(genes)))
        elif _has_genes_as_keys(genes, finder, weighted):
            # False marks a gene that is not in the set.
            pairs = [p for p in genes.items() if not (_is_flag(p[1]) and not p[1])]
            sets[name] = Members([key for key, _ in pairs], [w for _, w in pairs])
        else:
            sets[name] = Members(filled(_values(genes)))
            by_position &= isinstance(genes, pd.Series)
    return Listing(sets, by_position)


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _without_padding(genes: list[Any]) -> list[Any]:
    # Looking at the types spares most lists a slow pass over their genes.
    kinds = set(map(type, genes))
    return genes if kinds <= {str, int} and "" not in genes else filled(genes)


def _has_genes_as_keys(genes: Any, finder: ColumnFinder, weighted: bool) -> bool:
    """Tell {gene: weight} from {row: gene}, which is a column of a sheet."""
    keys, values = list(genes.keys()), filled(_values(genes))
    if not values:
        # An empty column of a sheet holds NaN, and dict.fromkeys gives None.
        return not _all_are(Integral, keys) or _all_are(type(None), _values(genes))
    if _all_are(Integral, keys):
        return _has_numbers_as_genes(genes, values, finder, weighted)
    if _all_are(Real, values) and (weighted or not _could_be_ids(values)):
        return True
    n_keys, n_values = n_columns_named(keys, finder), n_columns_named(values, finder)
    return n_keys > n_values or (n_keys == n_values and isinstance(genes, Mapping))


def _has_numbers_as_genes(
    genes: Any, values: list[Any], finder: ColumnFinder, weighted: bool
) -> bool:
    """Tell keys that are numeric IDs or positions from keys that number rows."""
    keys = list(genes.keys())
    counts_rows = keys == list(range(len(keys)))
    n_keys, n_values = n_columns_named(keys, finder), n_columns_named(values, finder)
    if any(isinstance(value, str) for value in values):
        is_column = counts_rows or isinstance(genes, pd.Series)
        return not (is_column or n_values) and n_keys > 0
    if not _are_counts(values):
        return True
    exceeds_rows = max(values) > len(keys)
    if weighted:
        return not (counts_rows and exceeds_rows and n_values == len(values))
    if isinstance(genes, pd.Series):
        return not (counts_rows or _could_be_ids(values))
    if counts_rows:
        return not (_could_be_ids(values) and (n_values or exceeds_rows))
    return n_keys >= n_values or not _could_be_ids(values)


def _are_counts(values: list[Any]) -> bool:
    """Tell whether the values are whole numbers, none of them negative."""
    if not _all_are(Real, values) or any(map(_is_flag, values)):
        return False
    return all(value >= 0 and value % 1 == 0 for value in values)


def _could_be_ids(values: list[Any]) -> bool:
    """Tell IDs, which are mostly distinct, from weights that are whole numbers."""
    return _are_counts(values) and 2 * len(set(values)) > len(values)
