"""From a method, by its name or as the user's function, to its plan."""

import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from sleighpack.core.errors import InputError, InvalidPackingError, UnsupportedError
from sleighpack.core.names import name_of
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, goal_alone
from sleighpack.core.result import Result
from sleighpack.rules import checking, ranking
from sleighpack.rules.catalogue import rule_names
from sleighpack.running.run import Outcome
from sleighpack.solving import plan
from sleighpack.solving.plan import BOUNDS, NEIGHBOURHOODS
from sleighpack.solving.registry import EXACT, METHODS
from sleighpack.solving.stage import Plan, Stage
from sleighpack.solving.stages import exact, objectives
from sleighpack.solving.stages.search import Step

Heuristic = Callable[..., Packing | Result | None]
_PLANS = {"auto": plan.AUTO, "hybrid": plan.HYBRID, "blocks": plan.BLOCKS}


def check_method(name: object, options: Mapping[str, Any]) -> None:
    """Raise unless the method and its options are known."""
    if callable(name):
        if options:
            raise InputError("options are for a named method; give a function its own")
        return
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(
            f"the method is {name!r}; it must be one of {', '.join(METHODS)}, or a function"
        )
    known = METHODS[name].options
    for option in set(options) - set(known) if name not in EXACT else ():
        raise InputError(f"{name} has no option {option}; it has {', '.join(known) or 'none'}")


def _refuse_what_it_cannot(problem: Problem, name: str) -> None:
    method = METHODS[name]
    if problem.goal not in method.goals:
        raise UnsupportedError(f"{name} takes the goals {', '.join(method.goals)}; use auto")
    for rule in rule_names(problem):
        if problem.goal.keeps_order and name not in ("cpsat", "milp"):
            raise UnsupportedError(f"{name} cannot keep the rule {rule} for sleigh; use height")
        if not method.keeps_rules:
            raise UnsupportedError(f"{name} cannot keep the rule {rule}; use auto")
    if not method.keeps_rules and problem.has_objectives:
        raise UnsupportedError(f"{name} takes no objectives; use auto")
    if not method.keeps_rules and (
        problem.options.partial or (problem.goal.maximises and sum(problem.available) > 1)
    ):
        raise UnsupportedError(f"{name} takes no partial bins, and no load of a fleet; use auto")


def _hand_in(step: Step, outcome: Outcome) -> None:
    start, given = step.run.start, step.features.given
    if start is not None and ranking.better(given, outcome.packing, start) is start:
        step.run.notes.tell(f"{step.name} could not build on the start, and found nothing as good.")
    step.take(outcome, as_given=True)


def _takes_a_seed(function: Heuristic) -> bool:
    try:
        return "seed" in inspect.signature(function).parameters
    except ValueError:  # Some compiled functions have no signature.
        return False


def _own_method(function: Heuristic, step: Step) -> None:
    seed = {"seed": step.run.seed} if _takes_a_seed(function) else {}
    found = function(problem := step.features.given, **seed)
    packing = found.packing if isinstance(found, Result) else found
    if not isinstance(packing, Packing | None):
        raise InputError(f"{step.name} must return a Packing, a Result or None")
    if packing is not None and not (verdict := checking.check(problem, packing)):
        faults = "; ".join(verdict.faults)
        raise InvalidPackingError(f"{step.name} gave an invalid packing: {faults}")
    _hand_in(step, Outcome(None if packing is None else checking.on_one_grid(problem, packing)[1]))


def _named_method(home: str, options: Mapping[str, Any], step: Step) -> None:
    module, function = home.split(":")
    work = getattr(importlib.import_module(f"sleighpack.{module}"), function)
    _hand_in(step, work(step.features.given, step.run, **options))


def _exact_plan(problem: Problem, name: str, options: Mapping[str, Any]) -> Plan:
    from sleighpack.models import CpSatModel, MilpModel
    from sleighpack.models.exact.instance import hold_size
    from sleighpack.models.solvers import cpsat_with, pulp_solver

    model, given = CpSatModel if name == "cpsat" else MilpModel, dict(options)
    hold_size(goal_alone(problem), model.LIMITS)
    is_helped = given.pop("heuristics", True)
    settings: dict[str, Any] = {
        key: given.pop(key) for key in ("strength", "formulation") if key in given
    }
    if name == "cpsat":
        cpsat_with(given)  # A wrong parameter is told before any search.
        settings |= given
    else:
        settings["solver"] = pulp_solver(given.pop("solver", None), **given)
    title = "cp-sat" if name == "cpsat" else name
    stage = Stage(title, functools.partial(exact.asked_model, model=model, **settings))
    solve = functools.partial(objectives.solve_objectives, model=model, asked=True, **settings)
    model_plan = plan.exact_plan(stage, name == "cpsat") if is_helped else Plan((), (stage,))
    return model_plan._replace(objectives=(Stage(title, solve),))


def plan_for(problem: Problem, method: str | Heuristic, options: Mapping[str, Any]) -> Plan:
    """A method that is no plan of its own is one stage, after the bounds."""
    if callable(method):
        stage = Stage(name_of(method), functools.partial(_own_method, method), is_guarded=False)
        return Plan(
            (BOUNDS,),
            (stage, NEIGHBOURHOODS._replace(when=lambda f: f.run.is_customised)),
        )
    _refuse_what_it_cannot(problem, method)
    if (home := METHODS[method].home) is None:
        return _PLANS.get(method) or _exact_plan(problem, method, options)
    work = functools.partial(_named_method, home, options)
    return Plan((BOUNDS,), (Stage(method, work, is_guarded=False),))
