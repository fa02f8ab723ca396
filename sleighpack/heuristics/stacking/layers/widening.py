"""Ask a repair to fit further large boxes into a layer, before the small ones fill its holes."""

import numpy as np

from sleighpack.heuristics.stacking.job import MendLayer
from sleighpack.heuristics.stacking.layers.layer import Bench, Settings, Site, attempt, end_of
from sleighpack.heuristics.stacking.layers.tiles import Footprint, Tiles
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.runtime.arrays import Ints

#: Layers of more large boxes than this are left as they are.
_MOST_BOXES = 400
#: A tall box may reach further by this share of the base.
_DEEPER = 0.03
#: A way to stand: the footprint, the box's size, and the size of the box under it, if any.
Way = tuple[Footprint, list[int], list[int] | None]


def _ways(site: Site, box: int, guest: int, ceilings: list[tuple[int, int]]) -> list[Way]:
    """Under each ceiling, with its reach, the turns of the least footprint."""
    stack, level = site.stack, int(site.stack.corner[box, 2])
    guests = stack.shapes[guest].astype(int).tolist() if guest >= 0 else []
    ways: dict[tuple[int, int], Way] = {}
    for ceiling, reach in ceilings:
        fitting = []
        for size in stack.shapes[box].astype(int).tolist():
            under = [g for g in guests if g[0] <= size[0] and g[1] <= size[1] and g[2] <= level]
            inside = size[0] <= stack.length and size[1] <= reach and level + size[2] <= ceiling
            if inside and (under or not guests):
                fitting.append((Footprint(size[0], size[1], reach), size, next(iter(under), None)))
        highest = max((size[2] for _, size, _ in fitting), default=0)
        ways = {way[0][:2]: way for way in fitting if way[1][2] == highest} | ways
    return list(ways.values())


def _ceilings(before: Stack, boxes: Ints, box: int, h2: int) -> list[tuple[int, int]]:
    """The tall part is the next layer's island, so it may hardly grow."""
    ends = before.corner + before.size
    short, top = (h2, before.width), int(ends[boxes, 2].max())
    if not before.size[box, 0]:
        return [short, (top, int(ends[boxes, 1][ends[boxes, 2] > h2].max(initial=0)))]
    reach = min(int(ends[box, 1] + _DEEPER * before.width), before.width)
    return [short, (top, reach)] if ends[box, 2] > h2 else [short]


def _take_in(site: Site, bench: Bench, h2: int, count: int, before: Stack, mend: MendLayer) -> bool:
    """Lay out `count` large boxes, which stood as `before` or, with a size of 0 there, nowhere."""
    stack, boxes, hosts = site.stack, site.large[:count], bench.host[:count]
    guests = dict(zip(boxes[hosts[hosts >= 0]].tolist(), boxes[hosts >= 0].tolist(), strict=True))
    hosts_only, island = boxes[hosts < 0].tolist(), list(range(site.island_boxes))
    ways = [_ways(site, b, guests.get(b, -1), _ceilings(before, boxes, b, h2)) for b in hosts_only]
    footprints = [*([way[0] for way in each] for each in ways), *([] for _ in island)]
    rows, base = hosts_only + island, (stack.length, stack.width)
    heights = [each[0][1][2] if each else 0 for each in ways]
    heights = np.where(before.size[hosts_only, 2] > 0, before.size[hosts_only, 2], heights).tolist()
    placed = np.column_stack([hosts_only, stack.corner[hosts_only, 2], heights])
    tiles = Tiles(base, before.corner[rows, :2], before.size[rows, :2], footprints, placed)
    volume = float(site.volume_before[end_of(site, count)] - site.volume_before[boxes[-1]])
    if not all(ways) or tiles.size.all() or (layout := mend(tiles, volume)) is None:
        return False
    for box, each, corner, choice in zip(
        hosts_only, ways, layout.corner, layout.choice, strict=False
    ):
        _, stack.size[box], under = each[choice]
        stack.corner[box, :2] = corner
        if under is not None:
            stack.corner[guests[box], :2], stack.size[guests[box]] = corner, under
    return True


def _lift_anew(site: Site, bench: Bench, settings: Settings, prepared: int, count: int) -> None:
    """Set the levels and the hosts of one box more than `count`, as if it had fitted."""
    stack = site.stack
    if count < prepared:
        attempt(site, bench, settings, prepared, count + 1)
    else:
        bench.host[count] = -1
        stack.corner[site.large[count], 2] = stack.corner[site.large[count - 1], 2]


def widen(
    site: Site, bench: Bench, settings: Settings, prepared: int, count: int, mend: MendLayer
) -> int:
    """The number of large boxes in the layer, which had `count` of them."""
    stack = site.stack
    while 0 < count < min(len(site.large), _MOST_BOXES):
        corner, size, hosts = stack.corner.copy(), stack.size.copy(), bench.host[:count].copy()
        before = stack._replace(corner=corner, size=size.copy())
        before.size[site.large[count:]] = before.size[site.large[:count][hosts >= 0]] = 0
        _lift_anew(site, bench, settings, prepared, count)
        if not _take_in(site, bench, settings.h2, count + 1, before, mend):
            stack.corner[:], stack.size[:] = corner, size
            break
        count += 1
    return count
