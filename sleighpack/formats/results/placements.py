"""Placements: `id,container,x,y,z,length,width,height`, then `container_type` and `format`."""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any, BinaryIO

import numpy as np

from sleighpack.core.boxes import SIDES
from sleighpack.core.errors import InvalidPackingError
from sleighpack.core.numbers import MAX_PLACES, places
from sleighpack.core.origin import as_it_looks
from sleighpack.core.packing import Packing
from sleighpack.core.problem import OPEN, Problem
from sleighpack.core.result import Placement
from sleighpack.core.weights import capacity
from sleighpack.formats.problems.box_table import ids_of, write_csv
from sleighpack.formats.tables.cells import Numbers, as_safe_text, distinct
from sleighpack.formats.tables.digits import format_rows
from sleighpack.formats.tables.headers import Layout
from sleighpack.formats.tables.table import Table
from sleighpack.runtime.arrays import Ints

VERSION = 1
HEADER = [*Placement._fields, "format"]
LAYOUT = Layout(dict.fromkeys([*HEADER, "physics"], ""), shared=("id", *SIDES))
_LENGTHS = ("x", "y", "z", *SIDES)
_CHUNK = 65_536


def _without_value(name: str) -> str:
    """Stored plans may tell the rows of one id apart by a value that the plan does not use."""
    return re.sub(r" \((no value|value [^)]*)\)$|, (no value|value [^)]*)(?=\)$)", "", name)


def box_rows(table: Table, ids: Any, problem: Problem) -> Ints:
    """The problem's row for each id. One that it lacks makes the packing invalid."""
    known = problem.boxes.ids
    if isinstance(ids, np.ndarray) and known.dtype.kind == "i" and len(known):
        order = np.argsort(known, kind="stable")
        rows = order[np.searchsorted(known[order], ids).clip(max=len(known) - 1)]
        rows[known[rows] != ids] = -1
    else:
        row_of = {str(name).strip(): row for row, name in enumerate(known.tolist())}
        row_of = {as_it_looks(name): row for name, row in row_of.items()} | row_of
        if any("value " in str(name) for name in ids):
            ids = [name if name in row_of else _without_value(str(name)) for name in ids]
        if known.dtype.kind == "i":  # A data frame may have made floats of them.
            ids = [str(name).removesuffix(".0") for name in ids]
        rows = np.array([row_of.get(str(name), -1) for name in ids], np.int64)
    if (rows < 0).any():
        row = int(rows.argmin())
        raise InvalidPackingError(str(table.error(row, f"the input has no id {str(ids[row])!r}")))
    return np.asarray(rows)


def _by_row_numbers(ids: Any, problem: Problem, sizes: Ints) -> Ints | None:
    """The rows of a packing from a release that numbered these boxes, if their sides agree."""
    boxes = problem.boxes
    if not (boxes.origin.was_numbered and all(str(name).isdecimal() for name in ids)):
        return None
    rows = np.array([min(int(name), len(boxes) + 1) - 1 for name in ids], np.int64)
    if not len(rows) or not 0 <= rows.min() <= rows.max() < len(boxes):
        return None
    row_of = {str(name): row for row, name in enumerate(boxes.ids.tolist())}
    named = np.array([row_of.get(str(name), -1) for name in ids])

    def agree(stated: Ints) -> bool:
        fits = (np.sort(boxes.sides[stated]) == np.sort(sizes)).all() and stated.min() >= 0
        return bool(fits and (np.bincount(stated, minlength=len(boxes)) <= boxes.quantity).all())

    return rows if agree(rows) and not agree(named) else None


def _position_fault(number: Decimal) -> str | None:
    if places(number) > MAX_PLACES:
        return f"has more than {MAX_PLACES} decimal places"
    return "is out of range" if abs(number) * 10 ** places(number) >= OPEN else None


def _label(cell: str) -> str:
    if not cell:
        raise ValueError("is empty")
    return unicodedata.normalize("NFKC", cell).removesuffix(".0")


def is_known_version(version: object) -> bool:
    """Whether this release can read a version of the format."""
    return str(version).removesuffix(".0") in map(str, range(1, VERSION + 1))


def check_version(cell: str) -> None:
    """Raise if a cell names a version of the format that is not known."""
    if cell and not is_known_version(cell):
        raise ValueError(f"is not known: this sleighpack reads versions up to {VERSION}")


