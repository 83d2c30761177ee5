"""Matching the user's own gene sets to the columns of X."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._checks.annotations import as_frame
from ..._checks.columns import ColumnFinder
from ..._checks.matrix import AxisNames, is_polars, label_text
from ..._checks.messages import counted, few
from ..._linalg.residuals import Residuals
from ..._typing import IntArray
from ...datasets import read_gmt
from ...exceptions import AmbiguousInputWarning, warn
from ._sets import Sets

#: Column names of long tables, as (set, gene): ours, decoupler's and msigdbr's.
_LONG_COLUMNS = (("set", "gene"), ("source", "target"), ("gs_name", "gene_symbol"))


class MatchedSets(NamedTuple):
    """For each named set: its varying columns, and how many genes X has of it."""

    names: list[str]
    sets: Sets
    n_listed: IntArray
    n_found: IntArray


def match_sets(gene_sets: Any, data: Residuals, names: AxisNames) -> MatchedSets:
    """Look up the genes of a mapping, a long table or a GMT file in X."""
    listed = _as_mapping(gene_sets)
    # Numbers in a table or a file are gene IDs; only code refers to positions.
    finder = ColumnFinder(names.columns, data.shape[1], isinstance(gene_sets, Mapping))
    found, absent = [], {}
    n_listed = []
    for genes in listed.values():
        positions = finder.find(genes)
        unique = dict.fromkeys(positions)
        missing = {}
        if None in unique:
            del unique[None]
            pairs = zip(genes, positions, strict=True)
            missing = dict.fromkeys(label_text(g) for g, i in pairs if i is None)
            absent.update(missing)
        found.append(np.fromiter(unique, dtype=np.int32, count=len(unique)))
        n_listed.append(len(unique) + len(missing))
    n_found = np.array([len(columns) for columns in found])
    if not n_found.any():
        raise ValueError(_explain_no_match(list(absent), finder, names))
    if absent:
        n_matched = int(np.count_nonzero(np.bincount(np.concatenate(found))))
        _warn_if_case_hides_most(absent, finder, n_matched)
    sets = Sets.from_arrays([columns[data.varies[columns]] for columns in found])
    return MatchedSets(list(listed), sets, np.array(n_listed), n_found)


def _as_mapping(gene_sets: Any) -> dict[str, list[Any]]:
    if isinstance(gene_sets, str | os.PathLike):
        gene_sets = read_gmt(gene_sets)
    elif isinstance(gene_sets, pd.DataFrame) or is_polars(gene_sets):
        gene_sets = _from_long_table(as_frame(gene_sets, "gene_sets"))
    if not isinstance(gene_sets, Mapping):
        raise ValueError(
            "gene_sets must be a mapping from a set's name to its genes, a data frame "
            f"with columns (set, gene) or the path of a GMT file, not a "
            f"{type(gene_sets).__name__}."
        )
    listed = {}
    for name, genes in gene_sets.items():
        if isinstance(genes, str | bytes) or not isinstance(genes, Iterable):
            raise ValueError(
                f"The set {name!r} must be a list of genes, not {genes!r}."
            )
        if str(name) in listed:
            raise ValueError(f"Two sets are named {str(name)!r}. Rename one of them.")
        listed[str(name)] = list(genes)
    if not any(listed.values()):
        raise ValueError("gene_sets lists no gene. Pass None for data-driven sets.")
    return listed


def _from_long_table(table: pd.DataFrame) -> dict[Any, list[Any]]:
    lower = {str(column).lower(): column for column in table.columns}
    known = [pair for pair in _LONG_COLUMNS if lower.keys() >= set(pair)]
    if "weight" in lower and table[lower["weight"]].nunique() > 1:
        warn(
            "The weights in gene_sets are not used. Drop that column; for genes that "
            "move in opposite directions, use weighting='principal_component'.",
            AmbiguousInputWarning,
        )
    if known:
        table = table[[lower[column] for column in known[0]]]
    if table.shape[1] != 2:
        raise ValueError(
            f"A data frame of gene sets needs two columns, (set, gene); this one has "
            f"{few(table.columns)}. Select them: table[[set_column, gene_column]]."
        )
    if n_missing := int(table.isna().any(axis=1).sum()):
        raise ValueError(
            f"gene_sets has {counted(n_missing, 'row')} with a missing set or gene. "
            "Remove them with dropna()."
        )
    sets: dict[Any, list[Any]] = {}
    for name, gene in table.itertuples(index=False, name=None):
        sets.setdefault(name, []).append(gene)
    return sets


def _n_alike(genes: Iterable[str], labels: Iterable[Any]) -> int:
    """Count the genes that are among `labels` but for letter case and spaces."""
    known = {label_text(label).strip().casefold() for label in labels}
    return sum(gene.strip().casefold() in known for gene in genes)


def _explain_no_match(genes: list[str], finder: ColumnFinder, names: AxisNames) -> str:
    has_row_names = not isinstance(names.rows, pd.RangeIndex | None)
    if names.columns is None:
        cause = (
            "X has no column names. Pass a data frame; if an earlier pipeline step "
            "lost the names, call set_output(transform='pandas') on the pipeline."
        )
    elif _n_alike(genes, finder.names):
        cause = (
            "They differ in letter case or spaces. Use one spelling on both sides, "
            "for example X.rename(columns=str.upper)."
        )
    elif has_row_names and _n_alike(genes, names.rows):
        cause = "The genes are in the index, so X is transposed. Pass X.T."
    else:
        cause = (
            "They look like different kinds of ID (symbol, Entrez, Ensembl, probe). "
            "Translate one side into the other."
        )
    return (
        f"No gene of gene_sets is a column of X. The sets have {few(genes)}; X has "
        f"{few(finder.names)}. {cause}"
    )


def _warn_if_case_hides_most(
    absent: Iterable[str], finder: ColumnFinder, n_matched: int
) -> None:
    # A few symbols, such as C3, are spelled alike in mouse and man.
    n_alike = _n_alike(absent, finder.names)
    if n_alike > n_matched:
        warn(
            f"Only {counted(n_matched, 'gene')} of gene_sets matched a column of X, "
            f"and {n_alike:,} more differ only in letter case or spaces. Use one "
            "spelling on both sides, for example X.rename(columns=str.upper).",
            AmbiguousInputWarning,
        )
