"""Loads one type of container under the rules, again and again, from the boxes on offer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.expressions.clauses import first_numbers
from sleighpack.expressions.ranges import corner_range, single_clauses
from sleighpack.heuristics.loaders.beam import MOST_PLACED, Beam
from sleighpack.heuristics.loaders.blocks.catalogue import Style, catalogue_of, stock_of
from sleighpack.heuristics.loaders.blocks.scoring import new_ranking
from sleighpack.heuristics.loaders.blocks.state import BLOCK, new_state
from sleighpack.heuristics.loaders.constrained import clauses, moves, tables
from sleighpack.heuristics.loaders.constrained.choice import MOST_SPOTS, MOST_TARGETS, Offer
from sleighpack.heuristics.loaders.constrained.clauses import Watches
from sleighpack.heuristics.loaders.constrained.contacts import new_graph
from sleighpack.heuristics.loaders.constrained.parameters import features, first_parameters
from sleighpack.heuristics.loaders.constrained.state import (
    FIXED,
    SETUP,
    TALLY,
    Constrained,
    Rules,
    find_sound,
)
from sleighpack.heuristics.loaders.loads import NOTHING, Load, fixed_cargo
from sleighpack.heuristics.loaders.memo import FINISH
from sleighpack.heuristics.loaders.parameters import Parameters
from sleighpack.rules.bearing import LEVELS
from sleighpack.rules.catalogue import allowed, terms_of
from sleighpack.rules.reach import is_loaded_through_a_door
from sleighpack.rules.stowage import goods_rows
from sleighpack.rules.tilt import SLOPE
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.budget import UNLIMITED, Budget
from sleighpack.runtime.clock import spend

#: The most columns of boxes in one container.
_MOST_COLUMNS = 1_000_000
#: Up to so many boxes in a container, the beam tries every spot, and may leave a space empty.
_FEW_BOXES = 30
#: With more stops than this, some share a turn.
_MOST_TURNS = 200
#: On a meter: the seconds to begin a load, for each block of the catalogue.
_A_LOAD = 1e-7
_FAR = 2**61


class ConstrainedLoader(Beam):
    """A `Loader`. With `rests`, every box stands on something; else it may float until settled."""

    _A_BLOCK = 1.5e-6

    def __init__(
        self,
        problem: Problem,
        container: int,
        style: Style,
        watches: Watches,
        rests: bool,
        room: Ints | None = None,
    ) -> None:
        self.container, self._watches = container, watches
        self._terms = terms = terms_of(problem)
        self._traits = traits = tables.traits_of(problem, terms)
        kinds, stock = len(problem.boxes), stock_of(problem, container, room)
        self.room, self._true = stock.shapes.room.copy(), stock.shapes
        layers = np.where(terms.floor_only[:kinds] | style.flat, 1, stock.layers)
        stock = stock._replace(
            shapes=tables.grown(stock.shapes, traits),
            layers=layers,
            supported=False,
            gap=problem.gap,
            flat=style.flat,
        )
        catalogue, blocks, order = catalogue_of(problem, container, stock, style)
        super().__init__(problem, catalogue)
        pieces = tables.pieces_of(blocks, stock.shapes, order)
        fixed = len(problem.fixed.box) if problem.fixed else 0
        most = min(problem.count, MOST_PLACED) + fixed
        limits_load = np.isfinite(terms.max_load).any()
        columns = (min(problem.count, _MOST_COLUMNS) + fixed) * (limits_load or terms.stands)
        self._setup = np.zeros(1, SETUP)
        self._set(rests=rests, support=terms.support, limits_load=limits_load, stands=terms.stands)
        self._set(gap=problem.gap, limits_layers=np.isfinite(terms.most_layers).any())
        self._set(deck_x=np.inf, deck_y=np.inf, all_worth=np.inf, level=self.room[2] / LEVELS)
        self._set(
            has_stops=np.isfinite(terms.stop).any(), margin=self.catalogue.room[0] - self.room[0]
        )
        self._set(may_shift=Reduction.SHIFT in allowed(problem))
        self._set(keeps_reach=terms.keeps_reach, has_door=is_loaded_through_a_door(problem))
        if terms.tilt and problem.containers[container].pallet:
            self._set(tilt=terms.tilt)
            sizes, turns = self._true.sizes[:, :6], self._true.turns[:, None]
            tips = sizes[..., :2].min(axis=2) < SLOPE * sizes[..., 2]
            traits["tips_alone"][:kinds] = (tips | (np.arange(6) >= turns)).all(axis=1)
        graph = new_graph(
            traits, most, columns, terms.stands and problem.containers[container].pallet
        )
        moments, values = tables.moments_of(terms, container), clauses.new_values(watches)
        self._rules = Rules(
            self._setup, pieces, graph, moments, np.zeros(0, tables.PIECE), watches, values
        )
        parent, trial, spare, best, infeasible = [
            Constrained(
                new_state(self.catalogue, kinds, most), np.zeros(1, TALLY), np.zeros(columns)
            )
            for _ in range(5)
        ]
        sound, of_group = np.zeros((2, self.catalogue.within.shape[2]), np.int64)
        parent.tally["label"] = -1
        find_sound(self._rules, parent, sound)
        self._set(has_clauses=watches.table.size > 0)
        if (over := -problem.insets[container]) > 0:
            deck_x, deck_y = problem.rooms[container, :2] - over
            self._set(deck=over, deck_x=deck_x, deck_y=deck_y)
        members = np.argsort(traits["group"][:kinds], kind="stable")
        first_member = np.searchsorted(
            traits["group"][members], np.arange(traits["group"].max() + 2)
        )
        self._states = moves.ConstrainedStates(
            parent,
            trial,
            spare,
            best,
            infeasible,
            np.zeros(1),
            np.zeros(kinds, np.int64),
            self._in_turn(sound),
            of_group,
            first_member,
            members,
            self._memo,
        )
        self._offer = self._new_offer(most)
        self.candidates = first_parameters(problem)
        self.params = self.candidates[0]

    def _in_turn(self, sound: Ints) -> Ints:
        """The sound blocks that hold only boxes of the last stop, of the last two, and so on."""
        stops = np.unique(-self.problem.boxes.stop, return_inverse=True)[1]
        stops = stops * min(_MOST_TURNS / (stops.max(initial=0) + 1), 1)
        turn = (stops.astype(int)[self.catalogue.kinds] * (self.catalogue.counts > 0)).max(
            axis=1, initial=0
        )
        members = np.zeros((turn.max(initial=0) + 1, 64 * len(sound)), bool)
        members[:, : len(turn)] = turn <= np.arange(len(members))[:, None]
        return np.asarray(np.packbits(members, axis=1, bitorder="little").view(np.int64) & sound)

    def _set(self, **settings: object) -> None:
        for name, value in settings.items():
            self._setup[name] = value

    @cached_property
    def _ranges(self) -> tuple[Ints, Ints]:
        """By kind and turn, the least and the most corner that the user's rules allow."""
        shapes, table = self._true, self._watches.table
        least, most = (
            np.zeros((len(shapes.turns), 6, 3), np.int64),
            np.full((len(shapes.turns), 6, 3), _FAR),
        )
        room = self.problem.rooms[self.container].tolist()
        for kind, clause_rows in single_clauses(self.problem, table).items() if table.size else ():
            for turn in range(shapes.turns[kind]):
                found = corner_range(table, clause_rows, shapes.sizes[kind, turn].tolist(), room)
                least[kind, turn], most[kind, turn] = found or (0, -1)
        return least, most

    def _new_offer(self, most_placed: int) -> Offer:
        first, grids = self._rules.pieces
        count = len(first) - 1
        least, most = np.zeros((count, 3), np.int64), np.full((count, 3), _FAR)
        if self._watches.table.size and count:
            offset, pitch, number = (
                np.column_stack([grids[name.format(a)] for a in "xyz"])
                for name in ("{}", "pitch_{}", "n{}")
            )
            trait, level = self._traits[grids["kind"]], np.array([1, 1, 0])
            size = pitch - trait["pad"][:, None] * level
            turn = (self._true.sizes[grids["kind"], :6] == size[:, None]).all(axis=2).argmax(axis=1)
            low, high = (
                limit[grids["kind"], turn] - offset - trait["low_pad"][:, None] * level
                for limit in self._ranges
            )
            least, most = (
                np.maximum.reduceat(low, first[:-1]),
                np.minimum.reduceat(high - (number - 1) * pitch, first[:-1]),
            )
        if self._terms.rests and (over := -self.problem.insets[self.container]) > 0:
            # Without this, a narrow block would be tried only where it misses the deck.
            sides, room = self.catalogue.size[:, :2], self.room[:2]
            shortest = self._true.sizes[self.catalogue.kinds[:, 0], -1, :2]
            may_stick_out = shortest * min(1 - self._terms.support, 0.4) / 2
            steady = shortest / 2 - self._terms.tilt * self.catalogue.size[:, 2:]
            kept = np.maximum(over - np.minimum(may_stick_out, steady).clip(0).astype(int), 0)
            kept = np.minimum(kept, (room - sides).clip(0) // 2)
            least[:, :2], most[:, :2] = (
                np.maximum(least[:, :2], kept),
                np.minimum(most[:, :2], (room - sides - kept).clip(0)),
            )
        ranking = new_ranking(self._most_children, most_placed)
        targets, tried = np.zeros((MOST_TARGETS, 4), np.int64), np.zeros((MOST_SPOTS, 2), np.int64)
        return Offer(self.catalogue.counts.sum(axis=1), least, most, ranking, targets, tried)

    @cached_property
    def features(self) -> Floats:
        """What may make each kind go sooner. Its freedom is the share of the room open to it."""
        (least, most), sizes = self._ranges, self._true.sizes[:, :6]
        open_ = (np.minimum(most + sizes, self.room) - least).clip(0) * (most >= least) / self.room
        freedom = (open_.prod(axis=2) * (np.arange(6) < self._true.turns[:, None])).max(axis=1)
        return features(self.problem, self._watches, np.where(freedom > 0, freedom, 1))

    def varied(self, params: Parameters, rng: np.random.Generator) -> Parameters:
        """Change one parameter, of those that make a difference to these boxes."""
        return params.varied(rng, self._matter)

    @cached_property
    def _matter(self) -> Bools:
        return np.asarray(self.features.any(axis=1))

    @property
    def needs_floating(self) -> bool:
        """Whether a rule keeps some box off the floor, while none asks that boxes rest."""
        return bool(self._ranges[0][..., 2].any()) and not self._terms.rests

    @property
    def has_few_boxes(self) -> bool:
        """Whether so few boxes go in that every spot is tried."""
        return bool(self._setup["many_spots"][0])

    def _tell_clauses(self, loads: Sequence[Load], place: int) -> None:
        """Tell the user's rules which container this is, and where the other boxes are."""
        following, numbers = first_numbers(self.problem).tolist(), []
        for container_type, _ in loads:
            numbers.append(following[container_type])
            following[container_type] += 1
        tables = [NOTHING if k == place else load.table for k, load in enumerate(loads)]
        cargo = fixed_cargo(self.problem)
        where = np.r_[np.repeat(numbers, list(map(len, tables))), np.take(numbers, cargo[:, 7])]
        others = np.column_stack([np.concatenate([*tables, cargo[:, :7]]), where])
        clauses.set_others(self._watches, self._rules.values, others)
        self._set(number=numbers[place])
        self._states.quantity[:] = 0

    def prepare(self, loads: Sequence[Load], place: int, room: Ints | None = None) -> None:
        """Become the container at a place among some loads, in a room no larger than the first."""
        if room is not None:
            self.catalogue.room[:] = room + self._setup["margin"][0] * np.array([1, 1, 0])
        if self._watches.table.size:
            self._tell_clauses(loads, place)
        if (fixed := self.problem.fixed) is not None:
            rows = fixed.inside(place, self.container)
            rows = rows[np.argsort(fixed.corner[rows, 2], kind="stable")]
            trait, pieces = (
                self._traits[goods_rows(self.problem)[rows]],
                np.ones(len(rows), tables.PIECE),
            )
            pieces["kind"] = goods_rows(self.problem)[rows]
            for axis, name in enumerate("xyz"):
                pieces[name] = fixed.corner[rows, axis] - (trait["low_pad"] if axis < 2 else 0)
                pieces[f"pitch_{name}"] = fixed.size[rows, axis] + (trait["pad"] if axis < 2 else 0)
            self._rules = replace(self._rules, fixed=pieces)

    def load(
        self, offered: Ints, prices: Floats, priorities: Floats, budget: Budget = UNLIMITED
    ) -> None:
        """Find a load greedily. The parameters' own priorities add to those given."""
        states, catalogue = self._states, self.catalogue
        if self._watches.table.size:
            self._rules.values.whole[:] += offered - states.quantity
        states.quantity[:] = offered
        states.best.tally["kept_worth"] = states.promise[0] = -1
        self._reprice(prices, np.exp(np.array(self.params.priorities) @ self.features) * priorities)
        self._set(all_worth=float(offered @ prices) * (1 - 1e-13))
        room_share = catalogue.room.prod(dtype=float) / (offered @ self._volume or 1)
        boxes_inside = offered.sum() * min(room_share, 1)
        (weight_x, weight_y, weight_z), (both_x, both_y) = (
            self.params.axis_weights,
            self.params.both,
        )
        self._set(
            weight_x=weight_x, weight_y=weight_y, weight_z=weight_z, both_x=both_x, both_y=both_y
        )
        first_turn = 0 if self.params.stops_in_turn else len(states.in_turn) - 1
        self._set(
            many_spots=boxes_inside <= _FEW_BOXES,
            first_turn=first_turn,
            zone=self.params.zone,
            depth=self.params.depth,
            pace=self.params.pace,
        )
        self._set(
            support=max(self._terms.support, self.params.support), most_lean=self.params.most_lean
        )
        spend(_A_LOAD * (len(catalogue.size) + 1000))
        self._load_greedily(budget)

    def shake(self, loads: int, seed: int, noise: float) -> None:
        """After `load`: so many more greedy loads, with merits shaken by `noise`."""
        self._set(noise=noise, seed=seed)
        shakes = np.full(1 + loads, moves.SHAKE)
        self._explore(shakes[:0], shakes, np.zeros(len(shakes), FINISH), 1, len(shakes))
        self._set(seed=0)
        self._count_work(loads)

    @property
    def _most_children(self) -> int:
        return 4 * len(self.catalogue.size)

    def _explore(self, path: Ints, tried: Ints, finishes: np.ndarray, first: int, stop: int) -> int:
        tables = self.catalogue, self._rules, self._states, self._offer
        return moves.explore(*tables, path, tried, finishes, first, stop)

    @property
    def worth(self) -> float:
        """The worth of the best valid load; -1 if even the empty one breaks a rule."""
        return float(self._states.best.tally[0]["kept_worth"])

    @property
    def promise(self) -> float:
        """The worth of the best load, less a penalty if it breaks a rule at its end."""
        return max(self.worth, float(self._states.promise[0]))

    @property
    def is_complete(self) -> bool:
        """Whether the best valid load holds all that was offered."""
        return self.worth >= float(self._setup["all_worth"][0])

    def table(self, nearest_miss: bool = False) -> Ints:
        """The best load, or the invalid one of most promise, as rows of kind, corner and size."""
        state = self._states.infeasible if nearest_miss else self._states.best
        tally = state.tally[0]
        if (self._states.promise[0] if nearest_miss else self.worth) < 0:
            return NOTHING
        placed = state.base.placed[
            : state.base.totals[0]["placed"] if nearest_miss else tally["kept"]
        ]
        placed = placed[placed[:, BLOCK] != FIXED]
        first, grids = self._rules.pieces
        of_block, k = _ranges_of(np.diff(first)[placed[:, BLOCK]])
        grids = grids[first[placed[of_block, BLOCK]] + k]
        of_grid, k = _ranges_of(grids["nx"] * grids["ny"] * grids["nz"])
        grids, corner = grids[of_grid], placed[of_block[of_grid], :3]
        table, trait = np.empty((len(grids), 7), np.int64), self._traits[grids["kind"]]
        table[:, 0] = grids["kind"]
        for axis, name in enumerate("xyz"):
            k, step = np.divmod(k, grids[f"n{name}"])
            table[:, 1 + axis] = corner[:, axis] + grids[name] + step * grids[f"pitch_{name}"]
            table[:, 4 + axis] = grids[f"pitch_{name}"]
            if axis < 2:
                table[:, 1 + axis] += trait["low_pad"] + (
                    0 if nearest_miss else tally[f"shift_{name}"]
                )
                table[:, 4 + axis] -= trait["pad"]
        return table


def _ranges_of(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths, laid end to end: each element's run, and its place in it."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
