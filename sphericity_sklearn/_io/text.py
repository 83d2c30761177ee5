"""Reading a tab-separated file, however it was compressed, encoded and quoted."""

import codecs
import csv
import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

#: The largest file, after decompression; several times the whole of MSigDB.
MAX_BYTES = 256 * 2**20
#: The most lines that a quoted description with line breaks may spread over.
_LONGEST_ROW = 20
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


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


def read_lines(path: Path, encoding: str | None) -> list[Line]:
    """Return the lines of a file that are neither blank nor a comment."""
    try:
        text = _decode(_read_bytes(path), encoding)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(
            f"{path} is a damaged or incomplete gzip file. Fetch it again."
        ) from error
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{path} is not a GMT file, or not in {encoding or 'a usual encoding'}. "
            "Save it as tab-separated UTF-8 text, or pass its encoding."
        ) from error
    if _CONTROL.search(text):
        raise ValueError(
            f"{path} is not a GMT file: it holds binary data. If it is a workbook or "
            "an archive, save or extract it as tab-separated text."
        )
    # Concatenated files have byte-order marks in the middle too, and old DOS programs
    # end a file with the character 26.
    texts = re.split("\r\n|\r|\n", text.replace("\ufeff", "").rstrip("\x1a"))
    lines, position = [], 0
    while position < len(texts):
        fields, n_lines = _split_row(texts[position : position + _LONGEST_ROW])
        is_comment = fields[0].startswith("#") and not any(fields[1:])
        if any(fields) and not is_comment:
            lines.append(Line(position + 1, fields))
        position += n_lines
    return lines


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as raw:
        is_gzipped = raw.read(2) == b"\x1f\x8b"
    with gzip.open(path) if is_gzipped else path.open("rb") as file:
        # Count the bytes before keeping any: a small gzip file can hold gigabytes.
        while file.read(2**20):
            if file.tell() > MAX_BYTES:
                raise ValueError(
                    f"{path} is over the size limit of {MAX_BYTES // 2**20} MiB of "
                    "text. Check that it is a GMT file, and keep only the sets that "
                    "you need."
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
    # Edited files can mix UTF-8 and Windows-1252, so fall back byte by byte.
    return re.sub(
        "[\udc80-\udcff]+",
        lambda match: match[0].encode("utf-8", "surrogateescape").decode("cp1252"),
        content.decode("utf-8", "surrogateescape"),
    )


def _split_row(texts: list[str]) -> tuple[list[str], int]:
    """Return the fields of the first row, and the number of lines that it takes."""
    if '"' in texts[0]:
        ended = (text + "\n" for text in texts)
        reader = csv.reader(ended, delimiter="\t", skipinitialspace=True, strict=True)
        with suppress(csv.Error):
            if _is_well_quoted(fields := next(reader)):
                return [f.replace("\n", " ").strip() for f in fields], reader.line_num
    return [field.strip().strip('"').strip() for field in texts[0].split("\t")], 1


def _is_well_quoted(fields: list[str]) -> bool:
    """Tell whether no stray quote has merged several genes or lines into one field."""
    if len(fields) < 2 or any("\t" in field for field in [fields[0], *fields[2:]]):
        return False
    return "\t" not in fields[1] or (any(fields[2:]) and "\n" not in fields[1])
