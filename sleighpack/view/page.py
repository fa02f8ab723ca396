"""One HTML page that works offline: the packing, and the files of the folder web."""

import base64
import json
import zlib
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError
from sleighpack.core.packing import Packing
from sleighpack.core.result import Result, true_corners
from sleighpack.formats.output import replacing
from sleighpack.formats.results.people import CREWS_JOB
from sleighpack.formats.results.sheets import Report, loads_of, unpacked
from sleighpack.formats.results.steps import descriptions_of, noun_of, steps_of
from sleighpack.rules.axles import axles_of
from sleighpack.rules.checking import on_one_grid
from sleighpack.rules.stowage import Stowage, fixed_rows
from sleighpack.runtime.arrays import Ints
from sleighpack.view.style import (
    PALETTE,
    RAMP,
    SPECIAL,
    bound_line,
    frame_of,
    headline,
    standing_drums,
)

MOST_BOXES = 2_000_000
_BANDS = 200
#: A stack of more boxes is shown in parts, and without steps.
MOST_STEPPED = 3000
_FIXED, _DRUM, _FAULT = 1, 2, 4
_SCRIPTS = "three.min.js", "words.js", "plan.js", "scene.js", "sheet.js", "controls.js"


def density_by_height(packing: Packing, area: float) -> tuple[list[float], list[float]]:
    """The middle of each band of height, and the share of it that boxes fill."""
    edges = np.linspace(0, packing.height, _BANDS + 1)
    footprint = packing.size[:, 0] * packing.size[:, 1].astype(float)
    below = np.zeros(_BANDS + 1)
    for sign, level in ((1, packing.corner[:, 2]), (-1, packing.corner[:, 2] + packing.size[:, 2])):
        band = np.searchsorted(edges, level)
        sums = (
            np.bincount(band, weights, _BANDS + 1).cumsum()
            for weights in (footprint, footprint * level)
        )
        below += sign * (edges * next(sums) - next(sums))
    middles = (edges[1:] + edges[:-1]) / 2 / packing.scale
    return middles.tolist(), (np.diff(below) / np.diff(edges) / area).round(4).tolist()


