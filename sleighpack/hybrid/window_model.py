"""Put a window of a stack to the region model, with only the pairs that can meet."""

from collections.abc import Sequence

import numpy as np

from sleighpack.heuristics.stacking.job import Stuck
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.heuristics.stacking.window import Window
from sleighpack.models.subproblems.region import Part, repack_region
from sleighpack.runtime.arrays import Ints

#: How far a box may slide, and how far a loose one may go, in longest sides of the stuck box.
_SLIDE = 0.5
_ROAM = 1.2
_FIXED, _SLIDING, _LOOSE = range(3)


def _stop_at_fixed(least: Ints, most: Ints, window: Window, rows: Ints, fixed: Ints) -> None:
    """Narrow the ranges of sliding boxes so that they meet no fixed box."""
    low, high = window.corner[rows, None], (window.corner + window.size)[rows, None]
    other_low, other_high = window.corner[fixed], (window.corner + window.size)[fixed]
    gaps = np.maximum(other_low - high, low - other_high)
    for axis in (0, 1):
        held = (gaps[..., 2] < 0) & (gaps[..., :2].argmax(axis=2) == axis)
        held &= gaps[..., 1 - axis] < (most - least)[rows, 1 - axis, None]
        ahead = other_low[:, axis] > low[..., axis]
        leeway = [
            np.min(gaps[..., axis], 1, where=held & way, initial=2**40) for way in (~ahead, ahead)
        ]
        least[rows, axis] = np.maximum(least[rows, axis], low[:, 0, axis] - leeway[0])
        most[rows, axis] = np.minimum(most[rows, axis], low[:, 0, axis] + leeway[1])


def _pairs_that_meet(least: Ints, ends: Ints, role: Ints) -> tuple[Ints, Ints]:
    """Each pair of rows whose ranges overlap, once, with the freer box first."""
    active = np.flatnonzero(role != _FIXED)
    a, b = np.nonzero(((least[active, None] < ends) & (least < ends[active, None])).all(axis=2))
    a = active[a]
    once = (role[a] > role[b]) | ((role[a] == role[b]) & (a < b))
    return a[once], b[once]


def _relations(window: Window, a: Ints, b: Ints) -> tuple[Ints, Ints, Ints]:
    """For each pair, which box is first, which second, and along which of x and y."""
    starts, ends = window.corner[:, :2], (window.corner + window.size)[:, :2]
    widest = np.hstack([starts[b] - ends[a], starts[a] - ends[b]]).argmax(axis=1)
    return np.where(widest > 1, b, a), np.where(widest > 1, a, b), widest % 2


def _turns(stuck: Stuck, box: int) -> list[tuple[int, int, int]]:
    shapes = stuck.stack.shapes[box].tolist()
    return [(int(x), int(y), int(z)) for x, y, z in shapes if x < NEVER]


def solve_window(
    stuck: Stuck,
    window: Window,
    spot: Ints,
    moving: Sequence[int],
    loose: Sequence[int],
    seconds: float,
) -> bool:
    """Place the stuck box near `spot`. `moving` boxes slide; the `loose` among them are free."""
    new, leeway = window.row_of(stuck.box), stuck.leeway
    limit = stuck.stack.length, stuck.stack.width, min(leeway.ceiling, 2**40)
    turns = {row: _turns(stuck, window.boxes[row]) for row in (new, *loose)}
    reach = max(turns[new][0])
    least, most, extent = window.corner.copy(), window.corner.copy(), window.size.copy()
    for some, distance in ((moving, _SLIDE * reach), (loose, _ROAM * reach)):
        least[some, :2] = window.corner[some, :2] - int(distance)
        most[some, :2] = window.corner[some, :2] + int(distance)
    least[new] = (*(spot - int(1.5 * reach)), leeway.low)
    most[new] = (*(spot + reach // 2), leeway.high)
    least[:, :2] = least[:, :2].clip(0)
    most[:, :2] = np.minimum(most[:, :2], limit[:2])
    role = np.full(len(extent), _FIXED)
    role[moving] = _SLIDING
    for row, row_turns in turns.items():
        role[row], extent[row] = _LOOSE, np.max(row_turns, axis=0)
    sliding, fixed = np.flatnonzero(role == _SLIDING), np.flatnonzero(role == _FIXED)
    _stop_at_fixed(least, most, window, sliding, fixed)

    a, b = _pairs_that_meet(least, most + extent, role)
    rows = np.union1d(np.flatnonzero(role != _FIXED), b)
    is_free = role[a] == _LOOSE
    pairs = np.searchsorted(rows, np.column_stack([a, b])[is_free])
    first, second, axis = _relations(window, a[~is_free], b[~is_free])
    before = np.column_stack([*np.searchsorted(rows, [first, second]), axis])
    columns = (array[rows].tolist() for array in (window.size, least, most))
    parts = [
        Part(turns.get(row, [tuple(size)]), low, high)
        for row, size, low, high in zip(rows.tolist(), *columns, strict=True)
    ]
    spots = repack_region(
        parts, limit, before=before.tolist(), pairs=pairs.tolist(), effort=seconds
    )
    if spots is not None:
        window.corner[rows], window.size[rows] = np.array(spots).transpose(1, 0, 2)
    return spots is not None
