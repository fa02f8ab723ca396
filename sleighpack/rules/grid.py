"""The grid of a search: as fine as the rules need, and no finer in a result than it must be."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sleighpack.core.numbers import MAX_PLACES, MAX_SIDE, plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, with_longer_carton
from sleighpack.core.reductions import Reduction
from sleighpack.rules import checking, ranking
from sleighpack.rules.catalogue import allowed, most_lift, rules_of

#: The container that stands in for none grows by no more steps than this, so volumes stay exact.
_MOST_GROWTH = 100_000


def refined(problem: Problem, longest: int = MAX_SIDE) -> Problem:
    """The problem to search on: on the grid that its rules ask for, up to `longest` steps."""
    scale = problem.scale
    for rule in rules_of(problem):
        finer = math.lcm(scale, rule.scale)
        if finer > scale and 10**MAX_PLACES % finer == 0:
            scale = finer if problem.longest_side * (finer // problem.scale) <= longest else scale
    problem = problem if scale == problem.scale else problem.rescaled(scale)
    if problem.is_boundless and (lift := most_lift(problem, range(3))[0]):
        return with_longer_carton(problem, min(problem.count * lift, _MOST_GROWTH))
    return problem


def coarsened(problem: Problem, packing: Packing, may_move: bool = True) -> Packing:
    """The packing on the problem's own grid, if rounding it down or up loses nothing."""
    if (factor := packing.scale // problem.scale) <= 1:
        return packing
    if not may_move and (packing.corner % factor).any():
        return packing
    rank = ranking.rank(*checking.on_one_grid(problem, packing))
    for up in ((0, 0, 0), (1, 1, 0), (1, 0, 0), (0, 1, 0)):
        corner = (packing.corner + (factor - 1) * np.array(up, np.int64)) // factor
        whole = replace(packing, corner=corner, size=packing.size // factor, scale=problem.scale)
        if checking.is_valid(problem, whole) and ranking.rank(problem, whole).levels <= rank.levels:
            return whole
    return packing


def unproved_step(problem: Problem) -> int | float | None:
    """The step of the problem's grid, if a proof on that grid need not hold between its points."""
    return None if Reduction.WHOLE_STEPS in allowed(problem) else plain(Fraction(1, problem.scale))
