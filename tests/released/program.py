"""A program written against the release a2bed2b. It must keep running, unedited.

It uses every public name, and wrote the files in a2bed2b/ when it was run with that release.
"""

import sys
from pathlib import Path

import numpy as np

import sleighpack
from sleighpack import Box, Container, Packing, Problem
from sleighpack.cli.main import main
from sleighpack.models import (
    CpSatModel,
    MilpModel,
    Part,
    fill_edge,
    repack_region,
    select_rotations,
)

STACKING = {"effort": 2, "stretches": 3}


def shipment():
    boxes = [
        Box(60, 40, 35.5, id="=crate", quantity=5, weight=18, rotation="upright", max_load=80),
        Box(40, 30, 20, id="Käse", quantity=4, weight=4.5, value=3),
        Box(90, 15, 60, id="007", weight=12, rotation=(False, False, True), stackable=False),
    ]
    containers = [Container(120, 80, 80, cost=9, count=1, max_weight=90), "100x60x70,cost=5"]
    return Problem(boxes, containers, "bins", rotation="any", support=0.75, maximise="value")


def presents():
    return sleighpack.generate("santa", 300, 7, container=(500, 500), goal="sleigh")


def one_each(problem):
    rows = problem.items()
    sizes = problem.boxes.sides[rows]
    return Packing(rows, np.zeros_like(sizes), sizes, np.arange(len(rows)), scale=problem.scale)


def run(folder):
    problem = shipment()
    assert problem.rules == ("support", "stackable", "max_load") and not problem.stacks
    assert (problem.count, problem.scale, problem.rescaled(100).scale) == (10, 10, 100)
    assert problem.worth_of(np.array([0, 2, 0])) == 6 and problem.turns_in(0).all()
    result = sleighpack.solve(problem, "auto", time_limit=0.5, workers=1, seed=1, repair=True)
    assert result.status in ("optimal", "feasible") and result.gap >= 0 and not result.left_out
    assert result.bound <= result.objective == result.summary()["objective"]
    for name in ("placements.csv", "placements.xlsx", "packing.json"):
        sleighpack.write(result, folder / name)
        packing = sleighpack.read_packing(folder / name, problem)
        verdict = sleighpack.check(problem, packing.in_loading_order())
        assert isinstance(verdict, sleighpack.Verdict) and verdict.valid and not verdict.faults
    _id, _container, _x, _y, _z, _length, _width, _height, _type = result.placements[0]
    sleighpack.write(problem, folder / "boxes.csv")
    again = sleighpack.read(folder / "boxes.csv", problem.containers, "bins", support=0.75)
    assert sleighpack.bound(again) == sleighpack.bound(problem)
    sleighpack.draw(result, folder / "picture.png", container=1, cut=10)
    (folder / "picture.png").unlink()

    stack = sleighpack.solve(presents(), checkpoint=folder / "checkpoint", **STACKING)
    sleighpack.write(stack, folder / "submission.csv")

    small = Problem([Box(4, 4, 2, id="a"), Box(4, 4, 2, id="b")], "4x4x4", rotation="none")
    for library in (CpSatModel, MilpModel):
        model = library(small, "valid", None)
        model.add(model.box("a", copy=1).z == 0)
        model.add(model.boxes[1].start[2] + model.boxes[1].size[2] <= 3)
        model.add(sum(model.used) >= model.box("b").packed)
        assert model.top is None and model.model is not None and model.LIMITS.boxes >= 100
        assert model.solve(30, workers=1, seed=0).objective == 2
    rows = sleighpack.compare({"a": [small]}, [one_each, "cpsat"], time_limit=5).rows
    assert [row.objective for row in rows] == [2, 1]
    turns = [[(4, 2, 3), (2, 3, 4)], [(5, 5, 1), (5, 1, 5)]]
    assert select_rotations(turns, 4, 31, "cpsat") == [(2, 3, 4), (5, 5, 1)]
    assert fill_edge(turns, (7, 3, 5), library="pulp") == [(2, 3, 4), (5, 1, 5)]
    parts = [Part([(2, 4, 4)], (0, 0, 0), (0, 0, 0)), Part(turns[0], (0, 0, 0), (4, 4, 4), 1)]
    assert repack_region(parts, (4, 4, 4), lower=True, effort=1)[1].size == (2, 3, 4)
    try:
        sleighpack.solve(small, "shelf")
    except sleighpack.UnsupportedError as error:
        assert isinstance(error, sleighpack.InputError)
    assert issubclass(sleighpack.InvalidPackingError, RuntimeError)
    flags = "--container 120x80x80,cost=9,count=1,weight=90 --container 100x60x70,cost=5"
    files = [str(folder / name) for name in ("boxes.csv", "placements.csv")]
    assert main(["check", *files, *flags.split(), "--support", "0.75", "--json"]) == 0


if __name__ == "__main__":
    run(Path(sys.argv[1]))
