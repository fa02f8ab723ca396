"""Build walls of towers (George and Robinson, 1980; Gehring and Bortfeldt, 1997).

A wall is as deep as its first box. No box reaches past its tower's place in the wall, so each
touches only the one below it, and every rule about stacking is one about a single tower. Boxes go
in by their lots, and within a lot by their stops, the last first.
"""

from typing import Any, NamedTuple

import numpy as np

from sleighpack.rules.terms import RESTING, may_rest
from sleighpack.runtime.arrays import Ints, record_type
from sleighpack.runtime.jit import helper, hot, inline

#: A way for a kind to stand. `after` leads to the next way that may still have boxes.
WAY = record_type("kind x y z after", "merit")
#: `copies_inside` counts a kind's copies in `last_container`, and `layers` those in the `tower`.
KIND = record_type(
    "left copies_inside last_container layers tower",
    "max_load most_copies most_layers mass",
    "floor_only",
    RESTING,
)
#: A run of ways, longest along x first, whose boxes are of one lot and one stop.
SHELF = record_type("first end lot left")
#: The container, the rules, and how far the work has come. Each tower is grown by `gap`, and the
#: first of a container has at least the place `first_x` by `first_y`. Where it `stands`, each
#: box's centre lies over all below it in its tower, which bear as far as `bears_x` and `bears_y`.
#: Each tower must bear the slope `tilt` on its own.
SITE = record_type(
    "length width height gap window least_y least_z containers container placed first_x first_y "
    "tower bears_x bears_y stands",
    "max_weight support weight tilt",
)
#: What an empty strip beside or over a box costs, against the same share of a smaller footprint.
_WASTE = 2.0


class Workspace(NamedTuple):
    """The arrays in which one container's walls are built."""

    site: np.ndarray
    kinds: np.ndarray
    ways: np.ndarray
    shelves: np.ndarray
    #: A row of kind, corner, size and container for each box that is placed.
    table: Ints


@inline
def _stocked(workspace: Workspace, way: int) -> int:
    """The first way from this one on whose kind has boxes left. The last way is a sentinel."""
    found = way
    while found < len(workspace.ways) - 1 and workspace.kinds[workspace.ways[found].kind].left == 0:
        found = workspace.ways[found].after
    while way < found:
        following = workspace.ways[way].after
        workspace.ways[way].after, way = found, following
    return found


@inline
def _first_within(workspace: Workspace, shelf: Any, length: int) -> int:
    low, high = shelf.first, shelf.end
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if workspace.ways[middle].x <= length else (middle + 1, high)
    return _stocked(workspace, low)


@inline
def _bears_tilt(workspace: Workspace, way: Any) -> bool:
    """Whether the last tower, with one more box, tips over none of its joints."""
    site, table = workspace.site[0], workspace.table
    row = site.placed - 1
    kind, x, y, z, height = way.kind, way.x, way.y, table[row, 3] + table[row, 6], way.z
    mass = along = across = up = 0.0
    while True:
        part = workspace.kinds[kind].mass
        mass, along, across = mass + part, along + part * x / 2, across + part * y / 2
        up += part * (z + height / 2)
        joint_x, joint_y = (min(x, table[row, 4]), min(y, table[row, 5])) if z else (x, y)
        play = min(along, across, joint_x * mass - along, joint_y * mass - across)
        if site.tilt * (up - z * mass) > play:
            return False
        if z == 0:
            return True
        kind, z = table[row, 0], table[row, 3]
        x, y, height, row = table[row, 4], table[row, 5], table[row, 6], row - 1


