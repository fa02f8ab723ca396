"""PNG pictures, with matplotlib."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sleighpack.core.container import Container
from sleighpack.core.errors import InputError, optional_module
from sleighpack.core.origin import printable
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result, true_corners
from sleighpack.formats.output import check_writable, replacing
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.view.style import PALETTE, SPECIAL, bound_line, frame_of, headline, standing_drums

#: A 3D picture shows the highest boxes, up to this many.
MOST_BOXES = 1500
_MOST_NAMED = 24
#: A drum is drawn with so many sides.
_ROUND = 24
#: Where a step along x, y and z goes on the page; the viewer is at the far end of all three.
_PROJECTION = np.array([[-0.62, -0.36], [0.78, -0.28], [0, 0.89]])
#: The corners of the three faces in sight, and how bright each is.
_FACES = np.array(
    [
        [[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]],
        [[0, 1, 0], [1, 1, 0], [1, 1, 1], [0, 1, 1]],
        [[0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]],
    ]
)
_LIGHT = np.array([0.85, 0.7, 1.0])


def check_picture(path: Path) -> None:
    """Raise unless a picture can be written to this path."""
    optional_module("matplotlib", "view")
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a plot is written as .png, .pdf or .svg")
    check_writable(path)


def new_axes(path: Path | None, title: str) -> Any:
    """Make the axes of a plot, which will be saved if there is a path."""
    if path is not None:
        check_picture(path)
    return _titled_axes(title)


def _titled_axes(title: str) -> Any:
    axes = optional_module("matplotlib.figure", "view").Figure(figsize=(8, 6)).add_subplot()
    axes.set_title(title, fontsize=10, parse_math=False)
    return axes


def render(axes: Any, file: BinaryIO, format: str = "png") -> None:
    """Write a plot's figure to a file."""
    with warnings.catch_warnings():  # A letter that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph")
        axes.figure.savefig(file, format=format, dpi=110, bbox_inches="tight")


def save(axes: Any, path: Path) -> None:
    """Write a plot's figure to a path."""
    with replacing(path) as file:
        render(axes, file, path.suffix.lower()[1:])


def back_to_front(low: Floats, high: Floats) -> Ints:
    """An order to paint in: of two boxes whose outlines meet, the hidden one comes first."""
    meet = np.ones((len(low), len(low)), bool)
    for x, y in _PROJECTION:  # The outlines are hexagons with sides along the three axes.
        across = _PROJECTION @ [y, -x]
        start, end = (
            pick(low * across, high * across).sum(axis=1) for pick in (np.minimum, np.maximum)
        )
        meet &= (start[:, None] < end - 1e-9) & (start < end[:, None] - 1e-9)
    hides = meet & (high[:, None] <= low).any(axis=2)
    waiting = hides.sum(axis=0).astype(float)
    depth = (low + high).sum(axis=1)
    order = []
    for _ in range(len(low)):
        order.append(box := np.lexsort((depth, waiting))[0])
        waiting -= hides[box]
        waiting[box] = np.inf
    return np.array(order, np.int64)


def _paint(axes: Any, shapes: Any, fill: Any, edge: str = "#333333", line: float = 0.4) -> None:
    from matplotlib.collections import PolyCollection

    axes.add_collection(PolyCollection(shapes, facecolors=fill, edgecolors=edge, linewidths=line))


