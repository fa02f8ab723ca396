"""Only fragile boxes may touch the top of a `fragile` one."""

from sleighpack.rules.resting import Untouchable
from sleighpack.rules.terms import Terms


class Fragile(Untouchable):
    name = "fragile"
    reason = "is fragile"

    def teach(self, terms: Terms) -> None:
        terms.rests, terms.fragile = True, self.goods.fragile
