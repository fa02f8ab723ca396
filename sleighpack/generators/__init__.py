"""Instances by kind: the twin of the competition's presents, and the benchmark classes."""

import numpy as np

from sleighpack.core.boxes import make_boxes
from sleighpack.core.container import ContainerLike, as_container
from sleighpack.core.errors import InputError
from sleighpack.core.names import COMPETITION_BASE, FAMILIES
from sleighpack.core.numbers import MAX_BOXES
from sleighpack.core.origin import Origin
from sleighpack.formats.problems.problem import Problem
from sleighpack.generators import classes, santa

#: The classes draw number by number, as the published generator does.
_MOST_DRAWN = 2_000_000


def generate(
    kind: str,
    n: int | None = None,
    seed: int = 0,
    *,
    container: ContainerLike | None = None,
    goal: str | None = None,
    rotation: str | None = None,
) -> Problem:
    """An instance of a kind: santa, class1 to class9, or type1 to type5.

    santa is a million presents for the goal sleigh. The others are 50 boxes for the goal bins,
    without rotation; with the seed n + k, a class gives the published instance k of size n.
    """
    if kind not in FAMILIES:
        raise InputError(f"the kind is {kind!r}; it must be santa, class1-class9 or type1-type5")
    most = MAX_BOXES if kind == "santa" else _MOST_DRAWN
    n = (1_000_000 if kind == "santa" else 50) if n is None else n
    if not 0 <= n <= most or seed < 0:
        raise InputError(f"n must be from 0 to {most:,}, and the seed 0 or more")
    if kind == "santa":
        boxes = make_boxes(santa.presents(n, seed), origin=Origin(kind, competition=True))
        base = container or COMPETITION_BASE
        return Problem(boxes, [base], goal or "sleigh", rotation=rotation or "any", prefer=[])
    room = as_container(container or classes.usual_container(kind))
    if room.height is None or any(side != int(side) for side in room.sides):
        raise InputError(f"{kind} needs a container of three whole sides, not {room}")
    sides = np.array(
        classes.draw_boxes(kind, n, seed, [int(side) for side in room.sides]), np.int64
    )
    place = tuple(room.sides[:2]) if goal in ("sleigh", "height") else room
    boxes = make_boxes(sides, origin=Origin(kind))
    return Problem(boxes, [place], goal or "bins", rotation=rotation or "none", prefer=[])
