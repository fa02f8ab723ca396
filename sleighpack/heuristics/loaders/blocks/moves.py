"""Choose the next space, rank the blocks for it, and finish a load greedily."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sleighpack.heuristics.loaders.blocks.catalogue import Catalogue
from sleighpack.heuristics.loaders.blocks.state import State, bear, copy_state, place, reset
from sleighpack.heuristics.loaders.spaces import HIGH, OWNER, Triple, anchor, copy_space, extent
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline
from sleighpack.runtime.randomness import scramble

#: Beyond those asked for, no more blocks than this are scored for a space.
_MOST_SCORED = 400


class Ranking(Bundle):
    """The best blocks for a space, and work space to find them."""

    block: Ints
    score: Floats
    fitting: Ints
    #: [face, k]: the placed blocks that lie against each face of the space, and their numbers.
    near: Ints
    near_count: Ints


def new_ranking(catalogue: Catalogue, most_placed: int) -> Ranking:
    """Allocate the work space in which blocks are ranked."""
    blocks = len(catalogue.size) + 1
    near = np.zeros((6, most_placed), np.int64)
    fitting = np.zeros(catalogue.within.shape[2], np.int64)
    return Ranking(
        np.zeros(blocks, np.int64), np.zeros(blocks), fitting, near, np.zeros(6, np.int64)
    )


@inline
def _next_space(catalogue: Catalogue, state: State) -> int:
    """The space nearest a corner of the container; of equals, the largest."""
    best, least, most, room = 0, np.inf, 0.0, catalogue.room
    for k in range(state.totals[0].spaces):
        s = state.spaces[k]
        height = s[2] if catalogue.supported else min(s[2], room[2] - s[5])
        distance = min(s[0], room[0] - s[3]) + min(s[1], room[1] - s[4]) + catalogue.upward * height
        if distance <= least:
            volume = float(s[3] - s[0]) * (s[4] - s[1]) * (s[5] - s[2])
            if distance < least or volume > most:
                best, least, most = k, distance, volume
    return best


@inline
def find_neighbours(catalogue: Catalogue, state: State, space: int, ranking: Ranking) -> None:
    """List the placed blocks near each face of a space, which a new block might touch."""
    s = state.spaces[space]
    sides = extent(state.spaces, space)
    ranking.near_count[:] = 0
    for row in range(state.totals[0].placed):
        p = state.placed[row]
        gaps = (
            max(p[0] - s[3], s[0] - p[3]),
            max(p[1] - s[4], s[1] - p[4]),
            max(p[2] - s[5], s[2] - p[5]),
        )
        if (gaps[0] >= 0) + (gaps[1] >= 0) + (gaps[2] >= 0) == 1:
            axis = (gaps[1] >= 0) + 2 * (gaps[2] >= 0)
            if gaps[axis] <= catalogue.touch * sides[axis]:
                face = axis + HIGH * (p[axis] > s[axis])
                ranking.near[face, ranking.near_count[face]] = row
                ranking.near_count[face] += 1


@inline
def covered(
    catalogue: Catalogue, state: State, ranking: Ranking, low: Triple, size: Triple
) -> float:
    """The area of a block's faces that touch walls or other blocks."""
    area = 0.0
    for face in range(6):
        axis, u, v = face % 3, (face + 1) % 3, (face + 2) % 3
        reach, high = catalogue.touch * size[axis], low[axis] + size[axis]
        if (low[axis] if face < HIGH else catalogue.room[axis] - high) <= reach:
            area += float(size[u]) * size[v]
            continue
        for k in range(ranking.near_count[face]):
            p = state.placed[ranking.near[face, k]]
            gap = low[axis] - p[HIGH + axis] if face < HIGH else p[axis] - high
            in_u = min(p[HIGH + u], low[u] + size[u]) - max(p[u], low[u])
            in_v = min(p[HIGH + v], low[v] + size[v]) - max(p[v], low[v])
            area += float(max(in_u, 0)) * max(in_v, 0) * (gap <= reach)
    return area


@inline
def prospect(
    catalogue: Catalogue, sides: Triple, size: Triple, merit: float
) -> tuple[float, float]:
    """A block's score for each (area covered)⁴, and the most that it can score; -1 if too large."""
    usable, half, at_most = merit, 0.0, 0.0
    for axis in range(3):
        gap, face = sides[axis] - size[axis], float(size[(axis + 1) % 3]) * size[(axis + 2) % 3]
        if gap < 0:
            return -1.0, -1.0
        usable *= sides[axis] - catalogue.lost[axis, gap >> catalogue.shift[axis]]
        half, at_most = half + face, at_most + face * (1 + (gap <= catalogue.touch * size[axis]))
    usable /= float(sides[0]) * sides[1] * sides[2] * (2 * half) ** 4
    if catalogue.floor_power:
        along = 1 - catalogue.lost[0, sides[0] - size[0] >> catalogue.shift[0]] / sides[0]
        across = 1 - catalogue.lost[1, sides[1] - size[1] >> catalogue.shift[1]] / sides[1]
        usable *= (along * across) ** catalogue.floor_power
    return usable, usable * at_most**4


