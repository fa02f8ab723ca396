"""Every method, by name. Its module is imported when it is used, so `--help` can list them."""

from typing import NamedTuple

from sleighpack.core.names import GOALS, RULES

_STACKS = ("sleigh", "height")
_CONTAINERS = ("load", "bins")


class Method(NamedTuple):
    #: "module:function" within the package; the function takes a Problem and a Run.
    home: str
    goals: tuple[str, ...]
    #: The optional rules that it keeps. It refuses a problem with any other.
    rules: tuple[str, ...] = ()
    #: Keyword options of the function, which `solve(options=...)` may set.
    options: tuple[str, ...] = ()


METHODS = {
    "auto": Method("solving.strategy:auto", GOALS, RULES),
    "hybrid": Method("solving.strategy:hybrid", GOALS, RULES),
    "layers": Method("solving.stacking:layers", _STACKS),
    "front": Method("solving.stacking:front", _STACKS),
    "blocks": Method("solving.strategy:blocks", ("height", *_CONTAINERS), RULES),
    "cpsat": Method("solving.exact:cpsat", GOALS),
    "milp": Method("solving.exact:milp", GOALS, (), ("solver",)),
    "ems": Method("heuristics.papers.spaces:ems", _CONTAINERS),
    "dblf": Method("heuristics.papers.spaces:dblf", _CONTAINERS),
    "pso": Method(
        "heuristics.papers.pso:pso", _CONTAINERS, (), ("activation", "particles", "iterations")
    ),
    "grasp": Method(
        "heuristics.papers.grasp:grasp", _CONTAINERS, (), ("alpha", "iterations", "elite")
    ),
    "maxrects": Method("heuristics.papers.maxrects:maxrects", _STACKS, (), ("sorted_share",)),
    "ga-rotation": Method(
        "heuristics.papers.ga_rotation:ga_rotation",
        _STACKS,
        (),
        ("generations", "population", "elite", "selection", "crossover", "mutation"),
    ),
    "shelf": Method("heuristics.papers.ga_order:shelf", _STACKS),
    "ga-order": Method(
        "heuristics.papers.ga_order:ga_order",
        _STACKS,
        (),
        ("population", "crossover", "mutation", "crossovers", "mutations", "patience"),
    ),
    "open-space": Method("heuristics.papers.open_space:open_space", _STACKS, (), ("group",)),
}
