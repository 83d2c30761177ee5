"""Where the sets lie in a file: below any titles, in rows or in columns."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import chain, pairwise

from ._fields import Line
from ._vocabulary import Vocabulary, is_date, is_placeholder

#: More lines than this above the first set are no title, but another kind of file.
_MOST_TITLES = 20
#: The headings of a table with one row a set, as people, pandas and R write them.
_HEADINGS = re.compile(
    r"(?:(?:gene|set|gs|term|pathway|signature|standard|name|id)s?[ _.]?)+"
    r"\t(?:(?:desc\w*|url|link|source|comment|note|info)s?\t)?"
    r"(?:(?:gene|member|symbol|id|list|1)s?[ _.]?)+(?:\t.*)?"
    r"|0\t1\t2(?:\t\d+)*|(v|x|column ?)1\t\1[2]\t.*",
    re.IGNORECASE,
)


def share(test: Callable[[str], bool], fields: Sequence[str]) -> float:
    """Return the share of the filled fields that pass `test`, or 0 if none is."""
    filled = list(filter(None, fields))
    return sum(map(test, filled)) / max(len(filled), 1)


def vocabulary_of(lines: list[Line], measured: Collection[str]) -> Vocabulary:
    """Return the vocabulary of what follows a name and a description."""
    return Vocabulary(chain.from_iterable(line.fields[2:] for line in lines), measured)


def without_titles(lines: list[Line], measured: Collection[str]) -> list[Line]:
    """Drop the titles and the column headings above the first set."""
    widest = max((line.width for line in lines), default=0)
    for _ in range(_MOST_TITLES if widest > 1 else 0):
        if len(lines) > 1 and _is_title(lines[0], lines[1:], widest, measured):
            lines = lines[1:]
        else:
            break
    return lines


def _is_title(
    line: Line, below: list[Line], widest: int, measured: Collection[str]
) -> bool:
    cells = list(filter(None, line.fields))
    has_headings = _HEADINGS.fullmatch("\t".join(cells)) is not None
    is_prose = all(" " in cell or is_date(cell) for cell in line.fields[2:] if cell)
    if not (has_headings or is_prose):
        return False
    genes = vocabulary_of(below, measured)
    if len(cells) == 1:
        # A set whose tabs were lost must be refused, not passed over.
        words = re.split(r"[\s,;]+", cells[0])[1:]
        return share(genes.knows, words) < 0.5
    if widest < 3 or any(map(genes.knows, cells[1:])):
        return False
    if has_headings:
        return True
    if len(cells) > 2 and not genes.are_codes:
        return False  # The names of metabolites are prose too.
    # A set without genes has a description like the others, and the names of sets in
    # columns span the file.
    is_described = is_placeholder(cells[1]) or cells[1] == below[0].field(1)
    is_gene = any(map(genes.resembles, cells[1:]))
    return not (is_described or is_gene or line.width == widest)


def has_sets_in_columns(
    lines: list[Line], measured: Collection[str], *, is_named_gmx: bool
) -> bool:
    """Tell a GMX file, or a sheet with one column a set, from a GMT file."""
    if len(lines) < 2:
        return False
    names, second, *body = lines
    if not _names_every_column(names, lines):
        return False
    if body and all(map(is_placeholder, second.fields)):
        return True
    body = body or [second]
    first_column = [line.field(0) for line in body]
    second_column = [line.field(1) for line in body]
    if share(is_placeholder, second_column) > 0.5:
        return False
    if is_named_gmx:
        return True
    genes = vocabulary_of(lines[1:], measured)
    if names.width > 2:
        columns = (column for column in (first_column, second_column) if any(column))
        if not all(_could_be_set(column, genes) for column in columns):
            return False
    if not all(first_column):
        # The first set has ended, unless a line has merely lost its name.
        return not any(b and not a for a, b in pairwise(first_column))
    if names.width > 2:
        return _starts_with_headings(names, second, body, measured)
    # The first column of a table of (set, gene) would repeat, or have no genes.
    is_list = names.width == 2 and len(set(first_column)) == len(first_column)
    has_names = not all(map(genes.is_measured, names.fields[:2]))
    return is_list and has_names and share(genes.is_measured, first_column) > 0.5


def _names_every_column(names: Line, lines: list[Line]) -> bool:
    if names.width == 1 and all(re.search("[,;]", line.fields[0]) for line in lines):
        return False  # The columns are separated by something other than tabs.
    is_widest = all(line.width <= names.width for line in lines)
    is_own_description = names.field(0) == names.field(1)
    return is_widest and all(names.fields[: names.width]) and not is_own_description


def _could_be_set(column: list[str], genes: Vocabulary) -> bool:
    cells = list(filter(None, column))
    return share(genes.resembles, cells) > 0.5 and 2 * len(set(cells)) > len(cells)


def _starts_with_headings(
    names: Line, second: Line, body: list[Line], measured: Collection[str]
) -> bool:
    """Tell whether the first two lines lack the genes that a GMT file has there."""
    genes = Vocabulary(chain.from_iterable(x.fields[1:] for x in body), measured)
    for line in (names, second):
        if line.width > 2 and share(genes.resembles, line.fields[2:]) < 0.5:
            return True
    has_genes_below = share(genes.knows, [line.field(0) for line in body]) > 0.5
    return has_genes_below and not any(map(genes.knows, names.fields[1:]))


def transposed(lines: list[Line], measured: Collection[str]) -> list[Line]:
    """Return each column that is not empty as a line."""
    rows = list(lines)
    if len(rows) > 1 and rows[1].number > rows[0].number + 1:
        # A blank line between the names and the genes is the row of descriptions.
        below = chain.from_iterable(line.fields for line in rows[2:])
        if share(Vocabulary(below, measured).resembles, rows[1].fields) > 0.5:
            rows.insert(1, Line(rows[0].number + 1, []))
    width = max((line.width for line in rows), default=0)
    columns = [Line(i + 1, [row.field(i) for row in rows]) for i in range(width)]
    return [column for column in columns if column.width]
