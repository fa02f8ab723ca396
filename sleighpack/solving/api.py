"""solve, check and bound."""

import difflib
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from sleighpack.core import score
from sleighpack.core.checker import Verdict
from sleighpack.core.errors import InputError, InvalidPackingError, UnsupportedError
from sleighpack.core.figures import Details
from sleighpack.core.names import name_of
from sleighpack.core.numbers import MAX_SIDE
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived, geometry_alone, goal_alone
from sleighpack.core.result import Result
from sleighpack.formats.problems.reading import read_packing
from sleighpack.heuristics.merging import MOST_KINDS
from sleighpack.hybrid.layer import LayerOperator
from sleighpack.hybrid.protocol import Acceptance, Operator, Selection
from sleighpack.rules import checking, ranking
from sleighpack.rules.catalogue import cautions, of_sort, rule_names
from sleighpack.rules.grid import coarsened, refined
from sleighpack.rules.preferences import implied
from sleighpack.rules.users_rule import UsersRule
from sleighpack.running.run import MOST_STALLING, Outcome, Run
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.clock import Meter, metering
from sleighpack.runtime.costs import seconds_for
from sleighpack.runtime.interrupts import catching_signals, in_background, new_budget
from sleighpack.solving.batch import cluster
from sleighpack.solving.compiling import prepare_for_rules
from sleighpack.solving.features import Features
from sleighpack.solving.methods import Heuristic, check_method, plan_for
from sleighpack.solving.partial import EXACTLY, parts_of, solve_partly
from sleighpack.solving.plan import AUTO, RENAMED
from sleighpack.solving.preferring import (
    Preferring,
    is_plain_order,
    share_of_the_goal,
    with_implied,
)
from sleighpack.solving.registry import METHODS
from sleighpack.solving.reporting import Reporter
from sleighpack.solving.runner import START, Runner, Trace, records_of
from sleighpack.solving.stage import EARLY, Plan, stages_in
from sleighpack.verdicts import result_of

#: With more boxes than this on the base, checking no longer fits the processor's cache.
_CROWDED = 5000
#: At least this share of the time is left to the search, however long the check will take.
_LEAST_SEARCH = 0.2
#: A finer grid would take a side past what the method milp takes.
_LONGEST_FOR_MILP = 100_000
#: The methods that stack in stretches.
_AT_SCALE = ("auto", "hybrid", "layers", "layers-lns", "front")
#: What `skip` takes beside the stages of auto.
_OTHER_PARTS = "milp", "keeping", "rotation selection", "edge filling"
#: A unit of effort is the work of about so many seconds.
AN_EFFORT = 0.25


def default_time_limit(problem: Problem) -> float:
    """Ten seconds, or longer for a stack of very many boxes."""
    return max(10.0, problem.count / 20_000 if problem.stacks else 0)


def _seconds_to_check(problem: Problem) -> float:
    """Boxes are also sorted into loading order, except in a sleigh, and settled in containers."""
    if problem.stacks:
        face = (problem.volume / max(problem.count, 1)) ** (2 / 3)
        crowded = problem.rooms[0, :2].prod(dtype=float) > _CROWDED * face
        seconds = seconds_for(f"check {problem.goal}", problem.count)
        return seconds + seconds_for("check crowded", crowded * problem.count)
    room = float(problem.rooms.prod(axis=1, dtype=float) @ np.minimum(problem.available, 1e9))
    share = min(room / (problem.volume or 1), 1) if problem.goal.maximises else 1
    return seconds_for("check containers", problem.count * share)


def require_problem(problem: object) -> None:
    """Raise, with a hint, unless the argument is a Problem."""
    if not isinstance(problem, Problem):
        is_table = isinstance(problem, str | os.PathLike) or hasattr(problem, "columns")
        call = "Problem(boxes, containers) or sleighpack.read"
        call = "sleighpack.read(source, containers)" if is_table else call
        raise InputError(
            f"a Problem is needed, not a {type(problem).__name__}; make one with {call}"
        )


