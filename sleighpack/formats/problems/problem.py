"""The `Problem` that users make: that of the core, which here also reads a file and names rules."""

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from sleighpack.core import problem as core
from sleighpack.core.boxes import Box, Boxes, as_boxes
from sleighpack.core.container import Containers, as_containers
from sleighpack.core.options import KEPT_OPTIONS
from sleighpack.rules.catalogue import rule_names


class Problem(core.Problem):
    """Boxes, containers, a goal and the rules.

    `boxes.sides` and `rooms` are whole numbers of 1 / `scale`; `scale` is 1 without decimals.
    `rooms` are what boxes may use, less any padding and with any overhang. A `Packing` counts from
    their corner, and placements from the container's.

    Args:
        boxes: A list of `Box`, or an array with three sides in a row.
        containers: A `Container`, its sides, text such as `120x80x100`, or a list of these. The
            goal carton needs none.
        goal: sleigh, height, load, bins, length or carton. By default it is height for a base, and
            bins otherwise.
        constraints: Rules of your own, each a function of a model (docs/extending.md).
        minimise: An objective in place of the goal's: a function of a model that returns an
            expression, of which less is better.

    Keyword Args:
        rotation (str): For the boxes that state none of their own; any by default.
        clearance (float): Likewise, the least gap between boxes side by side.
        support (float): The share of each box's base that must rest on something.
        maximise (str): What load counts: value (the volume of a box that has none), volume or
            count.
        partial (bool): Bins packs as much as it can, and that as cheaply as it can.
        fixed (object): What is in the containers already: a Result, a Packing, a file or
            placements.
        grid (float): A step, such as 0.5, on which to search and prove if the sides alone give a
            coarser one.
        physics (bool): Keep the rules by which a load arrives (docs/rules.md). By default it is on
            for real goods: with a weight, a unit of length, a named container, a pallet, a door or
            axles.
        stable (bool): No box may fall, at any step of loading or after any stop.
        tolerance (float): A top at most so far under a base counts as touching it.
        every_leg (bool): Axle limits and balance hold after each stop too.
        one_stop (bool): No container holds the goods of two stops.
        prefer (list): Further objectives, or the names stands, central, tight, heavy low, few
            splits, low, short, stops in zones and interlocked. None costs anything in the goal or
            in an earlier one. By default, those that suit the containers are sought.
    """

    def __init__(
        self,
        boxes: Boxes | Iterable[Box] | NDArray[Any],
        containers: Containers | None = None,
        goal: str | None = None,
        *,
        constraints: Iterable[Callable[[Any], object]] = (),
        minimise: Callable[[Any], Any] | None = None,
        **options: Any,
    ) -> None:
        if isinstance(options.get("fixed"), str | os.PathLike) and containers:
            from sleighpack.formats.problems.fixed import read_fixed

            boxes, containers = as_boxes(boxes), as_containers(containers, goal)
            unit, weight_unit = core.units_of(boxes, containers[0])
            options["fixed"] = read_fixed(options["fixed"], unit or None, weight_unit or None)
        super().__init__(
            boxes, containers, goal, constraints=constraints, minimise=minimise, **options
        )

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules in force that not every method keeps; not the implied ones."""
        return rule_names(core.geometry_alone(self))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """An option such as `problem.support` is an attribute too."""
            if name not in KEPT_OPTIONS:
                raise AttributeError(f"a problem has no attribute {name!r}")
            return getattr(self.options, name)
