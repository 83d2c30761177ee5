"""Guessing a file's layout: its titles, rows or columns, and descriptions."""

import re
from collections.abc import Callable, Container
from functools import partial
from itertools import pairwise, zip_longest
from pathlib import Path

from .._checks.names import is_date
from .._warning import warn
from ..exceptions import AmbiguousInputWarning
from .fields import Vocabulary, has_description, is_measured, is_placeholder
from .text import Line

#: A file with more lines than this above its first set is another kind of file.
_MOST_TITLES = 20
#: The headings of a table with one row a set, as people, pandas and R write them.
_HEADINGS = re.compile(
    r"(?:(?:gene|set|gs|term|pathway|signature|standard|name|id)s?[ _.]?)+"
    r"\t(?:(?:desc\w*|url|link|source|comment|note|info)s?\t)?"
    r"(?:(?:gene|member|symbol|id|list|1)s?[ _.]?)+(?:\t.*)?"
    r"|0\t1\t2(?:\t\d+)*|(v|x|column ?)1\t\1[2]\t.*",
    re.IGNORECASE,
)
#: Second fields that look like genes are read as genes if this share of them occur in
#: X or in other sets. It is low because both may lack most genes.
_KNOWN_SHARE = 0.25


def _share(test: Callable[[str], bool], fields: list[str]) -> float:
    """Return the share of the filled fields that pass `test`, or 0 if none is."""
    filled = list(filter(None, fields))
    return sum(map(test, filled)) / max(len(filled), 1)


def without_titles(lines: list[Line], measured: Container[str]) -> list[Line]:
    """Drop the titles and the column headings above the first set."""
    widest = max((line.width for line in lines), default=0)
    for _ in range(_MOST_TITLES):
        if widest < 2 or len(lines) < 2 or not _has_title(lines, widest, measured):
            break
        lines = lines[1:]
    return lines


def _has_title(lines: list[Line], widest: int, measured: Container[str]) -> bool:
    line, *below = lines
    first, *others = cells = list(filter(None, line.fields))
    has_headings = _HEADINGS.fullmatch("\t".join(cells)) is not None
    is_prose = all(" " in cell or is_date(cell) for cell in line.fields[2:] if cell)
    if not (has_headings or is_prose):
        return False
    genes = Vocabulary(below, measured)
    if not others:
        # A set whose tabs were lost must be refused later, not skipped as a title.
        return _share(genes.is_gene, re.split(r"[\s,;]+", first)[1:]) < 0.5
    if widest < 3 or any(map(genes.is_gene, others)):
        return False
    if has_headings:
        return True
    # Where members are plain words, as metabolites are, prose may be a member.
    n_codes = sum(g.isupper() or bool(re.search(r"\d", g)) for g in genes.listed)
    if len(others) > 1 and 2 * n_codes <= len(genes.listed):
        return False
    is_empty_set = is_placeholder(others[0]) or others[0] == below[0].field(1)
    names_columns = line.width == widest
    return not (is_empty_set or names_columns or any(map(genes.may_be_gene, others)))


def has_sets_in_columns(
    lines: list[Line], measured: Container[str], path: Path
) -> bool:
    """Tell a GMX file, or a sheet with one column a set, from a GMT file."""
    if len(lines) < 2 or not _starts_with_names(lines):
        return False
    names, second, *body = lines
    # A row of placeholders is GMX's descriptions, and a column of them is GMT's.
    if body and all(map(is_placeholder, second.fields)):
        return True
    body = body or [second]
    left, right = ([line.field(i) for line in body] for i in (0, 1))
    if _share(is_placeholder, right) > 0.5:
        return False
    if ".gmx" in map(str.lower, path.suffixes):
        return True
    # In GMT the first two columns hold no genes, and the first has no gap.
    genes = Vocabulary(lines[1:], measured)
    if names.width > 2 and not all(_may_be_set(c, genes) for c in (left, right)):
        return False
    if not all(left):
        # Gaps at the end mean a short first set; one further up is a missing name.
        return not any(below and not above for above, below in pairwise(left))
    if names.width > 2:
        # In GMX the first two rows hold no genes.
        genes = Vocabulary(body, measured, skip=1)
        rows = (line.fields[2:] for line in (names, second) if line.width > 2)
        if any(_share(genes.may_be_gene, row) < 0.5 for row in rows):
            return True
        has_names = not any(map(genes.is_gene, names.fields[1:]))
        return has_names and _share(genes.is_gene, left) > 0.5
    # Two columns may also be (set, gene), whose first repeats or holds no genes.
    in_x = partial(is_measured, measured=measured)
    is_list = names.width == 2 and len(set(left)) == len(left)
    return is_list and not all(map(in_x, names.fields[:2])) and _share(in_x, left) > 0.5


