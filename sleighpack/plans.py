"""Stored plans: make the problems and the results of a file again, and check them."""

import warnings
from collections.abc import Mapping
from typing import Any, cast

from sleighpack.core import score
from sleighpack.core.checker import Verdict
from sleighpack.core.errors import InputError
from sleighpack.core.figures import Details
from sleighpack.core.origin import Reading
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, geometry_alone
from sleighpack.core.result import FaultyOrderError, LeftOut, Result, Status, gap_between
from sleighpack.formats.problems.orders import Orders, read_packings
from sleighpack.formats.problems.reading import read_packing
from sleighpack.formats.problems.statement import is_the_same, restored
from sleighpack.formats.results.sheets import Report, free_title
from sleighpack.formats.tables.records import is_records
from sleighpack.rules import checking
from sleighpack.rules.grid import unproved_step
from sleighpack.solving.api import check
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
    told = [*problem.warnings, *verdict.warnings]
    if stored and isinstance(stored.get("warnings"), list) and _proves_for(problem, stored):
        told = list(dict.fromkeys([*map(str, stored["warnings"]), *told]))
    details = cast(Details, {**verdict.figures, "warnings": told})
    packing = score.in_loading_order(*checking.on_one_grid(problem, packing))
    return notebook.Result(
        problem, status, packing, verdict.objective, limit, 0, "file", details=details, grid=grid
    )


def _without_packing(problem: Problem, stored: Document) -> Result:
    """An order that its run did not pack keeps the reason for that."""
    is_proved = stored.get("status") == "infeasible" and _proves_for(problem, stored)
    status: Status = "infeasible" if is_proved else "unknown"
    facts = Details(reason=str(stored.get("note") or "it is not in the plan"))
    return notebook.Result(problem, status, None, None, None, 0, "file", details=facts)


def _faulty(stored: Document, rows: list[dict[str, Any]]) -> FaultyOrderError:
    faulty = FaultyOrderError(str(stored.get("note")))
    faulty.left_out = [LeftOut._make(map(row.get, LeftOut._fields)) for row in rows]
    return faulty


def _rows_by(document: Document, key: str, title: str) -> dict[str, list[dict[str, Any]]]:
    found: dict[str, list[dict[str, Any]]] = {}
    for row in document[key] if is_records(document.get(key)) else ():
        found.setdefault(str(row.get(free_title(title))), []).append(row)
    return found


def report_of_orders(orders: Orders, packings: Any, document: Document | None = None) -> Report:
    """Read the packings of many orders, and check each. Their `document` adds what its run knew."""
    document = document or {}
    left_out = _rows_by(document, "left_out", orders.title)
    stored = {name: rows[0] for name, rows in _rows_by(document, "orders", orders.title).items()}
    results: dict[str, Result | InputError] = {
        name: _faulty(row, left_out.get(name, [])) for name, row in stored.items()
    }
    for name, packing in read_packings(packings, orders).items():
        problem, known = orders.problems.get(name), None
        if not (isinstance(problem, Problem) and isinstance(packing, Packing)):
            results[name] = packing if isinstance(packing, InputError) else InputError(str(packing))
            continue
        if name in stored:
            setting = document["problem"]
            known = stored[name] | {"problem": setting | {"boxes": setting["orders"][name]}}
        results[name] = result = result_from(problem, packing, known)
        if not len(packing) and "faults" in result.details:
            results[name] = _without_packing(problem, known or {})
    return Report(results, orders.title)


def report_of(document: Document, source: str, stated: Document) -> Report:
    """All that a JSON output holds."""
    problem, rows = held_problem(document, source, stated), document["placements"]
    if isinstance(problem, Orders):
        return report_of_orders(problem, rows, document)
    packing = read_packing(rows, problem) if rows else Packing([], [], [], scale=problem.scale)
    report = Report({"": result_from(problem, packing, document)})
    if isinstance(contents := document.get("contents"), dict) and "placements" in contents:
        return report._replace(inner=next(report_of(contents, source, {}).solved())[1])
    return report


def checked(problem: Problem, packing: Any, document: Document, source: str) -> dict[str, Any]:
    """What `check` says of a packing, and of the contents that its `document` may have."""
    verdict = check(problem, packing)
    if verdict and "contents" in document:
        inner = report_of(document, source, {}).inner
        if faults := inner.details.get("faults") if inner else None:
            verdict = Verdict(tuple(f"in the contents, {fault}" for fault in faults))
    more = {"warnings": [*problem.warnings, *verdict.warnings], "preferences": verdict.preferences}
    return {
        "status": "feasible" if verdict.valid else "unknown",
        "objective": verdict.objective,
        "bound": None,
        "valid": verdict.valid,
        "faults": verdict.faults,
        **{name: entries for name, entries in more.items() if entries},
        **verdict.figures,
    }


def checked_orders(orders: Orders, packings: Any) -> dict[str, Any]:
    """What `check` says of the packings of many orders."""
    verdicts = {}
    for name, packing in read_packings(packings, orders).items():
        problem = orders.problems.get(name)
        is_read = isinstance(problem, Problem) and isinstance(packing, Packing)
        verdicts[name] = (
            check(cast(Problem, problem), packing) if is_read else Verdict((str(packing),))
        )
    faults = [
        f"{orders.title} {name}: {fault}"
        for name, verdict in verdicts.items()
        for fault in verdict.faults
    ]
    return {
        "status": "unknown" if faults else "feasible",
        "objective": None if faults else sum(one.objective or 0 for one in verdicts.values()),
        "bound": None,
        "valid": not faults,
        "valid_orders": sum(map(bool, verdicts.values())),
        "invalid_orders": sum(not verdict for verdict in verdicts.values()),
        "faults": faults,
    }
