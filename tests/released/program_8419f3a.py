"""A program written against the release 8419f3a. It must keep running, unedited.

It uses what that release added, and wrote the files in 8419f3a/ when it was run with it.
"""

import sys
from pathlib import Path

import sleighpack
from sleighpack import Box, Container, Context, InputWarning, Problem
from sleighpack.cli.main import main

ORDERS = "order,sku,length,width,height,qty\n1,a,4,3,2,3\n1,b,2,2,2,1\n2,a,4,3,2,9\n3,c,5,5,1,2\n"
BY = "--container 6x6x6,cost=2 --container 9x6x6,cost=3 --by order --workers 1".split()
WHEEL = {"id": "wheel", "x": 0, "y": 0, "z": 0, "length": 20, "width": 20, "height": 10}


def crates_on_the_floor(model):
    for box in model.boxes:
        if box.id == "crate":
            model.add_any(box.packed <= 0, box.z <= 0)


def route(fixed=(WHEEL,), more=()):
    boxes = [
        Box(60, 40, 30, id="crate", quantity=3, weight=18, stop=2, together="a", must_load=True),
        Box(40, 30, 20, id="glass", quantity=4, weight=4.5, stop=1, fragile=True, clearance=1),
        Box(30, 30, 30, id="acid", weight=9, floor_only=True, apart="x", max_per_container=1),
        *more,
    ]
    van = Container(
        240, 120, 100, name="van", tare=900, max_weight=500, axles=[(0, 400), (240, 400)]
    )
    rules = {"support": 0.75, "constraints": [crates_on_the_floor], "fixed": fixed}
    return Problem(boxes, van, "bins", rotation="upright", **rules)


def idle(packing, context: Context):
    assert context.budget.left >= 0 and context.left_out(packing) == []
    return context.repack(packing, [0])


def run(folder):
    seen = []
    result = sleighpack.solve(route(), time_limit=5, on_best=seen.append, operators=[idle])
    assert seen and result.history[-1].objective == result.objective == 1
    assert result.details["loads"][0]["name"] == "van" and len(result.to_frame()) == 8
    for name in ("placements.csv", "placements.xlsx", "packing.json"):
        sleighpack.write(result, folder / name)
        assert sleighpack.check(route(), folder / name)
    assert sleighpack.solve(route(), start=result, time_limit=5).objective == 1
    topped_up = route(folder / "placements.csv", [Box(10, 10, 10, id="late", stop=1)])
    assert sleighpack.solve(topped_up, time_limit=5).details["packed"] == 9

    (folder / "orders.csv").write_text(ORDERS)
    files = [str(folder / name) for name in ("orders.csv", "plans.csv", "checkpoint")]
    assert main(["solve", files[0], *BY, "-o", files[1], "--checkpoint", files[2]]) == 0
    assert main(["check", *files[:2], *BY[:-2]]) == 0
    problems = [sleighpack.read([{"l": k, "w": 1, "h": 1}], "9x9x9", partial=True) for k in (1, 10)]
    assert [len(own.left_out) for own in sleighpack.solve_many(problems, workers=1)] == [0, 1]
    assert issubclass(InputWarning, UserWarning) and "length" in problems[0].reading.columns
    group, _, _, status, *_ = sleighpack.compare({"a": problems[:1]}, ["auto"]).rows[0]
    assert (group, status) == ("a", "optimal")


if __name__ == "__main__":
    run(Path(sys.argv[1]))
