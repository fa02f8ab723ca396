"""What a method is given besides the problem, and what it gives back."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from sleighpack.core.notes import Notes
from sleighpack.core.packing import Packing
from sleighpack.runtime.budget import Budget

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Run:
    budget: Budget
    workers: int = 1
    seed: int = 0
    #: A fixed beam width, in place of one that follows the clock.
    effort: int | None = None
    #: Whether the hybrid calls its exact repairs.
    repair: bool = True
    #: A proven bound: a method may stop when it meets it.
    bound: Fraction | None = None
    #: A valid packing to improve on.
    start: Packing | None = None
    stretches: int | None = None
    checkpoint: Path | None = None
    #: A Dask client.
    client: Any = None
    notes: Notes = field(default_factory=Notes)
    #: Told what share of the work is done, by methods that know.
    progress: Callable[[float], None] = lambda _: None

    def share(self, fraction: float) -> "Run":
        return replace(self, budget=self.budget.share(fraction))

    def map(self, work: Callable[[T], R], jobs: Iterable[T]) -> list[R]:
        """Do jobs on the workers' threads; kernels and solvers release the GIL."""
        if self.workers == 1:
            return [work(job) for job in jobs]
        with ThreadPoolExecutor(self.workers) as threads:
            return list(threads.map(work, jobs))


@dataclass(frozen=True)
class Outcome:
    """A method's packing, if any, and what it proved about the whole problem."""

    packing: Packing | None = None
    bound: Fraction | None = None
    infeasible: bool = False
    details: dict[str, Any] = field(default_factory=dict)
