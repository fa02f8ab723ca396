"""The beam over layers. Each layer is stored with its tall part at y = 0, and so is mirrored."""

import math
from dataclasses import dataclass

import numpy as np

from sleighpack.core.geometry import drop_in_order
from sleighpack.heuristics.stacking.job import EXACT_FROM_EFFORT, Job, Pace, Stuck
from sleighpack.heuristics.stacking.layers.finish import finish
from sleighpack.heuristics.stacking.layers.layer import (
    Site,
    attempt,
    end_of,
    explore,
    new_bench,
    outline,
    prepare,
)
from sleighpack.heuristics.stacking.layers.skyline import area
from sleighpack.heuristics.stacking.layers.tiles import Layout, Tiles
from sleighpack.heuristics.stacking.layers.widening import widen
from sleighpack.heuristics.stacking.scene import Leeway, Stack, new_scene, new_stack
from sleighpack.heuristics.stacking.shapes import NEVER, any_turn
from sleighpack.runtime.arrays import Floats, Ints, Singles

#: Boxes whose smallest footprint is below the square of this share of the height are sneaked...
_SMALL = 0.2
#: ... as far as this share of the volume.
_MOST_SNEAKED = 0.02
#: Sneaking takes time by the square of a layer's boxes. Past this many, the snake takes them all.
_CROWDED = 800
#: Putting over is slow on a crowded layer too, and pays from this effort on.
_PUT_OVER_EFFORT = 8
#: It never pays over more boxes than this, with those of the island.
_MOST_UNDER = 8000
#: What a next h2 costs at a distance of one height from the stable half, in layers.
_UNSTABLE = 1.0
#: The settings that are tried for each layer at the least effort, and for each further unit.
_LEAST_TRIES = 3
_TRIES_PER_EFFORT = 8
_MOST_EFFORT = 20_000
#: The most layers in the beam.
_WIDEST = 40
#: So many of the best layers are offered to the repair of layers.
_WIDENED = 3
#: The usual height is measured over about this many layers.
_LOOK_AHEAD = 4


@dataclass(frozen=True, eq=False)
class Layer:
    """The boxes up to `stop`. The next layer stands `h2` higher, at `level`."""

    before: "Layer | None"
    stop: int
    level: int
    h2: int
    corner: Ints
    size: Ints
    #: By how much the tall part sticks out, and the volume that it closes off by that.
    excess: int = 0
    closed: float = 0.0
    #: Its volume, space and excess before the small boxes came in, as `explore` would give them.
    outlook: tuple[float, float, float] = (0, 0, 0)
    number: int = 0


