"""A container being loaded under rules: judge a block at a corner, put it there, and end a load."""

from typing import Any

import numpy as np

from sleighpack.heuristics.loaders.blocks.catalogue import Catalogue
from sleighpack.heuristics.loaders.blocks.state import BLOCK, State, copy_state, place, reset
from sleighpack.heuristics.loaders.constrained import clauses
from sleighpack.heuristics.loaders.constrained.clauses import Values, Watches
from sleighpack.heuristics.loaders.constrained.contacts import (
    ContactGraph,
    add_columns,
    bears,
    find_under,
    is_supported,
    list_under,
)
from sleighpack.heuristics.loaders.constrained.standing import (
    is_on_the_deck,
    keeps_layers,
    stands,
)
from sleighpack.heuristics.loaders.constrained.tables import Pieces
from sleighpack.heuristics.loaders.spaces import Triple, cut
from sleighpack.rules.tipping import first_tipping
from sleighpack.runtime.arrays import Floats, Ints, record_type
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline

#: What the rules ask, and how the search goes about it; see `Parameters`. The floor reaches from
#: `deck` to `deck_x` and `deck_y`. Cones are known at steps of `level`. `all_worth` is that of the
#: boxes on offer.
SETUP = record_type(
    "number seed margin first_turn gap zone depth",
    "support noise weight_x weight_y weight_z deck deck_x deck_y most_lean level tilt pace "
    "all_worth",
    "rests stands has_stops limits_load limits_layers has_clauses may_shift many_spots "
    "both_x both_y keeps_reach has_door",
)
#: `kept` is the longest run of first blocks that ends a valid load, once it is moved by the shift.
#: Where stops go in turn, `turn` says how far that has come.
TALLY = record_type(
    "grids columns label turn low_x low_y high_x high_y kept shift_x shift_y",
    "moment_x moment_y kept_worth",
)
#: The block of something fixed, in a state's rows.
FIXED = -1
#: A load may pass a moment by this share of its weight times the side: half the check's tolerance.
_TOLERANCE = 5e-11
#: A breach of balance by this share of a side counts as much as a clause that lacks one box.
_OFF_BALANCE = 0.02


class Rules(Bundle):
    """All that a kernel needs to judge a placement."""

    setup: np.ndarray
    pieces: Pieces
    graph: ContactGraph
    moments: np.ndarray
    #: What stands in the container from the start, as pieces, from the floor up.
    fixed: np.ndarray
    watches: Watches
    values: Values


class Constrained(Bundle):
    """A state, with the sums that the rules need."""

    base: State
    tally: np.ndarray
    #: The load on top of each column.
    carried: Floats


@inline
def copy_constrained(source: Constrained, target: Constrained) -> None:
    """Copy the part of a state that is in use."""
    copy_state(source.base, target.base)
    target.tally[0] = source.tally[0]
    for k in range(source.tally[0].columns):
        target.carried[k] = source.carried[k]


@inline
def _enter(graph: ContactGraph, row: int, piece: Any, corner: Triple, first_column: int) -> None:
    grid, trait = graph.grids[row], graph.traits[piece.kind]
    grid.kind, grid.nx, grid.ny, grid.nz = piece.kind, piece.nx, piece.ny, piece.nz
    grid.pitch_x, grid.pitch_y, grid.first_column = piece.pitch_x, piece.pitch_y, first_column
    grid.side_x, grid.side_y = piece.pitch_x - trait.pad, piece.pitch_y - trait.pad
    grid.x0, grid.y0 = corner[0] + piece.x + trait.low_pad, corner[1] + piece.y + trait.low_pad
    grid.x1 = grid.x0 + piece.nx * piece.pitch_x - trait.pad
    grid.y1 = grid.y0 + piece.ny * piece.pitch_y - trait.pad
    grid.z0, grid.bars_reach = corner[2] + piece.z, False
    grid.z1 = grid.z0 + piece.nz * piece.pitch_z


@inline
def _count_in(tally: Any, grid: Any, trait: Any) -> None:
    weight = trait.weight * grid.nx * grid.ny * grid.nz
    tally.moment_x += weight * (grid.x0 + grid.x1) / 2
    tally.moment_y += weight * (grid.y0 + grid.y1) / 2
    tally.low_x, tally.high_x = min(tally.low_x, grid.x0), max(tally.high_x, grid.x1)
    tally.low_y, tally.high_y = min(tally.low_y, grid.y0), max(tally.high_y, grid.y1)
    tally.label = max(tally.label, trait.label)
    tally.grids += 1


