"""Put a window of a stack to the region model, with only the pairs that can meet."""

from collections.abc import Sequence

import numpy as np

from sleighpack.core.arrays import Ints
from sleighpack.heuristics.job import Stuck
from sleighpack.heuristics.shapes import NEVER
from sleighpack.heuristics.window import Window
from sleighpack.models.region import Part, repack_region

#: How far a box may slide, and how far a loose one may go, in longest sides of the stuck box.
_SLIDE, _ROAM = 0.5, 1.2


def _stop_at_fixed(least: Ints, most: Ints, window: Window, rows: Ints, fixed: Ints) -> None:
    """Narrow the ranges of sliding boxes so that they meet no fixed box."""
    low, high = window.corner[rows, None], (window.corner + window.size)[rows, None]
    other_low, other_high = window.corner[fixed], (window.corner + window.size)[fixed]
    gaps = np.maximum(other_low - high, low - other_high)
    for axis in (0, 1):
        held = (gaps[..., 2] < 0) & (gaps[..., :2].argmax(axis=2) == axis)
        held &= gaps[..., 1 - axis] < (most - least)[rows, 1 - axis, None]
        ahead = other_low[:, axis] > low[..., axis]
        room = [
            np.min(gaps[..., axis], 1, where=held & way, initial=2**40) for way in (~ahead, ahead)
        ]
        least[rows, axis] = np.maximum(least[rows, axis], low[:, 0, axis] - room[0])
        most[rows, axis] = np.minimum(most[rows, axis], low[:, 0, axis] + room[1])


def solve_window(
    stuck: Stuck,
    window: Window,
    spot: Ints,
    moving: Sequence[int],
    loose: Sequence[int],
    effort: float,
) -> bool:
    """Place the stuck box near `spot`. `moving` boxes slide; the `loose` among them are free."""
    new, room, shapes = window.row_of(stuck.box), stuck.room, stuck.stack.shapes
    limit = stuck.stack.length, stuck.stack.width, min(room.ceiling, 2**40)
    turns = {
        row: [
            (int(x), int(y), int(z)) for x, y, z in shapes[window.boxes[row]].tolist() if x < NEVER
        ]
        for row in (new, *loose)
    }
    reach = max(turns[new][0])
    least, most, extent = window.corner.copy(), window.corner.copy(), window.size.copy()
    for some, distance in ((moving, _SLIDE * reach), (loose, _ROAM * reach)):
        least[some, :2] = window.corner[some, :2] - int(distance)
        most[some, :2] = window.corner[some, :2] + int(distance)
    least[new], most[new] = (
        (*(spot - int(1.5 * reach)), room.low),
        (*(spot + reach // 2), room.high),
    )
    least[:, :2], most[:, :2] = least[:, :2].clip(0), np.minimum(most[:, :2], limit[:2])
    role = np.zeros(len(extent), np.int64)
    role[moving] = 1
    for row, own in turns.items():
        role[row], extent[row] = 2, np.max(own, axis=0)
    _stop_at_fixed(least, most, window, np.flatnonzero(role == 1), np.flatnonzero(role == 0))

    active = np.flatnonzero(role)
    meet = ((least[active, None] < most + extent) & (least < (most + extent)[active, None])).all(
        axis=2
    )
    a, b = np.nonzero(meet)
    a = active[a]
    a, b = (side[(role[a] > role[b]) | ((role[a] == role[b]) & (a < b))] for side in (a, b))
    rows = np.union1d(active, b)
    is_free = role[a] == 2
    pairs = np.searchsorted(rows, np.column_stack([a, b])[is_free])
    a, b = a[~is_free], b[~is_free]
    ends = window.corner + window.size
    gaps = np.hstack([window.corner[b] - ends[a], window.corner[a] - ends[b]])[:, [0, 1, 3, 4]]
    axis, swapped = gaps.argmax(axis=1) % 2, gaps.argmax(axis=1) > 1
    first, second = (np.searchsorted(rows, np.where(swapped, *ab)) for ab in ((b, a), (a, b)))
    columns = (array[rows].tolist() for array in (window.size, least, most))
    parts = [
        Part(turns.get(row, [tuple(size)]), low, high)
        for row, size, low, high in zip(rows.tolist(), *columns, strict=True)
    ]
    before = np.column_stack([first, second, axis]).tolist()
    spots = repack_region(parts, limit, before=before, pairs=pairs.tolist(), effort=effort)
    if spots is not None:
        window.corner[rows], window.size[rows] = np.array(spots).transpose(1, 0, 2)
    return spots is not None
