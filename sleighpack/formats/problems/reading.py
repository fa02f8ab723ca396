"""Read a problem or a packing from any source, by what it holds rather than by its name."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core import problem as core
from sleighpack.core import units
from sleighpack.core.boxes import Boxes, as_boxes
from sleighpack.core.container import Container, Containers, as_containers
from sleighpack.core.errors import InputError
from sleighpack.core.names import COMPETITION_BASE
from sleighpack.core.numbers import as_decimal
from sleighpack.core.options import OPTIONS, Form
from sleighpack.core.origin import Reading
from sleighpack.core.packing import Packing
from sleighpack.formats.problems import benchmarks, box_table, competition, documents, products
from sleighpack.formats.problems.container_table import containers_in
from sleighpack.formats.problems.problem import Problem
from sleighpack.formats.results import placements
from sleighpack.formats.tables import records, text, workbook
from sleighpack.formats.tables.headers import CONTAINERS, Layout
from sleighpack.formats.tables.preview import Preview, preview_of, text_rows
from sleighpack.formats.tables.table import ORDER, Table, from_text

_PACKINGS = placements.LAYOUT, competition.SUBMISSION
_ZIP = b"PK\3\4"
#: The options of a problem that its source implies.
Defaults = dict[str, Any]


class Upload(NamedTuple):
    """A file that came as bytes. Its name is only for messages."""

    name: str
    data: bytes
    sheet: str | None = None


File = str | os.PathLike[str] | Upload


@dataclass(frozen=True)
class HowToRead:
    """What the user says of a source. Each is a keyword of `read`, but for `by`."""

    instance: int | None = None
    columns: Mapping[str, Any] | None = None
    ignore: Iterable[str] = ()
    sheet: str | None = None
    unit: str | None = None
    weight_unit: str | None = None
    encoding: str | None = None
    items: Any = None
    #: The column that tells orders apart.
    by: str | None = None

    @property
    def ignored(self) -> tuple[str, ...]:
        """The headers and keys that are left out."""
        return (self.ignore,) if isinstance(self.ignore, str) else tuple(self.ignore)

    def layouts(self) -> list[Layout]:
        """The kinds of table that the source may be, the likeliest first."""
        layout = box_table.layout_with(self.columns or {})
        given = {**layout.given, ORDER: self.by} if self.by is not None else layout.given
        layout = replace(
            layout, given=given, ignored=self.ignored, is_joined=self.items is not None
        )
        if layout.given or layout.is_joined:
            return [layout]
        return [layout, replace(competition.INPUT, ignored=self.ignored)]

    def units(self) -> tuple[str | None, str | None]:
        """The units of length and of weight, by their symbols."""
        return _symbol(self.unit, units.LENGTHS), _symbol(self.weight_unit, units.WEIGHTS)


def _symbol(given: str | None, known: Mapping[str, Fraction]) -> str | None:
    if given and units.unit_named(given) not in known:
        raise InputError(f"the unit {given!r} is not one of {', '.join(known)}")
    return units.unit_named(given or "")


def _load(path: Path, data: bytes | None = None, encoding: str | None = None) -> bytes:
    data = text.read_bytes(path) if data is None else data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: it is an old or locked workbook; save it as .xlsx or .csv")
    return data if data.startswith(_ZIP) else text.as_utf8(data, str(path), encoding)


def _is_json(data: bytes, path: Path) -> bool:
    opens = b"".join(data[:200].split()).startswith((b'{"', b"[{"))
    return not data.startswith(_ZIP) and (path.suffix.lower() == ".json" or opens)


def _table(data: bytes, path: Path, layouts: Sequence[Layout], sheet: str | None = None) -> Table:
    if data.startswith(_ZIP):
        return workbook.from_workbook(data, str(path), layouts, sheet)
    return from_text(data, str(path), layouts)


def _parts(source: File) -> tuple[Path, bytes | None, str | None]:
    """A file's name; and its bytes and sheet, if it was uploaded."""
    if isinstance(source, Upload):
        return Path(source.name), source.data, source.sheet
    return Path(source), None, None


def _from_file(source: File, how: HowToRead) -> tuple[Boxes | Table, Defaults]:
    path, given, sheet = _parts(source)
    data, layouts, instance = _load(path, given, how.encoding), how.layouts(), how.instance
    sheet = sheet if how.sheet is None else str(how.sheet)
    if sheet is not None and not data.startswith(_ZIP):
        raise InputError(f"{path}: it is not a workbook, so it has no sheet {sheet!r}")
    leading = 0 if layouts[0].given else benchmarks.leading_numbers(data)
    if leading == 1 and b"," not in data and b";" not in data:
        boxes, container = benchmarks.read_orlib(data, str(path), instance)
        return boxes, {"goal": "load", "containers": container, "prefer": []}
    if instance not in (None, 1):
        raise InputError(f"{path}: it holds one instance, not {instance}")
    if leading == 4:
        boxes, container = benchmarks.read_mpv(data, str(path))
        return boxes, {"goal": "bins", "containers": container, "rotation": "none", "prefer": []}
    if benchmarks.is_3kp(data):
        boxes, container = benchmarks.read_3kp(data, str(path))
        return boxes, {"goal": "load", "containers": container, "rotation": "none", "prefer": []}
    if _is_json(data, path):
        document = records.parse_json(data, str(path), *documents.GOODS)
        return documents.read_document(document, str(path), layouts)
    return _table(data, path, layouts, sheet), {}


