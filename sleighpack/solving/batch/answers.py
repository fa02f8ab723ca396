"""What is kept of a result, so that it serves an equal problem, another process or a later run."""

import hashlib
import json
import logging
import threading
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core.boxes import traits
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Improvement, Preference, Result, StageRecord
from sleighpack.formats.output import check_writable
from sleighpack.rules.catalogue import of_sort, rule_names
from sleighpack.rules.grid import unproved_step
from sleighpack.rules.objectives import objectives_of
from sleighpack.rules.users_rule import UsersRule
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.verdicts import flaw_in
from sleighpack.view import notebook

VERSION = 1
#: Plain values, as JSON holds them.
Answer = dict[str, Any]
_FIELDS = "status", "objective", "bound", "seconds", "method", "interrupted"
_SOURCES = "found_by", "bounded_by"
#: A line of a checkpoint may hold these keys. Lines of the first release have no sum and no grid.
_KEYS = {
    "key",
    "sum",
    "grid",
    "details",
    "history",
    "box",
    "stages",
    "preferences",
    *_SOURCES,
    *_FIELDS,
}
_ARRAYS = "corner", "size", "container", "container_type"
_log = logging.getLogger("sleighpack")


class Identity(NamedTuple):
    """Equal problems have one `key`, and the same box at each place of `rows`."""

    key: str
    rows: Ints
    #: The key that stored checkpoints may have. It lacks what changes neither validity nor bounds.
    earlier_key: str = ""


class _StoredName:
    """A container as the keys of stored checkpoints spell it: by its fields up to the axles."""

    def __init__(self, container: Container) -> None:
        self.text = repr(container).partition(", door=")[0] + ")"

    def __repr__(self) -> str:
        return self.text


def identity(problem: Problem, settings: object) -> Identity:
    """A key that equal problems with equal settings share, and the order of rows behind it."""
    boxes, rows = problem.boxes, np.arange(len(problem.boxes))
    table = np.column_stack([boxes.sides, boxes.quantity, boxes.turns, traits(boxes, rows)])
    stated = [
        name
        for name in vars(boxes)
        if name not in ("ids", "sides", "scale", "origin") and boxes.states(name)
    ]
    parts: list[Any] = [
        settings,
        tuple(map(_StoredName, problem.containers)),
        stated,
        boxes.scale,
        problem.waived,
    ]
    options = problem.options
    parts += [problem.goal, options.support, options.maximise, options.partial]
    # What earlier releases lacked counts only where it is used, so that their checkpoints serve.
    parts += [name for name in ("stable", "every_leg", "one_stop") if getattr(options, name)]
    if options.tolerance:
        parts.append(options.tolerance)
    if problem.insets.any():
        parts.append(problem.insets)
    parts += [container.door for container in problem.containers if "door" in rule_names(problem)]
    if problem.is_on_pallets and "stop" in rule_names(problem):
        parts.append("pallets")
    if problem.has_objectives:
        objectives = objectives_of(problem)
        parts += [objectives.names, bool(problem.minimise)]
        parts += (
            [objectives.expressions.measures, *objectives.expressions.program]
            if objectives.recorded
            else []
        )
    if problem.has_user_functions or problem.fixed or problem.goal.keeps_order:
        parts += [boxes.ids, *(problem.fixed or ())]
        parts += [traits(problem.goods, np.arange(len(problem.goods)))]
        for rule in of_sort(problem, UsersRule):
            parts += [*rule.table, *(rule.rest.program if rule.rest else ())]
            if rule.grid.delicate.any() and (rule.grid.parts > 1 or rule.recording.strict.any()):
                parts += [rule.recording.bound, rule.recording.strict]
    else:
        rows = np.lexsort(table.T)
    digest = hashlib.sha256()
    for part in (table[rows], *parts):
        is_array = isinstance(part, np.ndarray)
        digest.update(repr(part.tolist() if is_array else part).encode(errors="replace"))
    earlier_key = digest.hexdigest()[:32]
    digest.update(
        repr((problem.containers, options, problem.implies_preferences)).encode(errors="replace")
    )
    return Identity(digest.hexdigest()[:32], rows, earlier_key)


def answer_of(result: Result, rows: Ints) -> Answer:
    """What is kept of a result, in plain values."""
    answer = {
        name: getattr(result, name)
        for name in (*_FIELDS, *_SOURCES, "grid", "stages", "preferences")
    }
    warnings = [warning for warning in result.warnings if warning not in result.problem.warnings]
    answer |= {"details": {**result.details, "warnings": warnings}, "history": result.history}
    if (packing := result.packing) is not None:
        answer |= {} if packing.scale == result.problem.scale else {"scale": packing.scale}
        answer["box"] = np.argsort(rows)[packing.box].tolist()
        answer |= {name: getattr(packing, name).ravel().tolist() for name in _ARRAYS}
    return answer


