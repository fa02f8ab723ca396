"""Hold methods against each other and against proven bounds."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, pstdev
from typing import Any, NamedTuple

from sleighpack.core.errors import InputError, InvalidPackingError, UnsupportedError
from sleighpack.core.names import name_of
from sleighpack.core.problem import Problem
from sleighpack.core.result import Improvement, Result, gap_between
from sleighpack.formats.output import check_writable, replacing
from sleighpack.formats.problems.box_table import write_csv
from sleighpack.formats.tables.cells import as_safe_text
from sleighpack.rules.catalogue import cautions
from sleighpack.running.notes import Notes
from sleighpack.running.run import Run
from sleighpack.runtime.budget import cores
from sleighpack.runtime.interrupts import (
    catching_signals,
    in_background,
    new_budget,
    solving_within,
)
from sleighpack.solving.api import check_numbers, solve
from sleighpack.solving.batch import cluster
from sleighpack.solving.batch.answers import Journal, answer_of, checked, identity
from sleighpack.solving.methods import Heuristic, check_method
from sleighpack.verdicts import flaw_in


class Row(NamedTuple):
    """One run. `bound` is the tightest that any method proved, and `status` is judged by it.

    `own_status` and `own_bound` are what the method gave itself, and `bound` holds for `grid`.
    """

    group: str
    instance: int
    method: str
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    own_status: str = "not run"
    own_bound: float | None = None
    grid: float | None = None
    seed: int = 0
    seconds_to_best: float | None = None


_NAMES = Row._fields
Method = str | Heuristic | tuple[str, Mapping[str, Any]]


_Run = tuple[Row, Sequence[Improvement]]


@dataclass(frozen=True)
class Comparison:
    """A row for each run, and for each row the `history` of its result."""

    rows: list[Row]
    histories: Sequence[Sequence[Improvement]] = ()

    def by_class(self) -> list[dict[str, Any]]:
        """For each class and method, the means over the runs that gave a packing.

        `spread` is the standard deviation of an instance's objectives over its seeds.
        """
        groups: dict[tuple[str, str], list[Row]] = {}
        for row in self.rows:
            groups.setdefault((row.group, row.method), []).append(row)

        def mean(rows: list[Row], name: str, digits: int) -> float | None:
            values = [getattr(row, name) for row in rows if row.objective is not None]
            return round(fmean(values), digits) if values else None

        def spread(rows: list[Row]) -> float | None:
            found: dict[int, list[float]] = {}
            for row in (row for row in rows if row.objective is not None):
                found.setdefault(row.instance, []).append(row.objective or 0)
            return round(fmean(map(pstdev, found.values())), 4) if found else None

        return [
            {
                "class": group,
                "method": method,
                "runs": len(rows),
                "packed": sum(row.objective is not None for row in rows),
                "optimal": sum(row.status == "optimal" for row in rows),
                "proved": sum(row.own_status == "optimal" for row in rows),
                **{name: mean(rows, name, 6 if name == "gap" else 2) for name in Row._fields[4:8]},
                "seconds_to_best": mean(rows, "seconds_to_best", 2),
                "spread": spread(rows),
            }
            for (group, method), rows in groups.items()
        ]

    def to_frame(self) -> Any:
        """The rows as a pandas data frame."""
        try:
            import pandas as pd
        except ImportError:
            raise InputError("to_frame needs pandas; run: pip install pandas") from None
        return pd.DataFrame([row._asdict() for row in self.rows], columns=_NAMES)

    def write_csv(self, target: str | os.PathLike[str]) -> None:
        """Write every run as a row of a CSV file at the path `target`."""
        check_writable(Path(target))
        rows = (
            [
                as_safe_text(cell) if isinstance(cell, str) else cell
                for cell in row._asdict().values()
            ]
            for row in self.rows
        )
        with replacing(Path(target)) as file:
            write_csv(file, ["class", *_NAMES[1:]], rows)

    def plot(self, target: str | os.PathLike[str]) -> None:
        """A PNG of the mean gap, by class and method."""
        from sleighpack.view.plots import plot_gaps

        plot_gaps(self.by_class(), Path(target))

    def plot_convergence(self, target: str | os.PathLike[str]) -> None:
        """A PNG of each method's mean gap against time. Before its first packing, a gap is 100%."""
        from sleighpack.view.plots import plot_convergence

        runs: dict[str, list[list[tuple[float, float]]]] = {}
        for row, history in zip(self.rows, self.histories, strict=True):
            steps = [
                (point.seconds, gap_between(point.objective, row.bound) or 0) for point in history
            ]
            if steps:
                runs.setdefault(row.method, []).append([*steps, (row.seconds, steps[-1][1])])
        plot_convergence(runs, Path(target))


def _solved(
    place: Row, problem: Problem, method: str | Heuristic, settings: dict[str, Any]
) -> Result | str:
    """The result, or why the method refuses."""
    try:
        return solve(problem, method, **settings)
    except UnsupportedError as error:
        return f"refused: {error}"
    except InvalidPackingError as error:
        raise InvalidPackingError(f"{place.group}, instance {place.instance}: {error}") from None


def _entered(place: Row, result: Result | str) -> _Run:
    if isinstance(result, str):
        return place._replace(status=result, own_status=result), ()
    names = "status", "objective", "bound", "seconds", "grid"
    reached = (step.seconds for step in result.history if step.objective == result.objective)
    claims: dict[str, Any] = {"own_status": result.status, "own_bound": result.bound}
    claims["seconds_to_best"] = next(reached, None)
    return place._replace(
        **claims, **{name: getattr(result, name) for name in names}
    ), result.history


