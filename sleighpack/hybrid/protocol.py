"""What an operator is, and what it is given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sleighpack.core import score
from sleighpack.core.errors import InputError
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.hybrid.selection import Tally
from sleighpack.rules.checking import is_valid
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget

#: A repack is offered about this many of the boxes left out, and so many further containers.
_OFFERED = 6
_FURTHER_CONTAINERS = 4
#: CP-SAT's deterministic seconds for one repack.
_SOLVER_SECONDS = 0.25


@dataclass(frozen=True)
class Context:
    """What an operator gets beside the packing.

    `problem` is the one given to `solve`, with its ids; `rng` is a seeded numpy generator. The call
    should end within `budget`, whose `left` is in seconds. `progress` is the share of the search's
    time that is used.
    """

    problem: Problem
    rng: np.random.Generator
    budget: Budget
    progress: float = 0.0
    _workers: int = field(default=1, repr=False)

    def left_out(self, packing: Packing, count: int = _OFFERED) -> list[int]:
        """About `count` boxes that a packing lacks, drawn at random, as rows of the problem.

        A row comes once for each copy, and a `together` group comes whole.
        """
        boxes = self.problem.boxes
        fits = np.any(
            [self.problem.turns_in(k) for k in range(len(self.problem.containers))], axis=0
        )
        left = (boxes.quantity - score.counts(self.problem, packing)).clip(0) * fits
        rows = self.rng.permutation(np.repeat(np.arange(len(left)), left.clip(max=count)))[:count]
        labels = set(boxes.together[rows].tolist()) - {""}
        mates = (
            [row for row in np.flatnonzero(left).tolist() if boxes.together[row] in labels]
            if labels
            else []
        )
        alone = [int(row) for row in rows if row not in mates]
        return alone + [row for row in mates for _ in range(left[row])]

    def repack(
        self,
        packing: Packing,
        rows: Iterable[int],
        *,
        offer: Iterable[int] | None = None,
        region: tuple[Ints, Ints] | None = None,
        seconds: float = _SOLVER_SECONDS,
    ) -> Packing | None:
        """Free some `rows` of a packing, and solve that part exactly, under every rule.

        `offer` lists the boxes that may come in, as rows of the problem; by default `left_out`
        chooses. The free boxes may go to their own containers, a few of the emptiest, or a new one;
        with a `region`, a lowest and a highest corner, they stay in that part of their own.
        `seconds` is the solver's deterministic time. Returns a valid packing that is no worse, or
        None if it finds none.
        """
        from sleighpack.models.exact.cpsat import CpSatModel, solve_part
        from sleighpack.models.exact.focus import Focus

        freed = np.unique(np.fromiter(rows, np.int64))
        if len(freed) and not 0 <= freed[0] <= freed[-1] < len(packing):
            raise InputError(
                f"repack takes rows from 0 to {len(packing) - 1}, not {freed.tolist()}"
            )
        offered = self.left_out(packing) if offer is None else [int(row) for row in offer]
        CpSatModel.LIMITS.hold(
            "a number of boxes", len(freed) + len(offered), CpSatModel.LIMITS.boxes
        )
        containers, new_types = self._containers_for(packing, freed, len(offered), region is None)
        focus = Focus(
            self.problem, CpSatModel.LIMITS, packing, freed, offered, containers, new_types, region
        )
        run = Run(self.budget, seed=int(self.rng.integers(2**31)))
        found = solve_part(focus, run, seconds, no_worse=is_valid(self.problem, packing))
        return None if found is None else score.in_order(self.problem, found)

    def _containers_for(
        self, packing: Packing, freed: Ints, offered: int, further: bool
    ) -> tuple[list[int], list[int]]:
        problem, types = self.problem, packing.container_type
        chosen = set(packing.container[freed].tolist())
        if further or not chosen:
            filled = np.bincount(
                packing.container, packing.size.prod(axis=1, dtype=float), len(types)
            )
            emptiest = np.argsort(
                filled - problem.rooms[types].prod(axis=1, dtype=float), kind="stable"
            )
            chosen |= set([k for k in emptiest.tolist() if k not in chosen][:_FURTHER_CONTAINERS])
        spare = problem.available - np.bincount(types, minlength=len(problem.containers))
        wanted = (
            max(np.zeros_like(offered) if problem.may_leave_out else offered, 1)
            if offered or len(spare) > 1 or not chosen
            else 0
        )
        stocked = self.rng.permutation(np.flatnonzero(spare > 0))[:_FURTHER_CONTAINERS].tolist()
        return sorted(chosen), [
            k
            for k in (sorted(stocked) if further or not chosen else [])
            for _ in range(int(min(spare[k], wanted)))
        ]


#: From a valid packing to another, or to None if it has nothing to offer.
Operator = Callable[[Packing, Context], Packing | None]
#: From each operator's account, by name, to the name of the next to call.
Selection = Callable[[Mapping[str, Tally], np.random.Generator], str]
#: Whether to go on from a packing that gains this much on the current one; below 0 it is worse.
Acceptance = Callable[[float, Context], bool]
