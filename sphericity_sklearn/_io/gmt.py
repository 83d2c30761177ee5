"""Reading GMT and GMX files, however they were compressed, encoded and quoted."""

import codecs
import csv
import gzip
import os
import re
import zlib
from collections.abc import Container
from contextlib import suppress

from .grid import Grid, Line
from .layout import without_titles
from .reader import read_grid

#: The largest file, after decompression; several times the whole of MSigDB.
MAX_BYTES = 256 * 2**20
#: The most lines that a quoted description with line breaks may spread over.
_LONGEST_ROW = 20
#: Characters that no text file has.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_gmt(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    descriptions: bool | None = None,
    sets_in: str | None = None,
) -> dict[str, list[str]]:
    r"""Read gene sets from a GMT or GMX file.

    Each line of a GMT file, or each column of a GMX file, holds the name of a set, a
    description and the genes of the set. Fields are separated by tabs. The description
    may be empty, and is not returned.

    The reader skips titles and headings above the sets, blank lines, comment lines that
    start with "#", and empty fields. It strips quotes and spaces around a field. A gene
    that is repeated within a set, or a whole set that is repeated, is kept once.

    Parameters
    ----------
    path : str or path
        The file to read, plain or gzipped, with any extension and any line endings. It
        may hold at most 256 MiB of text.
    encoding : str, default=None
        The text encoding. If None, the encoding is taken from a byte-order mark, and
        UTF-16 is also recognized without one. Any other file is read as UTF-8, with
        Windows-1252 for bytes that are not valid UTF-8.
    descriptions : bool, default=None
        Whether a description follows each name. If None, the field after the name is
        read as a gene if the other genes in the file suggest that it is one. A warning
        is then issued whenever that field may be a gene.
    sets_in : {"rows", "columns"}, default=None
        Whether each set is a row (GMT) or a column (GMX). If None, the layout is
        inferred from the content and from the extension ".gmx".

    Returns
    -------
    gene_sets : dict
        A mapping from the name of each set to the list of its genes, in the order of
        the file. A field such as "TP53,-0.5" is returned unchanged, and `GeneSetScorer`
        splits it into a gene and a weight.

    Raises
    ------
    ValueError
        If the file is neither GMT nor GMX or is too large, if two different sets have
        the same name, or if a spreadsheet has turned gene symbols into dates.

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
    """Return the grid of a file, without titles, blank lines and comments."""
    path = os.path.expanduser(path)
    no_text = (
        f"{path} is not a GMT file: it holds binary data, or text that is not in "
        f"{encoding or 'a usual encoding'}. Pass its encoding to read_gmt. Save a "
        "workbook, or extract an archive, as tab-separated UTF-8 text."
    )
    try:
        text = _decode(_read_bytes(path), encoding)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged gzip file. Fetch it again.") from error
    except UnicodeDecodeError as error:
        raise ValueError(no_text) from error
    if _CONTROL.search(text):
        raise ValueError(no_text)
    # Concatenated files have byte-order marks in the middle too, and old DOS programs
    # end a file with the character 26.
    texts = re.split("\r\n|\r|\n", text.replace("\ufeff", "").rstrip("\x1a"))
    lines: list[Line] = []
    position = 0
    while position < len(texts):
        following = texts[position : position + _LONGEST_ROW]
        cells, n_lines = _split_row(following, lines[-1:])
        is_comment = cells[0].startswith("#") and not any(cells[1:])
        if any(cells) and not is_comment:
            lines.append(Line(position + 1, cells))
        position += n_lines
    return without_titles(Grid(lines, measured, path, is_table=False))


def _read_bytes(path: str) -> bytes:
    with open(path, "rb") as raw:
        is_gzipped = raw.read(2) == b"\x1f\x8b"
    with gzip.open(path) if is_gzipped else open(path, "rb") as file:
        # Look past the limit before keeping anything: gzip can hide gigabytes.
        file.seek(MAX_BYTES)
        if file.read(1):
            raise ValueError(
                f"{path} is over the size limit of {MAX_BYTES // 2**20} MiB of text. "
                "Check that it is a GMT file, and keep only the sets that you need."
            )
        file.seek(0)
        return file.read()


def _decode(content: bytes, encoding: str | None) -> str:
    if encoding:
        return content.decode(encoding)
    # UTF-32 first, since its little-endian mark starts with that of UTF-16.
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
    head = content[:1024]
    for offset, utf16 in ((1, "utf-16-le"), (0, "utf-16-be")):
        if 4 * head[offset::2].count(0) > len(head):
            return content.decode(utf16)
    # Edited files can mix UTF-8 and Windows-1252, so fall back byte by byte. A longer
    # run is another script, and stays undecoded, which is harmless in a description.
    return re.sub(
        "(?<![^\0-\x7f])[\udc80-\udcff]{1,3}(?![^\0-\x7f])",
        lambda match: match[0].encode("utf-8", "surrogateescape").decode("cp1252"),
        content.decode("utf-8", "surrogateescape"),
    )


def _split_row(texts: list[str], above: list[Line]) -> tuple[list[str], int]:
    """Return the cells of the first row, and the number of lines that it takes."""
    if '"' in texts[0]:
        ended = (text + "\n" for text in texts)
        reader = csv.reader(ended, delimiter="\t", skipinitialspace=True, strict=True)
        with suppress(csv.Error):
            cells = next(reader)
            # A sheet's rows have equal lengths, so a neighbour confirms the quotes.
            lengths = [len(line.cells) for line in above]
            lengths += [text.count("\t") + 1 for text in texts[1:2]]
            fits = len(cells) in lengths and reader.line_num == 1
            if len(cells) > 1 and (fits or _is_well_quoted(cells)):
                cells = [re.sub("[\t\n]", " ", cell).strip() for cell in cells]
                return cells, reader.line_num
    return [cell.strip().strip('"').strip() for cell in texts[0].split("\t")], 1


def _is_well_quoted(cells: list[str]) -> bool:
    """Tell whether no stray quote has merged several genes or lines into one cell."""
    if any("\t" in cell for cell in [cells[0], *cells[2:]]):
        return False
    return "\t" not in cells[1] or (any(cells[2:]) and "\n" not in cells[1])
