"""Turn a near miss into a valid packing: free what is at fault, and ever more around it."""

import numpy as np

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.expressions import clauses
from sleighpack.hybrid.operators.containers import nearest
from sleighpack.hybrid.protocol import Context
from sleighpack.rules.catalogue import of_sort
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.users_rule import UsersRule
from sleighpack.runtime.arrays import Ints

#: The most boxes in a packing that is mended, and the most that are freed or offered.
_MOST_BOXES = 2000
_MOST_FREE = 40
#: CP-SAT's deterministic seconds for each free box.
_SOLVER_SECONDS = 0.02


def _at_fault(packing: Packing, context: Context) -> tuple[Ints, Ints]:
    """The packing's rows in a broken clause, and the copies of each box there that it lacks."""
    problem = context.problem
    involved = np.zeros(problem.count, bool)
    for rule in of_sort(problem, UsersRule):
        for singles in rule.broken(Stowage(problem, packing)):
            involved[singles] = True
    rows = np.flatnonzero(involved[singles := clauses.singles_of(problem, packing)])
    involved[singles] = False
    kinds = np.searchsorted(clauses.first_copies(problem), np.flatnonzero(involved), "right") - 1
    return rows, kinds


def mend(packing: Packing, context: Context) -> Packing | None:
    """A valid packing made from a near miss, or None if the time ends first."""
    problem, rng = context.problem, context.rng
    left = problem.boxes.quantity - score.counts(problem, packing)
    needed = np.repeat(
        np.arange(len(left)), left * (problem.boxes.must_load | (not problem.may_leave_out))
    )
    if len(packing) > _MOST_BOXES or len(needed) > _MOST_FREE:
        return None
    culprits, wanted = _at_fault(packing, context)
    wanted = wanted[~np.isin(wanted, needed)]
    count = 2
    while not context.budget.spent:
        offered = [*needed, *rng.permutation(wanted)[:count]]
        freed = rng.permutation(culprits)[:count]
        if len(packing):
            # What stands highest carries nothing, and so is the easiest to move.
            centre = (
                rng.choice(freed)
                if len(freed)
                else np.argmax(packing.corner[:, 2] * rng.uniform(1, 2, len(packing)))
            )
            freed = np.union1d(
                freed, nearest(packing, packing.container[centre], packing.corner[centre], count)
            )
        seconds = _SOLVER_SECONDS * (len(freed) + len(offered))
        if (mended := context.repack(packing, freed, offer=offered, seconds=seconds)) is not None:
            return mended
        if count >= min(problem.count, _MOST_FREE):
            break
        count += count // 2 + 1
    return None
