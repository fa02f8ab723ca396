"""A worker process: it reads, solves and draws, and talks to the server through a pipe."""

import base64
import binascii
import io
import json
import logging
import math
import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import sleighpack
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import plain
from sleighpack.core.options import OPTIONS
from sleighpack.core.origin import Reading
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.problems.documents import read_document
from sleighpack.formats.problems.orders import Orders, read_orders
from sleighpack.formats.problems.reading import HowToRead, Upload
from sleighpack.formats.results.sheets import Report
from sleighpack.formats.results.writing import write_json, write_report
from sleighpack.formats.tables.headers import BOXES
from sleighpack.plans import report_of
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import wall
from sleighpack.runtime.interrupts import solving_within
from sleighpack.view import draw_orders
from sleighpack.view.style import bound_line, headline

#: The seconds between two signs of life, and at least between two better plans that are sent.
BEAT = 0.5
_ROWS_SHOWN = 8
#: A result's short summary, and the bytes of the answer.
Answer = tuple[dict[str, Any] | None, bytes]


def _source(request: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """What `read` takes: never a path, whatever the request holds."""
    options = {name: request[name] for name in OPTIONS if request.get(name) is not None}
    goods = {
        name: request[name]
        for name in ("boxes", "items", "containers")
        if request.get(name) is not None
    }
    if (
        isinstance(sides := goods.get("containers"), list)
        and sides
        and all(isinstance(side, float | int) for side in sides)
    ):
        goods["containers"] = [sides]
    if (table := request.get("table")) is None:
        return goods, options
    try:
        data = (
            base64.b64decode(table["base64"])
            if table.get("base64")
            else (table.get("text") or "").encode(errors="replace")
        )
    except (binascii.Error, ValueError):
        raise InputError("the table's base64 is damaged") from None
    if "containers" in goods:
        options["containers"] = read_document({"boxes": [], **goods}, "the problem", [BOXES])[
            1
        ].get("containers")
    return Upload(table.get("name") or "table", data), options


def _problems(request: dict[str, Any], most: int) -> Problem | Orders:
    source, options = _source(request)
    how: Any = {name: request.get(name) for name in ("columns", "unit", "weight_unit", "encoding")}
    how |= {
        "ignore": request.get("ignore") or (),
        "sheet": (request.get("table") or {}).get("sheet"),
    }
    found: Problem | Orders
    if request.get("by"):
        found = read_orders(source, request["by"], HowToRead(**how), options)
        count = sum(
            problem.count for problem in found.problems.values() if isinstance(problem, Problem)
        )
    else:
        count = (found := sleighpack.read(source, **how, **options)).count
    if count > most:
        raise InputError(f"there are {count:,} boxes; the service takes up to {most:,}")
    return found


def _answer(report: Report) -> Answer:
    if not any(report.solved()):
        raise next(
            (outcome for outcome in report.results.values() if isinstance(outcome, InputError)),
            InputError("there is no order"),
        )
    write_json(file := io.BytesIO(), report)
    whole, result = report.summary(), next(report.solved())[1]
    summary = {name: whole[name] for name in ("status", "objective", "bound", "seconds")}
    words = {"headline": headline(result), "proof": bound_line(result), "warnings": result.warnings}
    if report.title:
        words = {
            "headline": f"{len(report.results):,} orders in {whole['containers']:,} containers"
        }
    return summary | words | {"packed": whole.get("packed", 0)}, file.getvalue()


def solve(
    request: dict[str, Any], most: int, threads: int, tell: Callable[[Answer], None] | None
) -> Answer:
    """Pack a request's problem or orders. `tell` gets each better plan."""
    problem, told = _problems(request, most), -math.inf
    how = {"time_limit": request.get("time_limit"), "seed": request.get("seed", 0)}
    if isinstance(problem, Orders):
        good = {
            name: order for name, order in problem.problems.items() if isinstance(order, Problem)
        }
        results = zip(good, sleighpack.solve_many(good.values(), workers=1, **how), strict=True)
        found: dict[str, Any] = problem.problems | dict(results)
        return _answer(Report(found, problem.title))

    def on_best(result: Result) -> None:
        nonlocal told
        if tell and (began := time.monotonic()) > told:
            tell(_answer(Report({"": result})))
            told = began + max(BEAT / 2, 5 * (time.monotonic() - began))

    return _answer(
        Report(
            {
                "": sleighpack.solve(
                    problem, workers=threads, on_best=on_best if tell else None, **how
                )
            }
        )
    )


def read(request: dict[str, Any], most: int) -> Answer:
    """A table can be read before its containers are chosen."""
    chosen = {} if request.get("containers") else {"goal": "carton", "partial": None}
    found = _problems(request | chosen, most)
    problems = (
        [found]
        if isinstance(found, Problem)
        else [problem for problem in found.problems.values() if isinstance(problem, Problem)]
    )
    reading, rows = found.reading or Reading("the table"), []
    for boxes in (problem.boxes for problem in problems[:_ROWS_SHOWN]):
        rows += [
            {
                "id": str(boxes.ids[k]),
                "sides": boxes.size_text(k),
                "quantity": int(boxes.quantity[k]),
                "weight": plain(boxes.weight[k]),
            }
            for k in range(min(len(boxes), _ROWS_SHOWN))
        ]
    told = {
        name: getattr(reading, name)
        for name in ("columns", "unused", "unit", "weight_unit", "notes", "warnings")
    }
    told |= {"boxes": sum(problem.count for problem in problems), "first_rows": rows[:_ROWS_SHOWN]}
    return None, json.dumps(told).encode()


def render(plan: bytes, suffix: str) -> Answer:
    """Turn a JSON plan into a page or a workbook."""
    report = report_of(json.loads(plan), "the plan", {})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"plan{suffix}")
        (draw_orders if suffix == ".html" else write_report)(report, path)
        return None, path.read_bytes()


def _memory() -> int:
    """The most bytes that this process has held; 0 where that is not known."""
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def main(pipe: Connection, is_cancelled: Any, most: int, threads: int) -> None:
    """Answer tasks until the server is gone. Messages are a word and what goes with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    logging.getLogger("sleighpack").addHandler(logging.NullHandler())
    lock, is_busy, server = threading.Lock(), threading.Event(), os.getppid()

    def send(*message: object) -> None:
        with lock:
            pipe.send(message)

    def beat() -> None:
        while os.getppid() == server:
            time.sleep(BEAT)
            if is_busy.is_set():
                send("beat", (wall(), _memory()))
        os._exit(0)

    threading.Thread(target=beat, daemon=True).start()
    solve(
        {"boxes": [{"length": 1, "width": 2, "height": 3, "quantity": 2}], "containers": "4x4x4"},
        most,
        1,
        None,
    )
    while True:
        try:
            task, given, seconds = pipe.recv()
        except EOFError:
            return
        is_busy.set()
        try:
            with solving_within(Budget.of(seconds).until(lambda: bool(is_cancelled.value))):
                if task in ("solve", "job"):
                    answer = solve(
                        given,
                        most,
                        threads,
                        (lambda best: send("best", best)) if task == "job" else None,
                    )
                else:
                    answer = read(given, most) if task == "read" else render(given, task)
            send("done", answer)
        except InputError as error:
            send("refused", str(error))
        except MemoryError:
            send("refused", "there is not enough memory for this input")
        except Exception as error:
            send("failed", f"{type(error).__name__}: {error}")
        is_busy.clear()
