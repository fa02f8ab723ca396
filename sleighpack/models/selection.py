"""Two subproblems of a layer that choose among turns: rotation selection and edge filling.

Both take, for each box, the sides along x, y and z of each turn that it is allowed, and both are
multiple-choice knapsacks. `library` is "cpsat" or "pulp".
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from operator import methodcaller
from typing import Any

from ortools.sat.python import cp_model

from sleighpack.core.errors import InputError
from sleighpack.models.solvers import run_cpsat, run_pulp
from sleighpack.runtime.budget import Budget

Size = tuple[int, int, int]
Turns = Sequence[Sequence[Size]]


class _Choice:
    """A binary for each turn of each box, at most one of them 1, in either library."""

    def __init__(self, turns: Turns, library: str) -> None:
        self.turns = turns
        self.by_cpsat = library == "cpsat"
        if self.by_cpsat:
            self.model: Any = cp_model.CpModel()
            binary, self.add = self.model.new_bool_var, self.model.add
        elif library == "pulp":
            import pulp

            self.model = pulp.LpProblem("choice", pulp.LpMaximize)
            self.add = self.model.addConstraint

            def binary(name: str) -> Any:
                return self.model.add_variable(name, cat="Binary")
        else:
            raise InputError(f"the library is {library!r}; it must be cpsat or pulp")
        self.picks = [
            {s: binary(f"turn_{i}_{t}") for t, s in enumerate(own)} for i, own in enumerate(turns)
        ]
        self.taken = [sum(picks.values()) for picks in self.picks]
        self.terms = [term for picks in self.picks for term in picks.items()]
        for picks, taken in zip(self.picks, self.taken, strict=True):
            if picks:
                self.add(taken <= 1)

    def maximise(self, gain: Any) -> list[Size | None]:
        if self.by_cpsat:
            self.model.maximize(gain)
            value: Any = run_cpsat(self.model, Budget(math.inf))[0].value
        else:
            self.model.setObjective(gain)
            run_pulp(self.model, Budget(math.inf))
            value = methodcaller("roundedValue")
        return [next((s for s, pick in picks.items() if value(pick)), None) for picks in self.picks]


def select_rotations(turns: Turns, height: int, area: int, library: str = "cpsat") -> list[Size]:
    """Turns for the longest run of first boxes that stay under `height` and within `area`.

    Of such choices, the one that covers the least area.
    """
    low = [list(dict.fromkeys(size for size in own if size[2] <= height)) for own in turns]
    low = low[: low.index([])] if [] in low else low
    if not low:
        return []
    choice = _Choice(low, library)
    for earlier, later in pairwise(choice.taken):
        choice.add(later <= earlier)
    covered = sum(size[0] * size[1] * pick for size, pick in choice.terms)
    choice.add(covered <= area)
    return [size for size in choice.maximise((area + 1) * sum(choice.taken) - covered) if size]


def fill_edge(turns: Turns, gap: Size, library: str = "cpsat") -> list[Size | None]:
    """Which boxes, turned how, put the most volume into a gap, side by side along x.

    A box that is left out gets None.
    """
    fitting = [[s for s in dict.fromkeys(own) if all(map(int.__le__, s, gap))] for own in turns]
    if not any(fitting):
        return [None] * len(turns)
    choice = _Choice(fitting, library)
    choice.add(sum(size[0] * pick for size, pick in choice.terms) <= gap[0])
    return choice.maximise(sum(math.prod(size) * pick for size, pick in choice.terms))