@inline
def _clauses_hold(rules: Rules, left: Ints, start: int, end: int, commit: bool) -> bool:
    """Note the places of the boxes of some grids, and unless `commit` judge their clauses."""
    number, row, holds = rules.setup[0].number, start, True
    while holds and row < end:
        grid = rules.graph.grids[row]
        height, count = (grid.z1 - grid.z0) // grid.nz, grid.nx * grid.ny * grid.nz
        for k in range(count):
            x = grid.x0 + k % grid.nx * grid.pitch_x
            y = grid.y0 + k // grid.nx % grid.ny * grid.pitch_y
            box = (
                x,
                y,
                grid.z0 + k // (grid.nx * grid.ny) * height,
                grid.side_x,
                grid.side_y,
                height,
            )
            clauses.note_place(rules.watches, rules.values, left, grid.kind, box, number)
        holds = commit or clauses.may_hold(
            rules.watches, rules.values, left, grid.kind, count, number
        )
        row += 1
    for k in range(start, row):
        grid = rules.graph.grids[k]
        left[grid.kind] += grid.nx * grid.ny * grid.nz
    return holds


@helper
def admits(rules: Rules, state: Constrained, block: int, corner: Triple, commit: bool) -> bool:
    """Whether every rule lets a block stand at a corner. With `commit`, that is known."""
    setup, tally, graph = rules.setup[0], state.tally[0], rules.graph
    first, stop = rules.pieces.first[block], rules.pieces.first[block + 1]
    start, row, column, label = tally.grids, tally.grids, tally.columns, tally.label
    has_columns = setup.limits_load or setup.stands
    if row + stop - first > len(graph.grids):
        return False
    for k in range(first, stop):
        piece = rules.pieces.grids[k]
        trait, raised = graph.traits[piece.kind], corner[2] + piece.z > setup.gap
        if (trait.floor_only and corner[2] + piece.z > 0) or (
            min(label, trait.label) >= 0 and label != trait.label
        ):
            return False
        _enter(graph, row, piece, corner, column)
        under = 0
        if setup.has_stops or (setup.rests and (has_columns or not commit)):
            under = find_under(graph, setup, row)
        if under < 0:
            return False
        if (
            setup.rests
            and raised
            and not commit
            and not is_supported(graph, row, under, setup.support)
        ):
            return False
        if setup.rests and setup.deck > 0 and not raised and not is_on_the_deck(graph, setup, row):
            return False
        if trait.most_layers < np.inf and not commit and not keeps_layers(graph, row, setup.gap):
            return False
        column += piece.nx * piece.ny * has_columns
        if column >= len(graph.columns) or (
            setup.limits_load and not add_columns(graph, row, under)
        ):
            return False
        if setup.stands and not stands(graph, rules.setup, row, under, False):
            return False
        row, label = row + 1, max(label, trait.label)
    if setup.limits_load and not bears(graph, state.carried, tally.columns, column, commit):
        return False
    if setup.tilt and not commit and first_tipping(graph.props, column, setup.tilt, 0) < 4:
        return False
    if setup.has_clauses and not _clauses_hold(rules, state.base.left, start, row, commit):
        return False
    if commit:
        tally.columns = column
        for k in range(start, row):
            _count_in(tally, graph.grids[k], graph.traits[graph.grids[k].kind])
    return True


@inline
def put(catalogue: Catalogue, rules: Rules, state: Constrained, block: int, corner: Triple) -> None:
    """Place a block that the rules have admitted."""
    admits(rules, state, block, corner, True)
    place(catalogue, state.base, block, corner, -1)


@inline
def _add_fixed(catalogue: Catalogue, rules: Rules, state: Constrained, piece: Any) -> None:
    setup, tally, totals, graph = (
        rules.setup[0],
        state.tally[0],
        state.base.totals[0],
        rules.graph,
    )
    corner, size = (piece.x, piece.y, piece.z), (piece.pitch_x, piece.pitch_y, piece.pitch_z)
    _enter(graph, tally.grids, piece, (0, 0, 0), tally.columns)
    is_cargo = piece.kind < len(state.base.left)
    graph.grids[tally.grids].bars_reach = setup.keeps_reach and is_cargo
    under = list_under(graph, tally.grids, setup.gap) if setup.limits_load or setup.stands else 0
    if setup.limits_load:
        add_columns(graph, tally.grids, under)
        bears(graph, state.carried, tally.columns, tally.columns + 1, True)
    # Cargo bears only what its own supports let it. What they do not hold is held otherwise.
    if setup.stands and not (is_cargo and stands(graph, rules.setup, tally.grids, under, False)):
        stands(graph, rules.setup, tally.grids, 0, True)
    if setup.limits_load or setup.stands:
        tally.columns += 1
    _count_in(tally, graph.grids[tally.grids], graph.traits[piece.kind])
    row = state.base.placed[totals.placed]
    for axis in range(3):
        row[axis], row[3 + axis] = corner[axis], corner[axis] + size[axis]
    row[BLOCK] = FIXED
    totals.placed += 1
    totals.weight += graph.traits[piece.kind].weight
    totals.spaces = cut(state.base.spaces, totals.spaces, corner, size, catalogue.least, False)


