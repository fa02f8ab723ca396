"""The best moves of a whole generation, with no two that lead to much the same state."""

import numpy as np

from sleighpack.runtime.arrays import Floats, Ints, Singles
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline
from sleighpack.runtime.randomness import scramble

#: A move as the pool and the trail keep it; `level` is the height that the box stands at.
MOVE = np.dtype(
    [(name, np.float32) for name in ("x0", "y0", "x1", "y1", "height")]
    + [("parent", np.int32), ("level", np.int64)]
)


class Pool(Bundle):
    """The moves that are kept, with their costs and a hash table of their signatures."""

    moves: np.ndarray
    cost: Floats
    signature: Ints
    #: The move network's inputs for each move. Only training gives this any rows.
    inputs: Singles
    #: Open addressing from a signature to its place in the pool; -1 is free.
    table: Ints
    scratch: Floats


@inline
def table_size(width: int) -> int:
    """The size of the hash table for a beam of some width: a power of two."""
    size = 16
    while size < 6 * width:
        size *= 2
    return size


def new_pool(width: int, inputs: int) -> Pool:
    """A pool is pruned back to `width` moves whenever it holds twice as many."""
    size = 2 * width
    return Pool(
        moves=np.zeros(size, MOVE),
        cost=np.zeros(size),
        signature=np.zeros(size, np.int64),
        inputs=np.zeros((size, inputs), np.float32),
        table=np.zeros(12 * width + 16, np.int64),
        scratch=np.zeros(size),
    )


@inline
def find_slot(pool: Pool, slots: int, signature: int) -> int:
    """Where the table holds this signature, or would."""
    slot = (scramble(signature) >> 32) & (slots - 1)
    while pool.table[slot] >= 0 and pool.signature[pool.table[slot]] != signature:
        slot = (slot + 1) & (slots - 1)
    return slot


@hot
def kth_smallest(values: Floats, size: int, k: int, scratch: Floats) -> float:
    """Quickselect on a copy of the first `size` values; `k` counts from 0."""
    for i in range(size):
        scratch[i] = values[i]
    low, high = 0, size
    while high - low > 1:
        middle = (low + high) // 2
        pivot, scratch[middle] = scratch[middle], scratch[high - 1]
        split = low
        for i in range(low, high - 1):
            value, scratch[i] = scratch[i], scratch[split]
            scratch[split] = value
            split += value < pivot or (value == pivot and i & 1 == 1)
        scratch[high - 1], scratch[split] = scratch[split], pivot
        if split == k:
            break
        low, high = (split + 1, high) if split < k else (low, split)
    return float(scratch[k])


@helper
def prune(pool: Pool, size: int, width: int, slots: int) -> float:
    """Keep the `width` cheapest moves, in their order, and return the dearest cost among them."""
    limit = kth_smallest(pool.cost, size, width - 1, pool.scratch)
    ties = width
    for i in range(size):
        ties -= pool.cost[i] < limit
    pool.table[:slots] = -1
    kept = 0
    for i in range(size):
        if pool.cost[i] < limit or (pool.cost[i] == limit and ties > 0):
            ties -= pool.cost[i] == limit
            pool.moves[kept], pool.cost[kept] = pool.moves[i], pool.cost[i]
            pool.signature[kept] = pool.signature[i]
            for k in range(pool.inputs.shape[1]):
                pool.inputs[kept, k] = pool.inputs[i, k]
            pool.table[find_slot(pool, slots, pool.signature[kept])] = kept
            kept += 1
    return limit
