"""Read a problem or a packing from any source, by what it holds rather than by its name."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleighpack.core.boxes import Boxes, as_boxes
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError
from sleighpack.core.names import COMPETITION_BASE
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Containers, Problem
from sleighpack.formats import benchmarks, box_table, competition, placements, records, text
from sleighpack.formats.headers import Layout
from sleighpack.formats.table import Table, from_text

_INPUTS = box_table.LAYOUT, competition.INPUT
_PACKINGS = placements.LAYOUT, competition.SUBMISSION
_JSON_OPTIONS = {"goal": str, "rotation": str, "support": int | float, "maximise": str}
Defaults = dict[str, Any]


def _load(path: Path) -> bytes:
    data = text.read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: it is an old or locked workbook; save it as .xlsx or .csv")
    return data if data.startswith(b"PK\3\4") else text.as_utf8(data, str(path))


def _table(data: bytes, path: Path, layouts: Sequence[Layout], key: str) -> tuple[Table, Defaults]:
    if data.startswith(b"PK\3\4"):
        return records.from_workbook(data, str(path), layouts), {}
    if path.suffix.lower() == ".json" or b"".join(data[:200].split()).startswith((b'{"', b"[{")):
        document = records.parse_json(data, str(path), key)
        return records.from_records(document[key], str(path), layouts), document
    return from_text(data, str(path), layouts), {}


def _stated(document: Defaults, source: str) -> Defaults:
    """The options in a JSON problem."""
    stated = {name: document[name] for name in _JSON_OPTIONS if name in document}
    for name, value in stated.items():
        if not isinstance(value, _JSON_OPTIONS[name]):
            raise InputError(f"{source}: {name} cannot be {value!r}")
    try:
        given = document.get("containers", [])
        given = given if isinstance(given, list) else [given]
        stated["containers"] = [c if isinstance(c, str) else Container(**c) for c in given]
    except (TypeError, InputError) as error:
        form = "text such as 120x80x100, or an object with length, width and height"
        cause = error if isinstance(error, InputError) else f"a container must be {form}"
        raise InputError(f"{source}: {cause}") from None
    return stated


def _from_table(table: Table, document: Defaults) -> tuple[Boxes, Defaults]:
    stated = _stated(document, table.source) if document else {}
    if table.layout is not competition.INPUT:
        return box_table.read_boxes(table), stated
    implied = {"goal": "sleigh", "containers": Container(*COMPETITION_BASE)}
    return competition.read_presents(table), implied | {k: v for k, v in stated.items() if v}


def _from_file(path: Path, instance: int | None, rotation: str | None) -> tuple[Boxes, Defaults]:
    data = _load(path)
    leading = benchmarks.leading_numbers(data)
    if leading == 1 and b"," not in data and b";" not in data:
        boxes, container = benchmarks.read_orlib(data, str(path), instance)
        boxes = replace(boxes, turns=np.zeros_like(boxes.turns)) if rotation else boxes
        return boxes, {"goal": "load", "containers": container}
    if instance not in (None, 1):
        raise InputError(f"{path}: it holds one instance, not {instance}")
    if leading == 4:
        boxes, container = benchmarks.read_mpv(data, str(path))
        return boxes, {"goal": "bins", "containers": container, "rotation": "none"}
    return _from_table(*_table(data, path, _INPUTS, "boxes"))


def read(
    source: Any,
    containers: Containers | None = None,
    goal: str | None = None,
    *,
    instance: int | None = None,
    rotation: str | None = None,
    support: float | None = None,
    maximise: str | None = None,
) -> Problem:
    """Read a problem from a file, a data frame, or an array with three sides in a row.

    What is left at None comes from the file, where it implies it. `instance` counts from 1.
    """
    if isinstance(source, str | os.PathLike):
        boxes, options = _from_file(Path(source), instance, rotation)
    elif hasattr(source, "columns"):
        boxes, options = _from_table(records.from_frame(source, _INPUTS), {})
    else:
        boxes, options = as_boxes(source), {}
    if containers is None and goal in ("sleigh", "height"):
        if isinstance(own := options.get("containers"), Container):
            containers = Container(own.length, own.width)
    given = {"containers": containers, "goal": goal, "rotation": rotation}
    stated = given | {"support": support, "maximise": maximise}
    options |= {name: value for name, value in stated.items() if value is not None}
    if not options.get("containers"):
        raise InputError(f"{boxes.origin.source}: a container is needed, as --container LxWxH")
    return Problem(boxes, **options)


def read_packing(source: str | os.PathLike[str], problem: Problem) -> Packing:
    """Read placements or a competition submission."""
    table, _ = _table(_load(Path(source)), Path(source), _PACKINGS, "placements")
    if table.layout is competition.SUBMISSION:
        return competition.read_submission(table, problem)
    return placements.read_placements(table, problem)


def stored_summary(source: str | os.PathLike[str]) -> dict[str, Any]:
    """What a JSON packing says of its run; other packings say nothing."""
    path = Path(source)
    is_json = path.suffix.lower() == ".json"
    return records.parse_json(_load(path), str(path), "placements") if is_json else {}
