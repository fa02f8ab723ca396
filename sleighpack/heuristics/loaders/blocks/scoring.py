"""Score the blocks that fit a space, for either loader. `taste.py` has the terms."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sleighpack.heuristics.loaders.blocks.catalogue import Catalogue
from sleighpack.heuristics.loaders.blocks.state import State
from sleighpack.heuristics.loaders.blocks.taste import (
    EDGES,
    FACE,
    PER_BLOCK,
    PER_SPACE,
    PLAIN,
    SURFACE,
)
from sleighpack.heuristics.loaders.spaces import ALL_FACES, HIGH, Triple, beyond, extent, reached
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import inline

#: Beyond those asked for, no more blocks than this are scored for a space.
_MOST_SCORED = 170
#: Blocks are passed over as if their gaps and contacts would cost at least this much, and as if
#: flush edges would gain no more than this.
_LEAST_COST, _MOST_FLUSH = 0.55, 0.25


class Ranking(Bundle):
    """The best moves for a space, and work space to find them."""

    move: Ints
    score: Floats
    #: [face, k]: the placed blocks that lie against each face of the space, and their numbers.
    near: Ints
    near_count: Ints


def new_ranking(most_moves: int, most_placed: int) -> Ranking:
    """Allocate the work space in which moves are ranked."""
    moves, near = np.zeros(most_moves + 1, np.int64), np.zeros((6, most_placed), np.int64)
    return Ranking(moves, np.zeros(most_moves + 1), near, np.zeros(6, np.int64))


@inline
def enlist(ranking: Ranking, found: int, wanted: int, move: int, score: float) -> tuple[int, float]:
    """Add a move to the `found` best ones. Returns their number, and the score to beat."""
    k, found = min(found, wanted - 1), min(found + 1, wanted)
    while k and ranking.score[k - 1] < score:
        ranking.move[k], ranking.score[k] = ranking.move[k - 1], ranking.score[k - 1]
        k -= 1
    ranking.move[k], ranking.score[k] = move, score
    return found, ranking.score[wanted - 1] if found == wanted else -np.inf


@inline
def first_word(catalogue: Catalogue, sides: Triple) -> int:
    """In a set of blocks, all before this word have more volume than a space of these sides."""
    volume, low, high = float(sides[0]) * sides[1] * sides[2], 0, len(catalogue.smallest)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if catalogue.smallest[middle] > volume else (low, middle)
    return low


@inline
def fitting(catalogue: Catalogue, state: State, sides: Triple, word: int) -> int:
    """One word of the set of blocks whose boxes are left, and which may fit such sides."""
    members = state.alive[word]
    for axis in range(3):
        members &= catalogue.within[axis, sides[axis] >> catalogue.shift[axis], word]
    return int(members)


@inline
def is_hopeless(catalogue: Catalogue, block: int, to_beat: float, surplus: int) -> bool:
    """Whether to stop at a block, after scoring `surplus` more than were asked for."""
    return bool(catalogue.ceiling[block] - _LEAST_COST <= to_beat or surplus > _MOST_SCORED)


@inline
def prospect(catalogue: Catalogue, sides: Triple, block: int, merit: float) -> tuple[float, float]:
    """A block's score if it touched nothing, and about the most that it can score in the space."""
    taste, reciprocals = catalogue.taste, catalogue.reciprocals[block]
    score, touching = merit - taste.contact, 0.5
    for axis in range(3):
        side = catalogue.size[block, axis]
        gap = sides[axis] - side
        if gap < 0:
            return -np.inf, -np.inf
        cost = catalogue.gap_costs[axis, gap >> catalogue.shift[axis]]
        score -= cost[PER_SPACE] * (1 / sides[axis]) + cost[PER_BLOCK] * reciprocals[axis]
        score -= cost[PLAIN]
        touching += reciprocals[FACE + axis] * (gap <= taste.touch * side)
    return score, score + taste.contact * touching + _MOST_FLUSH


@inline
def find_neighbours(catalogue: Catalogue, state: State, space: int, ranking: Ranking) -> None:
    """List the placed blocks near each face of a space, which a new block might touch."""
    s, sides, touch = state.spaces[space], extent(state.spaces, space), catalogue.taste.touch
    x, y, z = int(touch * sides[0]), int(touch * sides[1]), int(touch * sides[2])
    exact = s[3], s[4], s[5], s[0], s[1], s[2]
    grown = s[3] + x, s[4] + y, s[5] + z, s[0] - x, s[1] - y, s[2] - z
    ranking.near_count[:] = 0
    for row in range(state.totals[0].placed):
        outside = ALL_FACES ^ reached(state.placed[row], exact)
        is_at_one_face = outside != 0 and outside & (outside - 1) == 0
        if is_at_one_face and not beyond(state.placed[row], grown):
            face = (trailing_zeros(outside) + HIGH) % 6
            ranking.near[face, ranking.near_count[face]] = row
            ranking.near_count[face] += 1


@inline
def _along(other: Ints, axis: int, low: int, high: int, level: int) -> tuple[int, int]:
    """The length that a block shares with another, and how flush their ends are."""
    start, end = other[axis], other[HIGH + axis]
    flush = max(level - abs(start - low), 0) + max(level - abs(end - high), 0)
    return max(min(end, high) - max(start, low), 0), flush


@inline
def fit(catalogue: Catalogue, state: State, ranking: Ranking, block: int, low: Triple) -> float:
    """What a block at a corner adds to its score, by touching walls and its neighbours."""
    taste, size, level = catalogue.taste, catalogue.size[block], catalogue.level
    high = low[0] + size[0], low[1] + size[1], low[2] + size[2]
    on_blocks = on_walls = flush = 0.0
    for face in range(6):
        axis, u, v = face % 3, (face + 1) % 3, (face + 2) % 3
        reach = taste.touch * size[axis]
        if (low[axis] if face < HIGH else catalogue.room[axis] - high[axis]) <= reach:
            on_walls += float(size[u]) * size[v]
            continue
        for k in range(ranking.near_count[face]):
            other = state.placed[ranking.near[face, k]]
            gap = low[axis] - other[HIGH + axis] if face < HIGH else other[axis] - high[axis]
            in_u, flush_u = _along(other, u, low[u], high[u], level)
            in_v, flush_v = _along(other, v, low[v], high[v], level)
            if gap <= reach and min(in_u, in_v) > 0:
                on_blocks += float(in_u) * in_v
                flush += float(in_v) * flush_u + float(in_u) * flush_v
    reciprocals = catalogue.reciprocals[block]
    contact = (taste.contact * on_blocks + taste.wall_contact * on_walls) * reciprocals[SURFACE]
    return float(contact + taste.flush * flush / level * reciprocals[EDGES])


@inline
def remoteness(catalogue: Catalogue, state: State, space: int) -> float:
    """What a space's shape adds to its distance from a corner."""
    sides = extent(state.spaces, space)
    return float(catalogue.taste.longest * max(sides) - catalogue.taste.shortest * min(sides))
