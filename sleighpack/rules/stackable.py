"""Nothing stands on a box that is not `stackable`."""

from typing_extensions import override

from sleighpack.rules.resting import Untouchable
from sleighpack.rules.terms import Terms


class Stackable(Untouchable):
    """The rule `stackable`."""

    name = "stackable"
    by_full_support = True
    reason = "may carry nothing"

    @override
    def teach(self, terms: Terms) -> None:
        terms.rests, terms.stackable = True, self.goods.stackable
