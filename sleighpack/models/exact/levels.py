"""Several objectives in one model: each is solved in turn, and then held at its value."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from sleighpack.core.packing import Packing
from sleighpack.models.solvers import Answer
from sleighpack.running.run import Run

#: Each objective but the last gets this share of the time that is left.
_SHARE = 0.6


class Level(NamedTuple):
    """An objective in whole steps, to be minimised. It never passes the variable `ceiling`."""

    steps: Any
    least: int
    ceiling: Any


class Solver(Protocol):
    """What solving in levels needs of a model."""

    _TOLERANCE: ClassVar[float]

    def _steps_of(self, packing: Packing) -> list[int]: ...
    def _optimise(self, objective: Any, maximise: bool) -> None: ...
    def _range(self, variable: Any) -> tuple[int, int]: ...
    def _set_most(self, variable: Any, most: int) -> None: ...
    def _search(
        self, run: Run, rounds: float = ..., **options: Any
    ) -> tuple[Packing | None, Answer]: ...


def solve_in_turn(
    model: Solver,
    levels: Sequence[Level],
    best: Packing | None,
    first: int,
    run: Run,
    **options: Any,
) -> tuple[Packing | None, list[int | None], bool]:
    """Improve a packing in each level from the `first` on.

    Returns the best, a bound on each level's steps, and whether there is no packing at all.
    """
    bounds: list[int | None] = [None] * len(levels)
    before = [model._range(level.ceiling)[1] for level in levels]
    try:
        for k, (steps, least, ceiling) in enumerate(levels):
            achieved = before[k] + 1 if best is None else model._steps_of(best)[k]
            if k >= first and achieved > least and not run.budget.spent:
                model._set_most(ceiling, min(achieved - 1, before[k]))
                model._optimise(steps, False)
                level_run = run.share(_SHARE if k + 1 < len(levels) else 1)
                found, answer = model._search(level_run, **options)
                best = best if found is None else found
                if answer.proved and best is None:
                    return None, bounds, True
                achieved = achieved if best is None else model._steps_of(best)[k]
                if answer.proved:
                    bounds[k] = achieved
                elif answer.bound is not None:
                    bounds[k] = min(math.ceil(answer.bound - model._TOLERANCE), achieved)
            bounds[k] = achieved if k >= first and achieved <= least else bounds[k]
            if best is None:
                break
            model._set_most(ceiling, max(min(achieved, before[k]), least))
    finally:
        for level, most in zip(levels, before, strict=True):
            model._set_most(level.ceiling, most)
    return best, bounds, False
