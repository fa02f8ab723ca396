"""Figures as people read them: with units, in cubic metres, and to sensible digits."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sleighpack.core import score, units
from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.results.steps import descriptions_of
from sleighpack.rules.axles import axles_of

Row = dict[str, Any]
#: What stands in place of a figure for which the input lacks the data.
NOT_JUDGED = "not judged"
CREWS_JOB = "Lashing, wrapping and filling the voids are still the crew's job."


def rounded(value: float, digits: int = 4) -> int | float:
    """To so many digits, but never coarser than a whole number."""
    return round(value) if abs(value) >= 10 ** (digits - 1) else plain(float(f"{value:.{digits}g}"))


def amount(value: float, unit: str = "") -> str:
    """A number with its unit, in groups of three digits."""
    return f"{round(value, 9):,.15g} {unit}".strip()


def volume_in(problem: Problem, volume: float) -> tuple[float, str]:
    """In cubic metres or feet, if the unit of the sides is known."""
    if not (length := problem.units[0]):
        return volume, ""
    larger = "ft" if length in ("in", "ft") else "m"
    return rounded(float(units.factor(length, larger)) ** 3 * volume, 5), f"{larger}³"


def measure_of(problem: Problem) -> str:
    """What the objective is called."""
    counts = all(container.cost == 1 for container in problem.containers)
    by_value = problem.options.maximise == "value" and problem.boxes.states("value")
    loaded = (
        "number of boxes"
        if problem.options.maximise == "count"
        else "value"
        if by_value
        else "volume"
    )
    names = {"load": f"{loaded} loaded", "bins": "number of containers" if counts else "cost"}
    return "objective" if problem.minimise else names.get(problem.goal, problem.goal.measure)


def objective_text(problem: Problem, value: float) -> str:
    """A value of the objective, with its unit."""
    if (name := measure_of(problem)).startswith("volume"):
        return amount(*volume_in(problem, value))
    return amount(value, problem.units[0] if name in ("height", "length") else "")


def titled(name: str, unit: str) -> str:
    """A column's title, with its unit if there is one."""
    return f"{name} ({unit})" if unit else name


def has_axles(problem: Problem) -> bool:
    """Whether the loads on axles are reported for some type of container."""
    return any(axles_of(problem, container) for container in problem.containers)


def check_rows(loads: Sequence[Mapping[str, Any]]) -> list[Row]:
    """Each check once, for the load that fares worst under it."""
    worst: dict[tuple[str, str], tuple[tuple[float, ...], Row]] = {}
    for load in loads:
        for check in load["checks"]:
            figure, key = check["figure"] or 0, (check["name"], check["measure"])
            nearness = -abs((check["limit"] or 0) - figure)
            badness = ("holds", NOT_JUDGED, "fails").index(check["status"]), nearness
            row = {"rule": key[0], "status": check["status"], "worst in": load["container"]}
            row |= {name: check[name] for name in ("figure", "limit", "measure", "source")}
            if key not in worst or badness > worst[key][0]:
                worst[key] = badness, row
    return [row for _, row in worst.values()]


def _balance(problem: Problem, figures: Mapping[str, Any]) -> Row:
    length, weight = problem.units
    found = {
        titled("centre of gravity", length): " / ".join(
            amount(rounded(x)) for x in figures["centre_of_gravity"]
        )
    }
    if has_axles(problem):
        loads = figures.get("axle_loads", ())
        found[titled("front / rear axle", weight)] = (
            NOT_JUDGED if loads is None else " / ".join(amount(rounded(x)) for x in loads)
        )
    return found


def cost_of(result: Result, number: int) -> float:
    """The cost of the container with this number."""
    assert result.packing is not None
    return result.problem.containers[int(result.packing.container_type[number - 1])].cost


def container_row(result: Result, load: Mapping[str, Any]) -> Row:
    """The figures of one load, as a row of the table of containers."""
    problem, (length, weight) = result.problem, result.problem.units
    volume, cubic = volume_in(problem, load["volume"])
    row = {name: load[name] for name in ("container", "name", "boxes", "fill")}
    row[titled("volume", cubic)] = volume
    if problem.goods.states("weight"):
        row[titled("cargo", weight)], row[titled("gross", weight)] = (
            rounded(load[key], 5) for key in ("weight", "gross_weight")
        )
    elif any(container.limits_weight for container in problem.containers):
        row["weights"] = NOT_JUDGED
    if problem.is_real and not (problem.is_on_pallets or problem.is_for_parcels):
        row["voids to fill"] = NOT_JUDGED if load["voids"] is None else len(load["voids"])
    if any(container.cost != 1 for container in problem.containers):
        row["cost"] = cost_of(result, load["container"])
    return (
        row
        | {titled("uses", length): " × ".join(map(amount, load["extent"]))}
        | _balance(problem, load)
    )


def leg_rows(problem: Problem, load: Mapping[str, Any]) -> Iterator[Row]:
    """The weights that are left after each stop, as rows of a table."""
    for leg in load.get("legs", ()):
        cargo = NOT_JUDGED if leg["weight"] is None else rounded(leg["weight"], 5)
        row = {"container": load["container"], "after stop": leg["after_stop"]}
        yield row | {titled("cargo", problem.units[1]): cargo} | _balance(problem, leg)


def article_rows(result: Result) -> Iterator[Row]:
    """The totals of each article, and the containers that it is in."""
    problem, boxes = result.problem, result.problem.boxes
    if (packing := result.packing) is None:
        return
    counts, described = score.counts(problem, packing).tolist(), descriptions_of(problem)
    places: list[list[int]] = [[] for _ in counts]
    for pair in np.unique(packing.container * len(boxes) + packing.box).tolist():
        places[pair % len(boxes)].append(pair // len(boxes) + 1)
    volumes = (boxes.sides.prod(axis=1, dtype=float) / problem.scale**3).tolist()
    weights = boxes.weight.tolist() if boxes.states("weight") else None
    copies = counts if boxes.origin.is_uncounted else boxes.quantity.tolist()

    @functools.lru_cache(1 << 12)
    def totals(volume: float, weight: float | None) -> Row:
        volume, cubic = volume_in(problem, volume)
        row: Row = {titled("volume", cubic): plain(volume)}
        if weight is not None:
            row[titled("weight", problem.units[1])] = rounded(weight, 5)
        return row

    for k, name in enumerate(boxes.ids.tolist()):
        yield {
            "id": str(name),
            **({"description": described[k]} if described else {}),
            "packed": counts[k],
            "of": copies[k],
            **totals(counts[k] * volumes[k], counts[k] * weights[k] if weights else None),
            "containers": places[k],
        }
