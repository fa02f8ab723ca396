"""The invariants of the kernels, held against plain Python on small grids."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleighpack import Box, Packing, Problem, check, generate
from sleighpack.heuristics.loaders import spaces
from sleighpack.heuristics.loaders.bins.ruin_recreate import exchange
from sleighpack.heuristics.loaders.bins.search import RuinAndRecreate
from sleighpack.heuristics.loaders.blocks.building import boxes_of, build_blocks
from sleighpack.heuristics.loaders.blocks.catalogue import Style, stock_of
from sleighpack.heuristics.loaders.blocks.loader import BlockLoader
from sleighpack.heuristics.loaders.blocks.styles import style_for
from sleighpack.heuristics.loaders.blocks.taste import PER_BLOCK, Taste, gap_costs
from sleighpack.heuristics.loaders.loads import Load, packing_of
from sleighpack.heuristics.loaders.memo import FINISH
from sleighpack.heuristics.loaders.walls.builder import Walls
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.heuristics.stacking.front.beam import Beam, scale_for
from sleighpack.heuristics.stacking.front.network import load_guide
from sleighpack.heuristics.stacking.front.pool import kth_smallest
from sleighpack.heuristics.stacking.front.step import breadth_of
from sleighpack.heuristics.stacking.layers.layer import outline
from sleighpack.heuristics.stacking.layers.skyline import area, new_skyline
from sleighpack.heuristics.stacking.layers.snake import fill_edge, new_sums
from sleighpack.heuristics.stacking.orders import order_of
from sleighpack.heuristics.stacking.scene import new_stack
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.jit import hot
from tests.oracles import cells, random_boxes

triples = st.tuples(*[st.integers(1, 3)] * 3)


def stack_of(count):
    return new_stack(np.zeros((count, 6, 3), np.float32), (12, 12))


@hot
def cut(table, count, corner, size):
    return spaces.cut(table, count, corner, size, (1, 1, 1), False)


@given(st.lists(st.tuples(triples, triples), max_size=5))
def test_the_spaces_of_a_container_are_maximal_and_cover_what_is_free(boxes):
    """No space holds a box or another space, and every free cell lies in one."""
    table, count, free = spaces.new_spaces(500), 1, cells((0, 0, 0), (6, 6, 6))
    table[0, 3:6] = 6
    for corner, size in boxes:
        count = cut(table, count, corner, size)
        free -= cells(corner, size)
    listed = [cells(row[:3], row[3:6] - row[:3]) for row in table[:count]]
    assert frozenset().union(*listed) == free
    assert not any(a <= b for a, b in itertools.permutations(listed, 2))


@pytest.mark.parametrize("support", [0, 1])
def test_every_block_is_a_valid_load_by_itself(support):
    """Its boxes exist, lie within its size and add up to its volume."""
    problem = Problem(random_boxes(0, 6, 9, quantity=[1, 4]), "20x15x15", "load", support=support)
    blocks = build_blocks(stock := stock_of(problem, 0), 400, 0.9)
    for block, size in enumerate(blocks.size):
        table = np.concatenate(list(boxes_of(blocks, stock.shapes, block, np.zeros(3, int))))
        assert check(problem, packing_of(problem, [(0, table)])).objective == blocks.volume[block]
        assert (table[:, 1:4] + table[:, 4:] <= size).all()


@pytest.mark.parametrize("scale", [1, 100_003])
@pytest.mark.parametrize("fill", [0.75, 1.0])
def test_each_two_boxes_that_are_full_enough_make_a_block(scale, fill):
    sides = np.unique(np.random.default_rng(0).integers(2, 5, (9, 3)), axis=0)
    problem = Problem(scale * sides, (6 * scale,) * 3, "load", rotation="none")
    blocks, wanted = build_blocks(stock_of(problem, 0), 5000, fill), set()
    for (a, b), axis in itertools.product(itertools.combinations(sides, 2), range(3)):
        hull = np.where(np.arange(3) == axis, a + b, np.maximum(a, b))
        if hull.max() <= 6 and a.prod() + b.prod() > (fill - 0.001) * hull.prod():
            wanted.add((*hull.tolist(), int(a.prod() + b.prod())))
    volumes = np.rint(blocks.volume / float(scale) ** 3)
    made = set(map(tuple, np.column_stack([blocks.size // scale, volumes]).tolist()))
    assert wanted and wanted <= made


def test_a_wider_beam_over_blocks_never_loses_the_best_load():
    """The worth that the kernels keep is that of the checked packing."""
    problem = Problem(random_boxes(1, 40, 20, quantity=[1, 2]), "41x37x29", "load")
    loader, worths = BlockLoader(problem, 0, Style()), []
    loader.load(problem.boxes.quantity)
    for width in (1, 2, 6):
        loader.beam(width, Budget.of(60))
        worths.append(check(problem, packing_of(problem, [(0, loader.table())])).objective)
        assert worths[-1] == loader.worth
    assert worths == sorted(worths) and worths[0] < worths[-1]


@pytest.mark.parametrize("is_constrained", [False, True])
def test_a_finish_is_recalled_until_the_next_load(is_constrained):
    """What the memo gives is what a finish gave, and never that of other boxes on offer."""
    problem = Problem(random_boxes(1, 40, 20, quantity=[1, 2]), "41x37x29", "load")
    loader = (shipment := Shipment(problem, is_constrained)).loader(0, 0)
    moves, first, again, fewer = np.zeros(8, np.int64), *np.zeros((3, 8), FINISH)
    loader.load(shipment.free, shipment.prices, shipment.priorities)
    assert loader._explore(moves[:0], moves, first, 0, 8) == 8
    loader._memo.counts["blocks"] = 0
    loader._explore(moves[:0], moves, again, 0, 8)
    assert (first == again).all() and loader._memo.counts["blocks"] == 0
    loader.load(shipment.free, shipment.prices / 2, shipment.priorities)
    loader._explore(moves[:0], moves, fewer, 0, 8)
    assert fewer["worth"].max() == loader.worth < 0.6 * first["worth"].max()


@given(st.lists(st.integers(3, 30), min_size=1, max_size=4))
def test_what_is_lost_of_a_gap_is_what_no_row_of_boxes_fills(lengths):
    problem = Problem([Box(length, 1, 1, rotation="none") for length in lengths], "60x1x1", "load")
    taste = Taste(lost_per_block=1, likely_per_block=0)
    costs = gap_costs(stock_of(problem, 0), np.zeros(3, np.int64), taste, 0)
    rows = {0}
    for gap in range(61):
        rows |= {gap} if any(gap - length in rows for length in lengths) else set()
        assert costs[0, gap, PER_BLOCK] == gap - max(rows)


@pytest.mark.parametrize("room", [(3000, 1200, 1200), (1200, 3000, 1200), (1200, 1200, 3000)])
def test_a_crowd_of_rods_is_loaded_from_one_end_of_the_longest_side(room):
    """From both ends, a greedy load fills about three quarters."""
    sides = np.random.default_rng(1).integers([300, 30, 30], [900, 110, 110], (1500, 3))
    loader = BlockLoader(problem := Problem(sides, room, "load"), 0, style_for(problem, 0))
    loader.load(problem.boxes.quantity)
    assert check(problem, packing_of(problem, [(0, loader.table())])).figures["utilisation"] > 0.86


@pytest.mark.parametrize("seed", range(4))
def test_a_greedy_load_under_rules_is_valid_before_any_check(seed):
    """The contact graph alone keeps support, loads, stops and fragile tops."""
    traits = {"stop": [1, 2, 3], "fragile": [False, False, True], "max_load": [4, 30]}
    boxes = random_boxes(seed, 15, 18, quantity=[1, 6], weight=[1, 3], **traits)
    problem = Problem(boxes, "60x30x30", "load", support=0.6)
    loader = (shipment := Shipment(problem, is_constrained=True)).loader(0, seed)
    loader.load(shipment.free, shipment.prices, shipment.priorities)
    verdict = check(problem, shipment.packing([Load(0, loader.table())]))
    assert verdict.objective == pytest.approx(loader.worth) and verdict.figures["packed"] > 10


def test_the_exchange_keeps_each_box_in_one_place():
    """After any number of rounds, a box is in the pool or validly in one container's list."""
    problem = generate("class8", 40)
    search = RuinAndRecreate(problem, 0)
    assigned = search.below(Walls(problem).packing(Budget.of(9)))
    for _ in range(20):
        exchange(search.singles, assigned, search.work, search.tuning, 3, search.rng)
        listed = assigned.pool[: assigned.pooled[0]].tolist()
        for number, box in enumerate(assigned.first):
            while box >= 0:
                assert assigned.container[box] == number
                listed, box = [*listed, box], assigned.following[box]
        rows = np.flatnonzero(assigned.container >= 0)
        spot, partial = (
            assigned.spot[rows],
            Problem(problem.boxes, problem.containers, partial=True),
        )
        assert sorted(listed) == list(range(40))
        assert check(partial, Packing(rows, spot[:, :3], spot[:, 3:], assigned.container[rows]))


