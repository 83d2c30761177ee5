"""The structure that every form of `gene_sets` is read into."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .._typing import IntArray


class Members(NamedTuple):
    """The genes of one set as they were given, and their weights if they had any."""

    genes: list[Any]
    weights: list[Any] | None = None


class GeneSets(NamedTuple):
    """All sets end to end, with one entry for each gene of each set."""

    names: list[str]
    #: For each entry: the position of its set in `names`, its gene, and its weight.
    owners: IntArray
    genes: list[Any]
    weights: list[Any]
    #: Whether a whole number may be a column's position, and not only a gene's ID.
    by_position: bool


def join_sets(sets: dict[Any, Members], *, by_position: bool = False) -> GeneSets:
    """Lay the sets end to end."""
    names = list(map(str, sets))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"Two sets are named {repeated[0]!r}. Rename one of them.")
    genes, weights = [], []
    for members in sets.values():
        genes += members.genes
        weights += members.weights or [None] * len(members.genes)
    if not genes:
        raise ValueError("gene_sets lists no gene. Pass None for data-driven sets.")
    owners = np.repeat(np.arange(len(sets)), [len(s.genes) for s in sets.values()])
    return GeneSets(names, owners, genes, weights, by_position)
