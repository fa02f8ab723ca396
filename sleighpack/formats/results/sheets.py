"""Results as tables: placements, containers, the boxes left out, and orders."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from sleighpack.core.boxes import SIDES
from sleighpack.core.errors import InputError
from sleighpack.core.problem import Problem
from sleighpack.core.result import FaultyOrderError, LeftOut, Placement, Result, placements
from sleighpack.formats.problems.statement import columns_of, setting_of
from sleighpack.formats.results import people
from sleighpack.formats.results.placements import HEADER, LAYOUT, VERSION
from sleighpack.formats.results.steps import Step, noun_of, step_numbers, steps_of
from sleighpack.formats.tables import words
from sleighpack.formats.tables.cells import Typed
from sleighpack.rules.checking import describe_loads

Row = dict[str, Any]
#: Columns of the user's, each with its title.
Columns = Sequence[tuple[str, Any]]


class Extent(Enum):
    """Which columns go with the placements."""

    #: For a CSV: none but the version of the format.
    BARE = auto()
    #: For JSON, which is sent to others: the user's columns that the plan uses.
    USED = auto()
    #: For a workbook: the version, all of the user's columns, and the step.
    WHOLE = auto()


@functools.lru_cache(256)
def free_title(title: str) -> str:
    """A header of the user's, which must not be taken for one of the placements' own."""
    is_own = any(claim.tier <= words.NAME for claim in LAYOUT.claims(title))
    return f"input {title}" if is_own or title == "container_name" else title


def _typed(cell: Any) -> Any:
    """A number only where writing it gives the same text: `007` stays as it is."""
    if isinstance(cell, Typed):
        return cell.value
    text = str(cell).strip()
    if text[:1].isdigit() and len(text) < 16 and text.isascii():
        for number in (int, float):
            try:
                return number(text) if str(number(text)) == text else text
            except ValueError:
                continue
    return text or None


def loads_of(result: Result) -> list[Row]:
    """The figures of each load of a result."""
    if "loads" in result.details or result.packing is None:
        return list(map(dict, result.details.get("loads", ())))
    return describe_loads(result.problem, result.packing, "faults" not in result.details)


def unpacked(outcome: Result | InputError) -> Sequence[LeftOut]:
    """All that an order has and its plan lacks."""
    if isinstance(outcome, InputError):
        return outcome.left_out if isinstance(outcome, FaultyOrderError) else ()
    if outcome.packing is not None:
        return outcome.left_out
    boxes, known = outcome.problem.boxes, {row.id for row in outcome.left_out}
    rows = zip(boxes.ids.tolist(), boxes.quantity.tolist(), strict=True)
    others = (LeftOut(*row, "its order was not packed") for row in rows if row[0] not in known)
    return [*outcome.left_out, *others]


def users_columns(problem: Problem, extent: Extent = Extent.WHOLE) -> Columns:
    """The columns of a problem's table that an output repeats, as plain values."""
    origin = problem.boxes.origin
    columns = origin.carried + origin.private if extent is Extent.WHOLE else origin.carried
    return [(title, list(map(_typed, cells))) for title, cells in columns]


