"""Which rules are in force for a problem, and what they allow."""

from collections.abc import Sequence
from functools import reduce
from operator import and_
from typing import TypeVar

from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.rules.apart import Apart
from sleighpack.rules.axles import Axles
from sleighpack.rules.balance import Balance
from sleighpack.rules.clearance import Clearance
from sleighpack.rules.door import Door
from sleighpack.rules.fixed import FixedThings
from sleighpack.rules.floor_only import FloorOnly
from sleighpack.rules.fragile import Fragile
from sleighpack.rules.grounds import Overhang, Tolerance
from sleighpack.rules.heavy_on_light import HeavyOnLight
from sleighpack.rules.max_layers import MaxLayers
from sleighpack.rules.max_load import MaxLoad
from sleighpack.rules.max_per_container import MaxPerContainer
from sleighpack.rules.max_weight import MaxWeight
from sleighpack.rules.must_load import MustLoad
from sleighpack.rules.objectives import Objectives, objectives_of
from sleighpack.rules.one_stop import OneStop
from sleighpack.rules.reach import Reach
from sleighpack.rules.resting import Resting
from sleighpack.rules.rule import Rule
from sleighpack.rules.stable import Stable
from sleighpack.rules.stackable import Stackable
from sleighpack.rules.stop import Stop
from sleighpack.rules.support import Support
from sleighpack.rules.terms import Terms
from sleighpack.rules.tilt import Tilt
from sleighpack.rules.together import Together
from sleighpack.rules.users_rule import users_rules

R = TypeVar("R", bound=Rule)
BUILT_IN: tuple[type[Rule], ...] = (
    FixedThings, MaxWeight, Support, Stackable, MaxLoad, Fragile, FloorOnly, Stop, Together, Apart,
    MustLoad, MaxPerContainer, Clearance, Balance, Axles, Stable, MaxLayers, Door, OneStop,
    HeavyOnLight, Reach, Tilt,
)  # fmt: skip


def _find_rules(problem: Problem) -> tuple[Rule, ...]:
    def in_force(*rules: Rule) -> list[Rule]:
        return [rule for rule in rules if rule.name not in problem.waived and rule.in_force]

    rules = in_force(*(rule(problem) for rule in BUILT_IN), *users_rules(problem))
    if any(isinstance(rule, Resting | Support) for rule in rules):
        rules += in_force(Tolerance(problem), Overhang(problem))
    return *rules, *in_force(objectives_of(problem))


def rules_of(problem: Problem) -> tuple[Rule, ...]:
    """The rules in force for a problem."""
    return problem.worked_out(_find_rules)


def _find_names(problem: Problem) -> tuple[str, ...]:
    return tuple(rule.name for rule in rules_of(problem) if not rule.basic)


def rule_names(problem: Problem) -> tuple[str, ...]:
    """The names of the rules in force that not every method keeps."""
    return problem.worked_out(_find_names)


def has(problem: Problem, *sorts: type[Rule]) -> bool:
    """Whether a rule of one of these classes is in force."""
    return any(isinstance(rule, sorts) for rule in rules_of(problem))


def only(problem: Problem, *sorts: type[Rule]) -> bool:
    """Whether no rule is in force but the basic ones and these."""
    return all(rule.basic or isinstance(rule, sorts) for rule in rules_of(problem))


def needs_full_support(problem: Problem) -> bool:
    """Whether the block search without rules must put every box on its whole base."""
    return any(rule.by_full_support for rule in rules_of(problem))


def terms_of(problem: Problem) -> Terms:
    """What the rules in force tell the heuristics."""
    terms = Terms(problem)
    for rule in rules_of(problem):
        rule.teach(terms)
    return terms


def of_sort(problem: Problem, sort: type[R]) -> list[R]:
    """The rules of a class that are in force."""
    return [rule for rule in rules_of(problem) if isinstance(rule, sort)]


def most_lift(problem: Problem, axes: Sequence[int]) -> tuple[int, bool]:
    """The widest empty gap that any rule can demand along open axes, and if that is sure."""
    lifts = [rule.most_lift(axes) for rule in rules_of(problem)]
    return max((lift for lift, _ in lifts), default=0), all(sure for _, sure in lifts)


def cautions(problem: Problem) -> list[str]:
    """The warnings of all rules in force."""
    return [caution for rule in rules_of(problem) for caution in rule.cautions()]


def allowed(problem: Problem, for_the_goal: bool = False) -> Reduction:
    """A reduction is off unless every rule allows it and, but `for_the_goal`, every objective."""
    rules = (r for r in rules_of(problem) if not (for_the_goal and isinstance(r, Objectives)))
    return reduce(and_, (rule.allows for rule in rules), Reduction.ALL)