def test_the_spaces_of_the_front_are_free_and_its_bases_never_fall():
    """Whatever the best state lists as a space, no box that it has placed reaches into."""
    problem = Problem(random_boxes(2, 120, 40), (100, 100), "sleigh")
    shapes = order_of(problem, problem.items()).shapes()
    for count in (7, 60, 120):
        beam = Beam(
            shapes[:count],
            scale_for(shapes, (100, 100))._replace(play=np.float32(0)),
            load_guide(),
            1,
        )
        while beam.done < count:
            beam.advance(count, breadth_of(1))
        (corner, size), states = beam.finish(), beam.states
        assert (np.diff(corner[:, 2]) >= 0).all() and states.space_count[0] > 0
        for k in range(states.space_count[0]):
            x0, y0, x1, y1, z = (own[0, k] for own in states.spaces)
            reaches = corner + size > (x0, y0, z + states.level[0])
            assert not (reaches.all(axis=1) & (corner[:, :2] < (x1, y1)).all(axis=1)).any()


@given(st.lists(st.integers(0, 5), min_size=1, max_size=30), st.data())
def test_the_pool_finds_the_kth_cost_among_ties(values, data):
    """As sorting would."""
    k, costs = data.draw(st.integers(0, len(values) - 1)), np.array(values, float)
    assert kth_smallest(costs, len(costs), k, costs.copy()) == sorted(values)[k]


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8), triples), min_size=1, max_size=8))
def test_a_skyline_is_the_deepest_box_over_each_column(boxes):
    """Only boxes that stick out above the level count."""
    stack, line, depth = stack_of(len(boxes)), new_skyline(len(boxes)), np.zeros(12)
    for k, (x, y, size) in enumerate(boxes):
        stack.corner[k], stack.size[k] = (x, y, 0), size
        columns = depth[x : x + size[0]]
        np.maximum(columns, (y + size[1]) * (size[2] > 1), out=columns)
    assert outline(stack, np.arange(len(boxes)), 1, line) == max(s[2] for *_, s in boxes) - 1
    assert area(line) == depth.sum()


