"""The keys of a result's `details`, with their types. Each is there only where it has a meaning."""

from typing import Any, NotRequired, TypedDict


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
    #: For one article on a pallet: the cases in a layer, and the layers.
    cases_a_layer: int
    layers: int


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
    #: What the cargo puts on the front and the rear axle.
    axle_loads: NotRequired[list[float] | None]
    #: With several stops: the `weight`, `centre_of_gravity` and `axle_loads` `after_stop` each.
    legs: NotRequired[list[dict[str, Any]]]


class Details(Figures, total=False):
    """The figures of a packing, and what its run reports."""

    loads: list[LoadFigures]
    warnings: list[str]
    maximised: str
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
