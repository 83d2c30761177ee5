"""The GMT format for gene sets, and its transpose, GMX."""

import os
import re
from collections.abc import Container
from pathlib import Path

from .._checks.names import is_date
from .layout import (
    has_sets_in_columns,
    lines_without_description,
    transposed,
    without_titles,
)
from .text import Line, read_lines

_MEASUREMENT = re.compile(r"-\d+|[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?")
#: "7157,-1" is an ID with a weight, whereas "7157,1" could have a decimal comma.
_WEIGHTED_ID = re.compile(r"\d+,(?:-\d+|-?\d*\.\d+)")


def read_gmt(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    descriptions: bool | None = None,
    sets_in: str | None = None,
) -> dict[str, list[str]]:
    r"""Read gene sets from a GMT or GMX file.

    Each line of a GMT file, and each column of a GMX file, holds a set's name, a
    description (which may be empty, and is not returned) and its genes. Fields are
    separated by tabs. Titles and headings above the sets, blank lines, lines of
    comment that start with "#", empty fields, quotes and spaces around a field, and
    repeats of a gene or of a whole set are passed over.

    Parameters
    ----------
    path : str or path
        The file, plain or gzipped, with any extension and any line ends. It may hold
        at most 256 MiB of text.
    encoding : str, default=None
        None follows a byte-order mark, recognizes UTF-16, and otherwise reads UTF-8,
        with Windows-1252 for bytes that are not UTF-8.
    descriptions : bool, default=None
        Whether a description follows each name. None reads that field as a gene if
        the file's other genes suggest so, and warns whenever it may be one.
    sets_in : {"rows", "columns"}, default=None
        "rows" is GMT and "columns" is GMX. None tells them apart by the content and
        by the extension ".gmx".

    Returns
    -------
    gene_sets : dict
        Each set's name and the list of its genes, in the order of the file. A
        field such as "TP53,-0.5" stays whole; `GeneSetScorer` reads its weight.

    Raises
    ------
    ValueError
        If the file is neither GMT nor GMX or is too large, if two different sets have
        one name, or if a spreadsheet has turned symbols into dates.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sphericity_sklearn import read_gmt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sets.gmt")
    ...     _ = path.write_text("T_CELL\tna\tCD3D\tCD3E\n")
    ...     read_gmt(path)
    {'T_CELL': ['CD3D', 'CD3E']}
    """
    if descriptions not in (None, True, False):
        raise ValueError(
            f"descriptions must be True, False or None, not {descriptions!r}."
        )
    if sets_in not in (None, "rows", "columns"):
        raise ValueError(f"sets_in must be 'rows', 'columns' or None, not {sets_in!r}.")
    return read_file(path, (), encoding, descriptions, sets_in)


def read_file(
    path: str | os.PathLike[str],
    measured: Container[str],
    encoding: str | None = None,
    descriptions: bool | None = None,
    sets_in: str | None = None,
) -> dict[str, list[str]]:
    """Do as :func:`read_gmt`, with the column names of X to help tell the layout."""
    path = Path(path).expanduser()
    lines = without_titles(read_lines(path, encoding), measured)
    if sets_in is None and _is_table_of_counts(lines):
        raise _not_gmt(path, "it is a table of counts")
    in_columns = sets_in == "columns" or (
        sets_in is None and has_sets_in_columns(lines, measured, path)
    )
    if in_columns:
        lines = transposed(lines, measured)
    unit = "column" if in_columns else "line"
    for number, fields in lines:
        if len(fields) < 2 or not fields[0]:
            lacks = "tab" if len(fields) < 2 else "name"
            raise _not_gmt(path, f"{unit} {number} ({fields[0][:40]!r}) has no {lacks}")
    _check_genes(lines, path, unit, measured, first=1 if descriptions is False else 2)

    if descriptions is None:
        undescribed = lines_without_description(lines, measured, path)
    else:
        undescribed = [] if descriptions else lines
    first_gene = {line.number: 1 for line in undescribed}
    sets: dict[str, list[str]] = {}
    for number, fields in lines:
        name, listed = fields[0], fields[first_gene.get(number, 2) :]
        genes = list(dict.fromkeys(filter(None, listed)))
        if set(sets.setdefault(name, genes)) != set(genes):
            raise ValueError(
                f"{path}, {unit} {number}: the name {name!r} already belongs to a "
                "different set. Rename one of the two."
            )
    return sets


def _not_gmt(path: Path, cause: str, advice: str = "") -> ValueError:
    return ValueError(
        f"{path} is not a GMT file: {cause}. Each line must hold a name, a description "
        f"and the genes, separated by tabs.{advice}"
    )


def _is_table_of_counts(lines: list[Line]) -> bool:
    """Tell whether the lines are headings above a rectangle of whole numbers."""
    body = [line.fields for line in lines[1:]]
    if len(body) < 2 or len(set(map(len, body))) > 1:
        return False
    headings = lines[0].fields[2:]
    if not any(headings) or any(map(str.isdigit, headings)):
        return False
    if not all(row[2:] and all(map(str.isdigit, row[2:])) for row in body):
        return False
    # Sets of numeric IDs in columns have no row names, no zero and no repeats.
    columns = [list(filter(None, column)) for column in zip(*body, strict=True)]
    are_ids = all(len(set(column) - {"0"}) == len(column) for column in columns)
    return not (are_ids and all(map(str.isdigit, columns[0])))


def _check_genes(
    lines: list[Line], path: Path, unit: str, measured: Container[str], first: int
) -> None:
    """Require some gene in the fields from `first` on, and no date or measurement."""
    # Going backwards leaves each gene with the first line that lists it.
    places = {gene: x.number for x in reversed(lines) for gene in x.fields[first:]}
    if not any(places):
        advice = (
            " Read a table of (set, gene) with pandas, and pass that as gene_sets; for "
            "two sets in columns, use read_gmt(path, sets_in='columns')."
        )
        raise _not_gmt(path, "no line lists a gene", advice)
    has_weights = any(map(_WEIGHTED_ID.fullmatch, places))
    for gene in sorted(places, key=places.__getitem__):
        if gene in measured:
            continue
        if is_date(gene):
            raise ValueError(
                f"{path}, {unit} {places[gene]}: the gene {gene!r} is a date. A "
                "spreadsheet has converted a symbol such as MARCH1 or SEPT2. Fetch "
                "the original file, or restore the symbol in a column of text."
            )
        if _MEASUREMENT.fullmatch(gene) and not (has_weights and "," in gene):
            cause = (
                f"{unit} {places[gene]} has the number {gene} where a gene should be"
            )
            raise _not_gmt(path, cause)
