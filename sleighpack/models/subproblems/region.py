"""Re-pack a region around fixed boxes, with CP-SAT."""

from collections.abc import Collection, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from sleighpack.models.overlap import ways_apart
from sleighpack.models.solvers import run_tiny

Triple = tuple[int, int, int]


class Part(NamedTuple):
    """A box of a region. Its corner lies from `least` to `most`; a fixed box has one of each."""

    turns: Sequence[Triple]
    least: Triple
    most: Triple
    #: What packing it gains. None: it must be packed.
    worth: int | None = None


class Spot(NamedTuple):
    """Where one box stands, and its size there."""

    corner: Triple
    size: Triple


class _Placed:
    """The variables of one part. What cannot vary is a plain number."""

    def __init__(self, model: cp_model.CpModel, part: Part, limit: Triple) -> None:
        self.part, self.picks = part, []
        self.packed = [] if part.worth is None else [model.new_bool_var("")]
        if len(part.turns) > 1:
            self.picks = [model.new_bool_var("") for _ in part.turns]
            model.add_exactly_one(self.picks)
        self.start: list[Any] = []
        self.end: list[Any] = []
        self.shortest, self.longest = (
            [f(s) for s in zip(*part.turns, strict=True)] for f in (min, max)
        )
        self.least, self.most = part.least, part.most
        self.reach = [most + side for most, side in zip(part.most, self.longest, strict=True)]
        for axis, (least, most) in enumerate(zip(part.least, part.most, strict=True)):
            start = least if least == most else model.new_int_var(least, most, "")
            end = start + self.shortest[axis]
            if self.shortest[axis] < self.longest[axis]:
                end = model.new_int_var(least + self.shortest[axis], most + self.longest[axis], "")
                for pick, turn in zip(self.picks, part.turns, strict=True):
                    model.add(end == start + turn[axis]).only_enforce_if(pick)
            if most + self.longest[axis] > limit[axis]:
                model.add(end <= limit[axis]).only_enforce_if(self.packed)
            self.start.append(start)
            self.end.append(end)

    def read(self, solver: cp_model.CpSolver) -> Spot | None:
        if not all(map(solver.boolean_value, self.packed)):
            return None
        x, y, z = map(solver.value, self.start)
        turn = next((t for t, pick in enumerate(self.picks) if solver.boolean_value(pick)), 0)
        return Spot((x, y, z), self.part.turns[turn])


def _keep_apart(model: cp_model.CpModel, a: _Placed, b: _Placed) -> None:
    if (parted := ways_apart(a, b)) is None:
        return
    ways = [first.end[axis] <= second.start[axis] for first, second, axis in parted]
    chosen = [model.new_bool_var("") for _ in ways]
    for way, literal in zip(ways, chosen, strict=True):
        model.add(way).only_enforce_if(literal)
    model.add_bool_or([*chosen, *(~packed for packed in a.packed + b.packed)])


def repack_region(
    parts: Sequence[Part],
    limit: Triple,
    *,
    before: Collection[tuple[int, int, int]] = (),
    pairs: Collection[tuple[int, int]] | None = None,
    lower: bool = False,
    least_gain: int = 0,
    effort: float = 1.0,
) -> list[Spot | None] | None:
    """Place the parts without overlap, none reaching past `limit`; None if no way is found.

    The model takes in the most worth, and at least `least_gain`; with `lower`, it then makes the
    top of the parts as low as it can. Each (a, b, axis) of `before` keeps part a before part b,
    which costs one constraint where a free pair costs six. `pairs` names the free pairs, if not all
    others can meet. `effort` is the solver's time, in deterministic seconds.
    """
    model = cp_model.CpModel()
    placed = [_Placed(model, part, limit) for part in parts]
    for a, b, axis in before:
        model.add(placed[a].end[axis] <= placed[b].start[axis])
    if pairs is None:
        ordered = {(min(a, b), max(a, b)) for a, b, _ in before}
        pairs = [pair for pair in combinations(range(len(parts)), 2) if pair not in ordered]
    for a, b in pairs:
        _keep_apart(model, placed[a], placed[b])
    gain: Any = sum(p.part.worth * p.packed[0] for p in placed if p.part.worth)
    if least_gain:
        model.add(gain >= least_gain)
    if lower:
        top = model.new_int_var(0, limit[2], "")
        for p in placed:
            model.add(p.end[2] <= top).only_enforce_if(p.packed)
        gain = gain * (limit[2] + 1) - top
    if not isinstance(gain, int):
        model.maximize(gain)
    solver, answer = run_tiny(model, effort)
    return [p.read(solver) for p in placed] if answer.found else None
