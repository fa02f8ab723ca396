"""For each load: which rules hold, by what figure, and which were not judged."""

from collections import Counter
from collections.abc import Iterator

from sleighpack.core.figures import Check
from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem, derived
from sleighpack.rules.catalogue import BUILT_IN, of_sort
from sleighpack.rules.rule import Gauge, NotJudged, Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.users_rule import UsersRule


def _rules_by_type(problem: Problem) -> list[list[Rule]]:
    """The rules that each type reports on. Those of physics count even where it was waived."""
    if problem.is_physics_waived:
        problem = derived(problem, physics=True)
    rules = [*(rule(problem) for rule in BUILT_IN), *of_sort(problem, UsersRule)]
    by_type = [type(rule).applies_to is not Rule.applies_to for rule in rules]
    rules = [rule for rule, varies in zip(rules, by_type, strict=True) if varies or rule.in_force]
    return [[rule for rule in rules if rule.applies_to(k)] for k in range(len(problem.containers))]


def _faults_by_load(rule: Rule, stowage: Stowage) -> tuple[Counter[int], set[int]]:
    """How many faults each load has, and which could not be judged.

    A fault that names no box and no container counts against all.
    """
    counts, unjudged, stowage.named_container = Counter[int](), set[int](), None
    for fault in rule.faults(stowage) if rule.in_force else ():
        number, stowage.named_container = stowage.named_container, None
        numbers = range(len(stowage.members)) if number is None else [number]
        (unjudged.update if isinstance(fault, NotJudged) else counts.update)(numbers)
    return counts, unjudged


def _check_of(gauge: Gauge, has_faults: bool, is_judged: bool) -> Check:
    figure, limit = (
        None if number is None else plain(float(f"{number:.6g}"))
        for number in (gauge.figure if is_judged else None, gauge.limit)
    )
    holds = not has_faults if gauge.holds is None else gauge.holds
    return Check(
        name=gauge.name,
        measure=gauge.measure.strip(),
        figure=figure,
        limit=limit,
        status="not judged" if figure is None else "holds" if holds else "fails",
        source=gauge.source,
    )


def checks(stowage: Stowage, is_valid: bool) -> Iterator[list[Check]]:
    """The checks of each load. If the packing `is_valid`, no rule in force is put to it again."""
    problem = stowage.problem
    rules, has_weights = problem.worked_out(_rules_by_type), problem.goods.states("weight")
    is_sure, known = (
        is_valid and not problem.is_physics_waived,
        dict[Rule, tuple[Counter[int], set[int]]](),
    )
    for number, k in enumerate(stowage.packing.container_type.tolist()):
        found = []
        for rule in rules[k]:
            if rule not in known:
                known[rule] = (Counter(), set()) if is_sure else _faults_by_load(rule, stowage)
            faults, unjudged = known[rule]
            is_judged = number not in unjudged and (has_weights or not rule.needs_weights)
            gauges = rule.gauges(stowage, number, faults[number])
            found += [_check_of(gauge, faults[number] > 0, is_judged) for gauge in gauges]
        yield found