class Report(NamedTuple):
    """One result, or one for each order; then `title` heads the column that names them.

    Containers are numbered on from order to order. If the one result's boxes are the containers of
    another, that is the `inner` one. For results that were read from a JSON plan, `columns` may
    give back the user's columns of each, or of the inner one.
    """

    results: Mapping[str, Result | InputError]
    title: str | None = None
    inner: Result | None = None
    columns: Mapping[str, Columns] | None = None

    @property
    def goods(self) -> str:
        """What the boxes are called, if they are the containers of the inner result."""
        if self.inner is None:
            return ""
        problem, packing = self.inner.problem, self.inner.packing
        nouns = {noun_of(problem, k) for k in (packing.container_type if packing else ())}
        return nouns.pop() if len(nouns) == 1 else "load"

    @property
    def contents(self) -> "Report":
        """The report of the inner result."""
        return Report({"": self.inner} if self.inner else {}, columns=self.columns)

    def solved(self) -> Iterator[tuple[str, Result, int]]:
        """Each result with its name, and the number of containers before it."""
        before = 0
        for name, result in self.results.items():
            if isinstance(result, Result):
                yield name, result, before
                before += 0 if result.packing is None else len(result.packing.container_type)

    def _label(self, name: str) -> Row:
        return {} if self.title is None else {free_title(self.title): name}

    @property
    def header(self) -> list[str]:
        """Of the placements, where there are none."""
        return [*HEADER, *self._label("")]

    def placements(self, extent: Extent) -> Iterator[Row]:
        """A row for each packed box."""
        for name, result, before in self.solved():
            if (packing := result.packing) is None:
                continue
            problem, head = result.problem, Row()
            if extent is not Extent.USED:
                head["format"] = VERSION
                if problem.is_real:
                    head["physics"] = "yes" if problem.options.physics else "no"
            named = any(container.name for container in problem.containers)
            names = (
                [container.name or str(container) for container in problem.containers]
                if named
                else []
            )
            carried, label = dict[str, Any](), self._label(name)
            columns: Columns = ()
            if extent is not Extent.BARE and self.inner is None:
                columns = (self.columns or {}).get(name) or users_columns(problem, extent)
            for title, column in columns:
                while (title := free_title(title)) in carried or title in label:
                    title += " (2)"
                carried[title] = column
            numbers = step_numbers(problem, packing) if extent is Extent.WHOLE else None
            title = "step number" if "step" in (*carried, *label) else "step"
            for k, (box, placed) in enumerate(
                zip(packing.box.tolist(), placements(problem, packing), strict=True)
            ):
                row = dict(zip(Placement._fields, placed, strict=True), **head)
                row["container"] += before
                if named:
                    row["container_name"] = names[placed.container_type - 1]
                row |= label | {name: cells[box] for name, cells in carried.items()}
                yield row | ({title: numbers[k] or None} if numbers else {})

    def containers(self) -> Iterator[Row]:
        """A row for each container that is used."""
        for name, result, before in self.solved():
            for load in loads_of(result):
                yield self._label(name) | load | {"container": load["container"] + before}

    def checks(self) -> Iterator[Row]:
        """A row for each check of each load."""
        for name, result, before in self.solved():
            for load in loads_of(result):
                place = self._label(name) | {"container": load["container"] + before}
                yield from (place | check for check in load["checks"])

    def voids(self) -> Iterator[Row]:
        """A row for each void, with its corner and its size."""
        for name, result, before in self.solved():
            for load in loads_of(result):
                place = self._label(name) | {"container": load["container"] + before}
                for void in load["voids"] or ():
                    lengths = *void["corner"], *void["size"]
                    yield place | dict(zip(("x", "y", "z", *SIDES), lengths, strict=True))

    def steps(self) -> Iterator[Row]:
        """A row for each step of loading."""
        for name, result, before in self.solved():
            for step in (
                steps_of(result.problem, result.packing, self.goods) if result.packing else ()
            ):
                cells = dict(zip(Step._fields[:-1], step, strict=False))
                yield cells | {"container": step.container + before} | self._label(name)

    def articles(self) -> Iterator[Row]:
        """A row for each article, with the containers that it is in."""
        for name, result, before in self.solved():
            for row in people.article_rows(result):
                places = ", ".join(str(number + before) for number in row["containers"])
                yield self._label(name) | row | {"containers": places}

    def statement(self) -> Row:
        """The problems, as `statement.py` reads them. Orders share all but their boxes."""
        problems = {name: result.problem for name, result, _ in self.solved()}
        boxes = {name: columns_of(problem) for name, problem in problems.items()}
        listed = {"boxes": boxes[""]} if self.title is None else {"by": self.title, "orders": boxes}
        return setting_of(next(iter(problems.values()))) | listed

    def left_out(self) -> Iterator[Row]:
        """A row for each box that has no place."""
        for name, outcome in self.results.items():
            yield from (self._label(name) | row._asdict() for row in unpacked(outcome))

    def orders(self) -> Iterator[Row]:
        """A row for each order, with its status or its fault."""
        empty = dict.fromkeys(("objective", "bound", "boxes", "packed", "containers", "fill"))
        for name, outcome in self.results.items():
            if isinstance(outcome, InputError):
                yield self._label(name) | {
                    "status": "error",
                    **empty,
                    "names": None,
                    "note": str(outcome),
                }
                continue
            details, names = outcome.details, [load["name"] for load in loads_of(outcome)]
            figures = (
                outcome.objective,
                outcome.bound,
                outcome.problem.count,
                details.get("packed", 0),
                len(names),
            )
            notes = [details.get("error"), details.get("reason"), *outcome.warnings]
            notes += (
                [f"The proof is for positions in steps of {outcome.grid}."] if outcome.grid else []
            )
            yield self._label(name) | {
                "status": "error" if "error" in details else outcome.status,
                **dict(
                    zip(
                        empty,
                        (*figures, details.get("utilisation", details.get("density"))),
                        strict=True,
                    )
                ),
                "names": ", ".join(names) or None,
                "note": " ".join(filter(None, notes)) or None,
            }

    def summary(self) -> Row:
        """For orders, `status` and the sums are about all of them."""
        if self.title is None:
            return next(self.solved())[1].summary()
        orders = list(self.orders())
        statuses = [row["status"] for row in orders]
        worst = ("error", "infeasible", "unknown", "feasible")
        status = next((status for status in worst if status in statuses), "optimal")
        packed = [row for row in orders if row["objective"] is not None]
        lacking = len(orders) - len(packed)
        sums = {name: sum(row[name] or 0 for row in packed) for name in ("objective", "bound")}
        return {
            "status": "unknown" if status == "error" else status,
            **({"reason": f"{lacking:,} orders were not packed"} if lacking else {}),
            **sums,
            "grid": max(
                filter(None, (problem_of_order.grid for _, problem_of_order, _ in self.solved())),
                default=None,
            ),
            "seconds": sum(result.seconds for _, result, _ in self.solved()),
            "statuses": {status: statuses.count(status) for status in dict.fromkeys(statuses)},
            **{name: sum(row[name] for row in packed) for name in ("packed", "containers")},
            "orders": orders,
            "loads": list(self.containers()),
            "left_out": list(self.left_out()),
        }
