"""Say why there is no packing: the boxes and the rules in conflict, or the containers that lack."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import InputError, UnsupportedError
from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem, derived, with_quantity
from sleighpack.core.result import left_out
from sleighpack.models.bounds import all_bounds, proven_bound
from sleighpack.models.bounds.rules import oversized_group
from sleighpack.rules.catalogue import rule_names, rules_of
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.budget import UNLIMITED, Budget
from sleighpack.runtime.clock import now
from sleighpack.solving.runner import heuristic_outcome

#: Up to so many boxes, CP-SAT finds a conflict from which nothing can be left out.
_SMALL = 30
#: The share of the time left for each of its tests, and to find how many containers lack.
_TEST = 0.25
_MORE = 0.5
_MOST_NAMED = 8
#: Boxes so many times longer than every container are likely in another unit.
_FAR_TOO_LARGE = 3
#: A reason may take so long, and at least this long even if the time is up.
_MOST_SECONDS, _LEAST_SECONDS = 2.0, 0.5
_SUPPORTS = 0.9, 0.8, 0.75, 0.6, 0.5, 0.3, 0.1
#: The rules that physics brings, or makes stricter.
PHYSICS = {"stable", "heavy on light", "balance", "axles", "tilt", "reach"}
#: The rules behind the bounds that can prove that there is no packing.
_RULE_OF_BOUND = {"weight": "max_weight", "copies": "max_per_container", "labels": "apart"}


def _is_impossible(problem: Problem, run: Run) -> bool:
    if proven_bound(problem, run.budget.share(_TEST)) is None:
        return True
    if not 0 < problem.count <= _SMALL or run.budget.spent:
        return False
    from sleighpack.models.exact.cpsat import CpSatModel

    with suppress(UnsupportedError):
        test = Run(run.budget.share(_TEST), run.workers)
        return (
            CpSatModel._within(UNLIMITED, problem, None)
            ._outcome(test, stop_after_first_solution=True)
            .infeasible
        )
    return False


def _least_conflict(problem: Problem, run: Run) -> dict[str, list[Any]]:
    """Leave out each rule, and then each box, for good if there is still no packing."""
    names = [rule.name for rule in rules_of(problem) if rule.name not in ("fixed", "max_weight")]
    if problem.count > _SMALL:
        proving = [
            _RULE_OF_BOUND.get(name, name)
            for name, b in all_bounds(problem, run.budget).items()
            if b is None
        ]
        rows = oversized_group(problem, run.budget).tolist() if "together" in proving else []
        return {
            "rules": [rule.name for rule in rules_of(problem) if rule.name in proving],
            "boxes": problem.boxes.ids[rows].tolist(),
        }
    for name in names:
        if _is_impossible(without := derived(problem, waived=problem.waived | {name}), run):
            problem = without
    kept = [rule.name for rule in rules_of(problem)]
    weightless = derived(
        problem, containers=tuple(replace(c, max_weight=np.inf) for c in problem.containers)
    )
    if "max_weight" in kept and _is_impossible(weightless, run):
        problem, kept = weightless, [name for name in kept if name != "max_weight"]
    for row in np.flatnonzero(problem.boxes.quantity):
        fewer = with_quantity(
            problem, problem.boxes.quantity * (np.arange(len(problem.boxes)) != row)
        )
        with suppress(InputError):  # A rule of the user's may insist on a box.
            if not (problem.fixed and row in problem.fixed.box) and _is_impossible(fewer, run):
                problem = fewer
    return {"rules": kept, "boxes": problem.boxes.ids[problem.boxes.quantity > 0].tolist()}


def _more_containers(problem: Problem, run: Run) -> int | None:
    if not problem.goal.pays or all(container.count is None for container in problem.containers):
        return None
    unlimited = derived(
        problem, containers=tuple(replace(c, count=None) for c in problem.containers)
    )
    if (packing := heuristic_outcome(unlimited, run.share(_MORE)).packing) is None:
        return None
    types = packing.container_type[score.used_containers(problem, packing)]
    lacking = np.bincount(types, minlength=len(problem.containers)) - np.array(problem.available)
    return int(lacking.clip(0).sum()) or None


def _listed(names: Sequence[Any]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(str, names[:_MOST_NAMED])) + more


def _enough_support(problem: Problem, run: Run) -> float | None:
    """Find a lower support at which there is a packing."""
    for support in (support for support in _SUPPORTS if support < problem.options.support):
        if heuristic_outcome(derived(problem, support=support), run.share(_TEST)).packing:
            return support
    return None


def explained(problem: Problem, outcome: Outcome, run: Run) -> Outcome:
    """Add the reason to an outcome without a packing. That may take a moment past the limit."""
    details = {"reason": f"there is not enough memory to pack {problem.count:,} boxes"}
    if outcome.infeasible or not run.notes.lacked_memory:
        seconds, details = min(max(run.budget.left, _LEAST_SECONDS), _MOST_SECONDS), {}
        with run.notes.guard("The search for a reason"):
            brief = run.within(Budget(now() + seconds, run.budget.stops))
            details = _explain(problem, outcome, brief)
    return replace(outcome, details=outcome.details | details)


def _explain(problem: Problem, outcome: Outcome, run: Run) -> dict[str, Any]:
    """The details of a result without a packing: `reason`, `conflict` and `more_containers`."""
    needed = set(problem.boxes.ids[problem.boxes.must_load | (not problem.may_leave_out)].tolist())
    details: dict[str, Any] = {}
    if misfits := [row for row in left_out(problem, None) if row.id in needed]:
        details["conflict"] = {"rules": [], "boxes": [row.id for row in misfits]}
        reason = (
            f"no container takes {_listed([f'box {row.id} ({row.reason})' for row in misfits])}"
        )
        if (
            len(misfits) == len(problem.boxes)
            and (ratio := problem.boxes.sides.max() / problem.rooms.max()) > _FAR_TOO_LARGE
        ):
            unit = "m" if ratio > _FAR_TOO_LARGE**2 or problem.scale > 1 else "cm"
            reason += (
                ""
                if (container := problem.containers[0]).unit
                else f"; if the container is in {unit}, write {container}{unit} "
                "and give the table a unit"
            )
    else:
        if (more := _more_containers(problem, run)) is not None:
            details["more_containers"] = more
        missed = outcome.details.get("conflict", {"rules": list(rule_names(problem)), "boxes": []})
        conflict = details["conflict"] = (
            _least_conflict(problem, run) if outcome.infeasible else missed
        )
        boxes = f"the boxes {_listed(conflict['boxes'])}".strip()
        reason = (
            f"{boxes} cannot all be packed"
            if outcome.infeasible
            else f"no place was found in time for {boxes}"
        )
        if conflict["rules"]:
            noun = "rules" if len(conflict["rules"]) > 1 else "rule"
            reason += f" under the {noun} {_listed(conflict['rules'])}"
        if outcome.infeasible and outcome.grid is not None:
            reason += f", at positions in steps of {plain(outcome.grid)} (--grid sets a finer one)"
        if more:
            reason += f"; {more} more {'containers' if more > 1 else 'container'} would do"
        elif (support := _enough_support(problem, run)) is not None:
            reason += f"; at a support of {support:g} there is a packing"
    if PHYSICS & {*details["conflict"]["rules"]} and problem.options.physics:
        reason += "; --no-physics packs without the rules of physics"
    hint = (
        "; --partial packs what can be packed"
        if problem.goal.pays and not problem.options.partial
        else ""
    )
    return details | {"reason": reason + hint}
