"""Compare packings: by the goal or the user's own objective, and then by the preferences."""

from fractions import Fraction
from typing import NamedTuple

from sleighpack.core import score
from sleighpack.core.numbers import exact_volume
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.rules.objectives import objectives_of


def objective(problem: Problem, packing: Packing) -> Fraction:
    """Score a packing exactly, by the user's `minimise` or else by the goal."""
    if problem.minimise:
        return Fraction(objectives_of(problem).values(packing)[0])
    return score.goal_objective(problem, packing)


class Rank(NamedTuple):
    """Lower is better. For partial bins, what is packed comes before what it costs."""

    lacking: Fraction
    loss: Fraction
    preferred: tuple[Fraction, ...]
    #: Of the containers, for bins of several types.
    volume: int

    @property
    def levels(self) -> tuple[Fraction, ...]:
        """The figures that are compared, the weightiest first."""
        return self.lacking, self.loss, *self.preferred


def rank(problem: Problem, packing: Packing) -> Rank:
    """The rank of a valid packing; lower is better."""
    packed = (
        problem.worth_of(score.counts(problem, packing)) if problem.options.partial else Fraction(0)
    )
    volume = 0
    if problem.goal.pays and len(problem.containers) > 1:
        volume = exact_volume(
            problem.rooms[packing.container_type[score.used_containers(problem, packing)]]
        )
    values: tuple[Fraction, ...] = (
        objectives_of(problem).values(packing) if problem.has_objectives else ()
    )
    if problem.minimise:
        return Rank(-packed, values[0], values[1:], volume)
    return Rank(
        -packed, score.loss(problem, score.goal_objective(problem, packing)), values, volume
    )


def better(problem: Problem, *packings: Packing | None) -> Packing | None:
    """The best of some packings; of equals, the first."""
    found = [packing for packing in packings if packing is not None]
    if len(found) < 2:
        return found[0] if found else None
    return min(found, key=lambda packing: rank(problem, packing))
