"""The next space, and the best blocks and spots that the rules admit in it.

A move is a block and one of its spots: a corner of a target, which is the space itself or what
can carry a box at its floor.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sleighpack.heuristics.loaders.blocks import scoring
from sleighpack.heuristics.loaders.blocks.catalogue import Catalogue
from sleighpack.heuristics.loaders.blocks.scoring import Ranking
from sleighpack.heuristics.loaders.constrained.state import Constrained, Rules, admits
from sleighpack.heuristics.loaders.spaces import OWNER, Triple, extent
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, inline
from sleighpack.runtime.randomness import scramble

MOST_TARGETS = 7
#: The corners of each target, and the middle of the floor.
MOST_SPOTS = 4 * MOST_TARGETS + 1
#: In a space's last column: it takes no box of the group, or the stop, that is being placed.
TRIED = -2
#: After each so many blocks that the rules refuse, only those of half as many boxes are tried.
_PATIENCE = 12
#: A space is given up after so many refusals.
_MOST_REFUSED = 500
#: A block that must stand is not tried over less than this share of its base.
_TO_STAND = 0.5


class Offer(Bundle):
    """Where the blocks may go, and work space to rank them."""

    #: By block: the number of its boxes.
    boxes: Ints
    #: By block: the least and the most corner that the rules allow.
    least: Ints
    most: Ints
    ranking: Ranking
    targets: Ints
    #: The corners that were tried for one block.
    tried: Ints


@inline
def next_space(catalogue: Catalogue, rules: Rules, state: Constrained) -> int:
    """The one nearest the corners that the load grows from, or -1."""
    setup, room = rules.setup[0], catalogue.room
    best, least = -1, np.inf
    for k in range(state.base.totals[0].spaces):
        s = state.base.spaces[k]
        x = min(s[0], room[0] - s[3]) if setup.both_x else s[0]
        y = min(s[1], room[1] - s[4]) if setup.both_y else s[1]
        distance = setup.weight_x * x + setup.weight_y * y + setup.weight_z * s[2]
        distance += scoring.remoteness(catalogue, state.base, k)
        if distance < least and s[OWNER] != TRIED:
            best, least = k, distance
    return best


@inline
def _set_target(targets: Ints, k: int, x0: int, y0: int, x1: int, y1: int) -> None:
    targets[k, 0], targets[k, 1], targets[k, 2], targets[k, 3] = x0, y0, x1, y1


@helper
def find_targets(rules: Rules, state: Constrained, space: int, targets: Ints) -> tuple[int, float]:
    """All the tops at a space's floor as one, then each, then the space. Also the tops' area."""
    s, graph = state.base.spaces[space], rules.graph
    if s[2] <= rules.setup[0].gap or not rules.setup[0].rests:
        _set_target(targets, 0, s[0], s[1], s[3], s[4])
        return 1, np.inf
    _set_target(targets, 0, s[3], s[4], s[0], s[1])
    count, area, whole = 1, 0.0, targets[0]
    for k in range(state.tally[0].grids):
        grid = graph.grids[k]
        if 0 <= s[2] - grid.z1 <= rules.setup[0].gap and graph.traits[grid.kind].stackable:
            trait = graph.traits[grid.kind]
            high_pad = trait.pad - trait.low_pad
            x0, y0 = max(grid.x0 - trait.low_pad, s[0]), max(grid.y0 - trait.low_pad, s[1])
            x1, y1 = min(grid.x1 + high_pad, s[3]), min(grid.y1 + high_pad, s[4])
            if x0 < x1 and y0 < y1:
                area += float(x1 - x0) * (y1 - y0)
                _set_target(
                    targets,
                    0,
                    min(x0, whole[0]),
                    min(y0, whole[1]),
                    max(x1, whole[2]),
                    max(y1, whole[3]),
                )
                if count < MOST_TARGETS - 1:
                    _set_target(targets, count, x0, y0, x1, y1)
                    count += 1
    if count == 1:
        return 0, 0.0
    count -= count == 2
    _set_target(targets, count, s[0], s[1], s[3], s[4])
    return count + 1, area


@inline
def spot(
    catalogue: Catalogue, rules: Rules, offer: Offer, s: Ints, block: int, number: int, front: int
) -> Triple:
    """A block's corner at one of its spots in the space `s`; x is -1 if it may not stand there.

    On a route or at a pace, it goes no nearer the door than the load's `front`: it would shut in
    all behind it, or leave a gap.
    """
    setup, size, room = rules.setup[0], catalogue.size[block], catalogue.room
    if number == MOST_SPOTS - 1:
        x, y = (room[0] - size[0]) // 2, (room[1] - size[1]) // 2
    else:
        t = offer.targets[number >> 2]
        far_x = (setup.both_x and room[0] - t[2] < t[0]) != (number & 2 == 2)
        far_y = (setup.both_y and room[1] - t[3] < t[1]) != (number & 1 == 1)
        x, y = t[2] - size[0] if far_x else t[0], t[3] - size[1] if far_y else t[1]
        if (setup.has_stops or setup.pace) and not setup.both_x:
            x = min(x, max(t[0], front))
    least, most = offer.least[block], offer.most[block]
    x0, y0, z0 = max(s[0], least[0]), max(s[1], least[1]), max(s[2], least[2])
    x1, y1 = min(s[3] - size[0], most[0]), min(s[4] - size[1], most[1])
    if x0 > x1 or y0 > y1 or z0 > min(s[5] - size[2], most[2]) or (setup.rests and z0 > s[2]):
        return -1, 0, 0
    return min(max(x, x0), x1), min(max(y, y0), y1), z0


@inline
def _is_new(tried: Ints, count: int, corner: Triple) -> bool:
    for k in range(count):
        if tried[k, 0] == corner[0] and tried[k, 1] == corner[1]:
            return False
    tried[count, 0], tried[count, 1] = corner[0], corner[1]
    return True


@inline
def _shaken(catalogue: Catalogue, rules: Rules, block: int) -> float:
    """What the seed takes from the merit of each kind, and again from that of each block."""
    setup = rules.setup[0]
    by_kind = (scramble(scramble(setup.seed) + catalogue.kinds[block, 0]) >> 20 & 1023) / 1023
    by_block = (scramble(scramble(~setup.seed) + block) >> 20 & 1023) / 1023
    return float(np.log((1 - setup.noise * by_kind) ** 2 * (1 - setup.noise * by_block) + 1e-300))


@inline
def _keeps_pace(
    catalogue: Catalogue, rules: Rules, state: Constrained, offer: Offer, block: int, corner: Triple
) -> bool:
    """Whether the load stays light enough for its length. One box may always begin a new row."""
    pace, front = rules.setup[0].pace, state.tally[0].high_x
    if not pace or (corner[0] >= front and offer.boxes[block] == 1):
        return True
    weight = state.base.totals[0].weight + catalogue.weight[block]
    return bool(weight <= pace * max(front, corner[0] + catalogue.size[block, 0]))


@helper
def rank_moves(
    catalogue: Catalogue,
    rules: Rules,
    state: Constrained,
    offer: Offer,
    space: int,
    among: Ints,
    wanted: int,
) -> int:
    """Put the best moves into the ranking, of the blocks `among` those alive. Returns how many."""
    setup, base, ranking = rules.setup[0], state.base, offer.ranking
    targets, carrying = find_targets(rules, state, space, offer.targets)
    s, sides = base.spaces[space], extent(base.spaces, space)
    spots, has_neighbours = 4 * targets, False
    if len(rules.moments) and not setup.may_shift:
        spots += 1  # The middle of the floor.
    found, surplus, refused = 0, -wanted, 0
    support = max(setup.support, _TO_STAND * setup.stands)
    to_beat, most_boxes = -np.inf, 1 << 62
    for word in range(scoring.first_word(catalogue, sides), len(among) if targets else 0):
        members = scoring.fitting(catalogue, base, sides, word) & among[word]
        while members:
            block = 64 * word + trailing_zeros(members)
            members &= members - 1
            if scoring.is_hopeless(catalogue, block, to_beat, surplus) or refused > _MOST_REFUSED:
                return found
            size = catalogue.size[block]
            merit = catalogue.merit[block]
            if setup.seed:
                merit += _shaken(catalogue, rules, block)
            overhangs = not setup.margin and support * size[0] * size[1] > carrying * 1.03
            if (
                merit <= to_beat
                or overhangs
                or (0 < setup.depth < size[0] and offer.boxes[block] > 1)
                or offer.boxes[block] > most_boxes
                or s[2] > offer.most[block, 2]
            ):
                continue
            surplus += found == wanted
            alone, at_most = scoring.prospect(catalogue, sides, block, merit)
            if (
                at_most <= to_beat
                or base.totals[0].weight + catalogue.weight[block] > catalogue.max_weight
            ):
                continue
            if not has_neighbours:
                scoring.find_neighbours(catalogue, base, space, ranking)
                has_neighbours = True
            tried, taken, failed = 0, False, False
            for k in range(spots):
                number = k if k < 4 * targets else MOST_SPOTS - 1
                corner = spot(catalogue, rules, offer, s, block, number, state.tally[0].high_x)
                if corner[0] < 0 or not _is_new(offer.tried, tried, corner):
                    continue
                tried += 1
                score = alone + scoring.fit(catalogue, base, ranking, block, corner)
                is_wanted = score > to_beat and _keeps_pace(
                    catalogue, rules, state, offer, block, corner
                )
                if is_wanted and admits(rules, state, block, corner, False):
                    move, taken = block * MOST_SPOTS + number, True
                    found, to_beat = scoring.enlist(ranking, found, wanted, move, score)
                failed |= score > to_beat and not taken
                if (taken or score <= to_beat) and not setup.many_spots:
                    break
            if failed and not taken:
                refused += 1
                if refused % _PATIENCE == 0:
                    most_boxes = max(min(most_boxes, offer.boxes[block]) // 2, 1)
    return found