def _in_memory(source: Any, layouts: Sequence[Layout]) -> Table | None:
    if hasattr(source, "columns"):
        return records.from_frame(source, layouts)
    if isinstance(source, list | tuple) and source and records.is_records(list(source)):
        return records.from_records(source, "the list", layouts)
    return None


def read(
    source: Any,
    containers: Containers | None = None,
    goal: str | None = None,
    *,
    instance: int | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    sheet: str | None = None,
    ignore: Iterable[str] = (),
    unit: str | None = None,
    weight_unit: str | None = None,
    encoding: str | None = None,
    items: Any = None,
    constraints: Iterable[Callable[[Any], object]] = (),
    minimise: Callable[[Any], Any] | None = None,
    **options: Any,
) -> Problem:
    """Read a problem from a file, a JSON object, a data frame, dictionaries or an array of sides.

    The options of `Problem` that are left at None come from the file, where it implies them. What
    could change the answer and is not understood raises an InputError, which names its remedy.

    Args:
        source: A path, or the table or the problem itself.
        containers: As for `Problem`.
        goal: As for `Problem`.
        instance: Which instance of a file that holds several, counted from 1.
        columns: For a field: its header, its column's number from 1, or None for no column.
        sheet: The sheet of a workbook.
        ignore: Headers, or keys in JSON, that change nothing and are left out.
        unit: The unit of the table's lengths. It outranks the headers.
        weight_unit: The unit of its weights, likewise.
        encoding: A code page other than UTF-8, UTF-16 and Windows-1252.
        items: A product list, in any form that `source` may have. Each row of the table takes
            what it lacks from the row of the same id there.
        constraints: As for `Problem`.
        minimise: As for `Problem`.
        **options: The other options of `Problem`. A length may have a unit, as in "2cm".

    Returns:
        A problem, whose `reading` says how the table was understood.
    """
    how = HowToRead(instance, columns, ignore, sheet, unit, weight_unit, encoding, items)
    found, types, options = opened(source, how, options | {"containers": containers, "goal": goal})
    if isinstance(found, Table):
        has_functions = bool(constraints or minimise or options.get("prefer"))
        listed = box_table.read_boxes(found, types, options | {"has_functions": has_functions})
        is_counted = "quantity" in listed.table.columns or options.get("goal") not in (None, "load")
        found, types = listed.boxes(), tuple(listed.containers)
        is_pallet = len(types) == 1 and types[0].pallet and types[0].height is not None
        if is_pallet and len(found) == 1 and not (is_counted or options.get("partial")):
            found = replace(found, origin=replace(found.origin, is_uncounted=True))
            options["goal"] = "load"
    options = problem_options(options, found.origin.reading, types)
    return Problem(found, types, constraints=constraints, minimise=minimise, **options)


def problem_options(
    options: Defaults, reading: Reading | None, types: Sequence[Container]
) -> Defaults:
    """The options as `Problem` takes them: lengths such as 2cm are in the table's unit."""
    unit, found = (
        (reading and reading.unit) or next((container.unit for container in types), None),
        dict(options),
    )
    if found.get("goal") == "load":  # It always may leave boxes out; the option was for the reader.
        found["partial"] = False
    for name in (name for name, option in OPTIONS.items() if option.form is Form.LENGTH):
        if isinstance(given := options.get(name), str):
            number, stated_unit = units.split_unit(given)
            if stated_unit and (unit is None or stated_unit not in units.LENGTHS):
                remedy = (
                    f"give the container's, as in 120x80x160{stated_unit}"
                    if stated_unit in units.LENGTHS
                    else "it must be a length"
                )
                raise InputError(
                    f"the {name} is {given}, and the sides have no such unit; {remedy}"
                )
            found[name] = float(
                Fraction(as_decimal(number, f"the {name}")) * units.factor(stated_unit, unit)
            )
    return found


