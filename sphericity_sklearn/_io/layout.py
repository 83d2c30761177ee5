"""The layout of a grid: its titles, sets in rows or columns, and descriptions."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .._checks.labels import is_date
from .._messages import few, warn_of_input
from .cells import Vocabulary, count_measured, is_placeholder, is_prose
from .grid import Grid, Line, columns_of, has_inner_blanks, repetition, share

#: A grid with more rows than this above its first set holds something else.
_MOST_TITLES = 20
#: The headings of a file with one row a set, as people, pandas and R write them.
_HEADINGS = re.compile(
    r"(?:(?:gene|set|gs|term|pathway|signature|standard|name|id)s?[ _.]?)+"
    r"\t(?:(?:desc\w*|url|link|source|comment|note|info)s?\t)?"
    r"(?:(?:gene|member|symbol|id|list|1)s?[ _.]?)+(?:\t.*)?"
    r"|0\t1\t2(?:\t\d+)*|(v|x|column ?)1\t\1[2]\t.*",
    re.IGNORECASE,
)
#: Second cells that look like genes are read as genes if this share of them occur in
#: X or in other sets. It is low because both may lack most genes.
_KNOWN_SHARE = 0.25


def without_titles(grid: Grid) -> Grid:
    """Drop the rows above the first set, or above the names of the columns."""
    if not (rows := grid.rows):
        raise grid.refusal("it lists no gene")
    widest = max(row.width for row in rows)
    for _ in range(min(_MOST_TITLES, len(rows) - 1)):
        if not _is_title(rows[0], rows[1:], widest, grid):
            break
        rows = rows[1:]
    # Genes are no headings, so what stood above them was no title.
    has_genes = grid.is_table and count_measured(rows[0].cells, grid.measured)
    return grid if has_genes else grid._replace(rows=rows)


def _is_title(row: Line, below: list[Line], widest: int, grid: Grid) -> bool:
    first, *others = cells = list(filter(None, row.cells)) or [""]
    if not grid.is_table and _HEADINGS.fullmatch("\t".join(cells)):
        genes = Vocabulary(below, grid.measured)
        return widest > 2 and not any(map(genes.is_gene, others))
    if len(others) == 1 and is_date(others[0]) and not is_date(first):
        return True  # The date of an export.
    are_phrases = all(" " in cell or is_date(cell) for cell in row.cells[2:] if cell)
    if row.width == widest or not are_phrases:
        return False
    genes = Vocabulary(below, grid.measured)
    if not others:
        # A set whose tabs were lost must be refused later, not skipped as a title.
        return share(genes.is_gene, re.split(r"[\s,;]+", first)[1:]) < 0.5
    # Where members are plain words, as metabolites are, prose may be a member.
    has_members = len(others) > 1 and share(is_prose, genes.listed) >= 0.5
    is_empty_set = is_placeholder(others[0]) or others[0] == below[0].cell(1)
    return not (has_members or is_empty_set or any(map(genes.may_be_gene, others)))


def has_sets_in_columns(grid: Grid) -> bool:
    """Tell one column a set, as in GMX, from one row a set, as in GMT."""
    if grid.is_table or len(grid.rows) < 2:
        return grid.is_table
    names, second, *body = grid.rows
    # Each column would need a name of its own.
    widest = max(row.width for row in grid.rows)
    if not all(map(names.cell, range(widest))) or names.cell(1) == names.cell(0):
        return False
    # A row of placeholders is GMX's descriptions, and a column of them is GMT's.
    if body and all(map(is_placeholder, second.cells)):
        return True
    first, following = ([row.cell(i) for row in body or [second]] for i in (0, 1))
    if share(is_placeholder, following) > 0.5:
        return False
    if ".gmx" in Path(grid.name.lower()).suffixes:
        return True
    if "" in first:
        # Blanks at the end mean a short first set; one further up is a missing name.
        return not has_inner_blanks(first)
    if names.width <= 2:
        # Two columns may also be (set, gene), whose first repeats or holds no genes.
        has_names = count_measured(names.cells, grid.measured) < 2 == names.width
        return has_names and 2 * count_measured(first, grid.measured) > len(first)
    # GMT has genes in its first two rows, and GMX in its first two columns.
    genes = Vocabulary(body or [second], grid.measured)
    as_rows = _likeness([names.cells[2:], second.cells[2:]], genes)
    as_columns = _likeness([first, following], genes)
    # The wrong reading also tends to leave sets without any gene.
    as_rows += sum(row.width > 2 for row in grid.rows) / len(grid.rows)
    return as_columns + second.width / names.width > as_rows


def _likeness(lines: list[Sequence[str]], genes: Vocabulary) -> float:
    """Return how much the least gene-like of some lines looks like a list of genes."""
    scores = [
        share(genes.may_be_gene, x) + share(genes.is_gene, x) / 2 - repetition(x)
        for x in filter(any, lines)
    ]
    return min(scores, default=0)


def set_lines(grid: Grid, *, in_columns: bool) -> list[Line]:
    """Return a line for each set, without a last column of remarks."""
    rows = grid.rows
    if in_columns and len(rows) > 1 and rows[1].number > rows[0].number + 1:
        # A blank line between the names and the genes is the row of descriptions.
        genes = Vocabulary(rows[2:], grid.measured, skip=0)
        if share(genes.may_be_gene, rows[1].cells) > 0.5:
            rows = [rows[0], Line(rows[0].number + 1, []), *rows[1:]]
    oriented = columns_of if in_columns else list

    last = max(row.width for row in rows) - 1
    remarks = [row.cell(last) for row in rows[1:] if not is_placeholder(row.cell(last))]
    if len(remarks) > 1 and (all(map(is_prose, remarks)) or repetition(remarks) > 0.5):
        lines = oriented([Line(row.number, row.cells[:last]) for row in rows])
        genes = Vocabulary(lines, grid.measured)
        if len(genes.listed) > 2 and not any(map(genes.may_be_gene, remarks)):
            warn_of_input(
                f"{grid.name}: the last column ({few(dict.fromkeys(remarks))}) holds "
                "remarks rather than genes, and was left out. Delete that column. If "
                "it does list members, pass the sets as a mapping."
            )
            return lines
    return oriented(rows)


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
            f"name ({named[0].cell(1)!r}) was read as {reading}. Use read_gmt(path, "
            "descriptions=False) if no set has a description, or descriptions=True if "
            "every set has one. If only some do, write 'na' for the others. If each "
            "set is a column, also pass sets_in='columns'."
        )
    return taken


def _has_description(cells: Iterable[str]) -> bool:
    """Tell whether some cell is clearly a description: a placeholder or a phrase."""
    return any(is_placeholder(cell) or " " in cell for cell in cells)


def _is_in_name(line: Line) -> bool:
    """Tell whether the set is named after its second cell, as TP53_TARGETS may be."""
    word = rf"(?<![a-z\d]){re.escape(line.cell(1))}(?![a-z\d])"
    return re.search(word, line.cells[0], re.IGNORECASE) is not None