@inline
def _score(
    catalogue: Catalogue, state: State, space: int, block: int, ranking: Ranking, to_beat: float
) -> float:
    """Promise × the share of the space that stays usable × (the share of surface covered)⁴."""
    size = (catalogue.size[block, 0], catalogue.size[block, 1], catalogue.size[block, 2])
    usable, at_most = prospect(catalogue, extent(state.spaces, space), size, catalogue.merit[block])
    if (
        at_most <= to_beat
        or state.totals[0].weight + catalogue.weight[block] > catalogue.max_weight
    ):
        return -1.0
    if catalogue.limits_load and not bear(
        catalogue, state, block, state.spaces[space, OWNER], False
    ):
        return -1.0
    if ranking.near_count[0] < 0:
        find_neighbours(catalogue, state, space, ranking)
    low = anchor(state.spaces, space, size, catalogue.room, catalogue.supported)
    return float(usable * covered(catalogue, state, ranking, low, size) ** 4)


@inline
def _rank_blocks(
    catalogue: Catalogue, state: State, space: int, ranking: Ranking, wanted: int
) -> int:
    sides = extent(state.spaces, space)
    found = 0
    to_beat = -1.0
    scored = 0
    x, y = (
        catalogue.within[0, sides[0] >> catalogue.shift[0]],
        catalogue.within[1, sides[1] >> catalogue.shift[1]],
    )
    z, ranking.near_count[0] = catalogue.within[2, sides[2] >> catalogue.shift[2]], -1
    some = 0
    for word in range(len(x)):
        ranking.fitting[word] = word_of_fitting = state.alive[word] & x[word] & y[word] & z[word]
        some |= word_of_fitting
    for word in range(len(x) if some else 0):
        members = ranking.fitting[word]
        while members:
            block = 64 * word + trailing_zeros(members)
            members &= members - 1
            if catalogue.ceiling[block] <= to_beat or scored > _MOST_SCORED + wanted:
                return found
            score = _score(catalogue, state, space, block, ranking, to_beat)
            scored += found == wanted
            if score > to_beat:
                k, found = min(found, wanted - 1), min(found + 1, wanted)
                while k and ranking.score[k - 1] < score:
                    ranking.block[k], ranking.score[k] = ranking.block[k - 1], ranking.score[k - 1]
                    k -= 1
                ranking.block[k], ranking.score[k] = block, score
                to_beat = ranking.score[wanted - 1] if found == wanted else -1.0
    return found


@helper
def _choose(catalogue: Catalogue, state: State, ranking: Ranking, wanted: int) -> tuple[int, int]:
    """The next space that takes a block, and how many were ranked. Those that take none go."""
    totals = state.totals[0]
    while totals.spaces and totals.placed < len(state.placed):
        space = _next_space(catalogue, state)
        found = _rank_blocks(catalogue, state, space, ranking, wanted)
        if found:
            return space, found
        totals.spaces -= 1
        copy_space(state.spaces, totals.spaces, space)
    return 0, 0


@inline
def _put(catalogue: Catalogue, state: State, space: int, block: int) -> None:
    size = catalogue.size[block, 0], catalogue.size[block, 1], catalogue.size[block, 2]
    corner = anchor(state.spaces, space, size, catalogue.room, catalogue.supported)
    place(catalogue, state, block, corner, state.spaces[space, OWNER])


@helper
def _finish(catalogue: Catalogue, state: State, ranking: Ranking) -> None:
    while state.totals[0].placed < catalogue.most_blocks[0]:
        space, found = _choose(catalogue, state, ranking, 1)
        if not found:
            return
        _put(catalogue, state, space, ranking.block[0])


class BeamStates(Bundle):
    """The states of one loader: the node that is opened, the trial from it, and the best load."""

    parent: State
    trial: State
    best: State
    ranking: Ranking
    quantity: Ints


@hot
def open_node(catalogue: Catalogue, states: BeamStates, path: Ints, children: Ints) -> int:
    """Replay a path of blocks to the parent, and list the best blocks to follow it."""
    state = states.parent
    reset(catalogue, state, states.quantity)
    for block in path:
        _put(catalogue, state, _choose(catalogue, state, states.ranking, 1)[0], block)
    found = _choose(catalogue, state, states.ranking, len(children))[1]
    for k in range(found):
        children[k] = states.ranking.block[k]
    return found


@hot
def try_children(
    catalogue: Catalogue, states: BeamStates, children: Ints, worth: Floats, key: Ints
) -> None:
    """Finish the parent greedily after each child. Loads of the same boxes get the same key."""
    trial = states.trial
    space = _next_space(catalogue, states.parent)
    for k in range(len(children)):
        copy_state(states.parent, trial)
        _put(catalogue, trial, space, children[k])
        _finish(catalogue, trial, states.ranking)
        worth[k], key[k] = trial.totals[0].worth, 0
        for kind in range(len(trial.left)):
            key[k] += scramble(kind + 1) * trial.left[kind]
        if worth[k] > states.best.totals[0].worth:
            copy_state(trial, states.best)
