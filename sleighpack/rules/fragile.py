"""Only fragile boxes may touch the top of a `fragile` one."""

from typing import Any

from sleighpack.rules.resting import Untouchable


class Fragile(Untouchable):
    name = "fragile"
    reason = "is fragile"

    def forbids(self, lower: Any, upper: Any) -> Any:
        return self.goods.fragile[lower] & ~self.goods.fragile[upper]