def _likely_types(problem: Problem, packing: Packing) -> Ints:
    """The cheapest types that hold the containers' contents, as far as their counts go."""
    import networkx as nx

    count = len(packing.container_type)
    reach = np.zeros((count, 3), np.int64)
    np.maximum.at(reach, packing.container, packing.corner + packing.size)
    weight = np.bincount(packing.container, problem.boxes.weight[packing.box], count)
    graph = nx.DiGraph()
    by_cost = np.argsort([container.cost for container in problem.containers], kind="stable")
    for rank, k in enumerate(by_cost.tolist()):
        container = problem.containers[k]
        graph.add_edge(("type", k), "sink", capacity=int(min(problem.available[k], count)))
        holds = (
            reach
            <= (problem.rooms[k] + problem.insets[k] * np.array([1, 1, 0]))
            * (packing.scale // problem.scale)
        ).all(axis=1)
        holds &= weight <= capacity(container.max_weight)
        for number in np.flatnonzero(holds):
            graph.add_edge(int(number), ("type", k), weight=rank)
    graph.add_edges_from((("source", number) for number in range(count)), capacity=1)
    flow = nx.max_flow_min_cost(graph, "source", "sink")
    largest = ("type", int(problem.rooms.prod(axis=1, dtype=float).argmax()))
    return np.array([max(flow[n], key=flow[n].get, default=largest)[1] for n in range(count)])


def _stated_types(table: Table, problem: Problem, container: Ints) -> Ints:
    def convert(cell: str) -> int:
        if (number := _label(cell)) not in map(str, range(1, len(problem.containers) + 1)):
            raise ValueError(f"is not among the {len(problem.containers)} given containers")
        return int(number) - 1

    values, cells = distinct(table, "container_type", convert)
    stated = np.array(values, np.int64)[cells]
    types = np.zeros(container.max() + 1, np.int64)
    types[container] = stated
    if (differs := types[container] != stated).any():
        raise table.error(int(differs.argmax()), "this container has another type in another row")
    return types


def read_placements(table: Table, problem: Problem) -> Packing:
    """Read a table of placements as a packing of a problem."""
    table.require(("id", *_LENGTHS))
    if "format" in table.columns:
        distinct(table, "format", check_version)
    try:
        lengths, scale = Numbers(table, _LENGTHS).lengths(_LENGTHS, _position_fault, problem.scale)
    except OverflowError:
        raise table.error(None, "its numbers are out of range at these decimal places") from None
    container = np.zeros(len(table), np.int64)
    begun = problem.fixed.types.tolist() if problem.fixed else []
    if "container" in table.columns:
        names, cells = distinct(table, "container", _label)
        # A rule may speak of containers by their order, so numbers keep theirs.
        numbered = all(name.isdecimal() and len(name) < 19 for name in names)
        labels = sorted(set(names), key=int) if numbered else dict.fromkeys(names)
        number = {name: k for k, name in enumerate(labels)}
        if numbered and begun:  # A container with only obstacles in it has no row.
            known = sorted({*range(1, len(begun) + 1), *map(int, labels)})
            number = {name: known.index(int(name)) for name in labels}
        container = np.array([number[name] for name in names], np.int64)[cells]
    ids = ids_of(table, "id")
    if (rows := _by_row_numbers(ids, problem, lengths[:, 3:] // (scale // problem.scale))) is None:
        rows = box_rows(table, ids, problem)
    fields = rows, lengths[:, :3], lengths[:, 3:], container
    types = np.zeros(max(container.max(initial=-1) + 1, len(begun)), np.int64)
    types[: len(begun)] = begun
    if len(problem.containers) > 1 and len(table) and "container_type" in table.columns:
        types[container] = _stated_types(table, problem, container)[container]
    elif len(problem.containers) > 1 and len(table):
        types[len(begun) :] = _likely_types(problem, Packing(*fields, types, scale))[len(begun) :]
    lengths[:, :2] -= problem.insets[types[container], None] * (scale // problem.scale)
    vars(packing := Packing(*fields, types, scale))["lines"] = table.unit, table.lines
    vars(packing)["predates_physics"] = "format" in table.columns and "physics" not in table.columns
    return packing


def is_plain(problem: Problem, packing: Packing) -> bool:
    """Whether the rows are many, and hold only whole numbers."""
    ids, named = problem.boxes.ids, any(container.name for container in problem.containers)
    whole = packing.scale == 1 and ids.dtype.kind == "i" and not (named or problem.is_real)
    whole = whole and not problem.insets.any()
    return whole and len(packing) >= _CHUNK and bool(ids.min() >= 0)


def write_rows(file: BinaryIO, rows: Iterator[dict[str, Any]], header: list[str]) -> None:
    """`header` is for a file without rows."""

    def as_cell(value: object) -> object:
        if isinstance(value, str):
            return as_safe_text(value)
        return f"{value:f}" if isinstance(value, Decimal) else value

    first = next(rows, None)
    cells = (map(as_cell, row.values()) for row in (chain([first], rows) if first else ()))
    write_csv(file, list(map(as_safe_text, first or header)), cells)


def write_plain(file: BinaryIO, problem: Problem, packing: Packing) -> None:
    """Write a large packing quickly, with only the format's own columns."""
    write_csv(file, HEADER, [])
    for k in range(0, len(packing), _CHUNK):
        part = packing.take(np.arange(k, min(k + _CHUNK, len(packing))))
        ids, types = problem.boxes.ids[part.box], part.container_type[part.container] + 1
        version = np.full(len(part), VERSION)
        columns = ids, part.container + 1, part.corner, part.size, types, version
        file.write(format_rows(np.column_stack(columns)))