class _Builder:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.area = job.base[0] * job.base[1]
        volumes = any_turn(job.shapes).prod(axis=1)
        self.volume_before = np.concatenate([[0], np.cumsum(volumes)])
        heights = job.shapes[..., 2]
        self.tallest = np.where(heights < NEVER, heights, 0).max(axis=1)
        self.highest = int(self.tallest.max())
        self.footprint = volumes / self.tallest
        self.area_before = np.concatenate([[0], np.cumsum(self.footprint)])
        self.capacity, self.measured_to = 0, 0

    def _stop(self, start: int, layers: float) -> int:
        """No layer from `start` on gets further than this, but by putting over."""
        stop = np.searchsorted(self.area_before, self.area_before[start] + layers * self.area)
        return min(int(stop) + 1, len(self.footprint))

    def measure(self, start: int) -> None:
        """Take the usual height and the size of small boxes from the boxes to come."""
        if start < self.measured_to:
            return
        stop = self._stop(start, _LOOK_AHEAD)
        self.measured_to = self._stop(start, _LOOK_AHEAD / 4) - 1
        volumes = np.diff(self.volume_before[start : stop + 1])
        heights = self.tallest[start:stop]
        self.height = int(_quantile(heights, volumes, 0.97))
        most = _quantile(self.footprint[start:stop], volumes, _MOST_SNEAKED)
        self.small = min((_SMALL * self.height) ** 2, most)
        if self.area / self.footprint[start:stop].mean() > _CROWDED < stop - start:
            self.small = 0

    def site(self, layer: Layer) -> tuple[Site, Ints]:
        """The site of the layer after this one, and its small boxes."""
        start = layer.stop
        stop = self._stop(layer.stop, 1.2)
        island = np.flatnonzero(layer.corner[:, 2] + layer.size[:, 2] > layer.h2)
        first = len(island)
        shapes: Singles = np.empty((first + stop - start, 6, 3), np.float32)
        shapes[first:] = self.job.shapes[start:stop]
        stack = new_stack(shapes, self.job.base)
        stack.corner[:first], stack.size[:first] = layer.corner[island], layer.size[island]
        self._reserve(len(shapes))
        outline(stack, np.arange(first), layer.h2, self.bench.island)
        stack.corner[:first, 1] = stack.width - stack.corner[:first, 1] - stack.size[:first, 1]
        stack.corner[:first, 2] -= layer.h2
        footprint = self.footprint[start:stop]
        is_small = footprint < min(self.small, footprint.max())
        # Without an island, the first box must get a place, whatever its size.
        is_small[0] &= first > 0
        small = np.flatnonzero(is_small)
        volume = np.zeros(len(shapes) + 1)
        volume[first:] = self.volume_before[start : stop + 1] - self.volume_before[start]
        large = first + np.flatnonzero(~is_small)
        site = Site(stack, first, layer.excess, self.height, large, volume)
        return site, first + small[np.argsort(-footprint[small], kind="stable")]

    def _reserve(self, boxes: int) -> None:
        if boxes > self.capacity:
            self.capacity = 2 * boxes
            self.bench, self.scene = new_bench(self.capacity), new_scene(self.capacity)

    def explore(self, layer: Layer, seeds: Ints) -> Floats:
        found = np.zeros((len(seeds), 4))
        explore(self.site(layer)[0], self.bench, seeds.copy(), found)
        return found

    def build(self, before: Layer, seed: int, count: int, effort: int, widens: bool) -> Layer:
        """If it `widens`, and with an effort, the repairs may add further boxes."""
        site, small = self.site(before)
        stack, first = site.stack, site.island_boxes
        put_over = count <= _CROWDED or effort >= _PUT_OVER_EFFORT
        put_over &= first + count <= _MOST_UNDER
        settings, prepared = prepare(site, self.bench, np.array([seed]))
        attempt(site, self.bench, settings, prepared, count)
        outlook = (0.0, 0.0, 0.0)
        if widens and (mend := self.job.mend_layer):

            def mend_numbered(tiles: Tiles, volume: float) -> Layout | None:
                tiles.boxes[:, 0] += before.stop - first
                return mend(tiles._replace(number=before.number + 1), volume)

            count = widen(site, self.bench, settings, prepared, count, mend_numbered)
            excess = outline(stack, site.large[:count], settings.h2, self.bench.ground.floor)
            space = (before.level + settings.h2) * self.area + area(
                self.bench.ground.floor
            ) * excess
            volume = self.volume_before[before.stop] + site.volume_before[end_of(site, count)]
            outlook = volume, space, excess
        end, h2 = finish(site, self.scene, small, count, settings.h2, put_over), settings.h2
        while effort and count <= _CROWDED and self.job.repair and first < end < len(stack.corner):
            level = int(stack.corner[end - 1, 2])
            gain = (site.volume_before[end + 1] - site.volume_before[end]) / self.area
            leeway = Leeway(level, level, h2, stack.width)
            hurried = effort < EXACT_FROM_EFFORT
            stuck = Stuck(stack, end, leeway, first, gain, self.highest, hurried)
            if not self.job.repair(stuck):
                break
            end += 1
        corner = stack.corner[first:end].copy()
        size = stack.size[first:end].copy()
        excess = outline(stack, np.arange(first, end), h2, self.bench.ground.floor)
        closed = area(self.bench.ground.floor) * excess
        stop = before.stop + end - first
        level, number = before.level + h2, before.number + 1
        return Layer(before, stop, level, h2, corner, size, excess, closed, outlook, number)

    def loss(self, volume: Floats, space: Floats, excess: Floats, density: float) -> Floats:
        """Ranks as volume ÷ space does, with a penalty on an island of unstable height."""
        unstable = np.where(excess > 0, (excess / self.height - 0.5) ** 2, 0)
        return np.asarray(space * density - volume + _UNSTABLE * unstable * self.area * self.height)

    def use(self, layer: Layer) -> tuple[float, float, float]:
        return self.volume_before[layer.stop], layer.level * self.area + layer.closed, layer.excess


