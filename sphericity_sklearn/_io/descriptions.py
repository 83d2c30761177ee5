"""Whether the cell after a set's name is its description or its first gene."""

import re
from collections.abc import Iterable

from .._messages import warn_of_input
from .cells import Vocabulary, count_measured, is_placeholder, share
from .grid import Grid, Line

#: Second cells that look like genes are read as genes if this share of them occur in
#: X or in other sets. It is low because both may lack most genes.
_KNOWN_SHARE = 0.25


def lines_without_description(lines: list[Line], grid: Grid) -> list[Line]:
    """Return the lines whose second cell is a gene.

    A table has descriptions only if they are evident. A file should have them, and its
    content cannot prove otherwise, since a regulator's symbol can describe its targets.
    So there is a warning whenever a file's second cell is, or might be, a gene.
    """
    seconds = [line.cell(1) for line in lines]
    if grid.is_table:
        is_described = len(grid.rows) > 2 and _has_description(filter(None, seconds))
        has_genes = count_measured(seconds, grid.measured)
        return [] if is_described and not has_genes else lines
    if all(is_placeholder(x.cell(1)) or x.cell(1) == str(x.width - 2) for x in lines):
        return []  # Some tools write the set's size there.
    genes = Vocabulary(lines, grid.measured)
    # A cell that is repeated among the set's genes gives the same set either way.
    lines = [x for x in lines if not x.cell(1) or x.cell(1) not in x.cells[2:]]
    # A word that all sets share, such as "KEGG", or that is part of the set's name,
    # counts as a gene only if it is known to be one.
    is_shared = len(lines) > 1 and len({line.cell(1) for line in lines}) == 1

    def may_be_gene(line: Line) -> bool:
        is_label = is_shared or _is_in_name(line)
        cell = line.cell(1)
        return genes.may_be_gene(cell) and (genes.is_gene(cell) or not is_label)

    candidates = list(filter(may_be_gene, lines))
    others = [line.cell(1) for line in lines if not may_be_gene(line)]
    taken = []
    are_known = share(genes.is_gene, [x.cell(1) for x in candidates]) >= _KNOWN_SHARE
    if are_known and 2 * sum(map(_is_in_name, candidates)) <= len(candidates):
        if all(map(is_placeholder, others)):
            taken = candidates
        elif len(others) < len(candidates) and not _has_description(others):
            taken = lines  # The few other cells are unusual symbols.
    # A gene that X is known to lack could not change a score.
    doubtful = [x for x in candidates if not grid.measured or genes.is_gene(x.cell(1))]
    if named := taken or doubtful:
        more = f" and {len(named) - 1:,} more" if len(named) > 1 else ""
        reading = "a gene" if taken else "a description, though it may be a gene"
        warn_of_input(
            f"{grid.name}: in the set {named[0].cell(0)!r}{more}, the field after the "
            f"name ({named[0].cell(1)!r}) was read as {reading}. Say what it is with "
            "read_gmt(path, descriptions=False) if no set has a description, or "
            "descriptions=True if all have; if only some have, give the others 'na'. "
            "If each set is a column, also pass sets_in='columns'."
        )
    return taken


def _has_description(cells: Iterable[str]) -> bool:
    """Tell whether some cell is clearly a description: a placeholder or a phrase."""
    return any(is_placeholder(cell) or " " in cell for cell in cells)


def _is_in_name(line: Line) -> bool:
    """Tell whether the set is named after its second cell, as TP53_TARGETS may be."""
    word = rf"(?<![a-z\d]){re.escape(line.cell(1))}(?![a-z\d])"
    return re.search(word, line.cells[0], re.IGNORECASE) is not None