def _against_tightest(rows: list[Row], problem: Problem) -> list[Row]:
    sign = problem.sign
    best = min((sign * row.objective for row in rows if row.objective is not None), default=None)
    # A packing between the points of a grid may beat what is proved on it.
    proofs = [
        row
        for row in rows
        if row.grid is None or best is None or (row.bound is not None and sign * row.bound <= best)
    ]
    tightest = max(
        (row for row in proofs if row.bound is not None),
        key=lambda row: (sign * (row.bound or 0), row.grid is None),
        default=None,
    )
    bound, grid = (None, None) if tightest is None else (tightest.bound, tightest.grid)
    settled = []
    infeasible = any(row.status == "infeasible" for row in proofs)
    for row in rows:
        if problem.options.partial:  # Each bound is for packing as much as its own run did.
            settled.append(row._replace(gap=gap_between(row.objective, row.bound)))
            continue
        beats = (
            row.objective is not None and bound is not None and sign * (row.objective - bound) < 0
        )
        if beats or (infeasible and row.objective is not None):
            proven = "a proof that none exists" if infeasible else f"the proven bound {bound}"
            raise InvalidPackingError(
                f"{row.group}, instance {row.instance}: {row.method} "
                f"gave {row.objective}, against {proven}"
            )
        gap = gap_between(row.objective, bound)
        status = row.status if gap is None else "feasible" if gap else "optimal"
        covered = row.grid if status == "infeasible" else grid
        settled.append(row._replace(bound=bound, gap=gap, status=status, grid=covered))
    return settled


def _named(methods: Sequence[Method]) -> dict[str, tuple[str | Heuristic, Mapping[str, Any]]]:
    """Each method with its options, under a name that tells them from the others."""
    found: dict[str, tuple[str | Heuristic, Mapping[str, Any]]] = {}
    for number, given in enumerate(methods, 1):
        method, options = given if isinstance(given, tuple) else (given, {})
        check_method(method, options)
        name = " ".join(
            [name_of(method), *(f"{key}={settings}" for key, settings in options.items())]
        )
        found[f"{name} ({number})" if name in found else name] = method, options
    return found


def compare(
    instances: Mapping[str, Iterable[Problem]],
    methods: Sequence[Method],
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
    seeds: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Run each method on each instance of each class; the k-th gets `seeds` seeds from k − 1 on.

    A method is a name, a pair of a name and its options, or your own function from a problem to a
    packing. An invalid packing, or one that beats a proven bound, raises InvalidPackingError.
    Ctrl-C keeps the runs that are done, and so does the folder `checkpoint`, for a later call.
    """
    check_numbers(time_limit, 0, seeds=seeds)
    names, journal = _named(methods), Journal(Path(checkpoint)) if checkpoint else None
    cases = [
        (group, k, problem)
        for group, members in instances.items()
        for k, problem in enumerate(members, 1)
    ]
    jobs = [
        (case, name, case[1] - 1 + more)
        for case in cases
        for name in names
        for more in range(seeds)
    ]
    budget, done, notes = new_budget(math.inf), list[Row](), Notes()
    free_cores = threading.Semaphore(cores())  # For the runs that a cluster fails to make.

    def elsewhere(row: Row, problem: Problem, *how: Any) -> Result | str | None:
        with suppress(UnsupportedError):
            cautions(problem)  # This records its rules, which then travel with it.
        sent = cluster.remotely(
            client, budget, notes, cluster.with_version, _solved, row, problem, *how
        )
        found, version = sent or (None, cluster.version())
        if version != cluster.version():
            notes.tell("A worker runs another version of sleighpack, so its runs were made here.")
            return None
        if isinstance(found, Result) and (flaw := flaw_in(replace(found, problem=problem))):
            notes.tell(f"A result from the cluster was wrong ({flaw}), and was solved again here.")
            return None
        return found

    def work(job: tuple[tuple[str, int, Problem], str, int]) -> _Run:
        (group, k, problem), name, seed = job
        row = Row(group, k, name, "not run", None, None, None, 0.0)._replace(seed=seed)
        (method, options), found = names[name], None
        settings: dict[str, Any] = {
            "time_limit": time_limit,
            "workers": workers or (1 if client else None),
            "seed": seed,
        }
        saved_key = identity(problem, ("compare", name, settings)) if journal else None
        if journal and saved_key and (stored := journal.answer_for(saved_key)):
            if isinstance(found := checked(stored, problem, saved_key.rows), str):
                notes.tell(f"{journal.path}: a run is damaged ({found}), and is made again.")
                found = None
        is_new, settings = found is None, settings | {"options": options}
        found = elsewhere(row, problem, method, settings) if is_new and client else found
        if found is None and not budget.interrupted:
            with free_cores, solving_within(budget):
                found = _solved(row, problem, method, settings)
        if journal and saved_key and is_new and isinstance(found, Result):
            journal.save({saved_key.key: answer_of(found, saved_key.rows)})
        done.append(row)
        if progress:
            progress(len(done) / len(jobs))
        return (row, ()) if found is None else _entered(row, found)

    with cluster.connected(scheduler) as client, catching_signals(budget):
        threads = len(cluster.threads_of(client, budget, notes)) if client else 0
        client, run = client if threads else None, Run(budget, threads or 1)
        runs = in_background(lambda: run.map(work, jobs))
    rows, each, settled = [row for row, _ in runs], len(names) * seeds, []
    for k, (_, _, problem) in enumerate(cases):
        settled += _against_tightest(rows[k * each : (k + 1) * each], problem)
    return Comparison(settled, [history for _, history in runs])
