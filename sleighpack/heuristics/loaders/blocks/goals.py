"""The block search for the goals load and height."""

import math
from fractions import Fraction

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.beam import UNLIMITED, Loader, packing_of
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.rules.catalogue import needs_full_support
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Bools
from sleighpack.runtime.budget import Budget

#: With this many copies of a kind on average, grids alone do better than pairs.
MANY_COPIES = 6
#: A first stack is sought under ever higher ceilings, up to this many times the bound.
_MOST_OVER_BOUND = 3
#: Up to so many kinds, their layers in a pattern are among the blocks.
FEW_KINDS = 5
_CAREFUL = Style(fill=0.97, few_boxes=0, touch=0.05, upward=10.0, care=15)
#: While no stack is known: the share of the time for one try, how much sooner the boxes go that it
#: left out, and what is remembered of the tries before.
_TRY_SHARE = 0.04
_SOONER = 4.0
_MEMORY = 0.9
#: After this share of the time, the search under rules takes over.
_INSISTING = 0.9
_VARIED = Style(), Style(few_boxes=0.3, touch=0.03, thrift=8), Style(few_boxes=0.1, thrift=1)


def style_for(problem: Problem, number: int) -> Style:
    """Workers search in different styles."""
    style = _VARIED[number % len(_VARIED)]._replace(patterns=len(problem.boxes) <= FEW_KINDS)
    # Supported loads do best when they are built from the floor up.
    style = style._replace(upward=10.0) if needs_full_support(problem) else style
    many = problem.count >= MANY_COPIES * len(problem.boxes)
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

        loader.load(problem.boxes.quantity, race if run.best() else UNLIMITED)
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
    is_supported = needs_full_support(problem)

    def lowest() -> float:
        return math.inf if (best := run.best()) is None else best.height

    def attempt(height: int, style: Style, budget: Budget) -> Bools:
        """Returns the kinds of which some are left out."""
        loader = Loader(problem, 0, style, height)
        loader.load(quantity, race)
        loader.widen(budget)
        if loader.is_complete:
            run.offer(packing_of(problem, [(0, loader.table())]))
        return loader.used < quantity

    height, highest = max(floor, 1), min(2 * column, _MOST_OVER_BOUND * max(floor, 1))
    while height < highest and (height := height + height // 3 + 1) < lowest() and not race.spent:
        style = _CAREFUL if is_supported else Style(fill=None, upward=10.0)
        attempt(height, style, race.share(0.02 + 0.03 * is_supported))

    def insist(number: int) -> Style | None:
        """The style that found a stack, unless another search did first."""
        priority, seconds = np.ones(len(quantity)), race.left * _TRY_SHARE
        while not (run.best() or insisting.spent):
            style = _CAREFUL._replace(care=_CAREFUL.care >> 1 + number % 2, priority=priority)
            if not (left_out := attempt(column, style, insisting.within(seconds))).any():
                return style
            priority = priority**_MEMORY * np.where(left_out, _SOONER, 1)
        return None

    def search(number: int) -> None:
        style = style_for(problem, number)
        if is_supported and (number % 2 or len(problem.boxes) > FEW_KINDS):
            style = _CAREFUL._replace(care=_CAREFUL.care >> number % 2, patterns=style.patterns)
        style = (insist(number) if is_supported else None) or style
        seconds, low = race.left / 200, floor
        while run.best() and (best := int(lowest())) > floor and not race.spent:
            if low >= best:
                seconds = 4 * seconds
                low = max(floor, best - best // 25 - 1)
            height = (low + best - 1 + number % 2) // 2 if low < best - 1 else low
            if attempt(height, style, race.within(seconds)).any():
                low = height + 1 + height // 500
        if run.best():
            race.interrupt()

    insisting = race.share(_INSISTING)
    run.on_each_worker(search)
