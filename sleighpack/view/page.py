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
from sleighpack.view.style import COLOURS, headline

MOST_BOXES = 2_000_000
_BANDS = 200


def density_by_height(packing: Packing, area: float) -> tuple[list[float], list[float]]:
    """The middle of each band of height, and the share of it that boxes fill."""
    edges = np.linspace(0, packing.height, _BANDS + 1)
    footprint, below = packing.size[:, 0] * packing.size[:, 1].astype(float), np.zeros(_BANDS + 1)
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


def write_page(result: Result, packing: Packing, path: Path) -> None:
    library, problem = optional_module("plotly.offline", "view").get_plotlyjs(), result.problem
    if len(packing) > MOST_BOXES:
        raise InputError(
            f"{path}: a page takes up to {MOST_BOXES:,} boxes; write a .png of some heights"
        )
    ids = problem.boxes.ids
    numbered = ids.dtype.kind == "i" and abs(ids).max(initial=0) < 2**53
    rooms = problem.rooms[packing.container_type] * (
        packing.scale // problem.scale if not problem.stacks else 1
    )
    if problem.stacks:
        rooms = np.array(
            [[*problem.rooms[0, :2] * (packing.scale // problem.scale), packing.height]]
        )
    has_profile = problem.stacks and len(packing) > 0
    data = {
        "headline": headline(result),
        "count": len(packing),
        "scale": packing.scale,
        "stacks": problem.stacks,
        "rooms": rooms.tolist(),
        "names": None if numbered else [str(name) for name in ids],
        "colours": COLOURS,
        "profile": density_by_height(packing, float(rooms[0, :2].prod())) if has_profile else None,
        "columns": _packed(
            [
                ids[packing.box] if numbered else packing.box,
                packing.container,
                *packing.corner.T,
                *packing.size.T,
            ]
        ),
    }
    folder = Path(__file__).parent
    head, tail = (folder / "page.html").read_text(encoding="utf-8").split("<!-- scripts -->")
    # With every < escaped, no id can end the script.
    scripts = (
        library,
        "const DATA = " + json.dumps(data).replace("<", "\\u003c"),
        (folder / "page.js").read_text(encoding="utf-8"),
    )
    with replacing(path) as file:
        file.write(
            (head + "".join(f"<script>{script}</script>\n" for script in scripts) + tail).encode()
        )
