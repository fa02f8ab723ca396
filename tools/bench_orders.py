"""Shop orders into cartons, and the loading order of containers. Prints a JSON line a run.

    python tools/bench_orders.py --data DATA --judge JUDGE any upright scaling single steps

any and upright run one command on all orders; scaling compares it with a tenth of them. single
times one `solve` of every 20th order beside other packers, and steps counts the boxes of BR loads
that must pass another. --judge names a checker of the rules, as for bench_loads.py.
"""

import csv
import runpy
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from bench_loads import rows_of
from harness import command, parser_for, report
from rivals import RIVALS

import sleighpack

SIDES = "length", "width", "height"


def orders_of(options):
    orders = defaultdict(list)
    for row in rows_of(options.data / "orders" / "orders.csv"):
        orders[row["order"]].append(row)
    return orders


def numbers(row, *names):
    return {name: int(row[name]) for name in names}


def pack_all(options, file, *flags):
    cartons = options.data / "orders" / "cartons.csv"
    return command("solve", file, "--by", "order", "--containers", cartons, "--json", *flags)


def confirm(options, out, rotation):
    import openpyxl

    header, *rows = openpyxl.load_workbook(out, read_only=True).active.values
    loads, orders = defaultdict(list), orders_of(options)
    for row in (dict(zip(header, row, strict=True)) for row in rows):
        loads[row["order"], row["container_type"]].append(row)
    cartons = rows_of(options.data / "orders" / "cartons.csv")
    for (name, k), load in loads.items():
        boxes = {}
        for row in orders[name]:
            box = numbers(row, *SIDES, "weight") | {"quantity": 0, "rotation": rotation}
            boxes.setdefault(row["sku"], box)["quantity"] += int(row["quantity"])
        room, limit = list(numbers(cartons[k - 1], *SIDES).values()), cartons[k - 1]["max_weight"]
        options.judge["judge"](load, boxes, room, 0, None, int(limit))
    assert len(rows) == sum(int(row["quantity"]) for rows in orders.values() for row in rows)


def whole(options, folder, rotation):
    """BoxPacker's fill has one decimal place."""
    file, out = options.data / "orders" / "orders.csv", folder / "packed.xlsx"
    found = pack_all(options, file, "--rotation", rotation, "-o", out)
    if options.judge:
        confirm(options, out, rotation)
    expected = rows_of(options.data / "orders" / "expected.csv")
    worse = [
        ours["order"]
        for ours, theirs in zip(found["orders"], expected, strict=True)
        if (ours["containers"], -100 * ours["fill"])
        > (int(theirs[f"cartons_{rotation}"]), 0.15 - float(theirs[f"fill_percent_{rotation}"]))
    ]
    return {key: found[key] for key in ("containers", "statuses", "wall", "megabytes")} | {
        "worse": worse
    }


def scaling(options, folder):
    rows = [row for order in list(orders_of(options).values())[::10] for row in order]
    with (tenth := folder / "tenth.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return {"a tenth": pack_all(options, tenth, "-o", folder / "tenth.xlsx")["wall"]}


def sample_of(options):
    cartons = rows_of(options.data / "orders" / "cartons.csv")
    types = [sleighpack.Container(**numbers(carton, *SIDES, "max_weight")) for carton in cartons]
    for rows in list(orders_of(options).values())[::20]:
        boxes = [sleighpack.Box(**numbers(row, *SIDES, "weight", "quantity")) for row in rows]
        yield sleighpack.Problem(boxes, types, physics=False)  # The others know none.


def single(options, _):
    """The others get a second for each order, if they take a limit.

    Cartons are counted over the orders that every packer finished.
    """
    packers = {"sleighpack": lambda problem, _: sleighpack.solve(problem).packing} | RIVALS
    found, cartons = {}, defaultdict(list)
    for name in options.packers or packers:
        times = []
        for problem in sample_of(options):
            began = time.perf_counter()
            packing = packers[name](problem, 1)
            times.append(time.perf_counter() - began)
            verdict = sleighpack.check(problem, packing)
            if not verdict and len(packing) == problem.count:
                raise SystemExit(f"{name}: {verdict.faults}")
            cartons[name].append(verdict.objective if verdict else 0)
        found[name] = {"unfinished": cartons[name].count(0), "ms": round(1000 * median(times), 2)}
    common = [row for row in zip(*cartons.values(), strict=True) if all(row)]
    for name, counts in zip(cartons, zip(*common, strict=True), strict=True):
        found[name] |= {"orders": len(counts), "cartons": sum(counts)}
    return found


def steps(options, _):
    blocked = boxes = 0
    for number in (1, 4, 7, 10, 15):
        problem = sleighpack.read(options.data / "orlib" / f"BR{number}.txt", instance=11)
        rows = [row._asdict() for row in sleighpack.solve(problem, time_limit=1).placements]
        blocked, boxes = blocked + options.judge["blocked_steps"](rows), boxes + len(rows)
    return {"blocked": blocked, "boxes": boxes}


def main() -> None:
    runs = {run.__name__: run for run in (scaling, single, steps)}
    parser = parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=["any", "upright", *runs])
    parser.add_argument("--packers", nargs="+", choices=["sleighpack", *RIVALS], help="for single")
    options = parser.parse_args()
    options.judge = options.judge and runpy.run_path(str(options.judge))
    with tempfile.TemporaryDirectory() as name:
        for run in options.runs:
            given = options, Path(name)
            report(run=run, **(runs[run](*given) if run in runs else whole(*given, run)))


if __name__ == "__main__":
    main()
