"""The problem that a JSON output holds, so that it can be checked and drawn with no other file."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sleighpack.core.boxes import COLUMNS, SIDES, Boxes, make_boxes
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError
from sleighpack.core.fixed import EVERY, OBSTACLE, TRAITS
from sleighpack.core.names import name_of
from sleighpack.core.numbers import in_units
from sleighpack.core.options import KEPT_OPTIONS, OPTIONS
from sleighpack.core.origin import Origin, Reading
from sleighpack.core.problem import Problem
from sleighpack.formats.problems import problem as problems
from sleighpack.formats.results.steps import descriptions_of
from sleighpack.rules.stowage import goods_rows

_PLACE = "x", "y", "z", *SIDES


def _cells(column: np.ndarray) -> list[Any]:
    """JSON has no infinity and no NaN, so those defaults are null."""
    is_float = column.dtype.kind == "f"
    return list((np.where(np.isfinite(column), column, None) if is_float else column).tolist())  # type: ignore[call-overload]


def columns_of(problem: Problem) -> dict[str, Any]:
    """The boxes, column by column. Sides are whole numbers of 1 / `scale`."""
    boxes, finer = problem.boxes, problem.scale // problem.stated_scale
    found = {"scale": problem.stated_scale, "id": boxes.ids.tolist()}
    found |= dict(zip(SIDES, (boxes.sides // finer).T.tolist(), strict=True))
    found |= {name: _cells(getattr(boxes, name)) for name in COLUMNS if boxes.states(name)}
    if not (problem.may_leave_out and problem.options.maximise == "value"):
        found.pop("value", None)  # It may be a price that the plan's readers should not see.
    if boxes.origin.incomplete:
        found["incomplete"] = [[str(name), *rest] for name, *rest in boxes.origin.incomplete]
    if described := descriptions_of(problem):
        found["description"] = described
    return found | ({"uncounted": True} if boxes.origin.is_uncounted else {})


def _fixed(problem: Problem) -> list[dict[str, Any]]:
    fixed, goods, found = problem.fixed, problem.goods, []
    for k, row in enumerate(goods_rows(problem).tolist() if fixed else ()):
        assert fixed is not None
        corner = fixed.corner[k] + problem.insets[0] * np.array([1, 1, 0])
        record: dict[str, Any] = {"id": str(goods.ids[row]).rsplit(" (fixed row", 1)[0]}
        record |= {
            name: in_units(n, problem.scale)
            for name, n in zip(_PLACE, [*corner, *fixed.size[k]], strict=True)
        }
        for name in ("container", "container_type"):
            record |= (
                {name: int(number) + 1} if (number := getattr(fixed, name)[k]) != EVERY else {}
            )
        for name in TRAITS if fixed.box[k] == OBSTACLE else ():
            record[name] = _cells(getattr(goods, name)[row : row + 1])[0]
        found.append(record)
    return found


def setting_of(problem: Problem) -> dict[str, Any]:
    """All but the boxes. Functions of the user's are only named."""
    containers = [
        {
            option.name: value
            for option in fields(c)
            if (value := getattr(c, option.name)) != option.default
        }
        for c in (() if problem.is_boundless else problem.containers)
    ]
    found: dict[str, Any] = {"goal": problem.goal, "containers": containers}
    found |= {name: getattr(problem.options, name) for name in KEPT_OPTIONS}
    found |= dict(zip(("unit", "weight_unit"), problem.units, strict=True))
    found["prefer"] = [preference for preference in problem.prefer if isinstance(preference, str)]
    functions = (*problem.constraints, *problem.prefer, problem.minimise)
    found["functions"] = [name_of(function) for function in functions if callable(function)]
    found["grid"] = 1 / problem.scale if problem.scale > problem.stated_scale else None
    if problem.is_physics_waived:
        found["physics_waived"] = True
    return found | {"fixed": _fixed(problem)}


def is_the_same(problem: Problem, stored: Problem) -> bool:
    """Whether two problems have the same boxes, containers, goal and rules."""

    def essence(one: Problem) -> list[Any]:
        columns = columns_of(one)
        columns = {name: columns.get(name) for name in ("scale", *SIDES, *COLUMNS)}
        return [setting_of(one) | {"prefer": None, "unit": None, "weight_unit": None}, columns]

    return essence(problem) == essence(stored)


def _boxes(columns: Mapping[str, Any], origin: Origin) -> Boxes:
    count, given = len(columns["id"]), {}
    for name in columns.keys() & set(COLUMNS):
        missing = math.nan if name == "value" else math.inf
        given[name] = [missing if cell is None else cell for cell in columns[name]]
    sides = np.array([columns[side] for side in SIDES]).T.reshape(count, 3)
    scale, described = columns["scale"], columns.get("description")
    if (
        (count and sides.dtype.kind != "i")
        or scale not in [10**k for k in range(7)]
        or len(described or sides) != count
    ):
        raise ValueError("its sides must be whole numbers, at a scale of 1 to a million")
    if not all(0 <= mask < 64 for mask in given.get("turns", ())):
        raise ValueError("its turns must be from 0 to 63")
    carried = (("description", described),) if described else ()
    incomplete = tuple((name, int(n), str(why)) for name, n, why in columns.get("incomplete", ()))
    origin = replace(
        origin, carried=carried, incomplete=incomplete, is_uncounted=bool(columns.get("uncounted"))
    )
    return make_boxes(sides, columns["id"], scale, origin, **given)


def restored(
    setting: Mapping[str, Any], columns: Mapping[str, Any], source: str, stated: Mapping[str, Any]
) -> Problem:
    """Make the problem again. Options that are `stated` take the place of the stored ones."""
    try:
        told = [
            f"{source}: {name} is a Python function, which a file cannot hold; it is left out here."
            for name in setting["functions"]
        ]
        units: dict[str, Any] = {name: setting[name] or None for name in ("unit", "weight_unit")}
        boxes = _boxes(
            columns, Origin(source, reading=Reading(source, warnings=tuple(told), **units))
        )
        options = {name: setting[name] for name in OPTIONS if name in setting}
        options.setdefault("physics", False)  # Its release knew none.
        options |= {"fixed": setting["fixed"] or None, "prefer": options["prefer"] or None}
        options["containers"] = [Container(**record) for record in setting["containers"]]
        options |= {name: value for name, value in stated.items() if value is not None}
        if stated.get("rotation"):
            boxes = replace(boxes, turns=np.zeros_like(boxes.turns))
        problem = problems.Problem(boxes, **options)
        problem.is_physics_waived = (
            bool(setting.get("physics_waived")) and not problem.options.physics
        )
        return problem
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{source}: the problem in it is damaged: {error!r}") from None
