"""Matching the user's own gene sets, and their weights, to the columns of X."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._checks.columns import ABSENT, ColumnFinder
from ..._checks.labels import label_text
from ..._checks.matrix import AxisNames
from ..._checks.unprepared import explain_dates
from ..._io.cells import split_sign, split_weight
from ..._io.pairs import GeneSets
from ..._io.sources import read_gene_sets
from ..._messages import counted, few, warn_of_input
from ..._typing import BoolArray, FloatArray, IntArray, NameArray
from ._sets import Sets

#: Warn of a difference in spelling if it loses this many genes per matched gene.
#: Fewer may be chance: some symbols of different genes differ only in case.
_MISSPELLED_PER_MATCH = 0.25
#: Beyond this size, or its inverse, a weight's square is near the end of float64.
_LARGEST = 1e100


class MatchedSets(NamedTuple):
    """For each named set: its varying columns, and how many genes X has of it."""

    names: list[str]
    sets: Sets
    n_listed: IntArray
    n_found: IntArray
    #: Whether the genes were given as whole numbers.
    has_numbers: bool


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
    if _split_signs(entries, columns, finder) and warns_of_weights and not weighted:
        raise ValueError(
            "Some genes in gene_sets are written with a minus sign, as in 'CD19-', and "
            "would cancel the others in a sum. Pass weighting='given' to use the signs "
            "as weights, with +1 for a gene without a sign."
        )
    # Give absent genes numbers after the columns, so that each is counted once a set.
    absent: dict[str, int] = {}
    codes = columns.copy()
    for entry in np.flatnonzero(columns == ABSENT).tolist():
        gene = label_text(entries.genes[entry])
        codes[entry] = absent.setdefault(gene, len(varies) + len(absent))
    matched = np.unique(columns[columns != ABSENT])
    if absent:
        _report_absent(list(absent), finder.names[matched], finder, names.rows)
    if twins := finder.twins(matched):
        warn_of_input(
            f"X has other columns whose names differ from {few(twins)} only in white "
            "space, and the sets leave those out. If they are the same genes, merge "
            "them: X.T.groupby(X.columns.str.split().str.join(' ')).mean().T"
        )

    keys = owners * (len(varies) + len(absent)) + codes
    listed = np.sort(np.unique(keys, return_index=True)[1])
    weights = None
    if weighted:
        weights = _check_weights(entries, keys)
        listed = listed[weights[listed] != 0]
    found = listed[columns[listed] != ABSENT]
    if warns_of_weights and not weighted and entries.weights.count(None) < len(columns):
        _warn_if_weights_differ([entries.weights[i] for i in found], owners[found])
    used = found[varies[columns[found]]]

    n_listed, n_found, sizes = (
        np.bincount(owners[part], minlength=len(entries.names))
        for part in (listed, found, used)
    )
    members = columns[used].astype(np.int32)
    sets = Sets(members, sizes, None if weights is None else weights[used])
    has_numbers = not isinstance(entries.genes[0], str) or entries.genes[0].isdigit()
    return MatchedSets(entries.names, sets, n_listed, n_found, has_numbers)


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


def _split_signs(entries: GeneSets, columns: IntArray, finder: ColumnFinder) -> bool:
    """Make weights of signs as in "CD19-", in place; tell whether any is negative.

    Only X can tell a sign from the charge of an ion, as in "NAD+".
    """
    genes, weights = entries.genes, entries.weights
    absent = np.flatnonzero(columns == ABSENT).tolist()
    signed = {i: part for i in absent if (part := split_sign(genes[i]))[1]}
    weighted = {i: signed.pop(i)[0] for i in [*signed] if weights[i] is not None}
    if both := [genes[i] for i, gene in weighted.items() if gene in finder]:
        raise ValueError(
            f"gene_sets gives {few(both)} both a sign and a weight. Remove the sign "
            "from the name, and put it into the weight. If it is the charge of an ion "
            "that X lacks, remove that entry."
        )
    columns[list(signed)] = finder.find([gene for gene, _ in signed.values()])
    signs = {sign for i, (_, sign) in signed.items() if columns[i] != ABSENT}
    if signs:
        weights[:] = [1 if weight is None else weight for weight in weights]
        for entry, part in signed.items():
            genes[entry], weights[entry] = part
    return -1 in signs


def _report_absent(
    absent: list[str], matched: NameArray, finder: ColumnFinder, rows: Any
) -> None:
    """Refuse sets of which X has no gene, and warn if it should have many more."""
    n_matched = len(matched)
    if not n_matched:
        raise ValueError(
            f"No gene of gene_sets is a column of X. The sets have {few(absent)}; X "
            f"has {few(finder.names)}. {finder.explain_absence(absent, rows)}"
        )
    only = f"Only {counted(n_matched, 'gene')} of gene_sets matched a column of X"
    n_misspelled, advice = 0, ""
    if len(absent) >= _MISSPELLED_PER_MATCH * n_matched:
        n_misspelled, advice = finder.likeliest_difference(absent)
    if n_misspelled >= _MISSPELLED_PER_MATCH * n_matched:
        warn_of_input(f"{only}, and {n_misspelled:,} more nearly did. {advice}")
    # A small panel that the sets cover is expected to lack most of their genes.
    elif len(absent) > n_matched and 2 * n_matched < len(finder.names):
        warn_of_input(
            f"{only}, and {len(absent):,} did not ({few(absent)}), so the results may "
            "not represent the whole sets. Check that both sides use the same species "
            "and kind of ID. If X is meant to lack these genes, take them out of the "
            "sets."
        )
    if message := explain_dates([*absent, *matched], "gene_sets"):
        warn_of_input(message)


def _as_number(weight: Any) -> float:
    """Return a weight as a float, or NaN if it is not a number."""
    if isinstance(weight, str):
        weight = weight.replace("True", "1").replace("False", "0")
        weight = weight.replace(",", ".").replace("−", "-")
    try:
        return float(weight)
    except (TypeError, ValueError):
        return np.nan


def _check_weights(entries: GeneSets, keys: IntArray) -> FloatArray:
    """Return a finite weight for each entry; equal `keys` mark a gene's repeats."""
    given, owners = entries.weights, entries.owners

    def describe(entry: int) -> str:
        name = entries.names[owners[entry]]
        return f"The gene {few([entries.genes[entry]])} of the set {name!r}"

    if all(weight is None for weight in given):
        raise ValueError(
            "weighting='given' needs weights, and gene_sets has none. Pass a mapping "
            "such as {'set': {'UP_GENE': 1, 'DOWN_GENE': -1}}, a long table with a "
            "column 'weight' or 'mor', or a GMT file with fields 'GENE,weight'."
        )
    weights = np.fromiter(map(_as_number, given), np.float64)
    for entry in np.flatnonzero(~np.isfinite(weights))[:1]:
        weight = given[entry]
        has = "no weight" if weight is None else f"the weight {few([weight])}"
        raise ValueError(
            f"{describe(entry)} has {has}. With weighting='given', each gene needs a "
            "finite number, such as 1 for up and -1 for down. Give it one, or drop it."
        )
    if not weights.any():
        raise ValueError("All weights in gene_sets are zero, so no set has a member.")
    largest = np.zeros(owners[-1] + 1)
    np.maximum.at(largest, owners, abs(weights))
    is_extreme = (largest[owners] > _LARGEST) | (largest[owners] < 1 / _LARGEST)
    for entry in np.flatnonzero(is_extreme & (weights != 0))[:1]:
        raise ValueError(
            f"{describe(entry)} has the weight {weights[entry]:g}, in a set whose "
            "weights are too large or too small to square. Rescale the weights."
        )
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    earlier = weights[first[inverse]]
    for entry in np.flatnonzero(weights != earlier)[:1]:
        raise ValueError(
            f"{describe(entry)} has two weights, {earlier[entry]:g} and "
            f"{weights[entry]:g}. Keep one of them, or their mean."
        )
    return weights


def _warn_if_weights_differ(given: Sequence[Any], owners: IntArray) -> None:
    """Warn of weights that are not used, unless they would change no score."""
    numbers = np.fromiter(map(_as_number, given), np.float64)
    kinds = {
        # Signs may also be spelled, as "+" and "-" or "up" and "down".
        (owner, weight if np.isnan(number) else number)
        for owner, weight, number in zip(owners.tolist(), given, numbers, strict=True)
        if isinstance(weight, str) or not np.isnan(number)
    }
    if (numbers < 0).any() or len(kinds) > len(dict(kinds)):
        warn_of_input(
            "The weights in gene_sets are not used, so genes that move in opposite "
            "directions may cancel. Give them as numbers and pass weighting='given', "
            "or give the genes without weights. If they are the numbers of modules, "
            "pass a table with the columns 'set' and 'gene'."
        )
