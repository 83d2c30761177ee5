"""Reading a text file however it was compressed and encoded."""

import codecs
import gzip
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
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, encoding: str | None) -> str:
    """Return the text of a plain or gzipped file, without byte-order marks."""
    content = _read_bytes(path)
    for candidate in [encoding] if encoding else _likely_encodings(content):
        try:
            # Files that were joined end to end have marks in the middle too.
            return content.decode(candidate).replace("\ufeff", "")
        except UnicodeDecodeError:
            continue
    raise ValueError(
        f"{path} is not a GMT file, or not text in {encoding or 'a usual encoding'}. "
        "Save it as tab-separated UTF-8 text, or pass its encoding."
    )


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


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
    head = content[:1024]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if 4 * head[offset::2].count(0) > len(head):
            return [encoding]
    return ["utf-8", "cp1252"]
