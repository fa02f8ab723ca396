"""One function a command. Each returns the exit status."""

import logging
import math
import signal
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import sleighpack
from sleighpack.cli import orders
from sleighpack.cli.inputs import (
    containers_of,
    files_of,
    named_value,
    problem_of,
    read_problem,
    rules_of,
    told,
)
from sleighpack.cli.printing import print_summary, print_table, progress_bar
from sleighpack.core.errors import InputError, InvalidPackingError
from sleighpack.core.figures import Details
from sleighpack.core.goals import GOALS
from sleighpack.core.names import FAMILIES
from sleighpack.core.output import check_writable
from sleighpack.core.problem import Problem
from sleighpack.core.result import Status, gap_between
from sleighpack.core.run import MOST_STALLING
from sleighpack.formats.reading import stored_summary
from sleighpack.rules.grid import unproved_step
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.clock import now
from sleighpack.runtime.costs import seconds_for
from sleighpack.runtime.interrupts import catching_signals, solving_within
from sleighpack.runtime.jit import cache_folder
from sleighpack.saving import check_target
from sleighpack.solving.api import default_time_limit
from sleighpack.solving.plan import BOUND_SECONDS

#: Seconds that are kept back to start and end the process.
_OVERHEAD = 0.15
_log = logging.getLogger("sleighpack")


def _search_time(options: Namespace, problem: Problem) -> float | None:
    """The time limit, less what the rest of the command takes."""
    limit = options.time_limit
    if options.effort or (limit is not None and not limit > 0):
        return limit  # type: ignore[no-any-return]
    if limit is None and problem.count <= MOST_STALLING:
        return None
    limit = limit or default_time_limit(problem)
    if options.output:
        plain = problem.scale == 1 and problem.boxes.ids.dtype.kind == "i"
        kind = options.output.suffix.lower()
        kind = kind if kind in (".json", ".xlsx", ".html") else "numbers" if plain else "text"
        limit -= min(seconds_for(f"write {kind}", problem.count), 0.8 * limit)
    return float(max(limit - (now() - options.began) - _OVERHEAD, 0.2 * limit))


def generate(options: Namespace) -> int:
    check_writable(options.output)
    problem = sleighpack.generate(
        options.kind, options.n, options.seed, container=options.container
    )
    sleighpack.write(problem, options.output)
    return 0


def solve(options: Namespace) -> int:
    if options.by is not None:
        return orders.solve(options)
    problem = problem_of(options)
    if options.output:
        check_writable(options.output, files_of(options))
        check_target(problem, options.output)
    seconds = _search_time(options, problem)
    same = "workers", "seed", "effort", "stretches", "checkpoint", "scheduler", "start", "skip"
    # A signal that comes after the search must not cost the packing.
    with catching_signals(whole := Budget(math.inf), signal.SIGTERM), solving_within(whole):
        with progress_bar(
            "Packing", seconds or (None if options.effort else default_time_limit(problem))
        ) as progress:
            result = sleighpack.solve(
                problem,
                options.method,
                time_limit=seconds,
                repair=not options.no_repair,
                options=dict(map(named_value, options.option)),
                progress=progress,
                **{name: getattr(options, name) for name in same},
            )
        if options.output and result.packing is not None:
            sleighpack.write(result, options.output)
            if result.interrupted:
                _log.warning("The run was interrupted; its packing is in %s.", options.output)
    for warning in (
        own for own in result.warnings if "; with --stable" in own or "--every-leg" in own
    ):
        _log.warning("Warning: %s", warning)
    print_summary(replace(result, seconds=now() - options.began).summary(), options.json)
    if not (options.output or options.json or result.packing is None):
        _log.info("To keep the packing, add -o FILE.")
    return int(result.packing is None)


def _print_verdict(options: Namespace, status: str, **figures: Any) -> None:
    summary = {"status": status, "objective": None, "bound": None} | figures
    print_summary(summary | {"seconds": now() - options.began}, options.json)


def check(options: Namespace) -> int:
    if options.by is not None:
        return orders.check(options)
    problem = problem_of(options)
    verdict = sleighpack.check(problem, options.packing)
    status = "feasible" if verdict.valid else "unknown" if options.json else "invalid"
    found: dict[str, Any] = {
        "objective": verdict.objective,
        "valid": verdict.valid,
        "faults": verdict.faults,
    }
    for warning in verdict.warnings:
        _log.warning("Warning: %s", warning)
    found |= {"warnings": verdict.warnings} if verdict.warnings else {}
    found |= {"preferences": verdict.preferences} if verdict.preferences else {}
    _print_verdict(options, status, **found, **verdict.figures)
    return int(not verdict.valid)


def bound(options: Namespace) -> int:
    from sleighpack.models.bounds import named_bounds

    problem = problem_of(options)
    value, each = named_bounds(problem, Budget.of(BOUND_SECONDS))
    _print_verdict(options, "infeasible" if value is None else "unknown", bound=value, bounds=each)
    return int(value is None)