def _contents(source: Any, how: HowToRead) -> tuple[Boxes | Table, Defaults]:
    """What a source holds, and the options that it implies."""
    found: Boxes | Table
    if isinstance(source, Mapping):
        records.hold_depth(source, "the problem")
        if not any(records.is_records(source.get(key)) for key in documents.GOODS):
            raise InputError("the problem needs a list of objects under 'boxes'")
        found, options = documents.read_document(source, "the problem", how.layouts())
    elif isinstance(source, str | os.PathLike | Upload):
        found, options = _from_file(source, how)
    else:
        table, options = _in_memory(source, how.layouts()), {}
        found = as_boxes(source) if table is None else table
    if isinstance(found, Table) and found.layout.by_words:
        found.given_units = how.units()
    elif any(how.units()) or how.items is not None:
        raise InputError("--unit, --weight-unit and --items are for a table of boxes with a header")
    return found, options


def _complete(table: Table, how: HowToRead) -> None:
    """Join a table to its product list, and note the units that the user gave."""
    if how.items is not None:
        listed = _contents(how.items, replace(how, sheet=None, by=None))[0]
        assert isinstance(listed, Table)
        products.join(table, listed)
    for noun, unit in zip(("lengths", "weights"), table.given_units, strict=True):
        if unit:
            table.notes.append(f"took the {noun} to be in {unit}, as given, whatever a header says")


def opened(
    source: Any, how: HowToRead, stated: Defaults
) -> tuple[Boxes | Table, tuple[Container, ...], Defaults]:
    """What a source holds, the containers, and the options that are stated or implied."""
    stated = {name: value for name, value in stated.items() if value is not None}
    found, options = _contents(source, how)
    if isinstance(found, Table):
        _complete(found, how)
    elif stated.get("rotation") and isinstance(source, str | os.PathLike | Upload):
        found = replace(found, turns=np.zeros_like(found.turns))
    if isinstance(found, Table) and found.layout.mark:
        implied = {"goal": "sleigh", "containers": Container(*COMPETITION_BASE)}
        options = implied | {name: value for name, value in options.items() if value}
        found = competition.read_presents(found)
    containers = options.get("containers")
    if stated.get("goal") in ("sleigh", "height") and isinstance(containers, Container):
        options["containers"] = Container(containers.length, containers.width)
    options |= stated
    types = as_containers(options.pop("containers", ()), options.get("goal"))
    if not types and options.get("goal") != "carton":
        if isinstance(found, Table):  # A fault in the table is told first.
            box_table.read_boxes(found, types, {"partial": options.get("partial")})
        name = found.source if isinstance(found, Table) else found.origin.source
        raise InputError(f"{name}: a container is needed, as --container LxWxH")
    return found, types, options


def table_in(
    source: File, layouts: Sequence[Layout], key: str = "placements", encoding: str | None = None
) -> Table:
    """In JSON, the rows stand alone or under the key."""
    path, given, sheet = _parts(source)
    if not _is_json(data := _load(path, given, encoding), path):
        return _table(data, path, layouts, sheet)
    document = records.parse_json(data, str(path), key)
    return replace(records.from_records(document[key], str(path), layouts), document=document)


def preview(source: File, layout: Layout, encoding: str | None = None) -> Preview:
    """The first rows of a file as they stand, whether or not it can be read."""
    path, given, sheet = _parts(source)
    if (data := _load(path, given, encoding)).startswith(_ZIP):
        return preview_of(*workbook.first_rows(data, str(path), [layout], sheet), layout)
    return preview_of([] if _is_json(data, path) else text_rows(data, layout), [], layout)


def read_containers(path: File, how: HowToRead | None = None) -> tuple[list[Container], Reading]:
    """Read the types of container from a table, and say how it was understood."""
    how = how or HowToRead()
    layout = replace(box_table.layout_with(how.columns or {}, CONTAINERS), ignored=how.ignored)
    return containers_in(table_in(path, [layout], "containers", how.encoding))


def read_packing(source: Any, problem: core.Problem) -> Packing:
    """Read a packing of `problem`: placements or a competition submission.

    `source` is a file, a data frame or a list of dictionaries. The packing is not checked.
    """
    table = _in_memory(source, _PACKINGS)
    if table is None:
        if not isinstance(source, str | os.PathLike):
            raise InputError("a packing must be a Packing, a Result, a file or a data frame")
        table = table_in(Path(source), _PACKINGS)
    if table.layout is competition.SUBMISSION:
        return competition.read_submission(table, problem)
    packing = placements.read_placements(table, problem)
    if problem.is_physics_implied and "format" in table.document:
        vars(packing)["predates_physics"] = "physics" not in table.document.get("problem", {})
    return packing


def stored_summary(path: Path) -> dict[str, Any]:
    """What a JSON packing says of its run; other packings say nothing."""
    if path.suffix.lower() != ".json" and str(path) != "-":
        return {}
    data = _load(path)
    return records.parse_json(data, str(path), "placements") if _is_json(data, path) else {}