def _packed(columns: np.ndarray) -> str:
    """Doubles, byte plane by byte plane, which deflates far better."""
    planes = columns.reshape(-1, 1).view(np.uint8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()


def _loads(
    result: Result, packing: Packing, first: int, before: int, goods: str
) -> list[dict[str, Any]]:
    """Each container's figures, room, obstacles and steps, and where its rows begin."""
    problem, loads = result.problem, loads_of(result)
    reach = [side / packing.scale for side in score.reach(packing)]
    stowage = Stowage(*on_one_grid(problem, packing)) if problem.fixed else None
    counts = np.bincount(packing.container, minlength=len(packing.container_type)).tolist()
    steps: list[list[Any]] = [[] for _ in counts]
    has_steps = "faults" not in result.details and not (
        problem.stacks and len(packing) > MOST_STEPPED
    )
    for step in steps_of(problem, packing, goods) if has_steps else ():
        span = first + int(step.rows[0]), first + int(step.rows[-1])
        steps[step.container - 1].append([*span, step.picture, step.text])
    found = []
    for number, k in enumerate(packing.container_type.tolist()):
        container, room = problem.containers[k], frame_of(result, packing, k)
        rough = {"name": str(container), "boxes": counts[number], "extent": reach}
        rough["fill"] = result.details.get("density", result.details.get("utilisation", 0))
        load = {
            "container": before + number + 1,
            "room": room,
            "first": first,
            "steps": steps[number],
            "noun": noun_of(problem, k),
            "door": not problem.is_built_upward(k),
            "deck": container.pallet and (container.deck or room[1] / 8),
            "overhang": container.overhang,
            "axles": [float(limit) for _, limit in axles_of(problem, container)],
        }
        load["obstacles"] = _obstacles(stowage, number, container) if stowage else []
        found.append((loads[number] if loads else rough) | load)
        first += counts[number]
    return found


def _obstacles(stowage: Stowage, number: int, container: Container) -> list[list[Any]]:
    rows, scale = stowage.members[number], stowage.problem.scale
    low = stowage.corner / scale + float(container.inset) * np.array([1, 1, 0])
    return [
        [stowage.name(row), low[row].tolist(), (stowage.size[row] / scale).tolist()]
        for row in rows[rows >= len(stowage.packing)]
    ]


def _marks(result: Result, packing: Packing) -> Ints:
    """For each row, the sum of its flags."""
    problem, marks = result.problem, _DRUM * standing_drums(result.problem, packing)
    fixed = fixed_rows(*on_one_grid(problem, packing))
    marks[fixed[fixed >= 0]] += _FIXED
    marks[result.details.get("faulty_rows", [])] += _FAULT
    return np.asarray(marks)


def _order(name: str, result: Result | InputError, title: str | None, goods: str) -> dict[str, Any]:
    label = f"{title} {name}: " if title else ""
    order: dict[str, Any] = {"name": name, "loads": [], "notes": [], "failed": True}
    order["leftOut"] = [[f"{goods} {box}".lstrip(), *rest] for box, *rest in unpacked(result)]
    order["goods"] = [goods, f"{goods}s"] if goods else ["box", "boxes"]
    if isinstance(result, InputError):
        return order | {"headline": f"{label}not packed", "bound": str(result)}
    order |= {"headline": label + headline(result, goods), "bound": bound_line(result)}
    faults = result.details.get("faults", [])
    order["failed"] = result.packing is None or bool(faults)
    return order | {"notes": [*faults, *result.warnings]}


def _data(report: Report) -> dict[str, object]:
    """What the page's scripts know as DATA. Unless ids are numbers, a box's is one of `names`."""
    is_nested, goods = report.inner is not None, {"all": report.goods} if report.inner else {}
    if report.inner is not None:
        report = Report({"all": report.results[""], "contents": report.inner}, "plan")
    orders = {
        name: _order(name, outcome, None if is_nested else report.title, goods.get(name, ""))
        for name, outcome in report.results.items()
    }
    problems = [result.problem for _, result, _ in report.solved()]
    numbered = (
        len(problems) == 1
        and problems[0].count > MOST_STEPPED
        and problems[0].boxes.ids.dtype.kind == "i"
    )
    numbered = numbered and abs(problems[0].boxes.ids).max(initial=0) < 2**53
    names, tables, count = dict[tuple[str, str], int](), [], 0
    for name, result, before in report.solved():
        if (packing := result.packing) is None:
            continue
        problem, boxes, marks = result.problem, result.problem.boxes, _marks(result, packing)
        order = np.lexsort((marks & _FIXED == 0, packing.container))
        packing = packing.take(order)
        orders[name]["loads"] = _loads(
            result, packing, count, 0 if is_nested else before, goods.get(name, "")
        )
        if problem.stacks and len(packing) > MOST_STEPPED:
            area = problem.rooms[0, :2].prod(dtype=float) * (packing.scale / problem.scale) ** 2
            orders[name]["profile"] = density_by_height(packing, area)[1]
        ids = boxes.ids
        if not numbered:
            keys = zip(
                (f"{goods.get(name, '')} {box_id}".lstrip() for box_id in ids),
                descriptions_of(problem) or repeat(""),
                strict=False,
            )
            ids = np.array([names.setdefault(key, len(names)) for key in keys], np.int64)
        stops = np.nan_to_num(boxes.stop[packing.box], posinf=-1)
        lengths = (
            *(true_corners(problem, packing).T / packing.scale),
            *(packing.size.T / packing.scale),
        )
        tables.append(
            np.array(
                [ids[packing.box], *lengths, boxes.weight[packing.box], stops, marks[order]], "<f8"
            )
        )
        count += len(packing)
    return {
        "title": report.title,
        "nested": is_nested,
        "orders": list(orders.values()),
        "count": count,
        "crewsJob": CREWS_JOB if problems[0].is_real else "",
        **dict(zip(("unit", "weightUnit"), problems[0].units, strict=True)),
        "names": None if numbered else list(names),
        "colours": {"palette": PALETTE, "ramp": RAMP, **SPECIAL},
        "flags": {"fixed": _FIXED, "drum": _DRUM, "fault": _FAULT},
        "columns": _packed(np.hstack(tables)),
    }


def check_page(path: Path, boxes: int) -> None:
    """Raise if a page cannot hold so many boxes."""
    if boxes > MOST_BOXES:
        raise InputError(
            f"{path}: a page takes up to {MOST_BOXES:,} boxes; write a .png of some heights"
        )


def write_page(report: Report, path: Path) -> None:
    """Write the page of one result, or of many orders."""
    check_page(path, sum(len(result.packing or ()) for _, result, _ in report.solved()))

    def part(name: str) -> str:
        return (Path(__file__).parent / "web" / name).read_text(encoding="utf-8")

    # With every < escaped, no id can end the script.
    data = "const DATA = " + json.dumps(_data(report)).replace("<", "\\u003c")
    scripts = "".join(f"<script>{script}</script>\n" for script in (data, *map(part, _SCRIPTS)))
    page = part("page.html").replace("<!-- style -->", f"<style>{part('page.css')}</style>")
    with replacing(path) as file:
        file.write(page.replace("<!-- scripts -->", scripts).encode())