def _maximised(problem: Problem) -> dict[str, str]:
    """Say what is maximised, where that is not the volume."""
    if not problem.may_leave_out or problem.options.maximise == "volume":
        return {}
    if problem.options.maximise == "count":
        return {"maximised": "count"}
    titles = problem.reading.columns if problem.reading else {}
    title = titles.get("value") or titles.get("total_value") or "value"
    return {"maximised": title} if problem.boxes.states("value") else {}


def check_numbers(time_limit: float | None, seed: int, **counts: int | None) -> None:
    """Raise if a time limit, a seed or a count is out of range."""
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit is {time_limit}; it must be a number of seconds above 0")
    if not 0 <= seed < 2**62:
        raise InputError(f"the seed is {seed}; it must be from 0 to 2^62")
    for name, count in counts.items():
        if count is not None and not 1 <= count <= 100_000:
            raise InputError(f"{name} is {count}; it must be from 1 to 100,000")
    if counts.get("effort") and time_limit:
        raise InputError("a fixed effort takes the place of a time limit; give one of them")


def stages_to_skip(skip: str | Iterable[str]) -> frozenset[str]:
    """Check the names of stages, and name the successor of one that is gone."""
    names = frozenset([skip] if isinstance(skip, str) else skip)
    known = [*stages_in(sum(AUTO, ()), None), *_OTHER_PARTS] if names else []
    for name in sorted(map(str, names.difference(known))):
        if name.removeprefix(EARLY) in RENAMED:
            successor = RENAMED[name.removeprefix(EARLY)]
            raise InputError(f"there is no stage {name!r} any more; its successor is {successor}")
        near = difflib.get_close_matches(name, known, 1)
        hint = (
            f"did you mean {near[0]!r}?" if near else f"there are {', '.join(dict.fromkeys(known))}"
        )
        raise InputError(f"there is no stage {name!r}; {hint}")
    return names


def takes_effort(method: str) -> bool:
    """Whether a named method can count its work. Those of the source papers cannot."""
    return METHODS[method].home is None or method in _AT_SCALE


def _check_hooks(problem: Problem, method: object, run: Run, at_scale: bool) -> None:
    if not all(map(callable, [*run.operators, *filter(None, (run.selection, run.acceptance))])):
        raise InputError("operators, a selection and an acceptance must be functions")
    is_hybrid = callable(method) or method in ("auto", "hybrid")
    repairs_layers = method == "layers-lns" and not (run.selection or run.acceptance)
    if (
        run.is_customised
        and not repairs_layers
        and (problem.goal.keeps_order or at_scale or not is_hybrid)
    ):
        raise UnsupportedError(
            "operators, a selection and an acceptance need the method auto, hybrid or a function, "
            "a goal other than sleigh, and no stretches, checkpoint or scheduler; "
            "layers-lns takes operators alone"
        )
    if at_scale and (not problem.stacks or rule_names(problem) or method not in _AT_SCALE):
        raise UnsupportedError(
            "stretches, checkpoint and scheduler need the goal sleigh or height, "
            "no rules, and one of the methods " + ", ".join(_AT_SCALE)
        )
    if run.effort and isinstance(method, str) and not takes_effort(method):
        raise UnsupportedError(f"{method} takes no effort; give it a time limit")


def _packing_from(given: Any, problem: Problem) -> Packing | None:
    """A Result of a problem with other rows is matched by its ids."""
    if not isinstance(given, Result):
        return given if isinstance(given, Packing) else read_packing(given, problem)
    if not given.packing or np.array_equal(given.problem.boxes.ids, problem.boxes.ids):
        return given.packing
    return read_packing([row._asdict() for row in given.placements], problem)


def _prepared(problem: Problem, method: object, run: Run, start: Any) -> tuple[Problem, Run]:
    """Put the problem and the start on the grid of the search. Users' functions keep their own."""
    run.notes.tell(*cautions(problem))
    terms = sum(len(rule.recording.factor) for rule in of_sort(problem, UsersRule))
    left = run.budget.left
    run = run.within(run.budget.within(left - min(seconds_for("check term", terms), left / 2)))
    searched = problem
    if not (callable(method) or run.is_customised):
        searched = refined(problem, _LONGEST_FOR_MILP if method == "milp" else MAX_SIDE)
    if start is None:
        return searched, run
    if not (verdict := check(problem, start)) or (packing := _packing_from(start, problem)) is None:
        raise InputError(f"the start is not a valid packing of this problem: {verdict.faults[0]}")
    searched, packing = checking.on_one_grid(searched, packing)
    return searched, replace(run, start=score.in_order(searched, packing))


