"""Reading a text file however it was compressed and encoded."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

#: The largest file, after decompression; several times the whole of MSigDB.
MAX_BYTES = 256 * 2**20

_BYTE_ORDER_MARKS = (
    # UTF-32 first, since its little-endian mark starts with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None) -> str:
    """Return the text of a plain or gzipped file, without byte-order marks."""
    content = _read_bytes(path)
    try:
        if chosen := encoding or _marked_encoding(content):
            text = content.decode(chosen)
        else:
            # Byte by byte, because edited files can mix the two encodings.
            text = content.decode("utf-8", "surrogateescape")
            text = re.sub("[\udc80-\udcff]+", _as_windows_text, text)
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{path} is not a GMT file, or not in {encoding or 'a usual encoding'}. "
            "Save it as tab-separated UTF-8 text, or pass its encoding."
        ) from error
    # Files that were joined end to end have marks in the middle too.
    return text.replace("\ufeff", "")


def _as_windows_text(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode("utf-8", "surrogateescape").decode("cp1252")


def _read_bytes(path: Path) -> bytes:
    _check_size(path, path.stat().st_size)
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            file.seek(0)
            return file.read()
    try:
        with gzip.open(path) as file:
            # Measure first, keeping nothing: the size in a gzip trailer wraps around.
            while file.read(2**20):
                _check_size(path, file.tell())
            file.seek(0)
            return file.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(
            f"{path} is a damaged or incomplete gzip file. Fetch it again."
        ) from error


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{path} is over the size limit of {MAX_BYTES // 2**20} MiB of text. Check "
            "that it is a GMT file, and keep only the sets that you need."
        )


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
    head = content[:1024]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if 4 * head[offset::2].count(0) > len(head):
            return encoding
    return None
