"""What a plan is made of: stages, each with a condition and a share of the time."""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from sleighpack.solving.features import Features
from sleighpack.solving.stages.search import Step

Amount = float | Callable[[Features], float]
#: The prefix of the stages of a first, short search.
EARLY = "early "


class Needs(Enum):
    """What must be at hand for a stage to run."""

    NOTHING = auto()
    A_PACKING = auto()
    #: It runs only until there is a packing.
    NO_PACKING = auto()


def always(_: Features) -> bool:
    """The condition of a stage that suits every problem."""
    return True


class Stage(NamedTuple):
    """A row of a plan. One without a name only shares its time among the rows that it runs."""

    name: str
    run: "Callable[[Step], None] | Rows"
    when: Callable[[Features], object] = always
    #: Of the time that is left when it begins.
    share: Amount = 1
    needs: Needs = Needs.NOTHING
    #: The most seconds that it takes, and the least without which it is not begun.
    most: Amount = math.inf
    least: Amount = 0
    #: It runs on one worker while the others run these. A lone worker gives it the share `alone`.
    beside: "Rows" = ()
    alone: Amount = 1
    #: Its loader puts each placement to the rules.
    is_constrained: bool = False
    #: A later round would only repeat it.
    once: bool = False
    #: It gains step by step, so it gives way to the objectives when it has stalled.
    may_stall: bool = False
    needs_kernels: bool = True
    #: A fault in it is survived, with a warning.
    is_guarded: bool = True

    def seconds(self, features: Features, left: float) -> float:
        """Its time, out of so many seconds."""
        return min(amount(self.share, features) * left, amount(self.most, features))


Rows = tuple[Stage, ...]


class Plan(NamedTuple):
    """The stages of a method, in the order in which they run."""

    presolve: Rows
    search: Rows
    finish: Rows = ()
    #: The stages for objectives, which begin from the packing that the others end with.
    objectives: Rows = ()


def amount(given: Amount, features: Features) -> float:
    """A share or a number of seconds, for one problem."""
    return given(features) if callable(given) else given


def early(rows: Rows) -> Rows:
    """The same stages under the prefix `early`, but for those that seek any packing at all."""
    return tuple(
        row._replace(run=early(row.run))
        if isinstance(row.run, tuple)
        else row._replace(name=EARLY + row.name)
        for row in rows
        if row.needs is not Needs.NO_PACKING
    )


def stages_in(rows: Rows, features: Features | None) -> Iterator[str]:
    """The names of the stages that apply, in order; without features, of all."""
    for row in rows:
        if features is None or row.when(features):
            yield from stages_in(row.run, features) if isinstance(row.run, tuple) else [row.name]


def schedule(rows: Rows, features: Features, left: float) -> Iterator[tuple[str, float]]:
    """The stages that apply, each with its seconds if all before it use theirs.

    Those that run only while there is no packing, or that build one, are taken to end at once.
    """
    for row in (row for row in rows if row.when(features)):
        seconds = row.seconds(features, left)
        if isinstance(row.run, tuple):
            yield from schedule(row.run, features, seconds)
        else:
            yield row.name, seconds
        if row.needs is not Needs.NO_PACKING and not row.once:
            left -= seconds
