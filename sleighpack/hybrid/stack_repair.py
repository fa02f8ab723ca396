"""The repair that a stacking design calls for a stuck box."""

import numpy as np

from sleighpack.core.problem import OPEN
from sleighpack.heuristics.stacking.job import Stuck
from sleighpack.heuristics.stacking.window import Window
from sleighpack.hybrid.selection import Selector, Tallies, counting
from sleighpack.hybrid.stuck import EXACT, QUICK, Operator, Surroundings
from sleighpack.running.notes import Attempt, Notes

#: Windows of more boxes are not repaired: the work grows with their square.
_MOST_BOXES = 800
_NAME = "The repair of the stack"


class Repairer:
    """Tries the operators, best gain per second first. Gains are in units of height."""

    def __init__(self, tallies: Tallies, repeatable: bool, notes: Notes) -> None:
        self.quick = Selector(QUICK, tallies, repeatable)
        self.exact = Selector(EXACT, tallies, repeatable)
        self.tallies, self.notes, self._last = tallies, notes, Attempt()

    def __call__(self, stuck: Stuck) -> bool:
        """Operators work on a copy, so a fault leaves the stack as it was."""
        if not self._last.failed:
            with self.notes.guard(_NAME) as self._last:
                return self._repair(stuck)
        return False

    def _repair(self, stuck: Stuck) -> bool:
        case = Surroundings(stuck)
        if len(case.window.boxes) > _MOST_BOXES:
            return False
        if self._any(self.quick, case, stuck.gain):
            return True
        lifted, lift = None, stuck.gain
        if stuck.leeway.ceiling == OPEN:
            with counting(self.tallies, "slide and lift") as tally:
                lifted, lift = self._lift_less(case)
                if lifted:
                    tally.succeed(stuck.gain - lift)
        if not stuck.hurried and len(case.spots) and self._any(self.exact, case, lift):
            return True
        if lifted:
            stuck.stack.corner[stuck.box + 1 :, 2] += int(lift)
            lifted.commit(stuck.stack)
        return lifted is not None

    @staticmethod
    def _any(selector: Selector[Operator], case: Surroundings, gain: float) -> bool:
        for name in selector.ranked():
            with selector.calling(name) as tally:
                if selector.operators[name](case):
                    tally.succeed(gain)
                    case.window.commit(case.stuck.stack)
                    return True
        return False

    @staticmethod
    def _lift_less(case: Surroundings) -> tuple[Window | None, float]:
        """The window solved with a smaller lift than plain tucking needs, and that lift."""
        stuck = case.stuck
        best = None
        fails = 0
        works = int(case.stuck.gain)
        later = np.arange(len(case.window.boxes)) > case.row
        while works - fails > 1 + works // 8:
            lift = (fails + works) // 2
            window = case.window.copy()
            window.corner[later, 2] += lift
            if case.push_in(window, case.row, stuck.leeway._replace(high=stuck.leeway.high + lift)):
                best, works = window, lift
            else:
                fails = lift
        return best, works