@inline
def _shift(catalogue: Catalogue, rules: Rules, state: Constrained, axis: int) -> tuple[int, float]:
    """The least move along an axis that keeps the moments, and how far that is out of reach."""
    tally, weight = state.tally[0], state.base.totals[0].weight
    side = catalogue.room[axis] - rules.setup[0].margin
    least = most = 0.0
    # A load that is spread at a pace stays at the far wall, and its rows are centred afterwards.
    if rules.setup[0].pace and axis == 1:
        return 0, 0.0
    if rules.setup[0].may_shift and weight > 0 and not rules.setup[0].pace:
        least = -(tally.low_y if axis else tally.low_x)
        most = side - (tally.high_y if axis else tally.high_x)
    for moment in rules.moments:
        if moment.axis != axis:
            continue
        weight, turning = state.base.totals[0].weight, tally.moment_y if axis else tally.moment_x
        if moment.after > -np.inf:
            weight = turning = 0.0
            for grid in rules.graph.grids[: tally.grids]:
                trait = rules.graph.traits[grid.kind]
                grid_weight = (
                    0 if trait.stop <= moment.after else trait.weight * grid.nx * grid.ny * grid.nz
                )
                weight, turning = (
                    weight + grid_weight,
                    turning + grid_weight * (grid.y0 + grid.y1 if axis else grid.x0 + grid.x1) / 2,
                )
        if weight > 0:
            centre = turning / weight
            spare = (
                moment.limit / weight + _TOLERANCE * side - moment.sign * (centre - moment.pivot)
            )
            if moment.sign > 0:
                most = min(most, np.floor(spare))
            else:
                least = max(least, -np.floor(spare))
    return int(min(max(least, 0.0), most)), max(least - most, 0.0) / side


@helper
def breach(catalogue: Catalogue, rules: Rules, state: Constrained, measured: bool) -> float:
    """How far a load is from keeping the rules that only its end can tell. A valid one is noted."""
    shift_x = shift_y = 0
    total = 0.0
    if len(rules.moments):
        (shift_x, off_x), (shift_y, off_y) = (
            _shift(catalogue, rules, state, 0),
            _shift(catalogue, rules, state, 1),
        )
        total = (off_x + off_y) / _OFF_BALANCE
    if measured or total == 0:
        total += clauses.breach(rules.watches, rules.values, state.base.left, measured)
    if total == 0:
        tally, totals = state.tally[0], state.base.totals[0]
        tally.kept, tally.kept_worth = totals.placed, totals.worth
        tally.shift_x, tally.shift_y = shift_x, shift_y
    return total


@helper
def begin(
    catalogue: Catalogue, rules: Rules, state: Constrained, quantity: Ints, sound: Ints
) -> None:
    """The container with only what is fixed, and of the blocks those that are `sound`."""
    reset(catalogue, state.base, quantity)
    for word in range(len(sound)):
        state.base.alive[word] &= sound[word]
    tally = state.tally[0]
    tally.grids = tally.columns = tally.high_x = tally.high_y = tally.kept = 0
    tally.label, tally.low_x, tally.low_y = -1, catalogue.room[0], catalogue.room[1]
    tally.moment_x = tally.moment_y = 0.0
    tally.kept_worth, tally.turn = -1.0, rules.setup[0].first_turn
    for piece in rules.fixed:
        _add_fixed(catalogue, rules, state, piece)
    breach(catalogue, rules, state, False)


@hot
def find_sound(rules: Rules, empty: Constrained, sound: Ints) -> None:
    """The blocks whose boxes keep the rules among themselves, and are of one group or none."""
    pieces, traits = rules.pieces, rules.graph.traits
    for block in range(len(pieces.first) - 1):
        good, group = True, traits[pieces.grids[pieces.first[block]].kind].group
        for k in range(pieces.first[block], pieces.first[block + 1]):
            good &= traits[pieces.grids[k].kind].group == group
        if good and admits(rules, empty, block, (0, 0, 0), False):
            sound[block >> 6] |= 1 << (block & 63)
