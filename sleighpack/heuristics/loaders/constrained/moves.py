"""Make moves under rules, and finish a load greedily. A group of boxes goes in as one move."""

from typing import Any

import numpy as np

from sleighpack.heuristics.loaders.blocks.catalogue import Catalogue
from sleighpack.heuristics.loaders.constrained.choice import (
    MOST_SPOTS,
    TRIED,
    Offer,
    find_targets,
    next_space,
    rank_moves,
    spot,
)
from sleighpack.heuristics.loaders.constrained.state import (
    Constrained,
    Rules,
    begin,
    breach,
    copy_constrained,
    put,
)
from sleighpack.heuristics.loaders.memo import Memo, recall, remember
from sleighpack.heuristics.loaders.spaces import OWNER, copy_space
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline
from sleighpack.runtime.randomness import scramble

#: The move that leaves a space empty, and the one that leaves all to a finish with a new seed.
SKIP, SHAKE = -1, -2
#: A load that breaks a rule at its end guides the beam with its worth divided by one, plus the
#: first of these, plus the second for each box that it lacks.
_FOR_ANY_BREACH = 0.01
_FOR_EACH_BREACH = 0.05


class ConstrainedStates(Bundle):
    """The states of one loader under rules, and its sets of blocks."""

    parent: Constrained
    trial: Constrained
    #: The state before a group.
    spare: Constrained
    #: The best valid load, and the load that looked best, valid or not, with its promise.
    best: Constrained
    infeasible: Constrained
    promise: Floats
    quantity: Ints
    #: Sets of blocks: for each turn those of the stops so far, the last turn having all that can
    #: ever be placed; and those of one group.
    in_turn: Ints
    of_group: Ints
    #: From `first_member[group]` on, its kinds.
    first_member: Ints
    members: Ints
    memo: Memo


@inline
def _drop(state: Constrained, space: int) -> None:
    totals = state.base.totals[0]
    totals.spaces -= 1
    copy_space(state.base.spaces, totals.spaces, space)


@helper
def _put_move(
    catalogue: Catalogue, rules: Rules, state: Constrained, offer: Offer, space: int, move: int
) -> None:
    find_targets(rules, state, space, offer.targets)
    block, number, front = move // MOST_SPOTS, move % MOST_SPOTS, state.tally[0].high_x
    corner = spot(catalogue, rules, offer, state.base.spaces[space], block, number, front)
    put(catalogue, rules, state, block, corner)
    totals, top = state.base.totals[0], corner[2] + catalogue.size[block, 2]
    # Under rules, it matters which block is where.
    totals.filled += scramble(block + scramble(corner[0] + scramble(corner[1] + scramble(top))))
    for other_space in state.base.spaces[: totals.spaces]:
        if other_space[2] == top:  # It has a new top to stand on.
            other_space[OWNER] = -1


@inline
def _finish_group(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    state: Constrained,
    offer: Offer,
    group: int,
) -> bool:
    members = states.members[states.first_member[group] : states.first_member[group + 1]]
    states.of_group[:] = 0
    for kind in members:
        for use in range(catalogue.first_use[kind], catalogue.first_use[kind + 1]):
            states.of_group[catalogue.word[use]] |= catalogue.users[use]
    base, complete = state.base, False
    while not complete and base.totals[0].placed < len(base.placed):
        complete = True
        for kind in members:
            complete &= base.left[kind] == 0
        space = next_space(catalogue, rules, state)
        if complete or space < 0:
            break
        if rank_moves(catalogue, rules, state, offer, space, states.of_group, 1):
            _put_move(catalogue, rules, state, offer, space, offer.ranking.move[0])
            base.spaces[: base.totals[0].spaces, OWNER] = -1
        else:
            base.spaces[space, OWNER] = TRIED
    return complete


