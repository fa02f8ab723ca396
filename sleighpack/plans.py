"""Stored plans: make the problems and the results of a file again, and check them."""

import warnings
from collections.abc import Mapping
from typing import Any, cast

from sleighpack.core import score
from sleighpack.core.errors import InputError
from sleighpack.core.figures import Details
from sleighpack.core.origin import Reading
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, geometry_alone
from sleighpack.core.result import Result, Status, gap_between
from sleighpack.formats.problems.orders import Orders, read_packings
from sleighpack.formats.problems.reading import read_packing
from sleighpack.formats.problems.statement import is_the_same, restored
from sleighpack.formats.results.sheets import Report
from sleighpack.rules import checking
from sleighpack.rules.grid import unproved_step
from sleighpack.solving.bounding import best_of, quick_bounds
from sleighpack.view import notebook

Document = Mapping[str, Any]


def held_problem(document: Document, source: str, stated: Document) -> Problem | Orders:
    """The problem, or the orders, that a JSON output holds."""
    if not isinstance(setting := document.get("problem"), dict):
        raise InputError(f"{source}: it holds no problem; name the file of the boxes before it")
    if not isinstance(orders := setting.get("orders"), dict):
        return restored(setting, setting.get("boxes", {}), source, stated)
    problems = {name: restored(setting, order, source, stated) for name, order in orders.items()}
    return Orders(str(setting.get("by")), dict(problems), Reading(source))


def _proves_for(problem: Problem, stored: Document) -> bool:
    """Whether a stored plan was made for this very problem, so that its bound holds for it."""
    setting = stored.get("problem")
    if not isinstance(setting, dict) or setting.get("functions") or "boxes" not in setting:
        return False
    with warnings.catch_warnings(action="ignore"):
        return is_the_same(problem, restored(setting, setting["boxes"], "the plan", {}))


def result_from(problem: Problem, packing: Packing, stored: Document | None = None) -> Result:
    """Check a packing. A faulty one keeps its faults; only with `stored` is a bound worked out."""
    problem = geometry_alone(problem) if packing.predates_physics else problem
    verdict = checking.check(problem, packing)
    if not verdict.valid:
        facts = Details(faults=list(verdict.faults), faulty_rows=list(verdict.rows))
        return notebook.Result(problem, "unknown", packing, None, None, 0, "file", details=facts)
    limit, grid = None if stored is None else best_of(problem, quick_bounds(problem)), None
    if (
        stored
        and stored.get("objective") == verdict.objective
        and isinstance(stored.get("bound"), int | float)
    ):
        # A stored bound counts if it is tighter, and the packing does not beat it.
        ends = sorted(filter(None, (limit, verdict.objective)))
        is_tighter = ends and ends[0] <= stored["bound"] <= ends[-1] and stored["bound"] != limit
        if is_tighter and _proves_for(problem, stored):
            limit, grid = stored["bound"], stored.get("grid", unproved_step(problem))
    status: Status = "optimal" if gap_between(verdict.objective, limit) == 0 else "feasible"
    details = cast(Details, {**verdict.figures, "warnings": [*problem.warnings, *verdict.warnings]})
    packing = score.in_loading_order(*checking.on_one_grid(problem, packing))
    return notebook.Result(
        problem, status, packing, verdict.objective, limit, 0, "file", details=details, grid=grid
    )


def report_of_orders(orders: Orders, packings: Any) -> Report:
    """Read the packings of many orders, and check each."""
    results: dict[str, Result | InputError] = {}
    for name, packing in read_packings(packings, orders).items():
        problem = orders.problems.get(name)
        if isinstance(problem, Problem) and isinstance(packing, Packing):
            results[name] = result_from(problem, packing)
            if not len(packing) and "faults" in (outcome := cast(Result, results[name])).details:
                results[name] = InputError(f"it is not in the plan: {outcome.details['faults'][0]}")
        else:
            results[name] = InputError(str(packing))
    return Report(results, orders.title)


def report_of(document: Document, source: str, stated: Document) -> Report:
    """All that a JSON output holds."""
    problem, rows = held_problem(document, source, stated), document["placements"]
    if isinstance(problem, Orders):
        return report_of_orders(problem, rows)
    packing = read_packing(rows, problem) if rows else Packing([], [], [], scale=problem.scale)
    report = Report({"": result_from(problem, packing, document)})
    if isinstance(contents := document.get("contents"), dict) and "placements" in contents:
        return report._replace(inner=next(report_of(contents, source, {}).solved())[1])
    return report
