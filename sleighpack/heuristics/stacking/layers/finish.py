"""Finish a layer: sneak the small boxes into its holes and under lifted boxes, then put over."""

from sleighpack.heuristics.stacking.layers.layer import Site, end_of
from sleighpack.heuristics.stacking.scene import (
    Leeway,
    Scene,
    Stack,
    admit,
    find_spot,
    forget_below,
    is_placed,
    top,
)
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import hot, inline


@inline
def _fit(scene: Scene, stack: Stack, box: int, leeway: Leeway, tall: tuple[int, int]) -> bool:
    """Place a box below the short part's top, or else inside the tall part."""
    for ceiling, reach in ((leeway.ceiling, leeway.reach), tall):
        if find_spot(scene, stack, box, Leeway(leeway.low, leeway.high, ceiling, reach), 0):
            admit(scene, stack, box)
            return True
    return False


@inline
def _between(site: Site, box: int, end: int, h2: int) -> Leeway:
    stack = site.stack
    before = box - 1
    after = box + 1
    while before >= site.island_boxes and not is_placed(stack, before):
        before -= 1
    while after < end and not is_placed(stack, after):
        after += 1
    low = stack.corner[before, 2] if before >= site.island_boxes else 0
    return Leeway(low, stack.corner[after, 2] if after < end else h2, h2, stack.width)


@hot
def finish(site: Site, scene: Scene, small: Ints, count: int, h2: int, put_over: bool) -> int:
    """For a layer of `count` large boxes, with `small` ones largest first. Returns its end."""
    stack = site.stack
    end = end_of(site, count)
    tall = (0, 0)
    for box in small:
        stack.size[box] = 0
    for box in site.large[count:]:
        stack.size[box] = 0
    if not (put_over or len(small)):
        return end
    scene.size[0] = 0
    for box in range(end):
        if is_placed(stack, box):
            admit(scene, stack, box)
            if top(stack, box) > h2:
                reach = stack.corner[box, 1] + stack.size[box, 1]
                tall = max(tall[0], top(stack, box)), max(tall[1], reach)
    for box in small:
        while box < end and not _fit(scene, stack, box, _between(site, box, end, h2), tall):
            # The last large box gives up its place, or else the layer ends here.
            count -= count > 0 and site.large[count - 1] > box
            shorter = max(end_of(site, count), box) if end_of(site, count) < end else box
            stack.size[shorter:end] = 0
            end = shorter
            forget_below(scene, stack, -1)
    while end < len(stack.corner) and _fit(scene, stack, end, _between(site, end, end, h2), tall):
        end += 1
    return end
