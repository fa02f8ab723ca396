"""Every method, by name. Its module is imported when it is used, so `--help` can list them."""

from typing import NamedTuple

from sleighpack.core.goals import GOALS

#: The methods that solve a model, and take their library's options.
EXACT = "cpsat", "milp"
_STACKS = ("sleigh", "height")
_CONTAINERS = ("load", "bins")


class Method(NamedTuple):
    """Where a method's code is, and which goals, rules and options it takes."""

    #: "module:function" within the package, which takes a Problem and a Run; None for a plan.
    home: str | None
    goals: tuple[str, ...]
    #: Whether it keeps every rule. If not, it refuses a problem with any but a weight limit.
    keeps_rules: bool = False
    #: Keyword options of the function, which `solve(options=...)` may set.
    options: tuple[str, ...] = ()


METHODS = {
    "auto": Method(None, GOALS, True),
    "hybrid": Method(None, GOALS, True),
    "layers": Method("solving.stacking.stretches:layers", _STACKS),
    "layers-lns": Method("solving.stacking.stretches:layers_lns", _STACKS, False, ("library",)),
    "front": Method("solving.stacking.stretches:front", _STACKS),
    "blocks": Method(None, GOALS[1:], True),
    "cpsat": Method(None, GOALS, True),
    "milp": Method(None, GOALS, True, ("solver",)),
    "ems": Method("heuristics.papers.spaces:ems", _CONTAINERS),
    "dblf": Method("heuristics.papers.spaces:dblf", _CONTAINERS),
    "pso": Method(
        "heuristics.papers.pso:pso", _CONTAINERS, False, ("activation", "particles", "iterations")
    ),
    "grasp": Method(
        "heuristics.papers.grasp:grasp", _CONTAINERS, False, ("alpha", "iterations", "elite")
    ),
    "maxrects": Method("heuristics.papers.maxrects:maxrects", _STACKS, False, ("sorted_share",)),
    "ga-rotation": Method(
        "heuristics.papers.ga_rotation:ga_rotation",
        _STACKS,
        False,
        ("generations", "population", "elite", "selection", "crossover", "mutation"),
    ),
    "shelf": Method("heuristics.papers.ga_order:shelf", _STACKS),
    "ga-order": Method(
        "heuristics.papers.ga_order:ga_order",
        _STACKS,
        False,
        ("population", "crossover", "mutation", "crossovers", "mutations", "patience"),
    ),
    "open-space": Method("heuristics.papers.open_space:open_space", _STACKS, False, ("group",)),
}
