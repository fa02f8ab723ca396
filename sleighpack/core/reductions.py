"""The shortcuts that a search or a proof may take, as far as the rules in force allow."""

from enum import Flag, auto


class Reduction(Flag):
    """A shortcut that keeps some best packing, unless a rule says otherwise."""

    NONE = 0
    #: Boxes that agree in every column may be taken as one kind, whatever their ids.
    MERGE = auto()
    #: Copies of one box may be put in order.
    ORDER_COPIES = auto()
    #: Copies beyond what the volume admits may be left out of a load unseen.
    DROP = auto()
    #: Containers of one type may change their numbers.
    RENUMBER = auto()
    #: A box that shares an axis with no other may be given all of it.
    ENLARGE = auto()
    #: A container's load may be mirrored along an axis.
    MIRROR_X = auto()
    MIRROR_Y = auto()
    MIRROR_Z = auto()
    #: Along an axis, boxes may be taken to stand at sums of other boxes' sides.
    SUMS_X = auto()
    SUMS_Y = auto()
    SUMS_Z = auto()
    #: Boxes may fall until they rest.
    SETTLE = auto()
    #: A whole load may be moved over its container's floor.
    SHIFT = auto()
    #: Real positions may be rounded down to the grid, so a proof on the grid holds for all.
    WHOLE_STEPS = auto()

    ALIKE = MERGE | ORDER_COPIES | DROP | RENUMBER
    #: What a rule allows that knows up from down, and no other direction.
    LEVEL = ALIKE | MIRROR_X | MIRROR_Y | SHIFT
    ALL = LEVEL | MIRROR_Z | ENLARGE | SUMS_X | SUMS_Y | SUMS_Z | SETTLE | WHOLE_STEPS

    def only_if(self, condition: object) -> "Reduction":
        """This reduction if the condition holds, and else none."""
        return self if condition else Reduction.NONE


MIRRORS = Reduction.MIRROR_X, Reduction.MIRROR_Y, Reduction.MIRROR_Z
SUMS = Reduction.SUMS_X, Reduction.SUMS_Y, Reduction.SUMS_Z