def _quantile(values: np.ndarray, weights: Floats, share: float) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), share * weights.sum())]])


def _next_pool(
    builder: _Builder, pool: list[Layer], effort: int, rng: np.random.Generator
) -> list[Layer]:
    width = min(math.isqrt(effort // 2) + 1, _WIDEST)
    volume, space, _ = builder.use(pool[0])
    # One usual layer is counted in, so that the first layers have a density too.
    usual = builder.area * builder.height
    density = (volume + 0.85 * usual) / (space + usual)
    tries = _LEAST_TRIES + (effort - 1) * _TRIES_PER_EFFORT
    seeds = rng.integers(2**62, size=(len(pool), max(tries // len(pool), 2)))
    found = np.array([builder.explore(layer, row) for layer, row in zip(pool, seeds, strict=True)])
    found[..., 1] += [[builder.volume_before[layer.stop]] for layer in pool]
    found[..., 2] += [[float(layer.level) * builder.area] for layer in pool]
    counts, volumes, spaces, excesses = found.reshape(-1, 4).T
    repair = effort if builder.job.effort is not None or effort > 1 else 0
    seen, layers, widened = set(), list[Layer](), _WIDENED if builder.job.mend_layer else 0
    for k in np.argsort(builder.loss(volumes, spaces, excesses, density), kind="stable").tolist():
        # For diversity, no two have both the same boxes and the same island height.
        if (volumes[k], excesses[k]) not in seen:
            seen.add((volumes[k], excesses[k]))
            before = pool[k // seeds.shape[1]]
            first_repair = 0 if layers else repair
            layers.append(
                builder.build(
                    before, seeds.flat[k], int(counts[k]), first_repair, len(layers) < widened
                )
            )
            if len(layers) == max(width, widened):
                break
    if len(layers) > width:
        volumes, spaces, excesses = np.array([layer.outlook for layer in layers]).T
        likeliest = np.argsort(builder.loss(volumes, spaces, excesses, density), kind="stable")
        layers = [layers[k] for k in likeliest[:width]]
    volumes, spaces, excesses = np.array([builder.use(layer) for layer in layers]).T
    loss = builder.loss(volumes, spaces, excesses, density)
    return [layers[k] for k in np.argsort(loss, kind="stable")]


def _unfolded(last: Layer, job: Job) -> Stack:
    stack = new_stack(job.shapes, job.base)
    mirrored = False
    layers = [last]
    while (before := layers[-1].before) is not None:
        layers.append(before)
    for layer in reversed(layers[:-1]):
        rows = slice(layer.stop - len(layer.size), layer.stop)
        stack.corner[rows], stack.size[rows] = layer.corner, layer.size
        stack.corner[rows, 2] += layer.level - layer.h2
        if mirrored:
            stack.corner[rows, 1] = stack.width - layer.corner[:, 1] - layer.size[:, 1]
        mirrored = not mirrored
        job.layer_ends.append(layer.stop)
    drop_in_order(stack.corner[: last.stop], stack.size[: last.stop])
    return stack


def _height(layer: Layer) -> int:
    tops = layer.corner[:, 2] + layer.size[:, 2]
    island = layer.before.excess if layer.before else 0
    return layer.level - layer.h2 + int(tops.max(initial=island))


def pack_layers(job: Job) -> Stack:
    """Stack the boxes in order. An overdue job leaves the last ones unplaced."""
    builder = _Builder(job)
    count = len(job.shapes)
    rng = np.random.default_rng(job.seed)
    nothing = np.zeros((0, 3), np.int64)
    pool = [Layer(None, 0, 0, 0, nothing, nothing)]
    ended = list[Layer]()
    reached = 0
    pace = Pace(job.budget, job.effort, _MOST_EFFORT)
    while pool and not (job.overdue and not ended):
        stop = pool[0].stop
        effort = pace.next(max(stop - reached, 0), count - stop)
        reached = max(reached, stop)
        builder.measure(stop)
        pool = _next_pool(builder, pool, max(effort // 8, 1) if ended else effort, rng)
        ended += [layer for layer in pool if layer.stop == count]
        lowest = min(map(_height, ended), default=math.inf)
        pool = [layer for layer in pool if layer.stop < count and layer.level < lowest]
        job.progress(reached / count)
    return _unfolded(min(ended, key=_height) if ended else pool[0], job)
