"""Choose the next space, rank the blocks for it, and finish a load greedily."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sleighpack.heuristics.loaders.blocks import scoring
from sleighpack.heuristics.loaders.blocks.catalogue import Catalogue
from sleighpack.heuristics.loaders.blocks.scoring import Ranking
from sleighpack.heuristics.loaders.blocks.state import State, bear, copy_state, place, reset
from sleighpack.heuristics.loaders.memo import Memo, recall, remember
from sleighpack.heuristics.loaders.spaces import HIGH, OWNER, Triple, anchor, copy_space, extent
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline


class BeamStates(Bundle):
    """The states of one loader: the node that is opened, the trial from it, and the best load."""

    parent: State
    trial: State
    best: State
    ranking: Ranking
    quantity: Ints
    memo: Memo


@inline
def _far_walls(catalogue: Catalogue) -> Triple:
    """Where the walls are that a load also grows from. The others are put out of its reach."""
    room, both = catalogue.room, catalogue.both_ends
    return room[0] << (not both[0]), room[1] << (not both[1]), room[2] << (not both[2])


@inline
def _next_space(catalogue: Catalogue, state: State) -> int:
    """The space nearest a corner of the container."""
    best, least, room, weights = 0, np.inf, _far_walls(catalogue), catalogue.axis_weights
    for k in range(state.totals[0].spaces):
        s = state.spaces[k]
        distance = scoring.remoteness(catalogue, state, k)
        for axis in range(3):
            distance += weights[axis] * min(s[axis], room[axis] - s[HIGH + axis])
        if distance < least:
            best, least = k, distance
    return best


@inline
def _corner(catalogue: Catalogue, state: State, space: int, block: int) -> Triple:
    size = catalogue.size[block, 0], catalogue.size[block, 1], catalogue.size[block, 2]
    return anchor(state.spaces, space, size, _far_walls(catalogue), False)


@inline
def _is_borne(catalogue: Catalogue, state: State, space: int, block: int) -> bool:
    if state.totals[0].weight + catalogue.weight[block] > catalogue.max_weight:
        return False
    under = state.spaces[space, OWNER]
    return not catalogue.limits_load or bear(catalogue, state, block, under, False)


@inline
def _rank_blocks(
    catalogue: Catalogue, state: State, space: int, ranking: Ranking, wanted: int
) -> int:
    sides, has_neighbours = extent(state.spaces, space), False
    found, surplus, to_beat = 0, -wanted, -np.inf
    for word in range(scoring.first_word(catalogue, sides), len(state.alive)):
        members = scoring.fitting(catalogue, state, sides, word)
        while members:
            block = 64 * word + trailing_zeros(members)
            members &= members - 1
            if scoring.is_hopeless(catalogue, block, to_beat, surplus):
                return found
            surplus += found == wanted
            score, at_most = scoring.prospect(catalogue, sides, block, catalogue.merit[block])
            if at_most <= to_beat or not _is_borne(catalogue, state, space, block):
                continue
            if not has_neighbours:
                scoring.find_neighbours(catalogue, state, space, ranking)
                has_neighbours = True
            corner = _corner(catalogue, state, space, block)
            score += scoring.fit(catalogue, state, ranking, block, corner)
            if score > to_beat:
                found, to_beat = scoring.enlist(ranking, found, wanted, block, score)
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


@helper
def _put(catalogue: Catalogue, state: State, space: int, block: int) -> None:
    corner = _corner(catalogue, state, space, block)
    place(catalogue, state, block, corner, state.spaces[space, OWNER])


@inline
def _finish(catalogue: Catalogue, states: BeamStates, finish: Any) -> None:
    """Go on with the trial until it ends or meets a known state, and keep it if it is the best."""
    trial, totals = states.trial, states.trial.totals[0]
    while not recall(states.memo, totals.filled + totals.boxes, finish):
        space, found = _choose(catalogue, trial, states.ranking, 1)
        if not found or totals.placed >= catalogue.most_blocks[0]:
            finish.boxes, finish.worth = totals.boxes, totals.worth
            states.memo.counts[0].blocks = totals.placed
            if totals.worth > states.best.totals[0].worth:
                copy_state(trial, states.best)
            break
        _put(catalogue, trial, space, states.ranking.move[0])
    remember(states.memo, finish, totals.placed >= catalogue.most_blocks[0])


@hot
def explore(
    catalogue: Catalogue,
    states: BeamStates,
    path: Ints,
    moves: Ints,
    finishes: np.ndarray,
    first: int,
    stop: int,
) -> int:
    """See `Beam._explore`."""
    parent, found = states.parent, len(moves)
    if first == 0:
        reset(catalogue, parent, states.quantity)
        for block in path:
            _put(catalogue, parent, _choose(catalogue, parent, states.ranking, 1)[0], block)
        found = _choose(catalogue, parent, states.ranking, len(moves))[1]
        for k in range(found):
            moves[k] = states.ranking.move[k]
    space = _next_space(catalogue, parent)
    for k in range(first, min(stop, found)):
        copy_state(parent, states.trial)
        _put(catalogue, states.trial, space, moves[k])
        _finish(catalogue, states, finishes[k])
    return found
