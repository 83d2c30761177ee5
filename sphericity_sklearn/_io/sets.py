"""The structure that every form of `gene_sets` is read into."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .._typing import IntArray

#: A list for each set, under its name.
Lists = dict[Any, list[Any]]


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
