"""Turn a file's bytes into UTF-8 with plain line ends."""

import functools
import logging
import sys
from pathlib import Path
from typing import BinaryIO

from sleighpack.core.errors import InputError, error_at

MAX_FILE_BYTES = 4_000_000_000
#: Left free to choose among all code pages, chardet garbles short lists in Windows-1252.
_RECOGNISED = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"
_CHUNK = 1 << 20
_log = logging.getLogger("sleighpack")


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: the file is past the limit of {MAX_FILE_BYTES:,} bytes")


@functools.lru_cache(1)
def _all_of(stream: BinaryIO) -> bytes:
    data = bytearray()
    while chunk := stream.read(_CHUNK):
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            raise _too_large(Path("-"))
    return bytes(data)


def read_bytes(path: Path) -> bytes:
    """Read a file. The path - is standard input, which may be asked for again."""
    try:
        if str(path) == "-":
            return _all_of(sys.stdin.buffer) if sys.stdin else b""
        if path.stat().st_size > MAX_FILE_BYTES:
            raise _too_large(path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _decoded(data: bytes, source: str, encoding: str | None) -> str:
    if encoding is None:
        import chardet

        found = chardet.detect(data, include_encodings=_RECOGNISED, max_bytes=len(data))
        encoding = found["encoding"] or "utf-8"
        if encoding == "Windows-1252":
            _log.warning("%s is read as Windows-1252; --encoding names another code page.", source)
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}; one such is cp1250") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"is not text in {encoding}; save it as UTF-8, or name its --encoding"
        raise error_at(source, line, cause) from None


def as_utf8(data: bytes, source: str, encoding: str | None = None) -> bytes:
    """Recode text, and end each line with a line feed alone."""
    if encoding or not data.isascii() or b"\0" in data:
        data = _decoded(data, source, encoding).encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (zero := data.find(b"\0")) >= 0:
        raise error_at(source, data.count(b"\n", 0, zero) + 1, "holds a zero byte: it is not text")
    return data


def first_lines(data: bytes, count: int) -> list[str]:
    """Decode the lines in which a header is sought."""
    return data[:_CHUNK].decode(errors="ignore").split("\n")[:count]
