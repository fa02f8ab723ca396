"""The files of Martello, Pisinger and Vigo, of OR-Library, and of Egeblad and Pisinger."""

import re
from typing import BinaryIO, NamedTuple

import numpy as np

from sleighpack.core.boxes import Boxes, make_boxes
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError, error_at
from sleighpack.core.numbers import MAX_SIDE
from sleighpack.core.origin import Origin
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import standing_on
from sleighpack.formats.tables.table import MAX_ROWS
from sleighpack.formats.tables.text import first_lines


class Line(NamedTuple):
    """One line of a file, split into words."""

    source: str
    number: int
    words: list[str]

    def error(self, cause: str) -> InputError:
        """An error that names this line."""
        return error_at(self.source, self.number, cause)

    def numbers(self, form: str) -> list[int]:
        """`form` names the numbers that the line must hold."""
        if len(self.words) != len(form.split()):
            raise self.error(f"has {len(self.words)} numbers, not {len(form.split())}: {form}")
        for word in self.words:
            if not (word.isascii() and word.isdigit()):
                raise self.error(f"{word[:40]!r} is not a whole number of 0 or more")
            if len(word) > 18 or int(word) > MAX_SIDE:
                raise self.error(f"{word[:40]} is past the limit of {MAX_SIDE:,}")
        return [int(word) for word in self.words]

    def container(self, sides: list[int]) -> Container:
        """The container with these sides, none of which may be 0."""
        if 0 in sides:
            raise self.error("the container has a side of 0")
        return Container(*sides)


def leading_numbers(data: bytes) -> int:
    """How many whole numbers the first line holds, if it holds nothing else: 4 or 1 for these."""
    words = next((line.split() for line in first_lines(data, 50) if line.strip()), [])
    return len(words) if all(word.isdigit() for word in words) else 0


def _lines(data: bytes, source: str) -> list[Line]:
    if data.count(b"\n") > MAX_ROWS:
        raise InputError(f"{source}: it is past the limit of {MAX_ROWS:,} lines")
    numbered = enumerate(data.decode().rstrip("\x1a").split("\n"), 1)
    return [Line(source, number, text.split()) for number, text in numbered if text.strip()]


def _body(header: Line, count: int, lines: list[Line]) -> Origin:
    if len(lines) < count:
        last = (lines or [header])[-1]
        raise last.error(f"ends after {len(lines)} of the {count} boxes of line {header.number}")
    if len(lines) > count:
        raise lines[count].error(f"comes after the {count} boxes of line {header.number}")
    return Origin(header.source, np.array([line.number for line in lines], np.int64))


def read_mpv(data: bytes, source: str) -> tuple[Boxes, Container]:
    """Read the boxes and the bin of an instance by Martello, Pisinger and Vigo."""
    header, *lines = _lines(data, source)
    count, *room = header.numbers("n W H D")
    sides = np.array([line.numbers("w h d") for line in lines[:count]], np.int64)
    return make_boxes(sides, origin=_body(header, count, lines)), header.container(room)


def write_mpv(file: BinaryIO, problem: Problem) -> None:
    """Write a problem in the format of Martello, Pisinger and Vigo."""
    if problem.stacks or len(problem.containers) > 1 or problem.scale > 1:
        raise InputError("a .txt instance needs whole sides and one container; write a .csv")
    rows = [[problem.count, *problem.rooms[0]], *problem.boxes.sides[problem.items()].tolist()]
    file.write("".join(" ".join(map(str, row)) + "\n" for row in rows).encode())


def _instances(lines: list[Line]) -> list[list[Line]]:
    """An instance opens with one or two numbers and then three, so damage stays within it."""
    short = [len(line.words) <= 2 for line in lines]
    starts = [k for k in range(len(lines) - 2) if short[k] and not short[k + 1] and short[k + 2]]
    starts = [k for k in starts if len(lines[k + 1].words) <= 4]
    return [lines[a:b] for a, b in zip(starts, [*starts[1:], len(lines)], strict=False)]


def read_orlib(data: bytes, source: str, instance: int | None) -> tuple[Boxes, Container]:
    """Read one instance of an OR-Library file."""
    first, *lines = _lines(data, source)
    (total,) = first.numbers("instances")
    instances = _instances(lines)
    if instance is None and total > 1:
        raise InputError(f"{source}: it holds {total} instances; choose one with --instance")
    instance = 1 if instance is None else instance
    if not 1 <= instance <= total:
        raise InputError(f"{source}: it holds instances 1 to {total}, not {instance}")
    if len(instances) != total:
        # With a lost header, places no longer count instances; their own numbers still do.
        instances = [rows for rows in instances if rows[0].words[0] == str(instance)] * instance
        if not instances:
            last = (lines or [first])[-1]
            raise last.error(f"instance {instance} of {total} is cut off, or its header is damaged")
    _, room, header, *body = instances[instance - 1]
    (count,) = header.numbers("types")
    form = "id side flag side flag side flag count"
    rows = np.array([line.numbers(form) for line in body[:count]], np.int64).reshape(-1, 8)
    for line, flags in zip(body, rows[:, 2:7:2], strict=False):
        if flags.max() != 1:
            raise line.error("the flags must be 0 or 1, and one of them 1")
    origin = _body(header, count, body)
    turns = [standing_on(flags) for flags in rows[:, 2:7:2]]
    boxes = make_boxes(rows[:, 1:7:2], rows[:, 0], 1, origin, quantity=rows[:, 7], turns=turns)
    return boxes, room.container(room.numbers("length width height"))


def is_3kp(data: bytes) -> bool:
    """Whether a file begins as one of Egeblad and Pisinger does."""
    return re.match(rb"\s*dim\s*,\s*\d", data) is not None


def read_3kp(data: bytes, source: str) -> tuple[Boxes, Container]:
    """Read the boxes and the knapsack of an instance by Egeblad and Pisinger."""
    header, *lines = _lines(data.replace(b",", b" "), source)
    for line in lines:
        if line.words[0] != "box":
            raise line.error("must begin with box")
    form = "id w h d profit copies"
    rows = np.array(
        [line._replace(words=line.words[1:]).numbers(form) for line in lines], np.int64
    ).reshape(-1, 6)
    origin, room = (
        _body(header, len(lines), lines),
        header._replace(words=header.words[1:]).numbers("W H D"),
    )
    boxes = make_boxes(rows[:, 1:4], rows[:, 0], 1, origin, value=rows[:, 4], quantity=rows[:, 5])
    return boxes, header.container(room)
