"""What greedy finishes came to, by the states that they passed, so that none is finished twice.

A state is known by a hash. A wrong match only misleads the beam: loads are never taken from here.
"""

from typing import Any

import numpy as np

from sleighpack.runtime.arrays import Ints, record_type
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import inline
from sleighpack.runtime.randomness import scramble

#: A finish: the hash of a state on its way, the hash of the boxes that it ends with, and its worth.
FINISH = record_type("state boxes", "worth")
#: `era` sets the hashes of one load apart from those of the last. `steps` counts the states on the
#: trail, and `blocks` those in the last load that was finished.
_COUNTS = record_type("era steps blocks")
_MOST_BITS = 17


class Memo(Bundle):
    """A table of finishes, in which a new one takes the place of an old one."""

    finishes: np.ndarray
    #: The states that the finish under way has passed.
    trail: Ints
    counts: np.ndarray

    def forget(self) -> None:
        """Begin anew, for other boxes, prices or parameters."""
        self.counts["era"] += 1


def new_memo(most_placed: int) -> Memo:
    """Allocate a memo. Few boxes give few states, and a small table is quicker to begin."""
    bits = min(2 * most_placed.bit_length() + 2, _MOST_BITS)
    trail = np.zeros(most_placed + 1, np.int64)
    return Memo(np.zeros(1 << bits, FINISH), trail, np.zeros(1, _COUNTS))


@inline
def _entry(memo: Memo, state: int) -> Any:
    return memo.finishes[scramble(state) >> 20 & len(memo.finishes) - 1]


@inline
def recall(memo: Memo, state: int, finish: Any) -> bool:
    """Whether the finish from a state is known; it is then written to `finish`."""
    counts = memo.counts[0]
    state += scramble(counts.era)
    known = _entry(memo, state)
    if known.state == state:
        finish.boxes, finish.worth = known.boxes, known.worth
        return True
    if counts.steps < len(memo.trail):
        memo.trail[counts.steps] = state
        counts.steps += 1
    return False


@inline
def remember(memo: Memo, finish: Any, was_halted: bool) -> None:
    """Note a finish for each state that `recall` did not know, unless it was cut short."""
    counts = memo.counts[0]
    for state in memo.trail[: 0 if was_halted else counts.steps]:
        entry = _entry(memo, state)
        entry.state, entry.boxes, entry.worth = state, finish.boxes, finish.worth
    counts.steps = 0