def _partly(plan: Plan, problem: Problem, run: Run, trace: Trace) -> Outcome:
    def follow(part_plan: Plan, part: Problem, within: Run) -> Outcome:
        return Runner(part_plan, part, within, trace).outcome()

    outcome = solve_partly(partial(follow, plan), partial(follow, EXACTLY), problem, run)
    if run.start is None or ranking.better(problem, outcome.packing, run.start) is outcome.packing:
        return outcome
    return Outcome(run.start, found_by=START)


def _as_it_can(problem: Problem, method: object, at_scale: bool) -> Problem:
    """What cannot keep the rules of physics packs the geometry, unless they were asked for."""
    keeps_rules = isinstance(method, str) and METHODS[method].keeps_rules and not at_scale
    is_too_long = problem.stacks and len(problem.boxes) > MOST_KINDS
    return problem if keeps_rules and not is_too_long else geometry_alone(problem)


def _with_earlier(problem: Problem, keep: Any) -> Problem:
    from sleighpack.formats.results.earlier import earlier_packing

    if problem.goal.keeps_order or problem.minimise:
        raise UnsupportedError("keep takes neither the goal sleigh nor minimise")
    problem, earlier = checking.on_one_grid(problem, earlier_packing(keep, problem))
    return derived(problem, earlier=earlier)


