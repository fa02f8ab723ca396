"""Each feature through each interface, on ever larger lists. Prints a JSON line a size.

    python tools/bench_interfaces.py --sizes 2000 20000 200000

A list has a row for each box, of 40 articles, for 40ft containers. Figures are wall seconds; a
solve has a limit of 2 s, and the command's figures include its start. --cold times a first shipment
and `sleighpack compile` instead, each with an empty cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from bench_service import Service
from harness import command, parser_for, report

import sleighpack

SUFFIXES, LIMIT = (".csv", ".json", ".xlsx", ".html"), 2


def timed(work, *arguments, **options):
    began = time.perf_counter()
    work(*arguments, **options)
    return round(time.perf_counter() - began, 2)


def write_list(path, count):
    rng = np.random.default_rng(count)
    articles = np.column_stack([rng.integers(150, 500, (40, 3)), rng.integers(2, 20, 40)])
    rows = (f"b{k},{','.join(map(str, articles[k % 40]))}\n" for k in range(count))
    path.write_text("id,length (mm),width (mm),height (mm),weight (kg)\n" + "".join(rows))


def in_python(boxes):
    found = {"read": timed(sleighpack.read, boxes, "40ft")}
    result = sleighpack.solve(problem := sleighpack.read(boxes, "40ft"), time_limit=LIMIT)
    found["solve"] = round(result.seconds, 2)
    for suffix in SUFFIXES:
        found[f"write {suffix}"] = timed(
            sleighpack.write, result, plan := boxes.with_name(f"plan{suffix}")
        )
        if suffix != ".html":
            found[f"check {suffix}"] = timed(sleighpack.check, problem, plan)
    return found


def by_command(boxes):
    given, plan = (boxes, "--container", "40ft", "--json"), boxes.with_name("plan.xlsx")
    return {
        "solve to .xlsx": command("solve", *given, "--time-limit", LIMIT, "-o", plan)["wall"],
        "check .xlsx": command("check", boxes, plan, *given[1:])["wall"],
    }


def over_http(boxes):
    request = {"table": {"text": boxes.read_text()}, "containers": "40ft", "time_limit": LIMIT}
    service = Service(os.fspath(boxes.parent))
    try:
        post = partial(service.client().post, json=request)
        post("/read").raise_for_status()  # It waits for a worker.
        return {route: timed(post, route) for route in ("/read", "/solve")}
    finally:
        service.process.terminate()
        service.process.wait()


def cold(folder):
    shipment = Path(__file__).parents[1] / "examples" / "delivery.csv"
    runs = {
        "first shipment": ["solve", shipment, "--container", "trailer", "-o", folder / "plan.html"],
        "compile": ["compile"],
    }
    for name, words in runs.items():
        environment, before = os.environ | {"SLEIGHPACK_CACHE": str(folder / name)}, os.times()
        words = [sys.executable, "-m", "sleighpack", *words]
        wall = timed(subprocess.run, words, env=environment, check=True, capture_output=True)
        report(run=name, wall=wall, processor=round(sum(os.times()[2:4]) - sum(before[2:4]), 1))


def main() -> None:
    interfaces = {"python": in_python, "command": by_command, "http": over_http}
    parser = parser_for(__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2000, 20_000, 200_000])
    parser.add_argument("--interfaces", nargs="+", choices=interfaces, default=interfaces)
    parser.add_argument("--cold", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.cold:
            cold(Path(folder))
            return
        for count in options.sizes:
            write_list(boxes := Path(folder, "boxes.csv"), count)
            for name in options.interfaces:
                report(boxes=count, interface=name, **interfaces[name](boxes))


if __name__ == "__main__":
    main()
