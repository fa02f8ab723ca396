"""Bounds that follow from the rules: some boxes cannot share a container, or have no place."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from sleighpack.core.boxes import label_numbers
from sleighpack.core.numbers import exact
from sleighpack.core.problem import Problem, with_quantity
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.expressions.ranges import placeless_rows
from sleighpack.expressions.rounding import for_real_positions
from sleighpack.models.bounds.bins import for_bins
from sleighpack.models.bounds.kinds import Bounds, Kinds, kinds_in
from sleighpack.rules.apart import Apart
from sleighpack.rules.catalogue import has, of_sort, rule_names
from sleighpack.rules.floor_only import FloorOnly
from sleighpack.rules.max_per_container import MaxPerContainer
from sleighpack.rules.must_load import MustLoad
from sleighpack.rules.one_stop import OneStop
from sleighpack.rules.together import Together
from sleighpack.rules.users_rule import UsersRule
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.budget import Budget

#: With more labels than this, each is only known to need a container.
_MOST_LABELS = 20
#: Of a group, so many kinds are held against each other.
_MOST_PAIRED = 200


def _cost_of(problem: Problem, rows: Bools, budget: Budget) -> Fraction | None:
    """A bound on the containers that some of the boxes need."""
    counts = zip(problem.containers, problem.available, strict=True)
    fleet = tuple(c if count == np.inf else replace(c, count=int(count)) for c, count in counts)
    part = with_quantity(problem, problem.boxes.quantity * rows, goal="bins", containers=fleet)
    bounds = [bound for _, bound in for_bins(part, budget)] if part.count else [Fraction(0)]
    return None if None in bounds else max(bound or Fraction(0) for bound in bounds)


def _may_share(kinds: Kinds) -> bool:
    """By their volume and weight, and two by two."""
    volume = kinds.quantity @ (kinds.sizes[:, 0] / kinds.room).prod(axis=1)
    if not kinds.fits.all() or max(volume, kinds.quantity @ kinds.weight) > 1 + 1e-9:
        return False
    shortest, quantity = kinds.shortest[:_MOST_PAIRED], kinds.quantity[:_MOST_PAIRED]
    apart = (shortest[:, None] + shortest <= kinds.room).any(axis=2)
    return bool((apart | np.diag(quantity < 2)).all())


def oversized_group(problem: Problem, budget: Budget) -> Ints:
    """The rows of a group that must be loaded, but that no container takes; else none."""
    boxes, rows = problem.boxes, np.flatnonzero(problem.boxes.quantity)
    groups, needed = label_numbers(boxes.together)[rows], boxes.must_load[rows]
    every = [kinds_in(problem, k, rows) for k in range(len(problem.containers))]
    for group in np.unique(groups[(needed | (not problem.may_leave_out)) & (groups >= 0)]):
        members = np.flatnonzero(groups == group)
        if budget.spent:
            break
        if not any(_may_share(kinds.only(members)) for kinds in every):
            return rows[members]
    return rows[:0]


def _containers_needed(problem: Problem, budget: Budget) -> Bounds:
    boxes, cheapest = problem.boxes, min(exact(c.cost) for c in problem.containers)
    needed = (boxes.must_load if problem.may_leave_out else np.True_) & (boxes.quantity > 0)
    fleet = sum(problem.available)

    def cost_of(containers: float) -> Fraction | None:
        return None if containers > fleet or containers == np.inf else int(containers) * cheapest

    if has(problem, MaxPerContainer):
        with np.errstate(divide="ignore"):
            most = np.ceil(boxes.quantity[needed] / boxes.max_per_container[needed]).max(initial=0)
        yield "copies", cost_of(most)
    if all(
        container.axles for container in problem.containers
    ):  # Together, two axles bear the whole cargo.
        borne = max(sum(limit for _, limit in container.axles) for container in problem.containers)
        weight = float(boxes.weight @ (boxes.quantity * needed)) * (1 - 1e-9)
        most = np.ceil(weight / borne) if borne else np.inf if weight else 0
        yield "axles", cost_of(most)
    if has(problem, FloorOnly) and 0 not in problem.goal.open_axes:
        bases = boxes.sides[:, TURNS[:, :2]].prod(axis=2, dtype=float)
        base = bases.min(axis=1, where=allowed_turns(boxes.turns), initial=bases.max())
        floor = problem.rooms[:, :2].prod(axis=1, dtype=float).max()
        most = np.ceil(base @ (boxes.quantity * needed * boxes.floor_only) / floor * (1 - 1e-9))
        yield "floor", cost_of(most)
    groupings = {"labels": label_numbers(boxes.apart)} if has(problem, Apart) else {}
    groupings |= {rule.name: rule.labels for rule in of_sort(problem, OneStop)}
    for name, labels in groupings.items():
        present = set(labels[needed].tolist()) - {-1}
        costs = [
            _cost_of(problem, needed & (labels == label), budget)
            if len(present) <= _MOST_LABELS
            else cheapest
            for label in present
        ]
        possible = len(present) <= fleet and None not in costs
        yield name, sum(filter(None, costs), Fraction(0)) if possible else None
    if has(problem, Together) and len(oversized_group(problem, budget)):
        yield "together", None
    if has(problem, MustLoad):
        yield "must_load", _cost_of(problem, needed, budget)
    for rule in of_sort(problem, UsersRule):
        table = for_real_positions(rule.grid)
        if rule.is_contradictory or (placeless_rows(problem, table) & needed).any():
            yield rule.name, None


def by_rules(problem: Problem, budget: Budget) -> Bounds:
    """For a goal other than bins, they can only show that there is no packing."""
    for name, bound in _containers_needed(problem, budget) if rule_names(problem) else ():
        if bound is None or problem.goal.pays:
            yield name, bound
