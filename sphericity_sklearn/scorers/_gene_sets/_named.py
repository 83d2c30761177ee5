"""Matching the user's own gene sets to the columns of X."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._checks.columns import ABSENT, ColumnFinder
from ..._checks.matrix import AxisNames, label_text
from ..._checks.messages import counted, few
from ..._checks.names import explain_dates
from ..._checks.spelling import explain_absence, likeliest_difference
from ..._typing import BoolArray, FloatArray, IntArray
from ...datasets._vocabulary import split_weight
from ...exceptions import AmbiguousInputWarning, warn
from ._given_weights import check_weights, warn_if_weights_differ
from ._listing import Listing
from ._sets import Sets
from ._sources import list_sets

#: A difference in spelling is reported once it hides this many genes for each match.
#: Below that it may be chance: some symbols of different genes differ only in case.
_HIDDEN_PER_MATCH = 0.25


class MatchedSets(NamedTuple):
    """For each named set: its varying columns, and how many genes X has of it."""

    names: list[str]
    sets: Sets
    n_listed: IntArray
    n_found: IntArray


class _Entries:
    """The genes of all sets end to end, each with its set, weight and column."""

    def __init__(self, listing: Listing, finder: ColumnFinder) -> None:
        self.names = _set_names(listing)
        sets = listing.sets.values()
        self.owners = np.repeat(np.arange(len(sets)), [len(s.genes) for s in sets])
        self.genes = list(chain.from_iterable(s.genes for s in sets))
        if not self.genes:
            raise ValueError("gene_sets lists no gene. Pass None for data-driven sets.")
        self.weights = list(
            chain.from_iterable(s.weights or [None] * len(s.genes) for s in sets)
        )
        self.columns = finder.find(self.genes, by_position=listing.by_position)
        self._split_weights(finder)

    def _split_weights(self, finder: ColumnFinder) -> None:
        """Read "GENE,weight", where that is not itself the name of a column."""
        split = []
        for entry in np.flatnonzero(self.columns == ABSENT).tolist():
            field = self.genes[entry]
            if isinstance(field, str) and "," in field and self.weights[entry] is None:
                self.genes[entry], self.weights[entry] = split_weight(field)
                split.append(entry)
        self.columns[split] = finder.find([self.genes[entry] for entry in split])

    def describe(self, entry: int) -> str:
        """Name an entry at the start of a message."""
        gene, name = few([self.genes[entry]]), self.names[self.owners[entry]]
        return f"The gene {gene} of the set {name!r}"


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
    entries = _Entries(list_sets(gene_sets, finder, weighted=weighted), finder)
    columns, owners = entries.columns, entries.owners
    # Absent genes are numbered after the columns, so that their repeats show too.
    absent: dict[str, int] = {}
    codes = columns.copy()
    for entry in np.flatnonzero(columns == ABSENT).tolist():
        gene = label_text(entries.genes[entry])
        codes[entry] = absent.setdefault(gene, len(varies) + len(absent))
    _report_absent(list(absent), entries, finder, names.rows)

    keys = owners * (len(varies) + len(absent)) + codes
    listed = np.sort(np.unique(keys, return_index=True)[1])
    weights = None
    if weighted:
        weights = check_weights(entries.weights, owners, entries.describe)
        _check_repeats(weights, keys, entries)
        listed = listed[weights[listed] != 0]
    found = listed[columns[listed] != ABSENT]
    if warns_of_weights and not weighted and entries.weights.count(None) < len(columns):
        warn_if_weights_differ([entries.weights[entry] for entry in found])
    used = found[varies[columns[found]]]

    n_listed, n_found, sizes = (
        np.bincount(owners[part], minlength=len(entries.names))
        for part in (listed, found, used)
    )
    members = columns[used].astype(np.int32)
    sets = Sets.from_sizes(members, sizes, None if weights is None else weights[used])
    return MatchedSets(entries.names, sets, n_listed, n_found)


def _set_names(listing: Listing) -> list[str]:
    names: dict[str, None] = {}
    for name in map(str, listing.sets):
        if name in names:
            raise ValueError(f"Two sets are named {name!r}. Rename one of them.")
        names[name] = None
    return list(names)


def _check_repeats(weights: FloatArray, keys: IntArray, entries: _Entries) -> None:
    """Refuse two weights for one gene of one set, which `keys` identify."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    earlier = weights[first[inverse]]
    for entry in np.flatnonzero(weights != earlier)[:1]:
        raise ValueError(
            f"{entries.describe(entry)} has two weights, {earlier[entry]:g} and "
            f"{weights[entry]:g}. Keep one of them, or their mean."
        )


def _report_absent(
    absent: list[str], entries: _Entries, finder: ColumnFinder, rows: Any
) -> None:
    """Refuse sets of which X has no gene, and warn if it should have many more."""
    if not absent:
        return
    n_matched = len(np.unique(entries.columns)) - 1
    if not n_matched:
        raise ValueError(
            f"No gene of gene_sets is a column of X. The sets have {few(absent)}; X "
            f"has {few(finder.names)}. {explain_absence(absent, finder, rows)}"
        )
    only = f"Only {counted(n_matched, 'gene')} of gene_sets matched a column of X"
    n_hidden, advice = 0, ""
    if len(absent) >= _HIDDEN_PER_MATCH * n_matched:
        n_hidden, advice = likeliest_difference(absent, finder)
    if n_hidden >= _HIDDEN_PER_MATCH * n_matched:
        warn(
            f"{only}, and {n_hidden:,} more nearly did. {advice}", AmbiguousInputWarning
        )
    # A small panel that the sets cover is expected to lack most of their genes.
    elif len(absent) > n_matched and 2 * n_matched < len(finder.names):
        warn(
            f"{only}, and {len(absent):,} did not ({few(absent)}), so the scores may "
            "not stand for their sets; see coverage_. Check that both sides use the "
            "same species and kind of ID. If X is meant to lack these genes, take "
            "them out of the sets.",
            AmbiguousInputWarning,
        )
    matched = finder.names[np.unique(entries.columns)[1:]]
    if message := explain_dates([*absent, *matched], "gene_sets"):
        warn(message, AmbiguousInputWarning)
