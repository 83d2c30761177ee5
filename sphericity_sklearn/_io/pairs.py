"""Sets as (set, gene) pairs: the form of all sets once read, and of long tables."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from operator import eq
from typing import Any, NamedTuple

import numpy as np

from .._checks.labels import folded, spaced
from .._messages import counted, few, warn_of_input
from .._typing import IntArray
from .cells import count_measured
from .grid import TABLE_ADVICE, Grid, has_inner_blanks, repetition
from .reader import refuse_numbers

#: A list for each set, under its name.
Lists = dict[Any, list[Any]]
#: Headings for (set, gene): ours, decoupler's two, msigdbr's and DoRothEA's.
_PAIR_HEADINGS = (
    ("set", "gene"),
    ("source", "target"),
    ("geneset", "genesymbol"),
    ("gs_name", "gene_symbol"),
    ("tf", "target"),
)
#: "mor" is a network's mode of regulation: 1 for activation and -1 for repression.
_WEIGHT_HEADINGS = ("weight", "mor")
#: A cell that is evidently a weight, and not the number of a set.
_WEIGHT = re.compile(r"-\d+|-?\d*\.\d+|True|False")
#: A heading that suggests a column of genes.
_GENE_HEADING = re.compile(r"^(?:genes?|symbol|target|member|probe|feature)|id$")
#: What people put under a set's name: nothing, a dash, a ditto mark or NA.
_NO_NAME = r"^(?:[^\w+]*|NA|#?N/A|nan|NaN)$"


class GeneSets(NamedTuple):
    """All sets end to end, with one entry for each gene of each set."""

    names: list[str]
    #: For each entry: the position of its set in `names`, its gene, and its weight.
    owners: IntArray
    genes: list[Any]
    weights: list[Any]
    #: Whether a whole number may be a column's position, and not only a gene's ID.
    by_position: bool


def join_sets(sets: Lists, weights: Lists, *, by_position: bool = False) -> GeneSets:
    """Lay the sets end to end. Those that `weights` lacks have None for each gene."""
    names = list(map(str, sets))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"Two sets are named {repeated[0]!r}. Rename one of them.")
    genes = [gene for members in sets.values() for gene in members]
    if not genes:
        raise ValueError("gene_sets lists no gene. Pass None for data-driven sets.")
    given = [w for name in sets for w in weights.get(name, [None] * len(sets[name]))]
    owners = np.repeat(np.arange(len(sets)), list(map(len, sets.values())))
    return GeneSets(names, owners, genes, given, by_position)


def pair_headings(headings: Iterable[Any]) -> list[Any]:
    """Return the headings that are customary for (set, gene), or an empty list."""
    by_name = {folded(heading): heading for heading in headings}
    known = [pair for pair in _PAIR_HEADINGS if by_name.keys() >= set(pair)]
    return [by_name[name] for name in known[0]] if known else []


def weight_headings(headings: Iterable[Any]) -> list[Any]:
    """Return the headings that are customary for weights."""
    return [heading for heading in headings if folded(heading) in _WEIGHT_HEADINGS]


def read_pairs(grid: Grid) -> GeneSets | None:
    """Return the sets of a long table, or None if the grid is no such table."""
    headings, *body = (row.cells for row in grid.rows)
    columns = {h: [row[i] for row in body] for i, h in enumerate(headings)}
    weights = weight_headings(columns)
    others = [heading for heading in columns if heading not in weights]
    pair = pair_headings(others)
    if not pair and len(others) == 2 == len(headings) - len(weights):
        pair = others if weights else _guess_pair(columns, grid)
    if pair:
        names, genes = columns[pair[0]], columns[pair[1]]
        if pair[1] in grid.measured and pair[0] in names:
            raise ValueError(
                f"The headings of gene_sets, {few(pair)}, are a set and a gene. Read "
                "the file with header=None, so that this gene is not lost."
            )
        _refuse_missing_names(names, pair[0])
        if "" in genes:
            raise ValueError(
                f"gene_sets has {counted(genes.count(''), 'row')} with a missing gene. "
                f"Remove them: table.replace('', None).dropna(subset={pair[1]!r})."
            )
    elif len(others) == len(weights) == 1:
        # A single signature, which is named after its column of weights.
        names, genes = weights * len(body), columns[others[0]]
    else:
        return None
    refuse_numbers(dict.fromkeys(genes, "a row"), grid)
    given = _by_set(names, [w or None for w in columns[weights[0]]]) if weights else {}
    return join_sets(_by_set(names, genes), given)


def _refuse_missing_names(names: list[str], heading: str) -> None:
    """Refuse rows without a set: only the user knows if they belong to the last one."""
    distinct = set(names)
    blanks = {name for name in distinct if re.match(_NO_NAME, name)}
    if blanks and distinct != {"+", "-"}:
        column, n_missing = f"table[{heading!r}]", sum(map(blanks.__contains__, names))
        raise ValueError(
            f"gene_sets has {counted(n_missing, 'row')} with a missing set. If each "
            "set is named only on its first row, fill the names down before you sort "
            f"or filter the pandas table: {column} = {column}.replace(r'{_NO_NAME}', "
            "None, regex=True).ffill(). If the names are the index, call reset_index() "
            "first. If those genes are in no set, remove their rows."
        )


def _by_set(names: list[str], cells: list[Any]) -> Lists:
    lists = defaultdict(list)
    # Names that differ only in white space are one set, under its first spelling.
    spellings: dict[str, str] = {}
    first = {n: spellings.setdefault(spaced(n), n) for n in dict.fromkeys(names)}
    for name, cell in zip(names, cells, strict=True):
        lists[first[name]].append(cell)
    return lists


def _guess_pair(columns: dict[str, list[str]], grid: Grid) -> list[str]:
    """Return two headings as (set, gene), or an empty list if each column is a set."""
    pair, (left, right) = list(columns), columns.values()
    has_genes = [count_measured(cells, grid.measured) > 0 for cells in (left, right)]
    is_ragged = "" in left[-1:] + right[-1:]
    if has_genes == [True, False] and (repetition(right) or has_inner_blanks(right)):
        if any(map(_WEIGHT.fullmatch, set(right))):
            return pair  # The weights then stand for genes, and are refused.
        pair, is_long = pair[::-1], True
        is_certain = not all(map(str.isdigit, right))  # Clusters, or else weights.
    elif repetition(left) >= 0.5 or len(left) < 2 or not any(has_genes):
        # The name of a set repeats, even where it is a gene, as a regulator's is.
        return pair
    elif has_genes[0]:
        # Equal neighbours suggest the name of a set; an accidental repeat of a gene is
        # usually further away.
        is_long = not is_ragged and any(map(eq, left, left[1:]))
        is_certain = is_ragged or not (repetition(left) or repetition(right))
        # A regulator may be named only beside the first of its targets.
        is_certain &= not (has_inner_blanks(left) and 2 * left.count("") >= len(left))
    else:
        are_names = repetition(left) or has_inner_blanks(left)
        is_certain = bool(are_names or _GENE_HEADING.search(folded(pair[1])))
        is_long = is_certain or not is_ragged
    if not is_certain:
        warn_of_input(
            f"The columns {few(pair)} of gene_sets were read as "
            f"{'(set, gene)' if is_long else 'two sets'}, but their content is "
            f"ambiguous. {TABLE_ADVICE}"
        )
    return pair if is_long else []