def _drum(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The outline of an upright drum's side, and of its lid."""
    angles = np.linspace(0, 2 * np.pi, _ROUND + 1) + np.arctan2(*-_PROJECTION[1::-1, 0])
    ring = (low + high) / 2 + np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * (
        high - low
    ) / 2
    foot, lid = (np.column_stack([ring[:, :2], np.full(len(ring), z)]) for z in (low[2], high[2]))
    return np.vstack([foot[: _ROUND // 2 + 1], lid[_ROUND // 2 :: -1]]), lid


def _in_3d(axes: Any, low: Floats, high: Floats, colours: Floats, drums: Bools) -> None:
    shapes, shades = [], []
    for k in back_to_front(low, high):
        faces = _drum(low[k], high[k]) if drums[k] else low[k] + _FACES * (high[k] - low[k])
        shapes += [face @ _PROJECTION for face in faces]
        shades += [colours[k] * light for light in _LIGHT[-len(faces) :]]
    _paint(axes, shapes, shades)
    axes.autoscale()
    axes.set_axis_off()


def _frame(axes: Any, start: Floats, room: Floats, container: Container) -> None:
    if container.pallet:
        deck = np.array([*room[:2], container.deck or room[1] / 8])
        faces = _FACES * deck - [0, 0, deck[2]]
        _paint(axes, faces @ _PROJECTION, _rgb([SPECIAL["deck"]]) * _LIGHT[:, None])
    else:
        _paint(axes, (room - _FACES * (room - start)) @ _PROJECTION, "#f3f3f3", "#999999", 1)


def _from_above(axes: Any, low: Floats, high: Floats, colours: Floats, room: Floats) -> None:
    tops = (low[:, None] + _FACES[2] * (high - low)[:, None])[..., :2]
    _paint(axes, tops, colours)
    axes.set(xlim=(0, room[0]), ylim=(0, room[1]), xlabel="x", ylabel="y")


def _legend(axes: Any, problem: Problem, box: Ints, palette: Floats) -> None:
    """The commonest kinds. A sleigh's boxes are all unlike, so it has none."""
    from matplotlib.patches import Patch

    rows, counts = np.unique(box, return_counts=True)
    if not len(rows) or (len(rows) > _MOST_NAMED and counts.max() == 1 and problem.stacks):
        return
    named = np.sort(np.argsort(-counts, kind="stable")[:_MOST_NAMED])
    handles = [
        Patch(facecolor=colour, edgecolor="#333333") for colour in _colours(palette, rows[named])
    ]
    more = f"and {len(rows) - len(named):,} more kinds" if len(rows) > len(named) else None
    labels = [f" {printable(problem.boxes.ids[rows[k]])[:40]} ({counts[k]:,})" for k in named]
    if more:
        handles, labels = [*handles, Patch(alpha=0)], [*labels, f" {more}"]
    legend = axes.legend(
        handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _rgb(colours: Sequence[str]) -> Floats:
    return np.array([[part / 255 for part in bytes.fromhex(colour[1:])] for colour in colours])


def _colours(palette: Floats, box: Ints) -> Floats:
    return np.asarray(palette[box % len(palette)])


def picture_of(
    result: Result,
    packing: Packing,
    container: int = 1,
    cut: float | None = None,
    heights: Sequence[float] | None = None,
) -> Any:
    """Draw one container of a result."""
    problem = result.problem
    count = len(packing.container_type)
    if not 1 <= container <= max(count, 1):
        raise InputError(f"the packing has containers 1 to {count}, not {container}")
    corner, k = (
        true_corners(problem, packing),
        packing.container_type[container - 1] if count else 0,
    )
    low, high = corner / packing.scale, (corner + packing.size) / packing.scale
    room = np.array(frame_of(result, packing, k))
    bottom, top = (cut, cut) if cut is not None else heights or (-np.inf, np.inf)
    rows = np.flatnonzero(
        (packing.container == container - 1) & (high[:, 2] > bottom) & (low[:, 2] <= top)
    )
    if cut is None and len(rows) > MOST_BOXES:
        rows = rows[np.argsort(-high[rows, 2], kind="stable")[:MOST_BOXES]]
    notes = [f"container {container} of {count}"] if count > 1 else []
    if count and (name := problem.containers[packing.container_type[container - 1]].name):
        notes.insert(0, name)
    notes.append(f"{len(rows):,} of {len(packing):,} packed boxes shown")
    if cut is not None:
        notes.append(f"cut at height {cut}")
    axes = _titled_axes(
        "\n".join(filter(None, [headline(result), bound_line(result), ", ".join(notes)]))
    )
    palette = _rgb(PALETTE)
    low = low[rows]
    high = high[rows]
    colours = _colours(palette, packing.box[rows])
    colours[np.isin(rows, result.details.get("faulty_rows", ()))] = _rgb([SPECIAL["fault"]])
    start = np.zeros(3)
    if problem.stacks:
        start[2], room[2] = (low[:, 2].min(), high[:, 2].max()) if len(rows) else (0, 0)
    if cut is None:
        _frame(axes, start, room, problem.containers[k])
        _in_3d(axes, low, high, colours, standing_drums(problem, packing)[rows])
    else:
        _from_above(axes, low, high, colours, room)
    axes.set_aspect("equal")
    _legend(axes, problem, packing.box[rows], palette)
    return axes
