"""Proven bounds. Each holds for the rotations in force; a rule only makes packing harder."""

from fractions import Fraction
from itertools import chain

from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem
from sleighpack.models.bounds.bins import for_bins
from sleighpack.models.bounds.extent import for_carton, for_length
from sleighpack.models.bounds.height import for_height
from sleighpack.models.bounds.load import for_load
from sleighpack.models.bounds.rules import by_rules
from sleighpack.runtime.budget import Budget

_BY_GOAL = {
    "sleigh": for_height,
    "height": for_height,
    "load": for_load,
    "bins": for_bins,
    "length": for_length,
    "carton": for_carton,
}


def all_bounds(problem: Problem, budget: Budget) -> dict[str, Fraction | None]:
    """Each bound that applies to the goal, by its name."""
    if problem.count == 0 or problem.options.partial:
        return {"volume": Fraction(0)}
    return dict(chain(_BY_GOAL[problem.goal](problem, budget), by_rules(problem, budget)))


def _best(problem: Problem, bounds: dict[str, Fraction | None]) -> Fraction | None:
    known = [bound for bound in bounds.values() if bound is not None]
    return None if len(known) < len(bounds) else (min if problem.goal.maximises else max)(known)


def proven_bound(problem: Problem, budget: Budget) -> Fraction | None:
    """The tightest bound; None if no packing exists."""
    return _best(problem, all_bounds(problem, budget))


def named_bounds(problem: Problem, budget: Budget) -> tuple[float | None, dict[str, float | None]]:
    """The tightest bound and each by its name, as plain numbers."""
    bounds = all_bounds(problem, budget)
    shown = {name: None if bound is None else plain(bound) for name, bound in bounds.items()}
    best = _best(problem, bounds)
    return None if best is None else plain(best), shown
