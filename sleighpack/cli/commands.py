"""One function a command. Each returns the exit status."""

import logging
import math
import os
import signal
from argparse import Namespace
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
from sleighpack.cli.printing import (
    print_report,
    print_verdict,
    progress_bar,
)
from sleighpack.core.container import as_containers, converted
from sleighpack.core.errors import InputError, InvalidPackingError, optional_module
from sleighpack.core.goals import GOALS
from sleighpack.core.origin import Reading
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.output import check_writable
from sleighpack.formats.problems.orders import Orders
from sleighpack.formats.problems.reading import problem_options, stored_summary
from sleighpack.formats.results.sheets import Report
from sleighpack.formats.results.writing import write_report
from sleighpack.plans import (
    checked,
    checked_orders,
    held_problem,
    report_of,
    report_of_orders,
    result_from,
)
from sleighpack.running.run import MOST_STALLING
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.clock import now
from sleighpack.runtime.costs import seconds_for
from sleighpack.runtime.interrupts import catching_signals, solving_within
from sleighpack.runtime.jit import cache_folder
from sleighpack.saving import check_target
from sleighpack.solving.api import default_time_limit
from sleighpack.solving.chaining import solve_in_two_levels
from sleighpack.view import draw_orders

#: Seconds that are kept back to start and end the process.
_OVERHEAD = 0.15
#: The search gets at least this share of the limit. Passing that by so many seconds is told.
_LEAST_SEARCH, _WORTH_TELLING = 0.1, 1.0
_log = logging.getLogger("sleighpack")


def _search_time(options: Namespace, problem: Problem) -> float | None:
    """The time limit, less what the rest of the command takes."""
    limit = options.time_limit
    if options.effort or (limit is not None and not limit > 0):
        return limit  # type: ignore[no-any-return]
    if limit is None and problem.count <= MOST_STALLING:
        return None
    limit = limit or default_time_limit(problem)
    besides = now() - options.began + _OVERHEAD
    if options.output:
        plain = problem.scale == 1 and problem.boxes.ids.dtype.kind == "i"
        kind = options.output.suffix.lower()
        kind = kind if kind in (".json", ".xlsx", ".html") else "numbers" if plain else "text"
        besides += seconds_for(f"write {kind}", problem.count)
    if besides > limit + _WORTH_TELLING:
        _log.warning("Reading and writing so many boxes takes about %d s, past the limit.", besides)
    return float(max(limit - besides, _LEAST_SEARCH * limit))


def generate(options: Namespace) -> int:
    """Write a generated instance to a file."""
    check_writable(options.output)
    problem = sleighpack.generate(
        options.kind, options.n, options.seed, container=options.container
    )
    sleighpack.write(problem, options.output)
    return 0


def _write(report: Report, options: Namespace) -> None:
    result, path = next(report.solved())[1], options.output
    if report.inner is None and str(path) != "-":
        sleighpack.write(result, path)
    elif path.suffix.lower() in (".html", ".png"):
        draw_orders(report, path)
    else:
        write_report(report, path, ".json" * (str(path) == "-" and options.json))
        if report.inner and path.suffix.lower() not in (".json", ".xlsx") and not options.json:
            _log.warning("Warning: a .csv holds only the outer plan; .json and .xlsx hold both.")
    if result.interrupted:
        _log.warning("The run was interrupted; its packing is in %s.", path)


def solve(options: Namespace) -> int:
    """Pack a problem, print the result and write the outputs."""
    if options.by is not None:
        return orders.solve(options)
    problem = problem_of(options)
    if options.output:
        check_writable(options.output, files_of(options))
        check_target(problem, options.output)
    seconds = _search_time(options, problem)
    names = "method workers seed effort skip stretches checkpoint scheduler start keep"
    settings = {name: getattr(options, name) for name in names.split()}
    settings |= {"repair": not options.no_repair, "options": dict(map(named_value, options.option))}
    shown = seconds or (None if options.effort else default_time_limit(problem))
    # A signal that comes after the search must not cost the packing.
    with catching_signals(whole := Budget(math.inf), signal.SIGTERM), solving_within(whole):
        with progress_bar("Packing", shown) as progress:
            settings |= {"time_limit": seconds, "progress": progress}
            if options.then:
                first, outer = solve_in_two_levels(problem, options.then, **settings)
                for warning in first.problem.warnings[len(problem.warnings) :]:
                    _log.info("%s", warning)
            else:
                first, outer = sleighpack.solve(problem, **settings), None
        result = outer or first
        report = Report({"": result}, inner=first if outer else None)
        if options.output and outer and outer.packing is None:
            _write(Report({"": first}), options)
            _log.warning("Warning: %s holds only the first level.", options.output)
        if options.output and result.packing is not None:
            _write(report, options)
    print_report(report, now() - options.began, options)
    if not (options.output or options.json or result.packing is None):
        _log.info("To keep the packing, add -o FILE.")
    return int(result.packing is None)


