"""Nothing stands on a box that is not `stackable`."""

from typing import Any

from sleighpack.rules.resting import Untouchable


class Stackable(Untouchable):
    name = "stackable"
    reason = "may carry nothing"

    def forbids(self, lower: Any, upper: Any) -> Any:
        return ~self.goods.stackable[lower]