@helper
def _best_way(
    workspace: Workspace, number: int, room: tuple[int, int, int], under: int, bears: float
) -> int:
    """The way of a shelf that best fills a room, on the box `under` or on the floor. Else -1."""
    site, shelf = workspace.site[0], workspace.shelves[number]
    top_x, top_y, longest = room[0], room[1], room[0]
    lower = workspace.ways[max(under, 0)]
    if under >= 0:
        top_x, top_y = lower.x, lower.y
        longest = min(longest, int(top_x / site.support))
    best, most, k = -1, 0.0, _first_within(workspace, shelf, longest)
    for _ in range(site.window):
        if k >= shelf.end:
            break
        way, kind = workspace.ways[k], workspace.kinds[workspace.ways[k].kind]
        over = room[2] - way.z
        fits = (way.y <= room[1]) & (over >= 0) & (way.merit > most)
        if fits and kind.weight <= min(bears, site.max_weight - site.weight):
            fits = kind.last_container != site.container or kind.copies_inside < kind.most_copies
            if under >= 0:
                fits &= min(way.x, top_x) * min(way.y, top_y) / (way.x * way.y) >= site.support
                fits &= may_rest(kind, workspace.kinds[lower.kind]) and not kind.floor_only
                fits &= kind.tower != site.tower or kind.layers < kind.most_layers
                fits &= not site.stands or (way.x < 2 * site.bears_x and way.y < 2 * site.bears_y)
            is_weak = kind.fragile or kind.max_load < 2 * kind.weight
            waste = over * (1.0 if over < site.least_z or not kind.stackable else 0.3 * is_weak)
            beside = room[1] - way.y if under < 0 and room[1] - way.y < site.least_y else 0
            score = way.merit / (1 + _WASTE * (waste / site.height + beside / site.width))
            may_tip = site.tilt > 0 and under >= 0
            if fits and score > most and (not may_tip or _bears_tilt(workspace, way)):
                best, most = k, score
        k = _stocked(workspace, k + 1)
    return best


@inline
def _shelf_in_use(workspace: Workspace, number: int) -> int:
    """Pass the empty shelves of a lot, as far as its last."""
    shelves = workspace.shelves
    while shelves[number].left == 0 and shelves[number + 1].lot == shelves[number].lot:
        number += 1
    return number


@helper
def _tower(
    workspace: Workspace, shelf: int, k: int, place: tuple[int, int, int, int], mirrored: bool
) -> int:
    """Build a tower on the way k. Returns the shelf that is in use at its top."""
    site, z, bears, (x, y, depth, width) = workspace.site[0], 0, np.inf, place
    site.tower, site.bears_x, site.bears_y = site.tower + 1, depth, width
    while k >= 0 and site.placed < len(workspace.table):
        way, row = workspace.ways[k], workspace.table[site.placed]
        kind = workspace.kinds[way.kind]
        row[0], row[1], row[2], row[3] = way.kind, x, site.width - y - way.y if mirrored else y, z
        row[4], row[5], row[6], row[7] = way.x, way.y, way.z, site.container
        kind.copies_inside = 1 + kind.copies_inside * (kind.last_container == site.container)
        kind.left, kind.last_container = kind.left - 1, site.container
        kind.layers, kind.tower = 1 + kind.layers * (kind.tower == site.tower), site.tower
        site.bears_x, site.bears_y = min(site.bears_x, way.x), min(site.bears_y, way.y)
        workspace.shelves[shelf].left -= 1
        site.placed, site.weight, z = site.placed + 1, site.weight + kind.weight, z + way.z
        bears, shelf = min(bears - kind.weight, kind.max_load), _shelf_in_use(workspace, shelf)
        room = depth, width, site.height - z
        k = _best_way(workspace, shelf, room, k, bears) if kind.stackable else -1
    return shelf


@helper
def _fill(workspace: Workspace, shelf: int) -> None:
    """Fill one container from a shelf on. Every second wall is mirrored, for the balance."""
    site, x, mirrored = workspace.site[0], 0, False
    while site.placed < len(workspace.table):
        y, depth = 0, site.length - x
        while site.placed < len(workspace.table):
            base = _best_way(workspace, shelf, (depth, site.width - y, site.height), -1, np.inf)
            if base < 0:
                break
            depth = depth if y else max(workspace.ways[base].x, site.first_x if x == 0 else 0)
            width = max(workspace.ways[base].y, site.first_y if x + y == 0 else 0)
            shelf = _tower(workspace, shelf, base, (x, y, depth, width), mirrored)
            y += width + site.gap
        if y:
            x, mirrored = x + depth + site.gap, not mirrored
        elif workspace.shelves[shelf + 1].lot == workspace.shelves[shelf].lot:
            shelf += 1
        else:
            return


@hot
def build(workspace: Workspace) -> None:
    """Fill containers, each from one lot, until they or the boxes end. The last shelf is empty."""
    site, shelf = workspace.site[0], 0
    while shelf < len(workspace.shelves) - 1 and site.container < site.containers:
        before, site.weight = site.placed, 0.0
        if workspace.shelves[shelf].left:
            _fill(workspace, shelf)
        site.container += site.placed > before
        shelf += site.placed == before
