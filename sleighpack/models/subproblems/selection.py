"""Rotation selection and edge filling by areas and lengths alone; `sliding.py` places boxes too.

Both take, for each box, the sides along x, y and z of each turn that it is allowed, and both are
multiple-choice knapsacks. `library` is "cpsat" or "pulp".
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from sleighpack.models.subproblems.small import SmallModel
from sleighpack.runtime.budget import Budget

Size = tuple[int, int, int]
Turns = Sequence[Sequence[Size]]


class _Choice(SmallModel):
    """A binary for each turn of each box, at most one of them 1."""

    def __init__(self, turns: Turns, library: str) -> None:
        super().__init__(library)
        self.picks = [{size: self.binary() for size in box_turns} for box_turns in turns]
        self.taken = [sum(picks.values()) for picks in self.picks]
        self.terms = [term for picks in self.picks for term in picks.items()]
        for taken in self.taken:
            self.add(taken <= 1)

    def maximise(self, gain: Any, seconds: float | None) -> list[Size | None]:
        found = self.solve(Budget.of(math.inf if seconds is None else seconds), gain)
        return [
            next((size for size, pick in picks.items() if found and self.value(pick) > 0.5), None)
            for picks in self.picks
        ]


def select_rotations(
    turns: Turns, height: int, area: int, library: str = "cpsat", *, time_limit: float | None = None
) -> list[Size]:
    """Turns for the longest run of first boxes that stay under `height` and within `area`.

    Of such choices, the one that covers the least area. `turns` lists each box's allowed sizes,
    and `library` is cpsat or pulp. After `time_limit` seconds, the best so far is returned.
    """
    low = [
        list(dict.fromkeys(size for size in box_turns if size[2] <= height)) for box_turns in turns
    ]
    low = low[: low.index([])] if [] in low else low
    if not low:
        return []
    choice = _Choice(low, library)
    for earlier, later in pairwise(choice.taken):
        choice.add(later <= earlier)
    covered = sum(size[0] * size[1] * pick for size, pick in choice.terms)
    choice.add(covered <= area)
    chosen = choice.maximise((area + 1) * sum(choice.taken) - covered, time_limit)
    return [size for size in chosen if size]


def fill_edge(
    turns: Turns, gap: Size, library: str = "cpsat", *, time_limit: float | None = None
) -> list[Size | None]:
    """Which boxes, turned how, put the most volume into a gap, side by side along x.

    A box that is left out gets None. The other arguments are those of `select_rotations`.
    """
    fitting = [
        [s for s in dict.fromkeys(box_turns) if all(map(int.__le__, s, gap))] for box_turns in turns
    ]
    if not any(fitting):
        return [None] * len(turns)
    choice = _Choice(fitting, library)
    choice.add(sum(size[0] * pick for size, pick in choice.terms) <= gap[0])
    return choice.maximise(sum(math.prod(size) * pick for size, pick in choice.terms), time_limit)
