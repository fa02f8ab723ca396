"""Results for people and for scripts, and the progress bar."""

import io
import json
import logging
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from dataclasses import replace
from typing import Any

from sleighpack.core.origin import printable
from sleighpack.core.result import Result
from sleighpack.formats.results import people
from sleighpack.formats.results.sheets import Report, loads_of
from sleighpack.runtime.clock import is_paused, now
from sleighpack.view.style import headline

_MOST_LISTED = 20
_MOST_ARTICLES = 5000
#: A table is never folded or cut to fit a terminal.
_WIDEST = 10_000
_SHARES = ("gap", "utilisation", "mean gap", "least_support", "fill")


def _shown(name: str, value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_shown(key, part)}" for key, part in value.items())
    if isinstance(value, list):
        return ", ".join(_shown(name, part) for part in value)
    if isinstance(value, float):
        if name in _SHARES:
            return f"{value:.2%}"
        return format(value, {"density": ".4f", "seconds": ".2f"}.get(name, ",.12g"))
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return str(value) if str(value).isprintable() else repr(value)


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print rows as a table with aligned columns."""
    if not rows:
        return
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (
        Column(
            Text(printable(name)),
            justify="left" if isinstance(value, str) else "right",
            no_wrap=True,
        )
        for name, value in rows[0].items()
    )
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(_shown(*cell)) for cell in row.items()))
    Console(width=_WIDEST).print(table)


def _print_some(title: str, rows: Sequence[Mapping[str, Any]], noun: str) -> None:
    if rows:
        print(title)
        print_table(
            [{k.replace("_", " "): cell for k, cell in row.items()} for row in rows[:_MOST_LISTED]]
        )
    if len(rows) > _MOST_LISTED:
        print(f"and {len(rows) - _MOST_LISTED:,} more {noun}; --json lists all")


def print_summary(
    summary: Mapping[str, Any], as_json: bool, **tables: list[dict[str, Any]]
) -> None:
    """Print a result's figures, for people or as JSON."""
    if as_json:
        print(json.dumps(summary))
        return
    rest = dict(summary)
    operators, left_out = rest.pop("operators", {}), rest.pop("left_out", [])
    faults, preferences = rest.pop("faults", []), rest.pop("preferences", {})
    loads, orders = rest.pop("loads", []), rest.pop("orders", [])
    if (grid := rest.get("grid")) is not None:
        rest["grid"] = f"{grid} (the status and the bound hold for positions in these steps)"
    rest.pop("stages", None)  # --verbose tells of them.
    rest.pop("conflict", None)  # The reason says it in words.
    if isinstance(rest.get("layers"), list):
        rest["layers"] = len(rest["layers"])
    rest.pop("dangers", None)
    rest.pop("warnings", None)  # They went to standard error as they came.
    for name, value in rest.items():
        if value is not None and value is not False:
            print(f"{name.replace('_', ' '):<14} {_shown(name, value)}")
    for name, figure in preferences.items():
        print(f"{'prefer':<14} {name}: {_shown(name, figure)}")
    for fault in faults:
        print(f"{'fault':<14} {_shown('fault', fault)}")
    _print_some(
        "", [{k: cell for k, cell in row.items() if k != "note"} for row in orders], "orders"
    )
    _print_some("", loads, "containers")
    for title in ("checks", "legs", "articles"):
        _print_some("", tables.get(title, []), title)
    if used := [{"operator": name, **tally} for name, tally in operators.items() if tally["calls"]]:
        print()
        print_table(used)
    _print_some("\nleft out:", left_out, "kinds")


def print_verdict(options: Namespace, status: str, **figures: Any) -> None:
    """Print the outcome of a command that packs nothing."""
    summary = {"status": status, "objective": None, "bound": None} | figures
    print_summary(summary | {"seconds": now() - options.began}, options.json)


def beside_the_output(options: Namespace) -> AbstractContextManager[object]:
    """Where the output goes to standard output, what is printed goes to standard error."""
    is_taken = str(options.output) == "-" and bool(sys.stdout.tell())
    return (
        redirect_stdout(io.StringIO() if options.json else sys.stderr)
        if is_taken
        else nullcontext()
    )


def _print_result(result: Result) -> None:
    problem, summary, loads = result.problem, result.summary(), loads_of(result)
    for warning in result.details.get("dangers", ()):
        logging.getLogger("sleighpack").warning("Warning: %s", warning)
    if result.packing is not None:
        print(headline(result))
    for name in ("objective", "bound"):
        summary[name] = summary[name] and people.objective_text(problem, summary[name])
    for name in summary.keys() & {"length", "width", "height"}:
        summary[name] = people.amount(summary[name], problem.units[0])
    is_listed = len(problem.boxes) < min(problem.count, _MOST_ARTICLES)
    print_summary(
        summary | {"loads": [people.container_row(result, load) for load in loads]},
        False,
        checks=people.check_rows(loads),
        legs=[row for load in loads for row in people.leg_rows(problem, load)],
        articles=list(Report({"": result}).articles()) if is_listed else [],
    )
    if problem.options.physics and result.packing and not problem.is_for_parcels:
        print(f"\n{people.CREWS_JOB}")


def print_report(report: Report, seconds: float, options: Namespace) -> None:
    """Print the outcome of a solve, where it does not disturb an output on the same stream."""
    result = replace(next(report.solved())[1], seconds=seconds)
    with beside_the_output(options):
        if options.json:
            print_summary(
                result.summary() | ({"contents": report.inner.summary()} if report.inner else {}),
                True,
            )
            return
        if report.inner:
            _print_result(report.inner)
            print("\nThese loads, by their numbers, go into the further containers:\n")
        _print_result(result)


@contextmanager
def progress_bar(title: str, seconds: float | None) -> Iterator[Callable[[float], None]]:
    """On a terminal, a bar that follows the clock if `seconds` is given, else the shares told."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import console, progress

    columns = (
        "{task.description}",
        progress.BarColumn(),
        progress.TimeRemainingColumn(),
        "{task.fields[word]}",
    )
    bar = progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    )
    task = bar.add_task(title, total=1, word="left")
    waiting = bar.add_task("Compiling kernels, once", total=None, visible=False, word="")
    began = now()
    done = threading.Event()

    def tick() -> None:
        while not done.wait(0.2):
            bar.update(task, visible=not is_paused())
            bar.update(waiting, visible=is_paused())
            if seconds:
                bar.update(task, completed=min((now() - began) / seconds, 0.999))

    threading.Thread(target=tick, daemon=True).start()
    try:
        with bar:
            yield lambda share: None if seconds else bar.update(task, completed=share)
    finally:
        done.set()