def _instances(options: Namespace) -> dict[str, list[Problem]]:
    instances = {}
    for source in options.sources:
        if source in FAMILIES and not Path(source).exists():
            container = (containers_of(options) or [None])[0]
            rules = rules_of(options)
            shape = {name: rules.pop(name) for name in ("goal", "rotation")}
            rules["prefer"] = rules["prefer"] or []
            seeds = (options.n + k + 1 for k in range(options.seeds))
            made = (
                sleighpack.generate(source, options.n, s, container=container, **shape)
                for s in seeds
            )
            instances[source] = [
                sleighpack.read(p.boxes, containers_of(options) or p.containers, p.goal, **rules)
                for p in made
            ]
        else:
            instances[source] = [problem_of(options, Path(source))] * options.seeds
    return instances


def compare(options: Namespace) -> int:
    if options.seeds < 1:
        raise InputError(f"--seeds is {options.seeds}; it must be 1 or more")
    for output in filter(None, (options.csv, options.plot, options.convergence)):
        check_writable(output, options.sources)
    for plot in filter(None, (options.plot, options.convergence)):
        from sleighpack.view.picture import check_picture

        check_picture(plot)
    whole = Budget(math.inf)
    with (
        catching_signals(whole, signal.SIGTERM),
        solving_within(whole),
        progress_bar("Comparing", None) as progress,
    ):
        comparison = sleighpack.compare(
            _instances(options),
            options.methods.split(","),
            time_limit=options.time_limit,
            workers=options.workers,
            scheduler=options.scheduler,
            checkpoint=options.checkpoint,
            progress=progress,
        )
    print_table([row._asdict() for row in comparison.rows])
    print()
    print_table(comparison.by_class())
    if options.csv:
        comparison.write_csv(options.csv)
    if options.plot:
        comparison.plot(options.plot)
    if options.convergence:
        comparison.plot_convergence(options.convergence)
    return 0


def view(options: Namespace) -> int:
    if options.by is not None:
        return orders.view(options)
    check_writable(options.output, files_of(options))
    stored = stored_summary(options.packing)
    if options.goal is None and stored.get("goal") in GOALS:
        options.goal, options.partial = stored["goal"], options.partial or stored.get("partial")
    problem = read_problem(options)
    packing = sleighpack.read_packing(options.packing, problem)
    one = len(problem.containers) == 1 and len(packing.container_type) <= 1
    if (
        options.goal is None
        and problem.goal.pays
        and not problem.partial
        and one
        and len(packing) < problem.count
    ):
        options.goal = "load"
        problem = read_problem(options)
        _log.info("The packing leaves boxes out, so its goal is taken to be load.")
    verdict = sleighpack.check(told(problem), packing)
    if not verdict.valid:
        raise InvalidPackingError(f"{options.packing} fails its check: {verdict.faults[0]}")
    limit, grid = sleighpack.bound(problem), None
    if stored.get("objective") == verdict.objective and isinstance(
        stored.get("bound"), int | float
    ):
        # A stored bound counts if it is tighter, and the packing does not beat it.
        ends = sorted(filter(None, (limit, verdict.objective)))
        if ends and ends[0] <= stored["bound"] <= ends[-1] and stored["bound"] != limit:
            limit, grid = stored["bound"], stored.get("grid", unproved_step(problem))
    status: Status = "optimal" if gap_between(verdict.objective, limit) == 0 else "feasible"
    result = sleighpack.Result(
        problem,
        status,
        packing,
        verdict.objective,
        limit,
        0,
        "file",
        details=cast(Details, verdict.figures),
        grid=grid,
    )
    sleighpack.draw(
        result, options.output, container=options.show, cut=options.slice, heights=options.heights
    )
    return 0


def compile(options: Namespace) -> int:
    from sleighpack.solving.compiling import compile_jobs
    from sleighpack.solving.warming import JOBS

    with progress_bar("Compiling", None) as progress:
        done = compile_jobs(list(JOBS), options.workers or cores(), progress)
    if not done:
        raise InputError(f"{cache_folder()}: kernels could not be saved; set SLEIGHPACK_CACHE")
    print(f"The kernels are in {cache_folder()}.")
    return 0


def export(options: Namespace) -> int:
    from sleighpack.models import MilpModel

    check_writable(options.output, files_of(options))
    MilpModel(problem := problem_of(options)).write(options.output)
    if (step := unproved_step(problem)) is not None:
        _log.info("The model's positions are in steps of %s; --grid sets a finer one.", step)
    if problem.prefer:
        _log.warning("Warning: a file holds one objective, so the preferences are left out.")
    if problem.goal.maximises and options.output.suffix.lower() == ".mps":
        _log.info("The model minimises the negative of the value.")
    return 0
