"""What a worker answers to each sort of request. All of it is the library's work."""

import io
import json
import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import sleighpack
from sleighpack import plans
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import plain
from sleighpack.core.origin import Reading
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.problems import reading
from sleighpack.formats.problems.orders import Orders
from sleighpack.formats.results.sheets import Report, users_columns
from sleighpack.formats.results.writing import write_json, write_report
from sleighpack.formats.tables import records
from sleighpack.formats.tables.headers import BOXES, CONTAINERS
from sleighpack.service import requests, schemas
from sleighpack.service.tasks import Answer
from sleighpack.solving.chaining import solve_in_two_levels
from sleighpack.view import draw_orders
from sleighpack.view.style import bound_line, headline

#: The least seconds between two better plans that are sent.
_PAUSE = 0.25
_ROWS_SHOWN, _MOST_LISTED = 8, 200


def _json(found: Any) -> bytes:
    return json.dumps(found, default=records.plain_value).encode()


def _summary(report: Report) -> dict[str, Any]:
    whole, result = report.summary(), next(report.solved())[1]
    words = {
        "headline": headline(result, report.goods),
        "proof": bound_line(result),
        "warnings": [*(report.inner.warnings if report.inner else ()), *result.warnings],
    }
    if report.title:
        count, packed = (
            len(whole["orders"]),
            sum(row["objective"] is not None for row in whole["orders"]),
        )
        orders = f"{packed:,} of {count:,}" if packed < count else f"{count:,}"
        words = {"headline": f"{orders} orders in {whole['containers']:,} containers"}
    left_out = [*report.contents.left_out(), *whole["left_out"]]
    return {
        **{name: whole[name] for name in ("status", "objective", "bound", "seconds")},
        **words,
        "packed": whole.get("packed", 0),
        "moved": whole.get("moved"),
        "rows_left_out": len(left_out),
        "left_out": json.loads(_json(left_out[:_MOST_LISTED])),
    }


def _plan(report: Report, is_kept: bool) -> Answer:
    """Only a job's plan `is_kept`, and so needs its summary and the user's columns."""
    if not any(report.solved()):
        faults = (outcome for outcome in report.results.values() if isinstance(outcome, InputError))
        raise next(faults, InputError("there is no order"))
    write_json(file := io.BytesIO(), report)
    if not is_kept:
        return Answer(file.getvalue())
    listed = report.contents if report.inner else report
    columns = {name: users_columns(result.problem) for name, result, _ in listed.solved()}
    return Answer(file.getvalue(), _summary(report), _json(columns))


def _start(problem: Problem, earlier: Answer | None) -> Any:
    """The packing that an earlier try of the same job had come to."""
    rows = json.loads(earlier.body)["placements"] if earlier and earlier.body else None
    return rows if rows and sleighpack.check(problem, rows) else None


def solve(
    request: schemas.Problem,
    threads: int,
    earlier: Answer | None = None,
    tell: Callable[[Answer], None] | None = None,
) -> Answer:
    """Pack a problem or orders. A job has an `earlier` answer, and `tell` gets each better one."""
    problem, is_job, told = requests.problems_of(request), tell is not None, -math.inf
    how: dict[str, Any] = {
        name: getattr(request, name) for name in ("time_limit", "effort", "seed")
    }
    if isinstance(problem, Orders):
        good = requests.good(problem)
        results = zip(good, sleighpack.solve_many(good.values(), workers=1, **how), strict=True)
        found: dict[str, Any] = problem.problems | dict(results)
        return _plan(Report(found, problem.title), is_job)
    keep = request.keep
    how |= {
        "workers": threads,
        "keep": requests.upload_of(keep) if isinstance(keep, schemas.Table) else keep,
    }
    if isinstance(keep, schemas.Checked):
        how["keep"] = keep.placements
    if request.then:
        first, outer = solve_in_two_levels(
            problem, requests.containers_under(request, "then"), **how
        )
        return _plan(Report({"": outer or first}, inner=first if outer else None), is_job)

    def on_best(result: Result) -> None:
        nonlocal told
        if tell and (began := time.monotonic()) > told:
            tell(_plan(Report({"": result}), is_job))
            told = began + max(_PAUSE, 5 * (time.monotonic() - began))

    how |= {"start": _start(problem, earlier), "on_best": on_best if is_job else None}
    return _plan(Report({"": sleighpack.solve(problem, **how)}), is_job)


def read(request: schemas.Problem) -> Answer:
    """Say how the tables are understood. They can be read before the containers are chosen."""
    if not requests.has_containers(request):
        is_partial = {"containers": [1e6] * 3} if request.partial else {"goal": "carton"}
        request = request.model_copy(update=is_partial)
    problems = requests.good(found := requests.problems_of(request)).values()
    rows = (
        {
            "id": str(boxes.ids[k]),
            "sides": boxes.size_text(k),
            "quantity": int(boxes.quantity[k]),
            "weight": plain(boxes.weight[k]) if boxes.states("weight") else None,
        }
        for boxes in (problem.boxes for problem in problems)
        for k in range(len(boxes))
    )
    outcomes = found.problems.values() if isinstance(found, Orders) else ()
    faults = [str(outcome) for outcome in outcomes if isinstance(outcome, InputError)]
    types, of_containers = requests.listed_containers(request)
    told = asdict(found.reading or Reading("the table")) | {
        "boxes": sum(problem.count for problem in problems),
        "first_rows": list(islice(rows, _ROWS_SHOWN)),
        "orders": len(outcomes),
        "faults": faults[:_MOST_LISTED],
        "containers": [str(container) for container in types[:_MOST_LISTED]],
        "container_columns": of_containers.columns if of_containers else {},
    }
    return Answer(_json(told))


def preview(body: bytes) -> Answer:
    """The first rows of a table."""
    request = schemas.parsed(schemas.Previewed, body)
    layout = CONTAINERS if request.holds == "containers" else BOXES
    shown = reading.preview(requests.upload_of(request.table), layout, request.encoding)
    return Answer(_json(shown._asdict()))


def check(body: bytes) -> Answer:
    """What `sleighpack check --json` prints for a JSON output."""
    began, source = time.monotonic(), "the body"
    document = records.parse_json(body, source, "placements")
    problem, rows = plans.held_problem(document, source, {}), document["placements"]
    if isinstance(problem, Orders):
        found = plans.checked_orders(problem, rows)
    else:
        found = plans.checked(problem, rows or sleighpack.Packing([], [], []), document, source)
    return Answer(_json(found | {"seconds": time.monotonic() - began}))


def render(plan: Answer, suffix: str) -> Answer:
    """Turn a stored plan into a page or a workbook."""
    report = plans.report_of(json.loads(plan.body), "the plan", {})
    with tempfile.TemporaryDirectory() as folder:
        write = draw_orders if suffix == ".html" else write_report
        write(
            report._replace(columns=json.loads(plan.columns)), path := Path(folder, f"plan{suffix}")
        )
        return Answer(path.read_bytes())
