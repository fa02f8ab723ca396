"""The instances of a comparison: their classes, their names and their best known values."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sleighpack.core.errors import InputError
from sleighpack.core.problem import Problem
from sleighpack.formats.problems.reading import read, table_in
from sleighpack.formats.tables.cells import Numbers, distinct
from sleighpack.formats.tables.headers import Layout
from sleighpack.solving.api import require_problem

Source = Problem | str | os.PathLike[str]
Instances = Mapping[str, Iterable[Source]] | Iterable[Source]
BestKnown = Mapping[Any, Any] | str | os.PathLike[str]
_BEST_KNOWN = Layout(
    {"instance": "instance name file path", "best": "best bestknown value objective optimum"}
)


class Case(NamedTuple):
    """An instance, with its number among those of its class and size, and its first seed."""

    group: str
    number: int
    name: str
    problem: Problem
    seed: int


def _stem(problem: Problem) -> str | None:
    origin = problem.boxes.origin
    return None if origin.lines is None or origin.unit != "line" else Path(origin.source).stem


def _problem(source: Source) -> Problem:
    problem = read(source) if isinstance(source, str | os.PathLike) else source
    require_problem(problem)
    return problem


def cases_of(instances: Instances) -> list[Case]:
    """Without stated classes, a file's class is its name without the size and the number."""
    if isinstance(instances, Mapping):
        pairs = [(group, _problem(source)) for group, some in instances.items() for source in some]
    else:
        sources = [instances] if isinstance(instances, str | os.PathLike | Problem) else instances
        problems = list(map(_problem, sources))
        names = (_stem(problem) or problem.boxes.origin.source for problem in problems)
        pairs = list(
            zip((re.sub(r"(_n\d+)?([_-]\d+)?$", "", n) for n in names), problems, strict=True)
        )
    cases, in_group, of_size, of_name = [], Counter[str](), Counter[object](), Counter[str]()
    for group, problem in pairs:
        of_size[group, problem.count] += 1
        name = _stem(problem) or f"{group}_n{problem.count}_{of_size[group, problem.count]:02}"
        seed = in_group[group] if isinstance(instances, Mapping) else of_name[name]
        in_group[group], of_name[name] = in_group[group] + 1, of_name[name] + 1
        cases.append(Case(group, in_group[group], name, problem, seed))
    return cases


def _from_file(path: Path) -> dict[str, float]:
    table = table_in(path, [_BEST_KNOWN])
    table.require(_BEST_KNOWN.names)
    numbers = Numbers(table, ["best"])
    values, places = distinct(table, "best", lambda cell: float(numbers.parse(cell)))
    return {
        str(name): values[place]
        for name, place in zip(table.columns["instance"], places, strict=True)
    }


def best_known_of(cases: list[Case], given: BestKnown | None) -> list[float | None]:
    """A value for each case, by its name, by its class and number, or from a list for its class."""
    if given is None:
        return [None] * len(cases)
    known: dict[Any, Any] = dict(given) if isinstance(given, Mapping) else _from_file(Path(given))
    for key, value in list(known.items()):
        if isinstance(value, Iterable):
            known |= {(key, number): each for number, each in enumerate(value, 1)}
            del known[key]
        elif isinstance(key, str):
            known.setdefault(Path(key).stem, value)
    keys = [(case.name, (case.group, case.number), case.group) for case in cases]
    found = [next((known[key] for key in some if key in known), None) for some in keys]
    if cases and all(value is None for value in found):
        raise InputError(
            f"the best known values name none of the instances, such as {cases[0].name}"
        )
    return found