def solve(
    problem: Problem,
    method: str | Heuristic = "auto",
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    effort: int | None = None,
    repair: bool = True,
    options: Mapping[str, Any] | None = None,
    stretches: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
    start: Any = None,
    keep: Any = None,
    on_best: Callable[[Result], object] | None = None,
    operators: Iterable[Operator | LayerOperator] = (),
    selection: Selection | None = None,
    acceptance: Acceptance | None = None,
    skip: Iterable[str] = (),
) -> Result:
    """Pack a problem, and return a checked Result. Ctrl-C finishes quickly at low effort.

    `method` is a name, or your own function from a Problem to a Packing, which gets the `seed` if
    it has a parameter of that name. `options` are a named method's own.
    `time_limit` is in seconds: by default 10, or one for each 20,000 boxes to stack,
    and then a search over a few boxes ends as soon as it has stalled.
    `workers` are threads, by default one a core. `repair=False` searches without the repairs, and
    `skip` names stages to leave out.

    `effort` takes the place of the time limit and counts work, about a quarter of a second's for
    each unit and worker. One input, seed, effort and number of workers then give one packing. For a
    stack without rules, the workers do not matter; for a long one, it is the width of a beam.

    `start` is a valid packing to improve on, in any form that `check` takes. `on_best` is called
    with a Result for each better packing, and stops the run by returning True. `operators`,
    `selection` and `acceptance` join or steer the repairs (docs/extending.md).

    `keep` is a plan for an earlier list of boxes, as a Result, a file or placements. Its boxes stay
    where they are as far as that costs nothing in the goal, and `details["moved"]` counts the rest.

    For sleigh and height, the boxes are cut into about `stretches` parts, which are saved in the
    folder `checkpoint` and sent to `scheduler`, a Dask address or client. `progress` is told the
    share of that work which is done.
    """
    require_problem(problem)
    check_numbers(time_limit, seed, workers=workers, effort=effort, stretches=stretches)
    check_method(method, options or {})
    at_scale = any(option is not None for option in (stretches, checkpoint, scheduler))
    problem = _as_it_can(problem, method, at_scale)
    seconds = time_limit or default_time_limit(problem)
    seconds -= min(_seconds_to_check(problem), (1 - _LEAST_SEARCH) * seconds)
    with metering(meter := Meter() if effort else None):
        budget = new_budget(AN_EFFORT * effort if effort else seconds)
    run = Run(
        budget, workers or cores(), seed, effort, repair and method != "blocks",
        stretches=stretches, checkpoint=Path(checkpoint) if checkpoint else None,
        operators=(operators,) if callable(operators) else tuple(operators), selection=selection,
        acceptance=acceptance, may_stall=not (time_limit or effort), skip=stages_to_skip(skip),
        progress=progress or Run.progress,
    )  # fmt: skip
    reporter, trace = Reporter(problem, name_of(method), budget, run.notes, on_best), Trace()
    plan = plan_for(problem, method, options or {})
    follows = keep is not None or (plan.objectives is AUTO.objectives and bool(implied(problem)))
    _check_hooks(problem, method, run, at_scale)

    def begin(client: Any) -> tuple[Problem, Run, Runner]:
        with metering(meter):
            searched, search_run = _prepared(
                problem, method, run.within(budget, client=client), start
            )
            searched = searched if keep is None else _with_earlier(searched, keep)
            report = (lambda _: None) if problem.minimise else reporter
            runner = Runner(plan, goal_alone(searched), search_run, trace, report)
            if not problem.options.partial:
                runner.presolve()
            return searched, search_run, runner

    def complete(searched: Problem, search_run: Run, runner: Runner) -> Result:
        goal = runner.features.given
        if plan.objectives is AUTO.objectives and not is_plain_order(problem):
            prepare_for_rules(runner.features)
        with metering(meter):
            share, patience = 1.0, math.inf
            if not runner.incumbent.is_proved and (problem.has_objectives or follows):
                share, patience = share_of_the_goal(searched, runner.features)
                runner.run = runner.run.share(1 if callable(method) else share)
            if problem.options.partial and problem.count and not callable(method):
                outcome = _partly(plan, goal, runner.run, trace)
            else:
                outcome = runner.outcome(patience * max(search_run.budget.left, 1e-9))
            outcome = Preferring(searched, runner, search_run).outcome(outcome, reporter)
            if outcome.packing is not None and searched is not problem:
                outcome = replace(
                    outcome, packing=coarsened(problem, outcome.packing, keep is None)
                )
            elif outcome.packing is None and (outcome.infeasible or not callable(method)):
                from sleighpack.solving.explaining import explained

                outcome = explained(goal, outcome, search_run)
        reporter.finish(result := result_of(problem, outcome, name_of(method), seconds=0.0))
        return result

    with cluster.connected(scheduler) as client, catching_signals(budget):
        # A small order is done before a thread would have started.
        is_small = problem.count <= MOST_STALLING and not problem.has_user_functions
        begun = begin(client) if is_small else in_background(lambda: begin(client))
        is_done = (
            is_small
            and is_plain_order(problem)
            and keep is None
            and begun[2].incumbent.is_proved
            and begun[2].incumbent.has_packing
        )
        result = complete(*begun) if is_done else in_background(lambda: complete(*begun))
    warnings = [*problem.warnings, *run.notes.warnings, *result.warnings]
    details = {
        **_maximised(problem),
        **result.details,
        **({"warnings": warnings} if warnings else {}),
    }
    return replace(
        result, seconds=reporter.seconds, interrupted=budget.interrupted,
        details=cast(Details, details), history=tuple(reporter.history),
        stages=records_of(trace, result),
    )  # fmt: skip


def stages(problem: Problem) -> list[str]:
    """The names of the stages that `auto` would try on a problem, in order.

    It ends as soon as it has a proof, and passes over a stage for which there is no time or need.
    """
    require_problem(problem)
    run, names = Run(Budget.of(default_time_limit(problem)), may_stall=True), list[str]()
    for part in parts_of(problem) if problem.options.partial else [problem]:
        names += stages_in(sum(AUTO[:3], ()), Features(goal_alone(refined(part)), run, False))
    if problem.options.partial:
        names.append("cp-sat")
    if (wished := with_implied(problem, run)).has_objectives:
        names += stages_in(AUTO.objectives, Features(wished, run, False))
    return list(dict.fromkeys(names))


def check(problem: Problem, packing: Any) -> Verdict:
    """Hold a packing against every rule of the problem, and score it.

    `packing` is a Packing, a Result, a file, a data frame or a list of dictionaries. Returns a
    Verdict, which is true if there is no fault.
    """
    require_problem(problem)
    try:
        found = _packing_from(packing, problem)
    except InvalidPackingError as error:
        return Verdict((str(error),))
    return Verdict(("there is no packing",)) if found is None else checking.check(problem, found)
