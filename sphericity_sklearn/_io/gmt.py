"""The GMT format for gene sets, and its transpose, GMX."""

import os
from collections.abc import Container

from .grid import Grid
from .layout import without_titles
from .reader import read_grid
from .text import read_lines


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
        raise ValueError(f"descriptions must be a bool or None, not {descriptions!r}.")
    if sets_in not in (None, "rows", "columns"):
        raise ValueError(f"sets_in must be 'rows', 'columns' or None, not {sets_in!r}.")
    grid = file_grid(path, (), encoding)
    return read_grid(grid, descriptions=descriptions, sets_in=sets_in)


def file_grid(
    path: str | os.PathLike[str], measured: Container[str], encoding: str | None = None
) -> Grid:
    """Return the grid of a GMT or GMX file, below its titles."""
    name = os.path.expanduser(path)
    rows = read_lines(name, encoding)
    return without_titles(Grid(rows, measured, name, is_table=False))
