"""`--then`: pack the loaded containers in turn, as pallets go into trucks."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from sleighpack.core.boxes import as_boxes
from sleighpack.core.container import as_containers
from sleighpack.core.origin import Origin, Reading
from sleighpack.core.problem import Problem, derived
from sleighpack.core.result import Result
from sleighpack.formats.tables.measures import in_units

#: The share of the time limit that the first packing gets.
FIRST_SHARE = 0.8


def one_stop_each(problem: Problem) -> Problem:
    """The problem in which no container holds the goods of two stops."""
    boxes = problem.boxes
    if not boxes.states("stop"):
        return problem
    labels = [
        f"{apart} stop {stop:g}".strip()
        for apart, stop in zip(boxes.apart, boxes.stop, strict=True)
    ]
    return derived(problem, boxes=replace(boxes, apart=np.array(labels, object)))


def outer_problem(first: Result, options: Namespace) -> Problem:
    """Without units of its own, the first problem is taken to be in the further containers'."""
    types = as_containers(options.then, "bins")
    unit, weight_unit = (
        first.problem._units[0] or types[0].unit,
        first.problem._units[1] or types[0].weight_unit,
    )
    reading = Reading("the loads", unit=unit, weight_unit=weight_unit)
    loads = replace(as_boxes(first.as_boxes()), origin=Origin(reading.source, reading=reading))
    fleet = [in_units(own, unit, weight_unit) for own in types]
    return Problem(
        loads, fleet, "bins", stable=first.problem.stable, every_leg=first.problem.every_leg
    )
