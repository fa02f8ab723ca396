"""One HTML page that works offline: the packing, and the files of the folder web."""

import base64
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import InputError
from sleighpack.core.goals import Goal
from sleighpack.core.output import replacing
from sleighpack.core.packing import Packing
from sleighpack.core.result import Result
from sleighpack.formats.sheets import Report, loads_of
from sleighpack.rules.checking import on_one_grid
from sleighpack.rules.stowage import Stowage
from sleighpack.view.style import COLOURS, bound_line, headline, units_of

MOST_BOXES = 2_000_000
_BANDS = 200
#: A stack of more boxes is shown in parts, and without steps.
_MOST_STEPPED = 3000
_SCRIPTS = "three.min.js", "plan.js", "scene.js", "controls.js"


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


def _loads(result: Result, packing: Packing, first: int, before: int) -> list[dict[str, Any]]:
    """Each container's figures, its room, its obstacles, and where its rows begin."""
    problem, loads = result.problem, loads_of(result)
    reach, stowage = [side / packing.scale for side in score.reach(packing)], None
    if problem.fixed:
        stowage = Stowage(*on_one_grid(problem, packing))
    counts = np.bincount(packing.container, minlength=len(packing.container_type)).tolist()
    found = []
    for number, k in enumerate(packing.container_type.tolist()):
        room = (problem.rooms[k] / problem.scale).tolist()
        for axis in problem.goal.open_axes if problem.goal is not Goal.LENGTH else ():
            room[axis] = reach[axis]
        rough = {"name": str(problem.containers[k]), "boxes": counts[number], "extent": reach}
        rough["fill"] = result.details.get("density", result.details.get("utilisation", 0))
        own = {"container": before + number + 1, "room": room, "first": first}
        obstacles = _obstacles(stowage, number) if stowage else []
        found.append((loads[number] if loads else rough) | own | {"obstacles": obstacles})
        first += counts[number]
    return found


def _obstacles(stowage: Stowage, number: int) -> list[list[Any]]:
    rows, scale = stowage.members[number], stowage.problem.scale
    return [
        [
            stowage.name(row),
            *((own[row] / scale).tolist() for own in (stowage.corner, stowage.size)),
        ]
        for row in rows[rows >= len(stowage.packing)]
    ]


def _order(name: str, result: Result | InputError, title: str | None) -> dict[str, Any]:
    label = f"{title} {name}: " if title else ""
    own: dict[str, Any] = {"name": name, "loads": [], "leftOut": [], "notes": []}
    if isinstance(result, InputError):
        return own | {"headline": f"{label}not packed", "bound": str(result)}
    own |= {"headline": label + headline(result), "bound": bound_line(result)}
    left_out = [[str(name), *rest] for name, *rest in result.left_out]
    return own | {"leftOut": left_out, "notes": result.warnings}


def _data(report: Report) -> dict[str, object]:
    """What the page's scripts know as DATA."""
    orders = {name: _order(name, own, report.title) for name, own in report.results.items()}
    problems = [result.problem for _, result, _ in report.solved()]
    numbered = all(
        p.boxes.ids.dtype.kind == "i" and abs(p.boxes.ids).max(initial=0) < 2**53 for p in problems
    )
    names, tables, count = list[str](), [], 0
    for name, result, before in report.solved():
        if (packing := result.packing) is None:
            continue
        problem, boxes = result.problem, result.problem.boxes
        packing = packing.take(np.argsort(packing.container, kind="stable"))
        orders[name]["loads"] = _loads(result, packing, count, before)
        if problem.stacks and len(packing) > _MOST_STEPPED:
            area = problem.rooms[0, :2].prod(dtype=float) * (packing.scale / problem.scale) ** 2
            orders[name]["profile"] = density_by_height(packing, area)[1]
        ids = boxes.ids[packing.box] if numbered else packing.box + len(names)
        names += [] if numbered else map(str, boxes.ids)
        stops = np.nan_to_num(boxes.stop[packing.box], posinf=-1)
        lengths = *(packing.corner.T / packing.scale), *(packing.size.T / packing.scale)
        tables.append(np.array([ids, *lengths, boxes.weight[packing.box], stops], "<f8"))
        count += len(packing)
    return {
        "title": report.title,
        "orders": list(orders.values()),
        "count": count,
        **dict(zip(("unit", "weightUnit"), units_of(problems[0]), strict=True)),
        "door": problems[0].goal.has_door and not report.title,
        "names": None if numbered else names,
        "colours": COLOURS,
        "columns": _packed(np.hstack(tables)),
    }


def write_page(report: Report, path: Path) -> None:
    if sum(len(result.packing or ()) for _, result, _ in report.solved()) > MOST_BOXES:
        raise InputError(
            f"{path}: a page takes up to {MOST_BOXES:,} boxes; write a .png of some heights"
        )

    def part(name: str) -> str:
        return (Path(__file__).parent / "web" / name).read_text(encoding="utf-8")

    # With every < escaped, no id can end the script.
    data = "const DATA = " + json.dumps(_data(report)).replace("<", "\\u003c")
    scripts = "".join(f"<script>{script}</script>\n" for script in (data, *map(part, _SCRIPTS)))
    page = part("page.html").replace("<!-- style -->", f"<style>{part('page.css')}</style>")
    with replacing(path) as file:
        file.write(page.replace("<!-- scripts -->", scripts).encode())
