"""Reading `gene_sets`, whichever of a file, a table and a mapping it is."""

import os
from collections.abc import Collection, Container, Iterable, Mapping
from itertools import chain
from numbers import Integral, Real
from typing import Any

import pandas as pd
from pandas.api.types import is_bool

from .._checks.annotations import as_frame
from .._checks.columns import ColumnFinder
from .._checks.containers import is_arrow, is_polars
from .._checks.labels import is_blank
from .cells import count_measured
from .frames import read_frame
from .gmt import file_grid
from .matrices import marks_in
from .pairs import GeneSets, join_sets, pair_headings
from .reader import read_grid

#: How to turn a Series into a mapping of sets.
_FROM_SERIES = (
    "For a Series of each gene's set, pass series.groupby(series).groups. For a Series "
    "of each set's genes, pass series.explode().groupby(level=0).agg(list).to_dict()."
)


def read_gene_sets(source: Any, measured: ColumnFinder, *, weighted: bool) -> GeneSets:
    """Read any form of `gene_sets`; `weighted` says that weights are expected."""
    if isinstance(source, str | os.PathLike):
        return join_sets(read_grid(file_grid(source, set(measured.names))), {})
    if not weighted and _are_columns_with_ticks(source, measured):
        source = pd.DataFrame(source)
    if (table := _as_table(source, measured)) is not None:
        return read_frame(table, measured)
    if isinstance(source, Mapping):
        return _read_mapping(source, measured, weighted=weighted)
    raise ValueError(
        "gene_sets must be a mapping from a set's name to its genes, a data frame or "
        f"the path of a GMT file, not a {type(source).__name__}."
        + (f" {_FROM_SERIES}" if isinstance(source, pd.Series) else "")
    )


def _as_table(source: Any, measured: Container[Any]) -> pd.DataFrame | None:
    """Return a data frame, or the one that `to_dict` took apart, if there is one."""
    if isinstance(source, pd.DataFrame) or is_polars(source) or is_arrow(source):
        return as_frame(source, "gene_sets")
    if isinstance(source, list) and source and _all_are(Mapping, source):
        return pd.DataFrame(source)  # orient="records"
    if not isinstance(source, Mapping) or not source:
        return None
    rows = source.get("data")
    if "columns" in source and isinstance(rows, list) and rows and _all_are(list, rows):
        return pd.DataFrame(rows, source.get("index"), source["columns"])  # "split"
    if _all_are(Integral, source) and _all_are(Mapping, source.values()):
        headings, *others = {tuple(row) for row in source.values()}
        is_text = _all_are(str, headings) and not count_measured(headings, measured)
        if is_text and not others:
            return pd.DataFrame.from_dict(source, orient="index")
    if (pair := pair_headings(source)) and _all_are(Collection, source.values()):
        # The columns of a long table, unless "source" and "target" are two sets.
        columns = {label: _values(cells) for label, cells in source.items()}
        names = columns[pair[0]]
        is_rectangle = len(set(map(len, columns.values()))) == 1
        if not (is_rectangle and _all_are(str, _filled(names))):
            return None
        if len(set(names)) < len(names) or not count_measured(names, measured):
            return pd.DataFrame(columns)
    return None


def _are_columns_with_ticks(source: Any, measured: Container[Any]) -> bool:
    """Tell whether sets are in truth the columns of a table that ticks genes off."""
    if not isinstance(source, Mapping) or not source or pair_headings(source):
        return False
    columns = list(source.values())
    if not _all_are(Collection, columns) or min(map(len, columns)) < 3:
        return False
    rows, *others = {
        tuple(each.keys()) if hasattr(each, "keys") else len(each) for each in columns
    }
    if others or not any({0, 1} <= {*marks_in(_values(c)).values()} for c in columns):
        return False
    if isinstance(rows, int):
        return len(columns) > 1
    cells = list(chain(*map(_filled, columns)))
    if _all_are(Real, cells) and 2 * count_measured(rows, measured) > len(rows):
        return set(cells) <= {0, 1}  # Any other number shows them to be weights.
    # Where X has none of the keys or cells, they are positions and their weights.
    return count_measured([*rows, *cells], measured) > 0


def _all_are(kind: Any, items: Iterable[Any]) -> bool:
    return all(isinstance(item, kind) for item in items)


def _values(cells: Any) -> list[Any]:
    return list(cells.values() if isinstance(cells, Mapping) else cells)


def _filled(cells: Any) -> list[Any]:
    return [cell for cell in _values(cells) if not is_blank(cell)]


def _read_mapping(
    source: Mapping[Any, Any], measured: Container[Any], *, weighted: bool
) -> GeneSets:
    """Read a mapping from each set's name to its genes, or to their weights."""
    sets, weights, by_position = {}, {}, True
    for name, genes in source.items():
        if isinstance(genes, str | bytes) or not isinstance(genes, Iterable):
            raise ValueError(
                f"The set {name!r} must be a list of genes, not {genes!r}. A single "
                "set needs a name too: {'name': genes}, or {'name': {gene: weight}}. "
                f"If this maps each gene to its set, make it a Series. {_FROM_SERIES}"
            )
        if not isinstance(genes, Mapping | pd.Series):
            sets[name] = _filled(genes)
        elif _has_genes_as_keys(genes, measured, weighted=weighted):
            # False marks a gene that is not in the set.
            pairs = [(g, w) for g, w in genes.items() if not is_bool(w) or w]
            sets[name], weights[name] = [g for g, _ in pairs], [w for _, w in pairs]
        else:
            sets[name] = _filled(genes)
            # {row: gene} is a column of a table, where numbers are IDs.
            by_position &= not isinstance(genes, Mapping)
    return join_sets(sets, weights, by_position=by_position)


def _has_genes_as_keys(genes: Any, measured: Container[Any], *, weighted: bool) -> bool:
    """Tell {gene: weight} from {row: gene}, for a mapping or a Series."""
    keys, values = list(genes.keys()), _filled(genes)
    are_numbers, is_series = _all_are(Real, values), isinstance(genes, pd.Series)
    are_whole = are_numbers and all(map(_is_whole, values))
    # IDs are mostly distinct, unlike weights that are whole numbers.
    may_be_ids = are_whole and 2 * len(set(values)) > len(values)
    if not _all_are(Integral, keys):
        if are_numbers and (weighted or not may_be_ids):
            return True
        lead = count_measured(keys, measured) - count_measured(values, measured)
        return lead > 0 or (lead == 0 and not is_series)

    # The keys are row numbers, or else positions or numeric IDs.
    if not values:
        # An empty column of a sheet holds NaN, and dict.fromkeys gives None.
        return _all_are(type(None), _values(genes))
    n_keys, n_values = count_measured(keys, measured), count_measured(values, measured)
    counts_rows = keys == list(range(len(keys)))
    if any(isinstance(value, str) for value in values):
        return n_keys > 0 and not (counts_rows or is_series or n_values)
    if not are_whole:
        return True
    exceeds_rows = max(values) > len(keys)
    if weighted:
        return not (counts_rows and exceeds_rows and n_values == len(values))
    if is_series:
        return not (counts_rows or may_be_ids)
    if counts_rows:
        return not (may_be_ids and (n_values or exceeds_rows))
    return n_keys >= n_values or not may_be_ids


def _is_whole(number: Any) -> bool:
    return not is_bool(number) and number >= 0 and float(number).is_integer()
