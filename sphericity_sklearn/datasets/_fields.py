"""Splitting tab-separated text into lines of fields."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
#: The most lines that a quoted description with line breaks may spread over.
_LONGEST_ROW = 20


class Line(NamedTuple):
    """The fields of a row or column of a file, and its number, counted from 1."""

    number: int
    fields: list[str]

    @property
    def width(self) -> int:
        """The number of fields, without the empty ones at the end."""
        width = len(self.fields)
        while width and not self.fields[width - 1]:
            width -= 1
        return width

    def field(self, index: int) -> str:
        """Return a field, or "" beyond the end of the line."""
        return self.fields[index] if index < len(self.fields) else ""


def split_lines(text: str, path: Path) -> list[Line]:
    """Return the lines that are neither blank nor a comment."""
    if _CONTROL.search(text):
        raise ValueError(
            f"{path} is not a GMT file: it holds binary data. If it is a workbook or "
            "an archive, save or extract it as tab-separated text."
        )
    # Old DOS programs end a file with the character 26.
    texts = re.split("\r\n|\r|\n", text.rstrip("\x1a"))
    lines, position = [], 0
    while position < len(texts):
        fields, n_lines = _split_fields(texts[position : position + _LONGEST_ROW])
        is_comment = fields[0].startswith("#") and not any(fields[1:])
        if any(fields) and not is_comment:
            lines.append(Line(position + 1, fields))
        position += n_lines
    return lines


def _split_fields(texts: list[str]) -> tuple[list[str], int]:
    """Return the fields of the first row, and the number of lines that it takes."""
    fields, n_lines = texts[0].split("\t"), 1
    if '"' in texts[0]:
        # Without its line break, a field would not show that it spans lines.
        ended = (text + "\n" for text in texts)
        reader = csv.reader(ended, delimiter="\t", skipinitialspace=True, strict=True)
        try:
            quoted = next(reader)
        except csv.Error:
            quoted = []
        if _quotes_are_structure(quoted):
            fields = [field.replace("\n", " ") for field in quoted]
            n_lines = reader.line_num
        else:
            fields = [field.strip().strip('"') for field in fields]
    return [field.strip() for field in fields], n_lines


def _quotes_are_structure(fields: list[str]) -> bool:
    """Tell a spreadsheet's quotes from stray ones, which swallow genes or lines."""
    if len(fields) < 2:
        return False
    name, description, *genes = fields
    if any("\t" in field for field in [name, *genes]):
        return False
    return "\t" not in description or (any(genes) and "\n" not in description)
