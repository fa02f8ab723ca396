"""Find the sets of boxes that fit one container and are worth a price, or prove there is none.

Sets are bits of a word. Pairs and triples that do not fit are cut out beforehand, and larger sets
go to the exact test once each. A set that the test leaves undecided counts as fitting, so that a
proof stays a proof.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.core.shapes import Shapes
from sleighpack.models.fitting import NO, Fitter, fits, new_fitter
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.jit import hot, inline

#: A set is a positive 64-bit word.
MOST_BOXES = 62
#: The nodes that the exact test may take for one set.
_NODES = 2000
#: Two to this power of tested sets are remembered.
_MEMORY_BITS = 21


class Oracle(NamedTuple):
    fitter: Fitter
    shapes: Shapes
    #: Rows of shares that sum to at most 1 in a container.
    shares: Floats
    #: [a, b]: the boxes that fit together with these two; with a alone where a = b.
    third: Ints
    #: Tested sets, by their hash; negated if they do not fit.
    memory: Ints
    members: Ints


class Hunt(NamedTuple):
    """A depth-first search that can be paused. Its arrays have a row for each depth."""

    price: Floats
    by_price: Ints
    #: For each row of shares, the boxes by price for their share.
    by_rate: Ints
    chosen: Ints
    open: Ints
    worth: Floats
    used: Floats
    depth: Ints


@inline
def _may_fit(oracle: Oracle, boxes: int) -> tuple[bool, bool]:
    """The answer, and whether it took a test."""
    slot = (boxes * 0x2545F4914F6CDD1D >> 64 - _MEMORY_BITS) & (len(oracle.memory) - 1)
    if abs(oracle.memory[slot]) == boxes:
        return oracle.memory[slot] > 0, False
    count = 0
    for box in range(len(oracle.third)):
        oracle.members[count] = box
        count += boxes >> box & 1
    possible = fits(oracle.fitter, oracle.shapes, oracle.members[:count], _NODES) != NO
    oracle.memory[slot] = boxes if possible else -boxes
    return possible, True


@hot
def _cut_triples(oracle: Oracle) -> None:
    third = oracle.third
    for a in range(len(third)):
        for b in range(a + 1):
            for c in range(b):
                if _may_fit(oracle, 1 << a | 1 << b | 1 << c)[0]:
                    for i, j, k in ((a, b, c), (a, c, b), (b, c, a)):
                        third[i, j] |= 1 << k
                        third[j, i] |= 1 << k
                    third[c, c] |= 1 << a


def new_oracle(shapes: Shapes, shares: Floats) -> Oracle:
    """The boxes should come largest first."""
    count = len(shapes.turns)
    third, memory, members = (
        np.zeros(s, np.int64) for s in ((count, count), 1 << _MEMORY_BITS, count + 1)
    )
    oracle = Oracle(new_fitter(), shapes, np.ascontiguousarray(shares), third, memory, members)
    _cut_triples(oracle)
    return oracle


def new_hunt(oracle: Oracle, price: Floats) -> Hunt:
    rows = len(price) + 2
    by_rate = np.argsort(-price / (oracle.shares + 1e-12), axis=1)
    hunt = Hunt(
        price=price,
        by_price=np.argsort(-price),
        by_rate=by_rate,
        chosen=np.zeros(rows, np.int64),
        open=np.zeros(rows, np.int64),
        worth=np.zeros(rows),
        used=np.zeros((rows, len(by_rate))),
        depth=np.zeros(1, np.int64),
    )
    hunt.open[0] = sum(1 << int(box) for box in np.flatnonzero(price > 0))
    return hunt


@inline
def _can_reach(oracle: Oracle, hunt: Hunt, depth: int, target: float) -> bool:
    """A fractional knapsack over the open boxes, for each row of shares."""
    for row in range(len(oracle.shares)):
        worth = hunt.worth[depth]
        left = 1 + 1e-9 - hunt.used[depth, row]
        if left < 0:
            return False
        for box in hunt.by_rate[row]:
            share = oracle.shares[row, box]
            if hunt.open[depth] >> box & 1 and share + hunt.used[depth, row] <= 1 + 1e-9:
                worth += hunt.price[box] * (left / share if share > left else 1)
                left -= share
                if left < 0:
                    break
        if worth < target:
            return False
    return True


@hot
def hunt_sets(oracle: Oracle, hunt: Hunt, target: float, found: Ints, work: int) -> int:
    """Go on for some work, or until `found` is full; returns their number. Depth -1 is the end."""
    depth, count = hunt.depth[0], 0
    while depth >= 0 and work > 0 and count < len(found):
        work -= 1
        if not hunt.open[depth] or not _can_reach(oracle, hunt, depth, target):
            depth -= 1
            continue
        new = 0
        for new in hunt.by_price:
            if hunt.open[depth] >> new & 1:
                break
        hunt.open[depth] ^= 1 << new
        open_, chosen = hunt.open[depth] & oracle.third[new, new], hunt.chosen[depth] | 1 << new
        for box in range(len(hunt.price)):
            open_ &= oracle.third[new, box] if chosen >> box & 1 else -1
        hunt.open[depth + 1], hunt.chosen[depth + 1] = open_, chosen
        hunt.worth[depth + 1] = hunt.worth[depth] + hunt.price[new]
        for row in range(len(oracle.shares)):
            hunt.used[depth + 1, row] = hunt.used[depth, row] + oracle.shares[row, new]
        if _can_reach(oracle, hunt, depth + 1, target):
            possible, tested = (True, False) if depth < 3 else _may_fit(oracle, chosen)
            work -= 100 * tested
            if possible and hunt.worth[depth + 1] >= target:
                found[count], count = chosen, count + 1
                depth = min(depth, 1)  # The next set should differ from this one.
            else:
                depth += possible
    hunt.depth[0] = depth
    return count