def _starts_with_names(lines: list[Line]) -> bool:
    """Tell whether the first line could hold a name for every column."""
    names, width = lines[0].fields, lines[0].width
    if width == 1 and all(re.search("[,;]", line.fields[0]) for line in lines):
        return False  # The columns are separated by something other than tabs.
    if lines[0].field(1) == names[0]:
        return False  # A GMT line that repeats its name as the description.
    return all(names[:width]) and all(line.width <= width for line in lines)


def _may_be_set(column: list[str], genes: Vocabulary) -> bool:
    """Tell whether a column is empty, or holds mostly genes and few repeats."""
    cells = list(filter(None, column))
    are_distinct = 2 * len(set(cells)) > len(cells)
    return not cells or (are_distinct and _share(genes.may_be_gene, cells) > 0.5)


def transposed(rows: list[Line], measured: Container[str]) -> list[Line]:
    """Return each column that is not empty as a line."""
    if len(rows) > 1 and rows[1].number > rows[0].number + 1:
        # A blank line between the names and the genes is the row of descriptions.
        genes = Vocabulary(rows[2:], measured, skip=0)
        if _share(genes.may_be_gene, rows[1].fields) > 0.5:
            rows = [rows[0], Line(rows[0].number + 1, []), *rows[1:]]
    columns = zip_longest(*(row.fields for row in rows), fillvalue="")
    return [Line(i, list(fields)) for i, fields in enumerate(columns, 1) if any(fields)]


def lines_without_description(
    lines: list[Line], measured: Container[str], path: Path
) -> list[Line]:
    """Return the lines whose second field is a gene, and not a description.

    The content cannot prove it, since a regulator's symbol can describe its targets.
    So there is a warning whenever such a field is, or might be, a gene.
    """
    if all(is_placeholder(line.field(1)) for line in lines):
        return []
    genes = Vocabulary(lines, measured)
    # A field that is repeated among the set's genes gives the same set either way.
    lines = [x for x in lines if not x.field(1) or x.field(1) not in x.fields[2:]]
    # A word that all sets share, such as "KEGG", or that is part of the set's name,
    # counts as a gene only if it is known to be one.
    is_shared = len(lines) > 1 and len({line.field(1) for line in lines}) == 1
    candidates, others = [], []
    for line in lines:
        field = line.field(1)
        if genes.may_be_gene(field) and (
            genes.is_gene(field) or not (is_shared or _is_in_name(line))
        ):
            candidates.append(line)
        else:
            others.append(field)

    taken = []
    are_known = _share(genes.is_gene, [x.field(1) for x in candidates]) >= _KNOWN_SHARE
    if are_known and 2 * sum(map(_is_in_name, candidates)) <= len(candidates):
        if all(map(is_placeholder, others)):
            taken = candidates
        elif len(others) < len(candidates) and not has_description(others):
            taken = lines  # The few other fields are unusual symbols.
    # A gene that X is known to lack could not change a score.
    doubtful = [x for x in candidates if not measured or genes.is_gene(x.field(1))]
    if taken:
        _warn(path, taken, "as a gene, because it looks like one")
    elif doubtful:
        _warn(path, doubtful, "as a description, though it may be a gene")
    return taken


def _is_in_name(line: Line) -> bool:
    """Tell whether the set is named after its second field, as TP53_TARGETS may be."""
    word = rf"(?<![a-z\d]){re.escape(line.field(1))}(?![a-z\d])"
    return re.search(word, line.fields[0], re.IGNORECASE) is not None


def _warn(path: Path, lines: list[Line], reading: str) -> None:
    more = f" and {len(lines) - 1:,} more" if len(lines) > 1 else ""
    warn(
        f"{path}: in the set {lines[0].field(0)!r}{more}, the field after the name "
        f"({lines[0].field(1)!r}) was read {reading}. Say what it is with "
        "read_gmt(path, descriptions=False) if no set has a description, or "
        "descriptions=True if all have; if only some have, give the others 'na'. If "
        "each set is a column, also pass sets_in='columns'.",
        AmbiguousInputWarning,
    )
