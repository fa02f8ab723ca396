"""What a method is given besides the problem, and what it gives back."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from sleighpack.core.packing import Packing
from sleighpack.running.notes import Notes
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import meter

T = TypeVar("T")
R = TypeVar("R")
#: Up to so many boxes, a search that has stalled is not likely to gain more.
MOST_STALLING = 100


@dataclass(frozen=True)
class Run:
    """The time, workers, seed and hooks of one solve, or of one stage of it."""

    budget: Budget
    workers: int = 1
    seed: int = 0
    #: For a stack in stretches: a fixed beam width, in place of one that follows the clock.
    effort: int | None = None
    #: Whether the hybrid calls its exact repairs.
    repair: bool = True
    #: A proven bound: a method may stop when it meets it.
    bound: Fraction | None = None
    #: An objective that is all that is wanted of a borrowed search.
    enough: Fraction | None = None
    #: A valid packing to improve on.
    start: Packing | None = None
    #: No time limit was given, so a search may end once it has stalled.
    may_stall: bool = False
    stretches: int | None = None
    checkpoint: Path | None = None
    #: A Dask client.
    client: Any = None
    notes: Notes = field(default_factory=Notes)
    #: Takes each packing that a search finds, and keeps the best.
    offer: Callable[[Any], object] = lambda _: None
    #: Gives the best packing that any worker has offered so far.
    best: Callable[[], Packing | None] = lambda: None
    #: The names of the stages that are left out.
    skip: frozenset[str] = frozenset()
    #: The user's operators, and what chooses among operators and accepts their results.
    operators: tuple[Callable[..., Any], ...] = ()
    selection: Callable[..., str] | None = None
    acceptance: Callable[..., bool] | None = None
    #: Told what share of the work is done, by methods that know.
    progress: Callable[[float], None] = lambda _: None

    @property
    def is_customised(self) -> bool:
        """Whether the user joins or steers the large neighbourhood search."""
        return bool(self.operators or self.selection or self.acceptance)

    def within(self, budget: Budget, **changes: Any) -> "Run":
        """As `replace`, but quicker, since a small order makes a dozen copies."""
        vars(copy := object.__new__(Run)).update(vars(self), budget=budget, **changes)
        return copy

    def share(self, fraction: float) -> "Run":
        """The same run, with a share of the time that is left."""
        return self.within(self.budget.share(fraction))

    def on_each_worker(self, search: Callable[[int], object]) -> None:
        """Each worker searches with a seed of its own."""
        self.map(search, range(self.seed, self.seed + self.workers))

    def map(self, work: Callable[[T], R], jobs: Iterable[T]) -> list[R]:
        """Do jobs on the workers' threads; kernels and solvers release the GIL.

        On a meter they take turns, each from the same reading, so that none can overtake another.
        """
        if self.workers == 1:
            return [work(job) for job in jobs]
        if current := meter():
            began, results = current.seconds, []
            for job in jobs:
                ended, current.seconds = current.seconds, began
                results.append(work(job))
                current.seconds = max(current.seconds, ended)
            return results
        with ThreadPoolExecutor(self.workers) as threads:
            return list(threads.map(work, jobs))


@dataclass(frozen=True)
class Outcome:
    """A method's packing, if any, and what it proved about the whole problem."""

    packing: Packing | None = None
    bound: Fraction | None = None
    infeasible: bool = False
    details: dict[str, Any] = field(default_factory=dict)
    #: The step of the positions for which the bound or the infeasibility holds; None is for all.
    grid: Fraction | None = None
    #: The stages that gave the packing and the bound.
    found_by: str | None = None
    bounded_by: str | None = None
    #: For each preference, a bound among the packings that are no worse in all before it.
    preferred: Sequence[Fraction | None] = ()