@helper
def _make(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    state: Constrained,
    offer: Offer,
    space: int,
    move: int,
) -> None:
    """A group that cannot be finished is taken out again, and is not offered any more."""
    totals = state.base.totals[0]
    if move == SKIP:
        totals.filled = scramble(totals.filled + 1)
        _drop(state, space)
        return
    group = rules.graph.traits[catalogue.kinds[move // MOST_SPOTS, 0]].group
    if group >= 0:
        copy_constrained(state, states.spare)
    _put_move(catalogue, rules, state, offer, space, move)
    if group >= 0 and not _finish_group(catalogue, rules, states, state, offer, group):
        copy_constrained(states.spare, state)
        totals.filled += scramble(~group)
        for word in range(len(states.of_group)):
            state.base.alive[word] &= ~states.of_group[word]
    breach(catalogue, rules, state, False)


@helper
def _choose(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    state: Constrained,
    offer: Offer,
    wanted: int,
    may_halt: bool,
) -> tuple[int, int]:
    """The next space that takes a block, and how many moves were ranked. Useless spaces go."""
    totals, tally, spaces = state.base.totals[0], state.tally[0], state.base.spaces
    while totals.spaces and totals.placed < len(state.base.placed):
        if may_halt and totals.placed >= catalogue.most_blocks[0]:
            break
        space = next_space(catalogue, rules, state)
        if space < 0:
            tally.turn += 1
            for other_space in spaces[: totals.spaces]:
                other_space[OWNER] = -1
                if rules.setup[0].zone:
                    other_space[0] = min(
                        max(other_space[0], tally.high_x - rules.setup[0].zone), other_space[3]
                    )
            continue
        found = rank_moves(
            catalogue, rules, state, offer, space, states.in_turn[tally.turn], wanted
        )
        if found:
            return space, found
        if tally.turn == len(states.in_turn) - 1:
            _drop(state, space)
        else:
            spaces[space, OWNER] = TRIED
    return 0, 0


@inline
def _judge(catalogue: Catalogue, rules: Rules, states: ConstrainedStates, finish: Any) -> None:
    """Say how good the finished trial looks, and keep it if it is the best."""
    trial, totals = states.trial, states.trial.base.totals[0]
    lacking, tally = breach(catalogue, rules, trial, True), trial.tally[0]
    promise = totals.worth / (1 + _FOR_ANY_BREACH * (lacking > 0) + _FOR_EACH_BREACH * lacking)
    if tally.kept_worth > states.best.tally[0].kept_worth:
        copy_constrained(trial, states.best)
    if lacking > 0 and promise > states.promise[0]:
        states.promise[0] = promise
        copy_constrained(trial, states.infeasible)
    finish.worth, finish.boxes = max(promise, tally.kept_worth), totals.boxes
    if rules.setup[0].many_spots:  # With few boxes, the same ones in other places count too.
        finish.boxes += totals.filled
    states.memo.counts[0].blocks = totals.placed


@inline
def _finish(
    catalogue: Catalogue, rules: Rules, states: ConstrainedStates, offer: Offer, finish: Any
) -> None:
    """Go on with the trial until it ends or meets a known state."""
    trial, totals = states.trial, states.trial.base.totals[0]
    while not recall(states.memo, totals.filled + rules.setup[0].seed, finish):
        space, found = _choose(catalogue, rules, states, trial, offer, 1, True)
        if not found:
            _judge(catalogue, rules, states, finish)
            break
        _make(catalogue, rules, states, trial, offer, space, offer.ranking.move[0])
    remember(states.memo, finish, totals.placed >= catalogue.most_blocks[0])


@inline
def _open(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    offer: Offer,
    path: Ints,
    moves: Ints,
) -> int:
    """Replay a path of moves to the parent, and list the best moves to follow it."""
    state = states.parent
    begin(catalogue, rules, state, states.quantity, states.in_turn[-1])
    if state.tally[0].kept_worth > states.best.tally[0].kept_worth:
        copy_constrained(state, states.best)
    for move in path:
        space = _choose(catalogue, rules, states, state, offer, 1, False)[0]
        _make(catalogue, rules, states, state, offer, space, move)
    found = _choose(catalogue, rules, states, state, offer, len(moves), False)[1]
    for k in range(found):
        moves[k] = offer.ranking.move[k]
    if rules.setup[0].many_spots and found and len(moves) > 1:
        found = min(found + 1, len(moves))
        moves[found - 1] = SKIP
    return found


@hot
def explore(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    offer: Offer,
    path: Ints,
    moves: Ints,
    finishes: np.ndarray,
    first: int,
    stop: int,
) -> int:
    """See `Beam._explore`. It ends early with a load that holds all that was offered."""
    setup = rules.setup[0]
    found = len(moves) if first else _open(catalogue, rules, states, offer, path, moves)
    space = next_space(catalogue, rules, states.parent)
    for k in range(first, min(stop, found)):
        copy_constrained(states.parent, states.trial)
        if moves[k] == SHAKE:
            setup.seed = scramble(setup.seed + 1)
        else:
            _make(catalogue, rules, states, states.trial, offer, space, moves[k])
        _finish(catalogue, rules, states, offer, finishes[k])
        if states.best.tally[0].kept_worth >= setup.all_worth:
            break
    return found
