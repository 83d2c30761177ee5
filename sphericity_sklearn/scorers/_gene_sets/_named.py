"""Matching the user's own gene sets to the columns of X."""

from typing import Any, NamedTuple

import numpy as np

from ..._checks.columns import ABSENT, ColumnFinder
from ..._checks.labels import label_text
from ..._checks.matrix import AxisNames
from ..._checks.messages import counted, few, warn_of_input
from ..._checks.names import explain_dates
from ..._checks.spelling import explain_absence, likeliest_difference
from ..._io import GeneSets, read_gene_sets, split_weight
from ..._typing import BoolArray, IntArray
from ._given_weights import check_weights, warn_if_weights_differ
from ._sets import Sets

#: Warn of a difference in spelling if it loses this many genes per matched gene.
#: Fewer may be chance: some symbols of different genes differ only in case.
_MISSPELLED_PER_MATCH = 0.25


class MatchedSets(NamedTuple):
    """For each named set: its varying columns, and how many genes X has of it."""

    names: list[str]
    sets: Sets
    n_listed: IntArray
    n_found: IntArray


def match_sets(
    gene_sets: Any,
    varies: BoolArray,
    names: AxisNames,
    *,
    weighted: bool,
    warns_of_weights: bool = True,
) -> MatchedSets:
    """Look up the sets' genes in X, with their weights if `weighted`.

    `varies` tells for each column of X whether it can be a member.
    """
    finder = ColumnFinder(names.columns, len(varies))
    entries = read_gene_sets(gene_sets, finder, weighted=weighted)
    columns, owners = _find_columns(entries, finder), entries.owners
    # Give absent genes numbers after the columns, so that each is counted once a set.
    absent: dict[str, int] = {}
    codes = columns.copy()
    for entry in np.flatnonzero(columns == ABSENT).tolist():
        gene = label_text(entries.genes[entry])
        codes[entry] = absent.setdefault(gene, len(varies) + len(absent))
    _report_absent(list(absent), columns, finder, names.rows)

    keys = owners * (len(varies) + len(absent)) + codes
    listed = np.sort(np.unique(keys, return_index=True)[1])
    weights = None
    if weighted:
        weights = check_weights(entries, keys)
        listed = listed[weights[listed] != 0]
    found = listed[columns[listed] != ABSENT]
    if warns_of_weights and not weighted and entries.weights.count(None) < len(columns):
        warn_if_weights_differ([entries.weights[i] for i in found], owners[found])
    used = found[varies[columns[found]]]

    n_listed, n_found, sizes = (
        np.bincount(owners[part], minlength=len(entries.names))
        for part in (listed, found, used)
    )
    members = columns[used].astype(np.int32)
    sets = Sets.from_sizes(members, sizes, None if weights is None else weights[used])
    return MatchedSets(entries.names, sets, n_listed, n_found)


def _find_columns(entries: GeneSets, finder: ColumnFinder) -> IntArray:
    """Return the column of each entry, and split "GENE,weight" in `entries`.

    Only X can tell such a field from a name with a comma, like the lipid "PC 34,1".
    """
    genes, weights = entries.genes, entries.weights
    columns = finder.find(genes, by_position=entries.by_position)
    split = []
    for entry in np.flatnonzero(columns == ABSENT).tolist():
        gene, weight = split_weight(genes[entry])
        if weight and weights[entry] is None:
            genes[entry], weights[entry] = gene, weight
            split.append(entry)
    columns[split] = finder.find([genes[entry] for entry in split])
    return columns


def _report_absent(
    absent: list[str], columns: IntArray, finder: ColumnFinder, rows: Any
) -> None:
    """Refuse sets of which X has no gene, and warn if it should have many more."""
    if not absent:
        return
    matched = finder.names[np.unique(columns[columns != ABSENT])]
    n_matched = len(matched)
    if not n_matched:
        raise ValueError(
            f"No gene of gene_sets is a column of X. The sets have {few(absent)}; X "
            f"has {few(finder.names)}. {explain_absence(absent, finder, rows)}"
        )
    only = f"Only {counted(n_matched, 'gene')} of gene_sets matched a column of X"
    n_misspelled, advice = 0, ""
    if len(absent) >= _MISSPELLED_PER_MATCH * n_matched:
        n_misspelled, advice = likeliest_difference(absent, finder)
    if n_misspelled >= _MISSPELLED_PER_MATCH * n_matched:
        warn_of_input(f"{only}, and {n_misspelled:,} more nearly did. {advice}")
    # A small panel that the sets cover is expected to lack most of their genes.
    elif len(absent) > n_matched and 2 * n_matched < len(finder.names):
        warn_of_input(
            f"{only}, and {len(absent):,} did not ({few(absent)}), so the results may "
            "not stand for the whole sets. Check that both sides use the same species "
            "and kind of ID. If X is meant to lack these genes, take them out of the "
            "sets."
        )
    if message := explain_dates([*absent, *matched], "gene_sets"):
        warn_of_input(message)
