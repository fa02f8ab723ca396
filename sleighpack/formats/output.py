"""Write a file whole or not at all."""

import io
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sleighpack.core.errors import InputError

#: The files that are being written, for a program that must leave at once to remove.
unfinished: set[Path] = set()


def _beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.part")


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


def check_writable(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Raise now what writing would raise later."""
    if str(path) == "-":
        return
    try:
        if path.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if path.exists():
            if any(Path(given).exists() and path.samefile(given) for given in inputs):
                raise InputError(f"{path}: this is an input, and is not written over")
            if not os.access(path, os.W_OK):
                raise InputError(f"{path}: cannot be written: it is read-only")
        if not _is_stream(path):
            trial = _beside(path.resolve())
            trial.touch(exist_ok=False)
            trial.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _put_in_place(part: Path, target: Path) -> None:
    """Windows cannot replace a file that is open elsewhere; the new one then gets another name."""
    try:
        part.replace(target)
    except PermissionError:
        names = (target.with_stem(f"{target.stem} ({k})") for k in itertools.count(2))
        spare = next(name for name in names if not name.exists())
        with part.open("rb") as source, spare.open("xb") as file:
            shutil.copyfileobj(source, file)
        cause = "cannot be replaced, perhaps since another program has it open"
        raise InputError(f"{target}: {cause}; the new file is {spare}") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` once it is complete and on the disk."""
    if str(path) == "-":  # Standard output, which takes only text.
        yield (text := io.BytesIO())
        print(text.getvalue().decode(), end="")
        return
    target = path.resolve()
    part = _beside(target)
    try:
        if _is_stream(path):
            with path.open("wb") as file:
                yield file
            return
        unfinished.add(part)
        try:
            with part.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, part)
            _put_in_place(part, target)
        finally:
            part.unlink(missing_ok=True)
            unfinished.discard(part)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
