"""Lower bounds for the goals height and sleigh."""

import math
from fractions import Fraction

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.models.bounds import dff, mpv
from sleighpack.models.bounds.cliques import MOST_IN_GRAPH, clique_weight, conflicts
from sleighpack.models.bounds.copies import most_copies
from sleighpack.models.bounds.kinds import MOST_KINDS, Bounds, largest_kinds
from sleighpack.runtime.budget import Budget


def for_height(problem: Problem, budget: Budget) -> Bounds:
    """Each lower bound by its name."""
    (kinds,), _, _ = largest_kinds(problem)
    unit = Fraction(2 if problem.goal.keeps_order else 1, problem.scale)
    yield "volume", unit * -(-problem.volume // math.prod(kinds.room[:2].tolist()))
    if problem.count < 20 * MOST_KINDS or len(problem.boxes) < MOST_KINDS:
        yield "dff", unit * int(mpv.round_up(dff.shares(kinds, budget, True)[0] @ kinds.quantity))
        few = kinds.only(np.arange(len(kinds.fits))[:MOST_IN_GRAPH])
        stacked = clique_weight(
            conflicts(few, 2), few.shortest[:, 2].astype(float), few.quantity, budget
        )
        yield "clique", unit * int(mpv.round_up(stacked))
    if len(kinds.fits) == 1 and np.ptp(kinds.sizes[..., 2]) == 0:
        thickness = int(kinds.sizes[0, 0, 2])
        each = most_copies(kinds._replace(room=np.append(kinds.room[:2], thickness)), 0)
        yield "patterns", unit * thickness * -(-problem.count // each)
    yield "tallest", unit * int(kinds.shortest[:, 2].max())