def _stated(options: Namespace, stored: dict[str, Any]) -> dict[str, Any]:
    """The options that take the place of a JSON output's own, in its units."""
    setting = stored["problem"] if isinstance(stored.get("problem"), dict) else {}
    unit, weight_unit = (setting.get(name) or None for name in ("unit", "weight_unit"))
    types = as_containers(containers_of(options) or (), options.goal or setting.get("goal"))
    fleet = [converted(container, unit, weight_unit) if unit else container for container in types]
    return problem_options(rules_of(options), Reading("", unit=unit), types) | {
        "containers": fleet or None
    }


def _stored_problem(options: Namespace) -> tuple[Problem | Orders, dict[str, Any]]:
    """The problem in a JSON output that is given alone, and the whole of that output."""
    stored = stored_summary(options.file)
    options.packing = options.file
    found = held_problem(stored, str(options.file), _stated(options, stored))
    for problem in [found] if isinstance(found, Problem) else list(found.problems.values())[:1]:
        told(cast(Problem, problem))
    return found, stored


def check(options: Namespace) -> int:
    """Hold a packing against its problem, and print the faults."""
    problem, stored = _stored_problem(options) if options.packing is None else (None, {})
    if isinstance(problem, Orders) or (problem is None and options.by is not None):
        found = checked_orders(problem or orders.read(options), options.packing)
        if not options.json:
            found["faults"] = found["faults"][: orders.MOST_TOLD]
    else:
        problem = problem or problem_of(options)
        found = checked(problem, options.packing, stored, str(options.file))
        for warning in found.get("warnings", [])[len(problem.warnings) :]:
            _log.warning("Warning: %s", warning)
    if not (found["valid"] or options.json):
        found["status"] = "invalid"
    print_verdict(options, **found)
    return int(not found["valid"])


def _viewed(options: Namespace) -> Report:
    """A packing beside its table; what the options leave open is taken from the packing."""
    stored = stored_summary(options.packing)
    if options.goal is None and stored.get("goal") in GOALS:
        options.goal, options.partial = stored["goal"], options.partial or stored.get("partial")
    problem = read_problem(options)
    packing = sleighpack.read_packing(options.packing, problem)
    is_one = len(problem.containers) == 1 and len(packing.container_type) <= 1
    is_short = problem.goal.pays and not problem.options.partial and len(packing) < problem.count
    if options.goal is None and is_one and is_short:
        options.goal = "load"
        problem = read_problem(options)
        _log.info("The packing leaves boxes out, so its goal is taken to be load.")
    return Report({"": result_from(told(problem), packing, stored)})


def _fault(outcome: Result | InputError) -> str:
    if isinstance(outcome, InputError):
        return str(outcome)
    return "; ".join(outcome.details.get("faults", ())) or outcome.details.get("reason", "")


def view(options: Namespace) -> int:
    """A faulty plan is drawn with its faults, and the status is then 1."""
    check_writable(options.output, files_of(options))
    if options.packing is None:
        stored = _stored_problem(options)[1]
        report = report_of(stored, str(options.file), _stated(options, stored))
    elif options.by is not None:
        report = report_of_orders(orders.read(options), options.packing)
    else:
        report = _viewed(options)
    if report.inner and (inside := report.inner.details.get("faults")):
        orders.tell(f"{options.packing} fails its check", {"in its contents": "; ".join(inside)})
    faults = {name: fault for name, outcome in report.results.items() if (fault := _fault(outcome))}
    orders.tell(report.title or f"{options.packing} fails its check", faults)
    if not any(report.solved()):
        raise InvalidPackingError(f"{options.packing} holds no packing")
    draw_orders(report, options.output, options.show, cut=options.slice, heights=options.heights)
    return int(bool(faults or (report.inner and "faults" in report.inner.details)))


def serve(options: Namespace) -> int:
    """Run the HTTP service until it is stopped."""
    for name in ("fastapi", "psutil", "uvicorn"):
        optional_module(name, "serve")
    from sleighpack.service.server import run

    run(
        options.host,
        options.port,
        options.token or os.environ.get("SLEIGHPACK_TOKEN"),
        options.workers,
        options.data,
    )
    return 0


def compile(options: Namespace) -> int:
    """Compile all kernels into the cache."""
    from sleighpack.solving.compiling import compile_jobs
    from sleighpack.solving.warming import JOBS

    with progress_bar("Compiling", None) as progress:
        done = compile_jobs(list(JOBS), options.workers or cores(), progress)
    if not done:
        raise InputError(f"{cache_folder()}: kernels could not be saved; set SLEIGHPACK_CACHE")
    print(f"The kernels are in {cache_folder()}.")
    return 0
