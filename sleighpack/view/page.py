"""One HTML page that works offline: plotly.js, the packing, and the controls of page.js."""

import base64
import json
import zlib
from pathlib import Path

import numpy as np

from sleighpack.core.errors import InputError, optional_module
from sleighpack.core.output import replacing
from sleighpack.core.packing import Packing
from sleighpack.core.result import Result
from sleighpack.core.score import reach
from sleighpack.view.style import COLOURS, headline

MOST_BOXES = 2_000_000
_BANDS = 200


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


def _packed(columns: list[np.ndarray]) -> str:
    """Doubles, byte plane by byte plane, which deflates far better."""
    planes = np.array(columns, "<f8").reshape(-1, 1).view(np.uint8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()


def _data(result: Result, packing: Packing) -> dict[str, object]:
    """What page.js knows as DATA."""
    problem, ids = result.problem, result.problem.boxes.ids
    numbered = ids.dtype.kind == "i" and abs(ids).max(initial=0) < 2**53
    finer, profile = packing.scale // problem.scale, None
    if problem.stacks:
        length, width = (problem.rooms[0, :2] * finer).tolist()
        rooms = [[length, width, packing.height]]
        profile = density_by_height(packing, length * width) if len(packing) else None
    else:
        rooms = (problem.rooms[packing.container_type] * finer).tolist()
    if problem.goal == "carton":
        rooms = [reach(packing)]
    names = ids[packing.box] if numbered else packing.box
    return {
        "headline": headline(result),
        "count": len(packing),
        "scale": packing.scale,
        "stacks": problem.stacks,
        "rooms": rooms,
        "titles": [problem.containers[k].name for k in packing.container_type],
        "names": None if numbered else [str(name) for name in ids],
        "colours": COLOURS,
        "profile": profile,
        "columns": _packed([names, packing.container, *packing.corner.T, *packing.size.T]),
    }


def write_page(result: Result, packing: Packing, path: Path) -> None:
    library = optional_module("plotly.offline", "view").get_plotlyjs()
    if len(packing) > MOST_BOXES:
        raise InputError(
            f"{path}: a page takes up to {MOST_BOXES:,} boxes; write a .png of some heights"
        )
    folder = Path(__file__).parent
    head, tail = (folder / "page.html").read_text(encoding="utf-8").split("<!-- scripts -->")
    controls = (folder / "page.js").read_text(encoding="utf-8")
    # With every < escaped, no id can end the script.
    data = "const DATA = " + json.dumps(_data(result, packing)).replace("<", "\\u003c")
    scripts = "".join(f"<script>{script}</script>\n" for script in (library, data, controls))
    with replacing(path) as file:
        file.write((head + scripts + tail).encode())
