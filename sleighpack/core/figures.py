"""The keys of a result's `details`, with their types. Each is there only where it has a meaning."""

from typing import Any, Literal, NotRequired, TypedDict


class Figures(TypedDict, total=False):
    """What the check measures of a packing, in the user's units."""

    packed: int
    containers: int
    length: float
    width: float
    height: float
    utilisation: float
    density: float
    order_penalty: int
    least_support: float
    #: How many boxes would fall. Of a load that is too large to judge whole, it counts those that
    #: were found to, and is None if none was.
    falling: int | None
    #: For one article on a pallet: the cases in a layer, and the number of layers. For the methods
    #: layers and layers-lns, `layers` has the ids in each.
    cases_a_layer: int
    layers: int | list[list[Any]]


class Check(TypedDict):
    """How one load fares under one rule."""

    name: str
    #: What the figure and the limit measure, with their unit, and where the limit is from.
    measure: str
    figure: float | None
    limit: float | None
    status: Literal["holds", "fails", "not judged"]
    source: str


class Void(TypedDict):
    """A gap in which cargo could slide, for the crew to fill or brace."""

    corner: list[float]
    size: list[float]


class LoadFigures(TypedDict):
    """One container's load."""

    container: int
    name: str
    boxes: int
    volume: float
    fill: float
    #: These, and the loads on axles, are None where no box has a weight: they are not judged.
    weight: float | None
    gross_weight: float | None
    extent: list[float]
    centre_of_gravity: list[float]
    checks: list[Check]
    #: None for a load of too many boxes to look for them.
    voids: list[Void] | None
    #: What the cargo puts on the front and the rear axle.
    axle_loads: NotRequired[list[float] | None]
    #: With several stops: the `weight`, `centre_of_gravity` and `axle_loads` `after_stop` each.
    legs: NotRequired[list[dict[str, Any]]]


class Details(Figures, total=False):
    """The figures of a packing, and what its run reports."""

    loads: list[LoadFigures]
    warnings: list[str]
    #: Those of the warnings that the check gave: what may go wrong with the load itself.
    dangers: list[str]
    maximised: str
    #: With `keep`: how many boxes of the earlier plan stand elsewhere now.
    moved: int
    #: The `objective` of a better packing that was found without physics, and the `rules` it
    #: breaks.
    without_physics: dict[str, Any]
    #: For each operator its calls, successes, seconds and gain.
    operators: dict[str, dict[str, float]]
    #: How many stretches each design packed, and how many came from a checkpoint.
    stretches: dict[str, int]
    resumed: int
    #: Of an exact model that ran: its variables, constraints and nodes.
    model: dict[str, int]
    #: Without a packing: why, the boxes and rules at odds, and how many containers lack.
    reason: str
    conflict: dict[str, list[Any]]
    more_containers: int
    error: str
    #: Of a packing that is drawn though it fails its check: the faults, and the rows they name.
    faults: list[str]
    faulty_rows: list[int]
