"""Turn a file's bytes into UTF-8 with plain line ends, whatever it was saved as."""

import codecs
import functools
import logging
import sys
from pathlib import Path
from typing import BinaryIO

from sleighpack.core.errors import InputError, error_at

MAX_FILE_BYTES = 4_000_000_000
_log = logging.getLogger("sleighpack")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@functools.lru_cache(1)
def _all_of(stream: BinaryIO) -> bytes:
    return stream.read(MAX_FILE_BYTES)


def read_bytes(path: Path) -> bytes:
    """The path - is standard input, which may be asked for again."""
    try:
        if str(path) == "-":
            return _all_of(sys.stdin.buffer) if sys.stdin else b""
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file is past the limit of {MAX_FILE_BYTES:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return (name,)
    head = data[:200]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) // 4:
            return (name,)
    # Text in a code page hardly ever holds a valid sequence of UTF-8; damaged UTF-8 does.
    return ("utf-8", "cp1252") if data.decode(errors="ignore").isascii() else ("utf-8",)


def as_utf8(data: bytes, source: str) -> bytes:
    if not data.isascii() or b"\0" in data[:200]:
        for name in (names := _encodings(data)):
            try:
                data = data.decode(name).encode()
                if name == "cp1252":
                    _log.warning("%s is not UTF-8, and is read as Windows-1252.", source)
                break
            except UnicodeDecodeError as error:
                if name == names[-1]:
                    line = data[: error.start].decode(name, "replace").count("\n") + 1
                    cause = f"is not text in {' or '.join(names)}; save the file as UTF-8"
                    raise error_at(source, line, cause) from None
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := data.find(b"\0")) >= 0:
        raise error_at(source, data.count(b"\n", 0, nul) + 1, "holds a zero byte: it is not text")
    return data


def first_lines(data: bytes, count: int) -> list[str]:
    return data[: 1 << 20].decode(errors="ignore").split("\n")[:count]