def without_proofs(answer: Answer) -> Answer:
    """An answer with its packing, if it has one, and with no bound."""
    status = "feasible" if "box" in answer else "unknown"
    preferences = {
        name: (value[0], None, "feasible") for name, value in answer["preferences"].items()
    }
    unproved = dict.fromkeys(("bound", "bounded_by", "grid"))
    return (
        answer
        | unproved
        | {"status": status, "preferences": preferences, "history": (), "stages": ()}
    )


def result_from(answer: Answer, problem: Problem, rows: Ints) -> Result:
    """Make a result from a kept answer, and check it against the problem."""
    packing = None
    if "box" in answer:
        corner, size, container, types = (np.array(answer[name], np.int64) for name in _ARRAYS)
        box, scale = rows[np.array(answer["box"], np.int64)], answer.get("scale", problem.scale)
        packing = Packing(box, corner, size, container, types, scale)
    details = dict(answer["details"])
    if warnings := [*problem.warnings, *details.pop("warnings")]:
        details["warnings"] = warnings
    facts = {name: answer[name] for name in _FIELDS}
    facts["grid"] = answer["grid"] if "grid" in answer else _likely_grid(problem, answer["bound"])
    facts |= {name: answer.get(name) for name in _SOURCES} | {"details": details}
    facts["history"] = tuple(map(Improvement._make, answer["history"]))
    facts["stages"] = tuple(map(StageRecord._make, answer.get("stages", ())))
    facts["preferences"] = {
        k: Preference(*value) for k, value in answer.get("preferences", {}).items()
    }
    return notebook.Result(problem, packing=packing, **facts)


def _likely_grid(problem: Problem, bound: object) -> int | float | None:
    """For an answer that does not say what its bound covers."""
    if (step := unproved_step(problem)) is None or bound is None:
        return None
    from sleighpack.models.bounds import proven_bound

    free = proven_bound(problem, Budget.of(1))
    return None if free is not None and plain(free) == bound else step


def checked(answer: Answer, problem: Problem, rows: Ints) -> Result | str:
    """The result in an answer from elsewhere, or what is wrong with it."""
    try:
        if unknown := answer.keys() - {*_KEYS, *_ARRAYS, "scale"}:
            return f"it has the key {min(unknown)!r}"
        result = result_from(answer, problem, rows)
        return flaw_in(result) or result
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError):
        return "it is not whole"


def _sum_of(answer: Answer) -> int:
    """A bound cannot be checked against its packing, so damage to it is found by this."""
    return zlib.crc32(json.dumps({k: value for k, value in answer.items() if k != "sum"}).encode())


class Journal:
    """A checkpoint with a line for each answer, which is added as soon as it is known."""

    def __init__(self, folder: Path) -> None:
        self.path, self._lock = folder / "orders.jsonl", threading.Lock()
        self.answers: dict[str, Answer] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lines = self.path.read_bytes().splitlines() if self.path.exists() else []
        except OSError as error:
            raise InputError(f"{folder}: cannot hold a checkpoint: {error.strerror}") from None
        check_writable(self.path)
        found = [_parsed(line) for line in lines if line.strip()]
        if not found:
            self._append([{"format": VERSION}])
        elif not isinstance(version := found[0].get("format"), int):
            raise InputError(f"{self.path}: it is not a checkpoint of sleighpack")
        elif version > VERSION:
            raise InputError(f"{self.path}: a later sleighpack wrote it, as {version}")
        whole = [
            answer
            for answer in found
            if "key" in answer
            and ({"sum", "grid"}.isdisjoint(answer) or answer.get("sum") == _sum_of(answer))
        ]
        self.answers = {str(answer["key"]): answer for answer in whole}
        if (damaged := len(found) - 1 - len(whole)) > 0:
            _log.warning(
                "%s has %d damaged lines; those orders are packed again.", self.path, damaged
            )

    def answer_for(self, problem: Identity) -> Answer | None:
        """The stored answer for a problem, unchecked."""
        return self.answers.get(problem.key) or self.answers.get(problem.earlier_key)

    def _append(self, lines: list[Answer]) -> None:
        """Each line starts with its break, so that one which was cut off spoils no other."""
        try:
            with self._lock, self.path.open("a", encoding="ascii") as file:
                file.write("".join(f"\n{json.dumps(line)}" for line in lines))
        except OSError as error:
            _log.warning("%s: %s. The run goes on without it.", self.path, error.strerror)

    def save(self, answers: dict[str, Answer]) -> None:
        """Append the finished answers to the file."""
        done = {
            key: answer
            for key, answer in answers.items()
            if "box" in answer and not answer["interrupted"]
        }
        lines = [{"key": key, **answer} for key, answer in done.items()]
        self._append([line | {"sum": _sum_of(line)} for line in lines])


def _parsed(line: bytes) -> Answer:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}
