"""The block search for the goals load and height."""

import math
from fractions import Fraction

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.run import Run
from sleighpack.core.score import better
from sleighpack.heuristics.containers.blocks.beam import Loader, packing_of
from sleighpack.heuristics.containers.blocks.catalogue import Style
from sleighpack.heuristics.containers.blocks.towers import towers
from sleighpack.rules.catalogue import STACKING, has
from sleighpack.runtime.budget import Budget

#: With this many copies of a kind on average, grids alone do better than pairs.
_MANY_COPIES = 6
#: Where blocks find no stack within this many times the bound, towers are tried.
_MOST_OVER_BOUND = 3
#: Up to so many kinds, their layers in a pattern are among the blocks.
FEW_KINDS = 5
_CAREFUL = Style(fill=0.97, few_boxes=0, touch=0.05, upward=10.0, care=15)
_VARIED = Style(), Style(few_boxes=0.3, touch=0.03, thrift=8), Style(few_boxes=0.1, thrift=1)


def style_for(problem: Problem, number: int) -> Style:
    """Workers search in different styles."""
    style = _VARIED[number % len(_VARIED)]._replace(patterns=len(problem.boxes) <= FEW_KINDS)
    # Supported loads do best when they are built from the floor up.
    style = style._replace(upward=10.0) if has(problem, *STACKING) else style
    many = problem.count >= _MANY_COPIES * len(problem.boxes)
    if many and number % 2 == 0:
        style = style._replace(fill=None)
    elif many:
        style = style._replace(fill=1.0)
    return style._replace(touch=style.touch * (1 + number // len(_VARIED) % 8 / 8))


def best_load(problem: Problem, run: Run) -> None:
    enough = math.inf if run.bound is None else float(run.bound) * (1 - 1e-14)
    race = run.budget.share(1)

    def search(number: int) -> None:
        loader = Loader(problem, 0, style_for(problem, number))

        def offer() -> None:
            run.offer(packing_of(problem, [(0, loader.table())]))

        loader.load(problem.boxes.quantity)
        offer()
        loader.widen(race, enough, offer)
        if loader.worth >= enough:
            race.interrupt()

    run.on_each_worker(search)


def lowest_stack(problem: Problem, run: Run) -> None:
    """Load all boxes under ever lower ceilings. The rules may let no stack be found."""
    quantity = problem.boxes.quantity
    race = run.budget.share(1)
    column = int(problem.boxes.sides.max(axis=1) @ quantity)
    floor = math.ceil((run.bound or Fraction(0)) * problem.scale)
    found, is_supported = [run.start] if run.start else [], has(problem, *STACKING)

    def attempt(height: int, style: Style, budget: Budget) -> Packing | None:
        loader = Loader(problem, 0, style, height)
        loader.load(quantity)
        loader.widen(budget, problem.volume * (1 - 1e-14))
        whole = (loader.used == quantity).all()
        return packing_of(problem, [(0, loader.table())]) if whole else None

    height = max(floor, 1)
    while not found and height < min(2 * column, _MOST_OVER_BOUND * max(floor, 1)):
        height += height // 3 + 1
        style = _CAREFUL if is_supported else Style(fill=None, upward=10.0)
        found += filter(None, [attempt(height, style, race.share(0.02 + 0.08 * is_supported))])
    if not found:
        found += filter(None, (towers(problem, fewest) for fewest in (False, True)))
    if not found:
        found += filter(None, [attempt(column, Style(), race.share(0.5))])
    if not found:
        return
    run.offer(better(problem, *found))

    def search(number: int) -> None:
        style = style_for(problem, number)
        if is_supported and (number % 2 or len(problem.boxes) > FEW_KINDS):
            style = _CAREFUL._replace(care=_CAREFUL.care >> number % 2, patterns=style.patterns)
        seconds = race.left / 200
        low = floor
        while (best := min(packing.height for packing in found)) > floor and not race.spent:
            if low >= best:
                seconds = 4 * seconds
                low = max(floor, best - best // 25 - 1)
            height = (low + best - 1 + number % 2) // 2 if low < best - 1 else low
            if (packing := attempt(height, style, race.within(seconds))) is None:
                low = height + 1 + height // 500
            else:
                found.append(packing)
                run.offer(packing)
        race.interrupt()

    run.on_each_worker(search)
