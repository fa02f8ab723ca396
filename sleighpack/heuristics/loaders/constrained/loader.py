"""Loads one type of container under the rules, again and again, from the boxes on offer."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sleighpack.core.fixed import OBSTACLE
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.expressions.ranges import corner_range, single_clauses
from sleighpack.heuristics.loaders.beam import UNLIMITED, Beam
from sleighpack.heuristics.loaders.blocks.catalogue import Style, catalogue_of, stock_of
from sleighpack.heuristics.loaders.blocks.moves import new_ranking
from sleighpack.heuristics.loaders.blocks.state import BLOCK, new_state
from sleighpack.heuristics.loaders.constrained import clauses, moves, tables
from sleighpack.heuristics.loaders.constrained.choice import MOST_SPOTS, MOST_TARGETS, Offer
from sleighpack.heuristics.loaders.constrained.clauses import Watches
from sleighpack.heuristics.loaders.constrained.contacts import new_graph
from sleighpack.heuristics.loaders.constrained.parameters import (
    Parameters,
    features,
    first_parameters,
)
from sleighpack.heuristics.loaders.constrained.state import (
    FIXED,
    SETUP,
    TALLY,
    Constrained,
    Rules,
    find_sound,
)
from sleighpack.rules.bearing import LEVELS
from sleighpack.rules.catalogue import allowed, terms_of
from sleighpack.rules.stowage import goods_rows
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend

#: The most blocks, and the most columns of boxes, in one container.
_MOST_PLACED = 200_000
_MOST_COLUMNS = 1_000_000
#: Up to so many boxes in a container, the beam tries every spot, and may leave a space empty.
_FEW_BOXES = 30
#: The width of the beam with which parameters are tried.
_TRIAL_WIDTH = 3
#: With more stops than this, some share a turn.
_MOST_TURNS = 200
#: On a meter: the seconds to begin a load, for each block of the catalogue.
_A_LOAD = 1e-7
_FAR = 2**61
NO_BOXES = np.zeros((0, 8), np.int64)


class ConstrainedLoader(Beam):
    """With `rests`, every box stands on something; else it may float, to be settled later."""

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
        super().__init__()
        self.problem, self.container, self._watches = problem, container, watches
        self._terms = terms = terms_of(problem)
        self._traits = traits = tables.traits_of(problem, terms)
        kinds, stock = len(problem.boxes), stock_of(problem, container)
        stock.shapes.room[:] = stock.shapes.room if room is None else room
        self._room, self._true = stock.shapes.room.copy(), stock.shapes
        layers = np.where(terms.floor_only[:kinds] | style.flat, 1, stock.layers)
        stock = stock._replace(
            shapes=tables.grown(stock.shapes, traits),
            layers=layers,
            supported=False,
            gap=problem.gap,
            flat=style.flat,
        )
        self.book, blocks, order = catalogue_of(problem, container, stock, style)
        self._merit, self._volume = (
            self.book.merit.copy(),
            problem.boxes.sides.prod(axis=1, dtype=float),
        )
        pieces = tables.pieces_of(blocks, stock.shapes, order)
        fixed = len(problem.fixed.box) if problem.fixed else 0
        most = min(problem.count, _MOST_PLACED) + fixed
        limits_load = np.isfinite(terms.max_load).any()
        columns = (min(problem.count, _MOST_COLUMNS) + fixed) * (limits_load or terms.stands)
        self._setup = np.zeros(1, SETUP)
        self._set(rests=rests, support=terms.support, limits_load=limits_load, stands=terms.stands)
        self._set(gap=problem.gap, limits_layers=np.isfinite(terms.most_layers).any())
        self._set(deck_x=np.inf, deck_y=np.inf, level=self._room[2] / LEVELS)
        self._set(has_stops=np.isfinite(terms.stop).any(), margin=self.book.room[0] - self._room[0])
        self._set(may_shift=Reduction.SHIFT in allowed(problem))
        graph = new_graph(
            traits, most, columns, terms.stands and problem.containers[container].pallet
        )
        moments, values = tables.moments_of(terms, container), clauses.new_values(watches)
        self._rules = Rules(
            self._setup, pieces, graph, moments, np.zeros(0, tables.PIECE), watches, values
        )
        states = [
            Constrained(new_state(self.book, kinds, most), np.zeros(1, TALLY), np.zeros(columns))
            for _ in range(5)
        ]
        sound, of_group = np.zeros((2, self.book.within.shape[2]), np.int64)
        states[0].tally["label"] = -1
        find_sound(self._rules, states[0], sound)
        self._set(has_clauses=watches.table.size > 0)
        if (over := -problem.insets[container]) > 0:
            deck_x, deck_y = problem.rooms[container, :2] - over
            self._set(deck=over, deck_x=deck_x, deck_y=deck_y)
        members = np.argsort(traits["group"][:kinds], kind="stable")
        first_member = np.searchsorted(
            traits["group"][members], np.arange(traits["group"].max() + 2)
        )
        self._states = moves.ConstrainedStates._make(
            [
                *states,
                np.zeros(1),
                np.zeros(kinds, np.int64),
                self._in_turn(sound),
                of_group,
                first_member,
                members,
            ]
        )
        self._offer = self._new_offer(most)
        self.params = first_parameters(problem)[0]

    def _in_turn(self, sound: Ints) -> Ints:
        """The sound blocks that hold only boxes of the last stop, of the last two, and so on."""
        stops = np.unique(-self.problem.boxes.stop, return_inverse=True)[1]
        stops = stops * min(_MOST_TURNS / (stops.max(initial=0) + 1), 1)
        turn = (stops.astype(int)[self.book.kinds] * (self.book.counts > 0)).max(axis=1, initial=0)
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
        for kind, own in single_clauses(self.problem, table).items() if table.size else ():
            for turn in range(shapes.turns[kind]):
                found = corner_range(table, own, shapes.sizes[kind, turn].tolist(), room)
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
                own[grids["kind"], turn] - offset - trait["low_pad"][:, None] * level
                for own in self._ranges
            )
            least, most = (
                np.maximum.reduceat(low, first[:-1]),
                np.minimum.reduceat(high - (number - 1) * pitch, first[:-1]),
            )
        if self._terms.rests and (over := -self.problem.insets[self.container]) > 0:
            # Without this, a narrow block would be tried only where it misses the deck.
            sides, room = self.book.size[:, :2], self._room[:2]
            shortest = self._true.sizes[self.book.kinds[:, 0], -1, :2]
            kept = np.maximum(
                over - (shortest * min(1 - self._terms.support, 0.4) / 2).astype(int), 0
            )
            kept = np.minimum(kept, (room - sides).clip(0) // 2)
            least[:, :2], most[:, :2] = (
                np.maximum(least[:, :2], kept),
                np.minimum(most[:, :2], (room - sides - kept).clip(0)),
            )
        ranking = new_ranking(self.book, most_placed)._replace(
            block=np.zeros(self._most_children + 1, np.int64),
            score=np.zeros(self._most_children + 1),
        )
        targets, tried = np.zeros((MOST_TARGETS, 4), np.int64), np.zeros((MOST_SPOTS, 2), np.int64)
        return Offer(
            np.zeros(count),
            np.zeros(count),
            self.book.counts.sum(axis=1),
            least,
            most,
            ranking,
            targets,
            tried,
        )

    @cached_property
    def features(self) -> Floats:
        """What may make each kind go sooner. Its freedom is the share of the room open to it."""
        (least, most), sizes = self._ranges, self._true.sizes[:, :6]
        open_ = (
            (np.minimum(most + sizes, self._room) - least).clip(0) * (most >= least) / self._room
        )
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
        return bool(self._setup["many_spots"][0])

    def resize(self, room: Ints) -> None:
        """Load a smaller room from now on, or one as large as the first."""
        self.book.room[:] = room + self._setup["margin"][0] * np.array([1, 1, 0])

    def stand_in(self, place: int, number: int, others: Ints = NO_BOXES) -> None:
        """Be a packing's container `place`, which rules know by `number`.

        `others` are the boxes that have a place already, as rows of kind, corner, size and number.
        """
        self._set(number=number)
        if self._watches.table.size:
            clauses.set_others(self._watches, self._rules.values, others)
            self._states.quantity[:] = 0
        if (fixed := self.problem.fixed) is not None:
            rows = fixed.inside(place, self.container)
            rows = rows[np.argsort(fixed.corner[rows, 2], kind="stable")]
            trait, pieces = (
                self._traits[goods_rows(self.problem)[rows]],
                np.ones(len(rows), tables.PIECE),
            )
            pieces["kind"] = goods_rows(self.problem)[rows]
            for axis, name in enumerate("xyz"):
                pieces[name] = fixed.corner[rows, axis] - trait["low_pad"] * (axis < 2)
                pieces[f"pitch_{name}"] = fixed.size[rows, axis] + trait["pad"] * (axis < 2)
            self._rules = self._rules._replace(fixed=pieces)

    def load(
        self, quantity: Ints, price: Floats, bias: Floats | float = 1.0, budget: Budget = UNLIMITED
    ) -> None:
        """Find a load of these boxes greedily. `price` is what each is worth; `bias` speeds it."""
        states, book, offer = self._states, self.book, self._offer
        if self._watches.table.size:
            self._rules.values.whole[:] += quantity - states.quantity
        states.quantity[:] = quantity
        states.best.tally["kept_worth"] = states.look[0] = -1
        priority = np.exp(np.array(self.params.priorities) @ self.features) * bias * self._volume
        book.worth[:] = (price[book.kinds] * book.counts).sum(axis=1)
        own = (priority[book.kinds] * book.counts).sum(axis=1) / self._block_volume
        offer.merit[:] = self._merit * own
        offer.ceiling[:] = np.maximum.accumulate(offer.merit[::-1])[::-1]
        self._all = float(quantity @ price) * (1 - 1e-13)
        held = quantity.sum() * min(book.room.prod(dtype=float) / (quantity @ self._volume or 1), 1)
        (weight_x, weight_y, weight_z), (both_x, both_y) = (
            self.params.axis_weights,
            self.params.both,
        )
        self._set(
            weight_x=weight_x, weight_y=weight_y, weight_z=weight_z, both_x=both_x, both_y=both_y
        )
        first_turn = 0 if self.params.stops_in_turn else len(states.in_turn) - 1
        self._set(
            many_spots=held <= _FEW_BOXES,
            first_turn=first_turn,
            zone=self.params.zone,
            depth=self.params.depth,
        )
        self._set(
            support=max(self._terms.support, self.params.support), most_lean=self.params.most_lean
        )
        spend(_A_LOAD * (len(book.size) + 1000))
        self._children([], 1, budget)

    @cached_property
    def _block_volume(self) -> Floats:
        return np.asarray((self._volume[self.book.kinds] * self.book.counts).sum(axis=1))

    def shake(self, seeds: Ints, noise: float) -> None:
        """After `load`: one more greedy load for each seed, with merits shaken by `noise`."""
        self._set(noise=noise)
        moves.try_at_random(self.book, self._rules, self._states, self._offer, seeds, self._all)
        self._count_work(len(seeds))

    @property
    def _placed(self) -> int:
        return int(self._states.trial.base.totals[0]["placed"])

    @property
    def _most_children(self) -> int:
        return 4 * len(self.book.size)

    def _open(self, path: Ints, children: Ints) -> int:
        return moves.open_node(self.book, self._rules, self._states, self._offer, path, children)

    def _try(self, children: Ints, worth: Floats, key: Ints) -> None:
        moves.try_children(self.book, self._rules, self._states, self._offer, children, worth, key)

    @property
    def worth(self) -> float:
        """The worth of the best valid load; -1 if even the empty one breaks a rule."""
        return float(self._states.best.tally[0]["kept_worth"])

    @property
    def look(self) -> float:
        """The worth of the best load, less a penalty if it breaks a rule at its end."""
        return max(self.worth, float(self._states.look[0]))

    @property
    def is_complete(self) -> bool:
        return self.worth >= self._all

    def table(self, infeasible: bool = False) -> Ints:
        """List the best load, or the best infeasible one, as rows of kind, corner and size."""
        state = self._states.infeasible if infeasible else self._states.best
        tally = state.tally[0]
        if (self._states.look[0] if infeasible else self.worth) < 0:
            return np.zeros((0, 7), np.int64)
        placed = state.base.placed[
            : state.base.totals[0]["placed"] if infeasible else tally["kept"]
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
                    0 if infeasible else tally[f"shift_{name}"]
                )
                table[:, 4 + axis] -= trait["pad"]
        return table


def _ranges_of(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths, laid end to end: each element's run, and its place in it."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def fixed_boxes(problem: Problem) -> Ints:
    """The cargo that stays, as rows of kind, corner, size and container."""
    if (fixed := problem.fixed) is None:
        return NO_BOXES
    table = np.column_stack([fixed.box, fixed.corner, fixed.size, fixed.container])
    return np.asarray(table[fixed.box != OBSTACLE])


def tune(
    loader: ConstrainedLoader,
    quantity: Ints,
    price: Floats,
    bias: Floats | float,
    budget: Budget,
    rng: np.random.Generator,
    on_each: Callable[[], object] = lambda: None,
) -> None:
    """Leave the loader with the parameters that did best.

    One narrow beam may take all the time, so greedy loads choose which are tried first.
    """
    first = first_parameters(loader.problem)
    best, looks, waiting = loader.params, dict[Parameters, float](), list(first)
    while not budget.spent:
        if is_greedy := bool(first):
            loader.params = first.pop(0)
        else:
            waiting.sort(key=looks.__getitem__, reverse=True)
            loader.params = waiting.pop(0) if waiting else loader.varied(best, rng)
        loader.load(quantity, price, bias, budget)
        if not is_greedy:
            loader.beam(_TRIAL_WIDTH, budget)
        looks[loader.params] = loader.look
        on_each()
        if loader.is_complete:
            return
        best = max(looks, key=looks.__getitem__)
    loader.params = best
