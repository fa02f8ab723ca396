"""solve with `--by`: one problem for each value of a column."""

import logging
import math
import signal
from argparse import Namespace
from typing import Any

import sleighpack
from sleighpack.cli.inputs import containers_of, files_of, how_to_read, named_value, rules_of
from sleighpack.cli.printing import beside_the_output, print_summary, progress_bar
from sleighpack.core.errors import InputError
from sleighpack.core.origin import printable
from sleighpack.core.problem import Problem
from sleighpack.formats.output import check_writable
from sleighpack.formats.problems.orders import Orders, read_orders
from sleighpack.formats.problems.reading import HowToRead
from sleighpack.formats.results.sheets import Report
from sleighpack.formats.results.writing import write_report
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now
from sleighpack.runtime.interrupts import catching_signals, solving_within
from sleighpack.saving import check_target
from sleighpack.view import draw_orders

#: The options that speak of one problem.
_OF_ONE = "keep", "fixed", "instance", "start", "stretches", "then"
MOST_TOLD = 20
_log = logging.getLogger("sleighpack")


def read(options: Namespace) -> Orders:
    """Read the table as one problem for each order."""
    for name in (name for name in _OF_ONE if getattr(options, name, None) is not None):
        raise InputError(f"--{name} is for one problem, and cannot go with --by")
    stated = rules_of(options) | {"containers": containers_of(options)}
    orders = read_orders(options.file, options.by, HowToRead(**how_to_read(options)), stated)
    _log.info("%s", orders.reading)
    good = (problem for problem in orders.problems.values() if isinstance(problem, Problem))
    for warning in dict.fromkeys(
        [*orders.reading.warnings, *(w for p in good for w in p.warnings)]
    ):
        _log.warning("Warning: %s", warning)
    return orders


def tell(title: str, faults: dict[str, Any]) -> None:
    """Log the first few orders that have a fault."""
    for name, fault in list(faults.items())[:MOST_TOLD]:
        _log.warning("%s: %s", printable(f"{title} {name}".strip()), printable(fault))
    if len(faults) > MOST_TOLD:
        _log.warning("And %d more; --json lists all.", len(faults) - MOST_TOLD)


def solve(options: Namespace) -> int:
    """Pack all orders, and write one output for them."""
    orders = read(options)
    good = {
        name: problem for name, problem in orders.problems.items() if isinstance(problem, Problem)
    }
    if options.output:
        check_writable(options.output, files_of(options))
        if options.output.suffix.lower() == ".png":
            raise InputError(f"{options.output}: a PNG shows one container; use view --show K")
        for problem in list(good.values())[:1]:
            check_target(problem, options.output, sum(problem.count for problem in good.values()))
    same = "time_limit", "workers", "seed", "checkpoint", "scheduler", "effort", "skip"
    with catching_signals(whole := Budget(math.inf), signal.SIGTERM), solving_within(whole):
        with progress_bar(f"Packing {len(good):,} orders", None) as progress:
            results = sleighpack.solve_many(
                good.values(),
                options.method,
                repair=not options.no_repair,
                options=dict(map(named_value, options.option)),
                progress=progress,
                **{name: getattr(options, name) for name in same},
            )
        found: dict[str, Any] = orders.problems | dict(zip(good, results, strict=True))
        report = Report(found, orders.title)
        if options.output and any(result.packing is not None for result in results):
            if options.output.suffix.lower() == ".html":
                draw_orders(report, options.output)
            else:
                write_report(
                    report, options.output, ".json" * (str(options.output) == "-" and options.json)
                )
    summary = report.summary() | {"seconds": now() - options.began}
    rows = zip(found, summary["orders"], strict=True)
    failed = {name: row["note"] or row["status"] for name, row in rows if row["objective"] is None}
    tell(orders.title, failed)
    if falling := sum(bool(result.details.get("falling")) for result in results):
        _log.warning("Warning: in %d orders, boxes would fall; with --stable none does.", falling)
    with beside_the_output(options):
        print_summary(summary if options.json else summary | {"loads": []}, options.json)
    if not (options.output or options.json):
        _log.info("To keep the packings, add -o FILE.")
    return int(bool(failed))
