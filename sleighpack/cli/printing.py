"""Results for people and for scripts, and the progress bar."""

import json
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sleighpack.core.origin import printable
from sleighpack.runtime.clock import is_paused, now

_MOST_LISTED = 20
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
            [{k.replace("_", " "): own for k, own in row.items()} for row in rows[:_MOST_LISTED]]
        )
    if len(rows) > _MOST_LISTED:
        print(f"and {len(rows) - _MOST_LISTED:,} more {noun}; --json lists all")


def print_summary(summary: Mapping[str, Any], as_json: bool) -> None:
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
    rest.pop("warnings", None)  # They went to standard error as they came.
    for name, value in rest.items():
        if value is not None and value is not False:
            print(f"{name.replace('_', ' '):<14} {_shown(name, value)}")
    for name, own in preferences.items():
        print(f"{'prefer':<14} {name}: {_shown(name, own)}")
    for fault in faults:
        print(f"{'fault':<14} {_shown('fault', fault)}")
    _print_some(
        "", [{k: cell for k, cell in row.items() if k != "note"} for row in orders], "orders"
    )
    _print_some("", loads, "containers")
    if used := [{"operator": name, **own} for name, own in operators.items() if own["calls"]]:
        print()
        print_table(used)
    _print_some("\nleft out:", left_out, "kinds")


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
