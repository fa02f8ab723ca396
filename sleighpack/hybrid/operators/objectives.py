"""The operators that improve a packing in its objectives. None returns an invalid packing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_search
from sleighpack.expressions import clauses
from sleighpack.expressions.clauses import INSIDE
from sleighpack.expressions.formula import cost_unit
from sleighpack.heuristics.loaders.relocation import (
    OUT,
    PLACE,
    RULES,
    SPOT,
    THING,
    Board,
    find_slopes,
    new_board,
    relocate,
)
from sleighpack.hybrid.operators.containers import nearest
from sleighpack.hybrid.protocol import Context
from sleighpack.rules import ranking
from sleighpack.rules.catalogue import terms_of
from sleighpack.rules.checking import is_valid, settled
from sleighpack.rules.objectives import objectives_of
from sleighpack.rules.stowage import Stowage
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.clock import now, spend
from sleighpack.runtime.randomness import new_rng

#: One call of an operator takes about so many seconds.
CALL_SECONDS = 0.08
#: In the choice of a spot, each objective weighs so many times more than the next.
_PRECEDENCE = 1000.0
#: The least chance of a box to be moved, beside the one that matters most.
_LEAST_CHANCE = 0.15
#: The exact repair frees up to so many boxes, for so many of CP-SAT's deterministic seconds.
_FREED = 5
_SOLVER_SECONDS = 0.03


def best_of(problem: Problem, packing: Packing, trials: Iterator[Packing]) -> Packing:
    """Take the best valid trial that beats a packing, or else that packing."""
    best, rank = packing, ranking.rank(problem, packing)
    for trial in trials:
        spend(2e-4 + 1e-8 * len(objectives_of(problem).expressions.program.factor))
        if (trial_rank := ranking.rank(problem, trial)) < rank and is_valid(problem, trial):
            best, rank = trial, trial_rank
    return best


def room_of(problem: Problem, packing: Packing, k: int) -> Ints:
    """The room of a type, with open sides as far as the goal's value allows."""
    room, reach = problem.rooms[k].copy(), score.reach(packing)
    for axis in problem.goal.open_axes:
        room[axis] = min(
            reach[axis] + (int(problem.boxes.sides.max()) if problem.minimise else 0), room[axis]
        )
    return np.asarray(room)


def mirrored(packing: Packing, rows: Ints, axis: int, low: int, high: int) -> Packing:
    """The packing with some boxes mirrored between two planes."""
    corner = packing.corner.copy()
    corner[rows, axis] = low + high - corner[rows, axis] - packing.size[rows, axis]
    return replace(packing, corner=corner)


def _rearranged(problem: Problem, packing: Packing, rng: np.random.Generator) -> Iterator[Packing]:
    """Mirror a load, or a run of its walls, rows, layers or columns; or swap two such runs."""
    place = packing.container[rng.integers(len(packing))]
    rows, room = (
        np.flatnonzero(packing.container == place),
        room_of(problem, packing, packing.container_type[place]),
    )
    for axis in (0, 1):
        yield mirrored(packing, rows, axis, 0, room[axis])
    for axis in rng.permutation(3).tolist():
        low, high = packing.corner[rows, axis], (packing.corner + packing.size)[rows, axis]
        ends = np.unique([low.min(), *high])
        cuts = ends[~((low < ends[:, None]) & (ends[:, None] < high)).any(axis=1)]
        first, middle, last = np.sort(rng.choice(cuts, 3, replace=len(cuts) < 3)).tolist()
        run = rows[(first <= low) & (high <= last)]
        if len(run):
            corner = packing.corner.copy()
            corner[run, axis] += np.where(corner[run, axis] < middle, last - middle, first - middle)
            for trial in (
                replace(packing, corner=corner),
                mirrored(packing, run, axis, first, last),
            ):
                yield settled(problem, trial) if axis == 2 else trial
            rows = run  # The next axis cuts this run, into columns.


def mirror_and_swap(packing: Packing, context: Context) -> Packing | None:
    """Try a few mirror images and exchanges of boxes, and return the best valid one."""
    problem, tries = context.problem, range(4 if len(packing) else 0)
    trials = (candidate for _ in tries for candidate in _rearranged(problem, packing, context.rng))
    return None if (best := best_of(problem, packing, trials)) is packing else best


