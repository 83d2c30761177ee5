"""The GMT format for gene sets."""

import csv
import os
import re
from pathlib import Path

from ._text import read_text

_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
#: What spreadsheets make of symbols such as MARCH1 and SEPT2. Oct-4 is a real alias.
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]*\.?(?:[-./ ]+\d{{2,4}})?|{_MONTH}t?[-/ ]\d\d"
    r"|\d{1,4}([-./])\d\d?\1\d{1,4}(?:[ T][\d:]+)?",
    re.IGNORECASE,
)
_MEASUREMENT = re.compile(r"-\d+|[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
#: The most lines that a quoted description with line breaks may spread over.
_LONGEST_ROW = 20
_FORMAT = "Each line must hold a name, a description and the genes, separated by tabs."


def read_gmt(
    path: str | os.PathLike[str], *, encoding: str | None = None
) -> dict[str, list[str]]:
    r"""Read gene sets from a GMT file.

    Each line holds a set's name, a description (which may be empty, and is not
    returned) and its genes, separated by tabs. Blank lines, lines of comment that
    start with "#", empty fields, quotes and spaces around a field, and repeats of a
    gene or of a whole set are passed over.

    Parameters
    ----------
    path : str or path
        The file, plain or gzipped, with any extension and any line ends. It may hold
        at most 256 MiB of text.
    encoding : str, default=None
        None follows a byte-order mark, recognizes UTF-16, and otherwise reads UTF-8,
        with Windows-1252 for bytes that are not UTF-8.

    Returns
    -------
    gene_sets : dict
        Each set's name and the list of its genes, in the order of the file.

    Raises
    ------
    ValueError
        If the file is not GMT or is too large, if two different sets have one name,
        or if a spreadsheet has turned symbols into dates.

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
    path = Path(path).expanduser()
    rows = _split_rows(read_text(path, encoding), path)
    _check_is_gmt(rows, path)
    sets: dict[str, list[str]] = {}
    for number, (name, _, *fields) in rows.items():
        genes = list(dict.fromkeys(filter(None, fields)))
        if set(sets.setdefault(name, genes)) != set(genes):
            raise ValueError(
                f"{path}, line {number}: the name {name!r} already belongs to a "
                "different set. Rename one of the two."
            )
    _check_genes(rows, path)
    return sets


def _split_rows(text: str, path: Path) -> dict[int, list[str]]:
    """Return the fields of each line that has any, by line number."""
    if _CONTROL.search(text):
        raise ValueError(
            f"{path} is not a GMT file: it holds binary data. If it is a workbook or "
            "an archive, save or extract it as tab-separated text."
        )
    # Old DOS programs end a file with the character 26.
    lines = re.split("\r\n|\r|\n", text.rstrip("\x1a"))
    rows, position = {}, 0
    while position < len(lines):
        fields, n_lines = _split_fields(lines[position : position + _LONGEST_ROW])
        is_comment = fields[0].startswith("#") and not any(fields[1:])
        if any(fields) and not is_comment:
            rows[position + 1] = fields
        position += n_lines
    return rows


def _split_fields(lines: list[str]) -> tuple[list[str], int]:
    """Return the fields of the first row, and the number of lines that it takes."""
    fields, n_lines = lines[0].split("\t"), 1
    if '"' in lines[0]:
        reader = csv.reader(lines, delimiter="\t", skipinitialspace=True, strict=True)
        try:
            quoted = next(reader)
        except csv.Error:
            quoted = []
        # Quotes that do not pair up, or that wrap whole lines, are not structure.
        if len(quoted) > 1 and not any("\t" in field for field in quoted[2:]):
            fields, n_lines = quoted, reader.line_num
        else:
            fields = [field.strip().strip('"') for field in fields]
    return [field.strip() for field in fields], n_lines


def _check_is_gmt(rows: dict[int, list[str]], path: Path) -> None:
    for number, fields in rows.items():
        if len(fields) < 2 or not fields[0]:
            lacks = "tab" if len(fields) < 2 else "name"
            raise ValueError(
                f"{path} is not a GMT file: line {number} ({fields[0][:40]!r}) has no "
                f"{lacks}. {_FORMAT}"
            )
    lines = list(rows.values())
    if not any(any(fields[2:]) for fields in lines):
        raise ValueError(
            f"{path} is not a GMT file: no line lists a gene. {_FORMAT} Read a table "
            "of (set, gene) with pandas, and pass that as gene_sets."
        )
    if len(lines) > 1 and any(lines[1][2:]) and all(map(_is_description, lines[1])):
        raise ValueError(
            f"{path} is not a GMT file: it has sets in columns (GMX). Transpose it."
        )
    is_rectangular = len(lines) > 2 and len({len(fields) for fields in lines[1:]}) == 1
    has_header = is_rectangular and not any(map(str.isdigit, lines[0][2:]))
    if has_header and all(f.isdigit() for fields in lines[1:] for f in fields[2:]):
        raise ValueError(
            f"{path} is not a GMT file: it is a table of counts. {_FORMAT}"
        )


def _is_description(field: str) -> bool:
    return field.lower() in ("", "na") or field.startswith(("http://", "https://"))


def _check_genes(rows: dict[int, list[str]], path: Path) -> None:
    seen: set[str] = set()
    for number, fields in rows.items():
        for gene in [field for field in fields[2:] if field not in seen]:
            if _DATE.fullmatch(gene):
                raise ValueError(
                    f"{path}, line {number}: the gene {gene!r} is a date. A "
                    "spreadsheet has converted a symbol such as MARCH1 or SEPT2. Fetch "
                    "the original file, or restore the symbol in a column of text."
                )
            if _MEASUREMENT.fullmatch(gene):
                raise ValueError(
                    f"{path} is not a GMT file: line {number} has the number {gene} "
                    f"where a gene should be. {_FORMAT}"
                )
        seen.update(fields[2:])
