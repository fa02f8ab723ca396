"""Which searches are worth running on a problem."""

from sleighpack.core.problem import Problem
from sleighpack.heuristics.containers.bins.annealing import boxes_held, suits_trading
from sleighpack.models.decomposition.patterns import count_of_patterns

#: Up to so many kinds, and boxes, blocks stack lower than layers do.
_FEW_KINDS = 1000
_FEW_BOXES = 200_000
#: Column generation is for up to so many kinds, with so many copies on average.
_FEW_COLUMN_KINDS = 20
_MANY_COPIES = 8
_FEW_CONTAINERS = 4
#: Patterns are chosen for up to so many of them and of types, from so many copies a kind.
_MOST_MIXES = 500_000
_MOST_TYPES = 12
_SOME_COPIES = 3


def suits_blocks(problem: Problem) -> bool:
    """For the goal height."""
    return bool(problem.rules) or (len(problem.boxes) <= _FEW_KINDS and problem.count <= _FEW_BOXES)


def is_fleet(problem: Problem) -> bool:
    return problem.goal.pays or sum(problem.available) > 1


def suits_columns(problem: Problem) -> bool:
    """A few like containers are better filled in turn."""
    few = len(problem.boxes) <= min(_FEW_COLUMN_KINDS, problem.count / _MANY_COPIES)
    if not (few and is_fleet(problem) and not problem.rules and problem.count <= _FEW_BOXES):
        return False
    like = problem.goal.pays and len(problem.containers) == 1
    return not like or problem.count > _FEW_CONTAINERS * boxes_held(problem)


def suits_mixes(problem: Problem) -> bool:
    """A single container is only worth it if it takes few boxes."""
    types = range(len(problem.containers))
    return (
        not problem.goal.open_axes
        and not problem.rules
        and 0 < _SOME_COPIES * len(problem.boxes) <= problem.count <= _FEW_BOXES
        and len(problem.boxes) <= _FEW_COLUMN_KINDS
        and len(types) <= _MOST_TYPES
        and (is_fleet(problem) or suits_trading(problem))
        and all(count_of_patterns(problem, k) <= _MOST_MIXES for k in types)
    )