def slopes_of(problem: Problem, packing: Packing, level: int) -> Floats:
    """For each single box and axis, what an objective would gain from one end to the other."""
    expressions, slopes = objectives_of(problem).expressions, np.zeros((problem.count, 3))
    room = np.max(
        [room_of(problem, packing, k) for k in {0, *packing.container_type.tolist()}], axis=0
    )
    root = len(expressions.program.sort) - expressions.count + level
    find_slopes(
        expressions.program,
        expressions.tally(packing),
        room,
        root,
        slopes,
        np.zeros(INSIDE, np.int64),
    )
    spend(1e-7 * len(expressions.program.factor))
    return slopes


#: A call ends early once it has kept enough moves, so its pace alone would raise this without end.
_MOST_MOVES = 50_000


class Relocation:
    """Runs the numba search. Under rules that only the check knows, it keeps fewer moves a call."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.expressions, self.rng = (
            problem,
            objectives_of(problem).expressions,
            new_rng(seed),
        )
        self.terms, self.rows = (
            terms_of(problem),
            np.repeat(np.arange(len(problem.boxes)), problem.boxes.quantity),
        )
        turns = clauses.turns_of(problem)
        self.sizes = np.array([(box_turns * 6)[:6] for box_turns in turns], np.int64).reshape(
            -1, 6, 3
        )[self.rows]
        self.turns = np.array(list(map(len, turns)))[self.rows]
        self.moves, self.most_kept = 20, 1000

    def _things(self, packing: Packing, seeds: Ints) -> np.ndarray:
        problem, terms, stowage, count = (
            self.problem,
            self.terms,
            Stowage(self.problem, packing),
            len(self.rows),
        )
        rows = np.concatenate([self.rows, stowage.box[len(packing) :], 0 * seeds])
        things = terms.records(THING, rows)
        where = np.r_[
            clauses.singles_of(problem, packing), count + np.arange(len(stowage.box) - len(packing))
        ]
        things["place"], things["turns"][:count] = OUT, self.turns
        for name, column in zip(
            SPOT, [*stowage.corner.T, *stowage.size.T, stowage.container], strict=True
        ):
            things[name][where] = column
        # An empty container holds a thing of no size, beside which boxes can be put.
        things["place"][len(things) - len(seeds) :] = seeds
        things["is_fixed"][where] = stowage.anchored
        things["is_required"] = (terms.required | (terms.group >= 0))[rows]
        things["is_bound"] = (
            (terms.group >= 0) | (terms.label >= 0) | np.isfinite(terms.most_copies)
        )[rows]
        if problem.goal.maximises:
            things["worth"][:count] = problem.worth[self.rows] / float(cost_unit(problem))
        like = np.unique(
            np.sort(self.sizes @ [1 << 42, 1 << 21, 1], axis=1), axis=0, return_inverse=True
        )[1]
        like = np.where(things["is_fixed"][:count], -1 - np.arange(count), like.ravel())
        order = np.argsort(like, kind="stable")
        following = np.where(
            np.diff(like[order], append=count) == 0,
            np.arange(count) + 1,
            np.searchsorted(like[order], like[order]),
        )
        things["twin"][order] = order[following]
        return things

    def _board(self, packing: Packing, rng: np.random.Generator) -> tuple[Board, list[int]]:
        """Where the goal may be given up, one more container is on offer."""
        problem, types, count = self.problem, packing.container_type.tolist(), len(self.rows)
        spare = np.flatnonzero(
            problem.available - np.bincount(types, minlength=len(problem.containers)) > 0
        )
        types += rng.permutation(spare)[: int(bool(problem.minimise))].tolist()
        things, places = (
            self._things(packing, np.arange(len(packing.container_type), len(types))),
            np.zeros(len(types), PLACE),
        )
        firsts, packed = clauses.first_numbers(problem), things[things["length"] > 0]
        for place, k in enumerate(types):
            in_place, container = packed[packed["place"] == place], problem.containers[k]
            spare_weight = for_search(container.max_weight) - in_place["weight"].sum()
            cost = container.cost / float(cost_unit(problem)) if problem.goal.pays else 0
            number = firsts[k] + types[:place].count(k)
            places[place] = *room_of(problem, packing, k), number, len(in_place), spare_weight, cost
        level = int(rng.integers(self.expressions.count))
        matter = abs(slopes_of(problem, packing, level)).sum(axis=1)
        may_move = ~things["is_fixed"][:count] & (
            (things["place"][:count] != OUT) | bool(problem.minimise)
        )
        things["chance"][:count] = may_move * (_LEAST_CHANCE + matter / (matter.max() or 1))
        rules, is_free = np.zeros(1, RULES), bool(problem.minimise)
        paid = self.expressions.cost_steps(score.goal_objective(problem, packing))
        open_axes = [axis in problem.goal.open_axes for axis in range(3)]
        rules[0] = (
            *open_axes,
            self.terms.support,
            paid,
            is_free and problem.may_leave_out,
            is_free and self.expressions.node_wishes[0],
        )
        spans = [
            abs(slopes_of(problem, packing, k)).max() + 1 for k in range(self.expressions.count)
        ]
        weights = _PRECEDENCE ** -np.arange(self.expressions.count, dtype=float) / spans
        return new_board(things, places, rules, self.sizes, weights / weights[-1]), types

    def __call__(self, packing: Packing, context: Context) -> Packing | None:
        """Relocate boxes for a while, and return the packing if it is valid."""
        problem, budget, found = self.problem, context.budget.within(CALL_SECONDS), None
        board, types = self._board(packing, context.rng)
        if not (len(types) and board.things["chance"].any()):
            return None
        tally, boxes = self.expressions.tally(packing), board.things[: len(self.rows)]
        changing = board.things, board.places, board.rules, *tally[:3]
        while True:
            began, saved = now(), [array.copy() for array in changing]
            relocate(board, self.expressions.program, tally, self.moves, self.most_kept, self.rng)
            spend(
                self.moves
                * (
                    2e-5
                    + 2e-7 * len(boxes)
                    + 2e-6 * len(self.expressions.program.factor) / len(boxes)
                )
            )
            growth = min(CALL_SECONDS / 4 / (now() - began + 1e-6), 2)
            self.moves = min(int(self.moves * growth) + 1, _MOST_MOVES)
            inside = boxes[packed := boxes["place"] != OUT]
            columns = np.column_stack([inside[name] for name in SPOT])
            trial = Packing(
                self.rows[packed],
                columns[:, :3],
                columns[:, 3:6],
                columns[:, 6],
                types,
                problem.scale,
            )
            if is_valid(problem, trial):
                found, self.most_kept = trial, min(self.most_kept + 1 + self.most_kept // 4, 10**6)
            else:
                self.most_kept = max(self.most_kept // 4, 1)
                for live, old in zip(changing, saved, strict=True):
                    live[:] = old
            if budget.spent:
                return found


def repair_exactly(packing: Packing, context: Context) -> Packing | None:
    """Free a box that matters and its neighbours, and let CP-SAT place them within their region."""
    problem, rng = context.problem, context.rng
    if not len(packing):
        return None
    level = int(rng.integers(objectives_of(problem).expressions.count))
    matter = abs(slopes_of(problem, packing, level)).sum(axis=1)[
        clauses.singles_of(problem, packing)
    ]
    row = int(((matter / (matter.max() or 1) + _LEAST_CHANCE) * rng.random(len(packing))).argmax())
    place = int(packing.container[row])
    freed = np.union1d(
        [row],
        nearest(
            packing,
            place,
            packing.corner[row] + packing.size[row] // 2,
            int(rng.integers(2, _FREED + 1)),
        ),
    )
    margin, room = (
        int(packing.size[freed].mean()) // 2,
        room_of(problem, packing, packing.container_type[place]),
    )
    low, high = (
        packing.corner[freed].min(axis=0) - margin,
        (packing.corner + packing.size)[freed].max(axis=0) + margin,
    )
    region = low.clip(0), np.minimum(high, room)
    offer = context.left_out(packing, 2) if problem.minimise else ()
    found = context.repack(packing, freed, offer=offer, region=region, seconds=_SOLVER_SECONDS)
    return None if found is None else ranking.better(problem, settled(problem, found), found)
