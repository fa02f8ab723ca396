"""A container being loaded, and how a block is put into it."""

import numpy as np

from sleighpack.heuristics.loaders.blocks.catalogue import Catalogue
from sleighpack.heuristics.loaders.spaces import Triple, add_top, cut, empty_container, new_spaces
from sleighpack.runtime.arrays import Floats, Ints, record_type
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, inline
from sleighpack.runtime.randomness import scramble

#: `filled` is a hash of the room that is taken, and `boxes` one of the boxes that take it.
TOTALS = record_type("spaces placed filled boxes", "worth weight")
#: A row of `placed` is x0, y0, z0, x1, y1, z1, the block, and the row that it stands on.
BLOCK, UNDER = 6, 7
_CARRIED, _PEAK = 0, 1
_MOST_SPACES = 6000


class State(Bundle):
    """The blocks in a container, its free spaces, and the boxes that are left."""

    totals: np.ndarray
    left: Ints
    #: The set of blocks whose boxes are all left.
    alive: Ints
    spaces: Ints
    placed: Ints
    #: For each placed block, the weight above it and the highest pressure on it.
    loads: Floats


def new_state(catalogue: Catalogue, kinds: int, most_placed: int) -> State:
    """Allocate a state."""
    left, alive = np.zeros(kinds, np.int64), np.zeros(catalogue.within.shape[2], np.int64)
    placed, loads = np.zeros((most_placed, 8), np.int64), np.zeros((most_placed, 2))
    return State(np.zeros(1, TOTALS), left, alive, new_spaces(_MOST_SPACES), placed, loads)


@inline
def _retire(catalogue: Catalogue, state: State, kind: int, before: int) -> None:
    """Drop the blocks that need more of a kind than is left, and needed no more than `before`."""
    low, high = catalogue.first_use[kind], catalogue.first_use[kind + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if catalogue.need[middle] <= state.left[kind] else (low, middle)
        )
    while low < catalogue.first_use[kind + 1] and catalogue.need[low] <= before:
        state.alive[catalogue.word[low]] &= ~catalogue.users[low]
        low += 1


@helper
def reset(catalogue: Catalogue, state: State, quantity: Ints) -> None:
    """Empty the container, and offer it so many boxes of each kind."""
    totals = state.totals[0]
    totals.spaces = empty_container(state.spaces, catalogue.room)
    totals.placed = totals.filled = totals.boxes = 0
    totals.worth = totals.weight = 0.0
    state.alive[:] = -1
    for kind in range(len(quantity)):
        state.left[kind] = quantity[kind]
        _retire(catalogue, state, kind, 1 << 62)


@inline
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for k in range(count):
        target.flat[k] = source.flat[k]


@helper
def copy_state(source: State, target: State) -> None:
    """Copy the part of a state that is in use."""
    target.totals[0] = totals = source.totals[0]
    _copy(source.left, target.left, len(source.left))
    _copy(source.alive, target.alive, len(source.alive))
    _copy(source.spaces, target.spaces, totals.spaces * source.spaces.shape[1])
    _copy(source.placed, target.placed, totals.placed * source.placed.shape[1])
    _copy(source.loads, target.loads, totals.placed * 2)


@inline
def bear(catalogue: Catalogue, state: State, block: int, under: int, commit: bool) -> bool:
    """Whether all under a block can carry it, by their whole load or else by its pressure."""
    pressure = catalogue.pressure[block]
    while under >= 0:
        loads, carrier = state.loads[under], state.placed[under, BLOCK]
        weight = loads[_CARRIED] + catalogue.weight[block]
        peak = max(loads[_PEAK], pressure)
        if weight > catalogue.bears_weight[carrier] and peak > catalogue.bears_pressure[carrier]:
            return False
        if commit:
            loads[_CARRIED], loads[_PEAK] = weight, peak
        pressure = pressure + catalogue.pressure[carrier]
        under = state.placed[under, UNDER]
    return True


@inline
def _hash_of(corner: Triple, size: Triple) -> int:
    """A product of differences, so that the hashes of a cuboid's parts add up to its own."""
    product = 1
    for axis in range(3):
        low, high = corner[axis], corner[axis] + size[axis]
        product *= scramble(3 * high + axis + 1) - scramble(3 * low + axis + 1)
    return product


@helper
def place(catalogue: Catalogue, state: State, block: int, corner: Triple, under: int) -> None:
    """Put a block at a corner, cut it out of the spaces, and drop blocks that now lack boxes."""
    totals = state.totals[0]
    size = (catalogue.size[block, 0], catalogue.size[block, 1], catalogue.size[block, 2])
    row = totals.placed
    for axis in range(3):
        state.placed[row, axis] = corner[axis]
        state.placed[row, 3 + axis] = corner[axis] + size[axis]
    state.placed[row, BLOCK], state.placed[row, UNDER] = block, under
    state.loads[row, _CARRIED] = state.loads[row, _PEAK] = 0
    if catalogue.limits_load:
        bear(catalogue, state, block, under, True)
    totals.placed, totals.worth = row + 1, totals.worth + catalogue.worth[block]
    totals.weight += catalogue.weight[block]
    totals.filled += _hash_of(corner, size)
    for k in range(catalogue.kinds.shape[1]):
        kind, count = catalogue.kinds[block, k], catalogue.counts[block, k]
        if count:
            state.left[kind] -= count
            totals.boxes += count * scramble(1 + kind << 40)
            _retire(catalogue, state, kind, state.left[kind] + count)
    totals.spaces = cut(
        state.spaces, totals.spaces, corner, size, catalogue.least, catalogue.supported
    )
    level = corner[2] + size[2]
    if catalogue.supported and catalogue.room[2] - level >= catalogue.least[2]:
        start = (corner[0], corner[1], level)
        over = (catalogue.top[block, 0], catalogue.top[block, 1], catalogue.room[2] - level)
        totals.spaces = add_top(
            state.spaces, totals.spaces, start, over, row, not catalogue.limits_load
        )
