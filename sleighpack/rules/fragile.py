"""Only fragile boxes may touch the top of a `fragile` one."""

from typing_extensions import override

from sleighpack.rules.resting import Untouchable
from sleighpack.rules.terms import Terms


class Fragile(Untouchable):
    """The rule `fragile`."""

    name = "fragile"
    reason = "is fragile"

    @override
    def teach(self, terms: Terms) -> None:
        terms.rests, terms.fragile = True, self.goods.fragile
