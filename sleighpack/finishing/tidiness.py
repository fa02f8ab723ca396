"""One number for how well a single load meets the built-in preferences, to choose among many."""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.loads import Load
from sleighpack.rules.preferences import lean, off_centre, zone_overlap
from sleighpack.rules.sliding import allowed_void, loose_mass
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.clock import spend
from sleighpack.runtime.jit import kernel

#: Beside the height of the centre of volume, what these weigh: that of the centre of gravity, one
#: more clump of each article, the load's reach, zones that overlap, the lean, and the highest top.
_GRAVITY, _CLUMPS, _REACH, _ZONES, _LEAN, _TOP = 0.3, 0.1, 0.15, 3.0, 0.8, 0.15
#: Where the fewest loading metres are asked for, the reach weighs so much.
_SHORT = 30.0
#: What the share of the weight that can slide weighs, and that by which the centre is too far off.
#: Where a central weight comes first, to miss it at all weighs more than any sliding.
_LOOSE, _OFF_CENTRE = 3.0, 4.0
#: What the volume weighs that can slide sideways, by its height: such walls of boxes topple.
_TOPPLING = 0.8
#: In a larger load, clumps are not counted.
_MOST_COMPARED = 3000


@kernel
def clumps(table: Ints) -> int:
    """Count the groups of boxes of one kind that touch face to face. Rows come by their kinds."""
    leader, count = np.arange(len(table)), len(table)
    for a in range(len(table)):
        b = a - 1
        while b >= 0 and table[b, 0] == table[a, 0]:
            flush = 0
            for axis in range(1, 4):
                shared = min(
                    table[a, axis] + table[a, axis + 3], table[b, axis] + table[b, axis + 3]
                )
                shared -= max(table[a, axis], table[b, axis])
                flush += (shared == 0) + 2 * (shared < 0)
            root = b
            while flush == 1 and leader[root] != root:
                leader[root] = leader[leader[root]]
                root = leader[root]
            if flush == 1 and root != a:
                leader[root], count = a, count - 1
            b -= 1
    return count


def untidiness(problem: Problem, load: Load, locks: bool) -> float:
    """Lengths count against what the load would measure as a liquid, so the least is about 1."""
    table, room = load.table, problem.rooms[load.container_type].astype(float)
    if not len(table):
        return 0.0
    spend(1e-4 + 1e-6 * len(table))
    low, size, weight = table[:, 1:4], table[:, 4:], problem.boxes.weight[table[:, 0]]
    volume, heights, high = size.prod(axis=1, dtype=float), 2 * low[:, 2] + size[:, 2], low + size
    level = max(volume.sum() / room[0] / room[1], np.average(size[:, 2], weights=volume) / 2)
    cost = np.average(heights, weights=volume) / level
    cost += _GRAVITY * np.average(heights, weights=weight if weight.any() else volume) / level
    if len(table) <= _MOST_COMPARED:
        cost += (
            _CLUMPS
            * clumps(table[np.argsort(table[:, 0], kind="stable")])
            / len(set(table[:, 0].tolist()))
        )
    cost += _TOP * high[:, 2].max() / level
    if locks:
        return float(cost + _LEAN * lean(low, size, problem.gap))
    cost += (_SHORT if "short" in problem.prefer else _REACH) * high[:, 0].max() / room[0]
    if "tight" in problem.prefer:
        masses = weight if weight.any() else volume
        allowed = allowed_void(problem, load.container_type)
        cost += _LOOSE * loose_mass(low, size, masses, allowed) / masses.sum()
        across, aloft = size[:, [1, 0, 2]], volume * low[:, 2] / level / volume.sum()
        for start in (low[:, 1], int(room[1]) - high[:, 1]):
            corner = np.column_stack([start, low[:, 0], low[:, 2]])
            cost += _TOPPLING * loose_mass(corner, across, aloft, allowed)
    if "central" in problem.prefer:
        off = off_centre(problem, load.container_type, low + size / 2, weight)
        is_first = problem.prefer[0] == "central"
        cost += (1 + _OFF_CENTRE * off) * _OFF_CENTRE if is_first and off else _OFF_CENTRE * off
    if "stops in zones" in problem.prefer:
        cost += (
            _ZONES * zone_overlap(problem.boxes.stop[table[:, 0]], low[:, 0], high[:, 0]) / room[0]
        )
    return float(cost)
