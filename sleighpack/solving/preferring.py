"""After the goal, the objectives: which are sought, and how the time is shared between the two."""

import math

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.preferences import falling, implied, splits
from sleighpack.rules.stowage import Stowage
from sleighpack.running.run import MOST_STALLING, Run
from sleighpack.solving.features import Features
from sleighpack.solving.params import EXACT
from sleighpack.solving.runner import Runner


def with_implied(problem: Problem, run: Run) -> Problem:
    """The problem with the preferences that its containers imply, if it states none."""
    if not (names := implied(problem)):
        return problem
    wished = derived(problem, prefer=names)
    return wished if Features(wished, run, False).suits_restowing else problem


def seeks_to_stand_last(problem: Problem) -> bool:
    """Whether `stands` follows objectives of the user's own, as the last of the preferences."""
    has_functions = problem.minimise or any(map(callable, problem.prefer))
    return bool(has_functions) and "stands" not in problem.prefer and not problem.options.stable


def share_of_the_goal(problem: Problem, features: Features) -> tuple[float, float]:
    """The most of the time that the goal gets, and the share without gain that ends a stage."""
    if problem.has_objectives:
        return 0.5 if problem.minimise else 0.85, 0.2
    if not implied(problem) or features.is_long_stack or problem.count <= 1:
        return 1, math.inf
    # Only there is room likely to be left, in which the same boxes can stand better.
    is_few = features.is_roomy and features.takes_few_containers
    is_small = problem.count <= MOST_STALLING and not problem.goal.maximises
    is_loose = problem.is_on_pallets or (problem.goal.pays and is_few) or is_small
    return (0.75, 0.25) if is_loose else (0.97, math.inf)


def is_small_order(problem: Problem, first: Runner) -> bool:
    """Whether a few boxes go into cartons, for which a quick answer counts more than a tidy one."""
    if rule_names(problem) or any(
        container.pallet or container.door for container in problem.containers
    ):
        return False
    chooses = len(problem.containers) > 1 and first.run.may_stall
    return first.features.is_order and (first.search.is_presolved or chooses)


def is_settled(problem: Problem, first: Runner, packing: Packing) -> bool:
    """Whether a few boxes, or a stack, are left as they are for want of anything to gain."""
    is_few = problem.count <= MOST_STALLING and not problem.boxes.states("stop")
    if problem.is_on_pallets or not (is_few or not problem.goal.has_door):
        return False
    if first.search.is_without_kernels or (first.search.is_presolved and first.search.is_steady):
        return True
    stowage = Stowage(problem, packing)
    is_low = (
        first.search.is_presolved
        or not problem.goal.has_door
        or problem.count <= EXACT.without_kernels
    )
    return is_low and not falling(stowage) and splits(stowage) < max(len(packing.container_type), 1)