@given(st.lists(st.integers(1, 9), min_size=1, max_size=8), st.integers(1, 12))
def test_a_row_of_a_layer_ends_as_near_the_edge_as_any_choice_could(widths, room):
    """The best subset comes first in the queue, and no box is lost."""
    stack, queue = stack_of(len(widths)), np.arange(len(widths))
    stack.size[:, 0] = widths
    fill_edge(stack, queue, room, new_sums())
    sums = {sum(own) for n in range(9) for own in itertools.combinations(widths, n)}
    assert max(s for s in sums if s <= room) in [0, *np.cumsum(stack.size[queue, 0])]
    assert sorted(queue) == list(range(len(widths)))


@pytest.mark.parametrize("seed", range(5))
def test_no_space_of_the_front_lies_inside_another(seed):
    """Small whole sides make many twins, and groups of more than one vector."""
    problem = Problem(random_boxes(seed, 300, 12), (60, 60), "sleigh")
    shapes = order_of(problem, problem.items()).shapes()
    beam = Beam(shapes, scale_for(shapes, (60, 60))._replace(play=np.float32(0)), load_guide(), 1)
    while beam.done < len(shapes):
        beam.advance(7, breadth_of(1))
        x0, y0, x1, y1, z = (own[0, : beam.states.space_count[0]] for own in beam.states.spaces)
        reach = np.column_stack([-x0, -y0, x1, y1, -z])
        assert (reach[:, None] <= reach).all(axis=2).sum() == len(reach)


@pytest.mark.parametrize("seed", range(8))
def test_pushed_boxes_stay_apart_and_on_the_base(seed):
    """Even at a play beyond their sides, and with more live boxes than a state can list."""
    rng = np.random.default_rng(seed)
    sides = rng.integers(3, 30, (600, 3))
    sides[200 : 200 + seed % 2 * 300] = 3, 3, 4
    problem = Problem(sides, (90, 70), "sleigh")
    shapes = order_of(problem, problem.items()).shapes()
    scale = scale_for(shapes, (90, 70))._replace(play=np.float32(2 + 3 * seed))
    beam = Beam(shapes, scale, load_guide(), 4)
    while beam.done < len(shapes):
        beam.advance(50, breadth_of(4))
    corner, size = beam.finish()
    meet = ((corner[:, None] < corner + size) & (corner < (corner + size)[:, None])).all(axis=2)
    assert meet.sum() == len(size) and (np.sort(size) == np.sort(sides)).all()
    assert (corner >= 0).all() and ((corner + size)[:, :2] <= (90, 70)).all()
    assert (np.diff(corner[:, 2]) >= 0).all()
    assert (corner[:, 0] != beam._settled["x0"]).sum() > 20  # These were pushed.


def test_a_favoured_box_gets_the_floor_that_another_would_take():
    boxes = [Box(9, 10, 8, rotation="none"), Box(10, 9, 5, rotation="none")]
    problem = Problem(boxes, (10, 10), "height", support=1)
    for priority in ([100.0, 1.0], [1.0, 100.0]):
        loader = BlockLoader(problem, 0, Style(fill=None), np.array([10, 10, 50]))
        loader.load(problem.boxes.quantity, np.array(priority), np.array(priority))
        loader.widen(Budget.of(10))
        assert loader.used.tolist() == [own > 1 for own in priority]
