"""Make the runs of a comparison, and hold each against the tightest bound."""

import math
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleighpack.comparison.instances import BestKnown, Instances, best_known_of, cases_of
from sleighpack.comparison.table import Comparison, Row, gap_over
from sleighpack.core.errors import InputError, InvalidPackingError, UnsupportedError
from sleighpack.core.names import name_of
from sleighpack.core.problem import Problem, geometry_alone
from sleighpack.core.result import Improvement, Result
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
from sleighpack.solving.api import check_numbers, solve, takes_effort
from sleighpack.solving.batch import cluster
from sleighpack.solving.batch.answers import Journal, answer_of, checked, identity
from sleighpack.solving.bounding import bound
from sleighpack.solving.methods import Heuristic, check_method
from sleighpack.solving.registry import EXACT, METHODS
from sleighpack.verdicts import flaw_in

Method = str | Heuristic | tuple[str, Mapping[str, Any]]
_Run = tuple[Row, Sequence[Improvement]]
#: However short the runs are, an instance's bound may take so many seconds, or this effort.
_LEAST_BOUND_SECONDS, _LEAST_BOUND_EFFORT = 2.0, 8


def _solved(
    place: Row, problem: Problem, method: str | Heuristic, settings: dict[str, Any]
) -> Result | str:
    """The result, or why the method refuses or has failed."""
    try:
        return solve(problem, method, **settings)
    except UnsupportedError as error:
        return f"refused: {error}"
    except InvalidPackingError as error:
        raise InvalidPackingError(f"{place.group}, instance {place.instance}: {error}") from None
    except Exception as error:
        if isinstance(error, InputError) and not callable(method):
            raise
        return f"error: {type(error).__name__}: {error}"


def _entered(place: Row, result: Result | str) -> _Run:
    if isinstance(result, str):
        return place._replace(status=result, own_status=result), ()
    names = "status", "objective", "bound", "seconds", "grid", "found_by", "bounded_by"
    reached = (
        round(step.seconds, 4) for step in result.history if step.objective == result.objective
    )
    claims: dict[str, Any] = {"own_status": result.status, "own_bound": result.bound}
    claims["nodes"] = result.details.get("model", {}).get("nodes")
    claims["seconds_to_best"] = next(reached, None)
    return place._replace(
        **claims, **{name: getattr(result, name) for name in names}
    ), result.history


def _against_tightest(rows: list[Row], problem: Problem, ours: float | None) -> list[Row]:
    """`ours` is a bound that was proved beside the runs."""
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
    if ours is not None and (bound is None or sign * ours > sign * bound):
        bound, grid = ours, None
    settled = []
    infeasible = any(row.status == "infeasible" for row in proofs)
    for row in rows:
        if problem.options.partial:  # Each bound is for packing as much as its own run did.
            settled.append(row._replace(gap=gap_over(row.objective, row.bound, sign)))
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
        gap = gap_over(row.objective, bound, sign)
        status = row.status if gap is None else "feasible" if gap else "optimal"
        if row.best_known is not None:
            gap = gap_over(row.objective, row.best_known, sign)
        covered = row.grid if status == "infeasible" else grid
        settled.append(row._replace(bound=bound, gap=gap, status=status, grid=covered))
    return settled


def _with_shared(methods: Sequence[Method], shared: Mapping[str, Any]) -> list[Method]:
    """Give each named method the options that it has. The exact ones take what no other has."""
    names = [method for method in methods if isinstance(method, str) and method in METHODS]
    theirs = {key for name in names if name not in EXACT for key in METHODS[name].options}
    if (unknown := shared.keys() - theirs) and not set(names) & set(EXACT):
        raise InputError(f"none of the methods has the option {min(unknown)}")

    def given(name: str) -> dict[str, Any]:
        keys = unknown if name in EXACT else METHODS[name].options
        if name == "cpsat" and "milp" in names:
            keys = unknown - {*METHODS["milp"].options}
        return {key: value for key, value in shared.items() if key in keys}

    return [(m, given(m)) if isinstance(m, str) and m in names else m for m in methods]


def _keeps_rules(method: str | Heuristic) -> bool:
    return isinstance(method, str) and METHODS[method].keeps_rules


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
    instances: Instances,
    methods: Sequence[Method],
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
    seeds: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    effort: int | None = None,
    options: Mapping[str, Any] | None = None,
    best_known: BestKnown | None = None,
) -> Comparison:
    """Run each method on each instance, and hold the results against the best that is known.

    An invalid packing, or one that beats a proven bound, raises InvalidPackingError. A method that
    raises anything else loses that run. Ctrl-C keeps the runs that are done. If one of the methods
    cannot keep the rules of physics, all pack the geometry, unless physics was asked for.

    Args:
        instances: Problems or paths: a list for each class, or one list.
        methods: Each is a name, a pair of a name and its options, or your own function from a
            problem to a packing.
        time_limit: For each run, and for the bound of an instance that no run has proved.
        workers: The threads of each run.
        scheduler: A Dask address or client, on which the runs are made.
        progress: It is told the share of the runs that is done.
        seeds: The runs of each method on an instance. The k-th of a class has seeds from k − 1 on.
        checkpoint: A folder that keeps the finished runs, for a later call.
        effort: In place of a time limit, as for `solve`.
        options: Each goes to the named methods that have it.
        best_known: A value for each instance by its name, a list for each class, or a table with
            the columns instance and best. Gaps are then over those values.
    """
    check_numbers(time_limit, 0, seeds=seeds, effort=effort)
    names = _named(_with_shared(methods, options or {}))
    journal, cases = Journal(Path(checkpoint)) if checkpoint else None, cases_of(instances)
    if not all(_keeps_rules(method) for method, _ in names.values()):
        cases = [case._replace(problem=geometry_alone(case.problem)) for case in cases]
    jobs = [
        (
            Row(
                case.group,
                case.number,
                name,
                seed=case.seed + more,
                n=case.problem.count,
                name=case.name,
                best_known=best,
            ),
            case.problem,
        )
        for case, best in zip(cases, best_known_of(cases, best_known), strict=True)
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

    def work(job: tuple[Row, Problem]) -> _Run:
        row, problem = job
        (method, options), found = names[name := row.method], None
        settings: dict[str, Any] = {
            "time_limit": time_limit,
            "workers": workers or (1 if client else None),
            "seed": row.seed,
        }
        # An effort goes only to the methods that count work. The others have their own ends.
        if effort and (callable(method) or takes_effort(method)):
            settings["effort"] = effort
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
        for k, case in enumerate(cases):
            some, ours = rows[k * each : (k + 1) * each], None
            if not (
                budget.interrupted or any(row.status in ("optimal", "infeasible") for row in some)
            ):
                with solving_within(budget):
                    ours = bound(
                        case.problem,
                        max(time_limit, _LEAST_BOUND_SECONDS) if time_limit else None,
                        workers=workers,
                        effort=effort and max(effort, _LEAST_BOUND_EFFORT),
                    )
            settled += _against_tightest(some, case.problem, ours)
    return Comparison(settled, [history for _, history in runs])
