"""The GMT format for gene sets, and its transpose, GMX."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from ._descriptions import undescribed_sets
from ._fields import Line, split_lines
from ._layout import has_sets_in_columns, transposed, without_titles
from ._text import read_text
from ._vocabulary import is_date

_MEASUREMENT = re.compile(r"-\d+|[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?")
#: A numeric ID with a weight that, unlike 7157,1, is not a number with a decimal comma.
_WEIGHTED_ID = re.compile(r"\d+,(?:-\d+|-?\d*\.\d+)")
_FORMAT = "Each line must hold a name, a description and the genes, separated by tabs."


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
    return read_sets(path, (), encoding, descriptions, sets_in)


def read_sets(
    path: str | os.PathLike[str],
    measured: Collection[str],
    encoding: str | None = None,
    descriptions: bool | None = None,
    sets_in: str | None = None,
) -> dict[str, list[str]]:
    """Do as :func:`read_gmt`, helped by knowing which genes were `measured`."""
    path = Path(path).expanduser()
    lines = without_titles(split_lines(read_text(path, encoding), path), measured)
    in_columns = sets_in == "columns"
    if sets_in is None:
        _refuse_counts(lines, path)
        is_named_gmx = ".gmx" in map(str.lower, path.suffixes)
        in_columns = has_sets_in_columns(lines, measured, is_named_gmx=is_named_gmx)
    if in_columns:
        lines = transposed(lines, measured)
    unit = "column" if in_columns else "line"
    _check_names(lines, path, unit)
    _check_genes(lines, path, unit, measured, first=1 if descriptions is False else 2)

    if descriptions is None:
        undescribed = undescribed_sets(lines, measured, path)
    else:
        undescribed = set() if descriptions else {line.number for line in lines}
    sets: dict[str, list[str]] = {}
    for number, (name, *fields) in lines:
        listed = fields if number in undescribed else fields[1:]
        genes = list(dict.fromkeys(filter(None, listed)))
        if set(sets.setdefault(name, genes)) != set(genes):
            raise ValueError(
                f"{path}, {unit} {number}: the name {name!r} already belongs to a "
                "different set. Rename one of the two."
            )
    return sets


def _refuse_counts(lines: list[Line], path: Path) -> None:
    if len(lines) < 3 or len({len(line.fields) for line in lines[1:]}) > 1:
        return
    headings, body = lines[0].fields[2:], [line.fields for line in lines[1:]]
    if not any(headings) or any(map(str.isdigit, headings)):
        return
    if not all(f[2:] and all(map(str.isdigit, f[2:])) for f in body):
        return
    # Sets of numeric IDs in columns have no row names, no zero and no repeats.
    columns = [list(filter(None, column)) for column in zip(*body, strict=True)]
    are_ids = all(len(set(c) - {"0"}) == len(c) for c in columns)
    if not (are_ids and all(map(str.isdigit, columns[0]))):
        raise ValueError(
            f"{path} is not a GMT file: it is a table of counts. {_FORMAT}"
        )


def _check_names(lines: list[Line], path: Path, unit: str) -> None:
    for number, fields in lines:
        if len(fields) < 2 or not fields[0]:
            lacks = "tab" if len(fields) < 2 else "name"
            raise ValueError(
                f"{path} is not a GMT file: {unit} {number} ({fields[0][:40]!r}) has "
                f"no {lacks}. {_FORMAT}"
            )


def _check_genes(
    lines: list[Line], path: Path, unit: str, measured: Collection[str], first: int
) -> None:
    """Require some gene in the fields from `first` on, and no date or measurement."""
    places = {gene: x.number for x in reversed(lines) for gene in x.fields[first:]}
    if not any(places):
        raise ValueError(
            f"{path} is not a GMT file: no line lists a gene. {_FORMAT} Read a table "
            "of (set, gene) with pandas, and pass that as gene_sets; for two sets in "
            "columns, use read_gmt(path, sets_in='columns')."
        )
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
            raise ValueError(
                f"{path} is not a GMT file: {unit} {places[gene]} has the number "
                f"{gene} where a gene should be. {_FORMAT}"
            )
