"""Make moves under rules, and finish a load greedily. A group of boxes goes in as one move."""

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
from sleighpack.heuristics.loaders.spaces import OWNER, copy_space
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline
from sleighpack.runtime.randomness import scramble

#: The move that leaves a space empty.
SKIP = -1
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
    totals = state.base.totals[0]
    for other_space in state.base.spaces[: totals.spaces]:
        if (
            other_space[2] == state.base.placed[totals.placed - 1, 5]
        ):  # It has a new top to stand on.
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
            states.of_group[catalogue.user[use] >> 6] |= 1 << (catalogue.user[use] & 63)
    base, complete = state.base, False
    while not complete and base.totals[0].placed < len(base.placed):
        complete = True
        for kind in members:
            complete &= base.left[kind] == 0
        space = next_space(catalogue, rules, state)
        if complete or space < 0:
            break
        if rank_moves(catalogue, rules, state, offer, space, states.of_group, 1):
            _put_move(catalogue, rules, state, offer, space, offer.ranking.block[0])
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
    if move == SKIP:
        _drop(state, space)
        return
    group = rules.graph.traits[catalogue.kinds[move // MOST_SPOTS, 0]].group
    if group >= 0:
        copy_constrained(state, states.spare)
    _put_move(catalogue, rules, state, offer, space, move)
    if group >= 0 and not _finish_group(catalogue, rules, states, state, offer, group):
        copy_constrained(states.spare, state)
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


@helper
def _finish(catalogue: Catalogue, rules: Rules, states: ConstrainedStates, offer: Offer) -> float:
    """Finish the trial, keep it if it is the best, and return how good it looks."""
    trial = states.trial
    while True:
        space, found = _choose(catalogue, rules, states, trial, offer, 1, True)
        if not found:
            break
        _make(catalogue, rules, states, trial, offer, space, offer.ranking.block[0])
    lacking, tally = breach(catalogue, rules, trial, True), trial.tally[0]
    promise = trial.base.totals[0].worth / (
        1 + (_FOR_ANY_BREACH if lacking > 0 else 0) + _FOR_EACH_BREACH * lacking
    )
    if tally.kept_worth > states.best.tally[0].kept_worth:
        copy_constrained(trial, states.best)
    if lacking > 0 and promise > states.promise[0]:
        states.promise[0] = promise
        copy_constrained(trial, states.infeasible)
    return float(max(promise, tally.kept_worth))


@hot
def open_node(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    offer: Offer,
    path: Ints,
    children: Ints,
) -> int:
    """Replay a path of moves to the parent, and list the best moves to follow it."""
    state = states.parent
    begin(catalogue, rules, state, states.quantity, states.in_turn[-1])
    if state.tally[0].kept_worth > states.best.tally[0].kept_worth:
        copy_constrained(state, states.best)
    for move in path:
        space = _choose(catalogue, rules, states, state, offer, 1, False)[0]
        _make(catalogue, rules, states, state, offer, space, move)
    found = _choose(catalogue, rules, states, state, offer, len(children), False)[1]
    for k in range(found):
        children[k] = offer.ranking.block[k]
    if rules.setup[0].many_spots and found and len(children) > 1:
        found = min(found + 1, len(children))
        children[found - 1] = SKIP
    return found


@hot
def try_children(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    offer: Offer,
    children: Ints,
    worth: Floats,
    key: Ints,
) -> None:
    """Finish the parent greedily after each child. Loads of the same boxes get the same key."""
    base, space = states.trial.base, next_space(catalogue, rules, states.parent)
    for k in range(len(children)):
        copy_constrained(states.parent, states.trial)
        _make(catalogue, rules, states, states.trial, offer, space, children[k])
        worth[k], key[k] = _finish(catalogue, rules, states, offer), 0
        for kind in range(len(base.left)):
            key[k] += scramble(kind + 1) * base.left[kind]
        if rules.setup[0].many_spots:  # With few boxes, the same ones in other places count too.
            for row in base.placed[: base.totals[0].placed]:
                key[k] += scramble(scramble(scramble(row[0] + 1) + row[4]) + row[5])


@hot
def try_at_random(
    catalogue: Catalogue,
    rules: Rules,
    states: ConstrainedStates,
    offer: Offer,
    seeds: Ints,
    enough: float,
) -> None:
    """Finish the parent greedily with each seed's noise, until a load is worth `enough`."""
    setup = rules.setup[0]
    for seed in seeds:
        if states.best.tally[0].kept_worth < enough:
            setup.seed = seed
            copy_constrained(states.parent, states.trial)
            _finish(catalogue, rules, states, offer)
    setup.seed = 0
