"""Many independent problems: on all cores of this machine, or on a cluster."""

import concurrent.futures
import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleighpack.core.errors import InputError
from sleighpack.core.figures import Details
from sleighpack.core.names import name_of
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.running.notes import STRICT, Notes
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.clock import wait_for_loading
from sleighpack.runtime.interrupts import (
    catching_signals,
    in_background,
    new_budget,
    solving_within,
)
from sleighpack.runtime.memory import collect_seldom
from sleighpack.solving import api
from sleighpack.solving.batch import cluster
from sleighpack.solving.batch.answers import (
    Answer,
    Identity,
    Journal,
    answer_of,
    checked,
    identity,
    result_from,
    without_proofs,
)
from sleighpack.solving.compiling import import_solvers
from sleighpack.solving.methods import Heuristic, check_method
from sleighpack.view import notebook

_log = logging.getLogger("sleighpack")
Task = tuple[Problem, Identity]
Answers = dict[str, Answer]
#: A batch should take about so long, and holds up to so many problems.
_BATCH_SECONDS = 0.3
_LARGEST_BATCH = 100
#: Other processes are started only for work that outlasts these seconds, or for so many problems.
_PATIENCE, _MANY = 0.3, 500
#: How often a worker looks whether its parent is still there.
_WATCH_SECONDS = 0.3
#: The batches that are under way for each thread of a cluster, so that none waits for the link.
_AHEAD = 2
_NOT_BEGUN = Details(reason="the run ended before this problem was begun")
#: A worker solves one problem at a time, so one heap and one thread of numpy will do.
_LEAN = {"MALLOC_ARENA_MAX": "1", "OPENBLAS_NUM_THREADS": "1"}


def _unsolved(problem: Problem, settings: Mapping[str, Any], **facts: Any) -> Result:
    return notebook.Result(
        problem, "unknown", None, None, None, 0.0, name_of(settings["method"]), **facts
    )


def _solved(problem: Problem, settings: Mapping[str, Any]) -> Result:
    try:
        return api.solve(problem, **settings)
    except Exception as error:
        if os.environ.get(STRICT) and not isinstance(error, InputError):
            raise
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return _unsolved(problem, settings, details={"error": cause})


def _solve_batch(
    tasks: list[Task], settings: Mapping[str, Any], budget: Budget | None = None, later: int = 0
) -> Answers:
    """If the budget has an end, each problem shares what is left with these and `later` ones."""

    def work() -> Answers:
        whole, answers = budget or Budget(math.inf), {}
        if budget is None and settings["time_limit"]:  # A new worker's start is no problem's time.
            import_solvers()
            wait_for_loading()
        for done, (problem, order) in enumerate(tasks):
            if whole.spent:
                break
            with solving_within(whole.share(1 / (len(tasks) - done + later))):
                answers[order.key] = answer_of(_solved(problem, settings), order.rows)
        return answers

    return in_background(work)  # Off the main thread, `solve` leaves the signals alone.


def _wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # There, an orphan keeps the id of its parent.
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _serve(parent: int) -> None:
    """Set up a worker: it leaves signals to its parent, and ends when that does."""
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_wait_for_end_of, args=(parent,), daemon=True).start()


class _Work:
    """Lanes take batches from one queue. What a lane loses elsewhere, it solves here."""

    def __init__(
        self,
        tasks: list[Task],
        settings: dict[str, Any],
        budget: Budget,
        done: Callable[[Answers], None],
    ) -> None:
        self.waiting, self.settings, self.budget, self.done = deque(tasks), settings, budget, done
        self.notes, self._lock = Notes(), threading.Lock()
        #: However many lanes a cluster had, this machine solves no more at once than it has cores.
        self._cores = threading.Semaphore(cores())

    def _here(self, batch: list[Task]) -> Answers:
        with self._cores:
            return _solve_batch(batch, self.settings, self.budget, len(self.waiting))

    def _lane(self, elsewhere: Callable[[list[Task]], Answers | None] | None, lanes: int) -> None:
        size = 1
        while not self.budget.spent:
            with self._lock:
                size = min(size, _LARGEST_BATCH, -(-len(self.waiting) // (2 * lanes)))
                batch = [self.waiting.popleft() for _ in range(size)]
            if not batch:
                return
            if elsewhere is None or (answers := elsewhere(batch)) is None:
                elsewhere, answers = None, self._here(batch)
            elif wrong := [task for task in batch if self._is_wrong(task, answers)]:
                answers |= self._here(wrong)
            with self._lock:
                self.done(answers)
            seconds = sum(answer["seconds"] for answer in answers.values())
            size = max(int(size * min(_BATCH_SECONDS / (seconds + 1e-6), 4)), 1)

    def _is_wrong(self, task: Task, answers: Answers) -> bool:
        """Check an answer of another process, and drop it if it fails."""
        problem, (key, rows, _) = task
        if key in answers and isinstance(flaw := checked(answers[key], problem, rows), str):
            _log.debug("An answer from a worker was wrong: %s.", flaw)
            self.notes.tell("Answers from a worker failed their check, and were solved again here.")
            del answers[key]
        return key not in answers

    def _in_a_process(self, lanes: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        with ExitStack() as stack:
            pool = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_LEAN)
            stack.callback(pool.shutdown, kill_workers=True)

            def elsewhere(batch: list[Task]) -> Answers | None:
                future = pool.submit(_solve_batch, batch, self.settings)
                while not (self.budget.spent or concurrent.futures.wait([future], 0.1).done):
                    continue
                if not future.done():
                    return {}
                if (error := future.exception()) is None:
                    return dict(future.result())
                self.notes.tell(
                    f"A worker failed ({type(error).__name__}); this process took its orders."
                )
                return None

            self._lane(elsewhere, lanes)

    def on_this_machine(self, workers: int) -> None:
        with concurrent.futures.ThreadPoolExecutor(workers) as threads:
            lanes = [threads.submit(self._lane, None, workers)]
            concurrent.futures.wait(lanes, _PATIENCE if len(self.waiting) < _MANY else 0)
            others = min(workers - 1, len(self.waiting))
            if others and multiprocessing.current_process().daemon:
                _log.info("A daemon process can start no workers, so it solves all by itself.")
                others = 0
            lanes += [threads.submit(self._in_a_process, workers) for _ in range(others)]
            for lane in lanes:
                lane.result()

    def on_a_cluster(self, client: Any, count: int) -> None:
        def elsewhere(batch: list[Task]) -> Answers | None:
            work = cluster.with_version, _solve_batch, batch, self.settings
            if (found := cluster.remotely(client, self.budget, self.notes, *work)) is None:
                return None
            answers: Answers = found[0]
            if found[1] == cluster.version():
                return answers
            self.notes.tell(cluster.OTHER_VERSION)
            return {key: without_proofs(one) for key, one in answers.items() if "box" in one}

        with concurrent.futures.ThreadPoolExecutor(_AHEAD * count) as threads:
            list(
                threads.map(lambda _: self._lane(elsewhere, _AHEAD * count), range(_AHEAD * count))
            )


def solve_many(
    problems: Iterable[Problem],
    method: str | Heuristic = "auto",
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    repair: bool = True,
    options: Mapping[str, Any] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
    effort: int | None = None,
    skip: Iterable[str] = (),
) -> list[Result]:
    """Solve independent problems, and return their results in order. Equal ones are solved once.

    The options are those of `solve`, and `time_limit` is for each problem. `workers` are processes,
    by default one a core; `scheduler` is a Dask address or client. Results are saved in the folder
    `checkpoint` as they come, and a later call with the same options takes them from there.

    A problem that fails stops no other: its status is unknown, with the cause in
    `details["error"]`. After Ctrl-C, those that were not begun are unknown and `interrupted`.
    """
    if isinstance(problems, Problem | Mapping | str):
        raise InputError(f"solve_many takes a list of problems, not a {type(problems).__name__}")
    problems = list(problems)
    for problem in problems:
        api.require_problem(problem)
    api.check_numbers(time_limit, seed, workers=workers, effort=effort)
    check_method(method, options or {})
    settings: dict[str, Any] = {
        "time_limit": time_limit,
        "seed": seed,
        "repair": repair,
        "options": options,
    }
    # Options that are not given stay out of a checkpoint's keys, so that older ones still match.
    later = {"effort": effort, "skip": sorted(api.stages_to_skip(skip))}
    settings |= {name: value for name, value in later.items() if value}
    journal = Journal(Path(checkpoint)) if checkpoint else None
    budget, run = new_budget(math.inf), (name_of(method), settings.copy())
    settings["method"], workers = method, workers or cores()
    results: dict[int, Result] = {}
    places: dict[str, list[int]] = {}
    identities = [_identity(problem, run, k) for k, problem in enumerate(problems)]
    for k, (key, rows, _) in enumerate(identities):
        stored = None
        if journal and (answer := journal.answer_for(identities[k])):
            stored = checked(answer, problems[k], rows) if "box" in answer else "it is not whole"
            if isinstance(stored, str):
                _log.warning(
                    "%s: an answer is damaged (%s), and is solved again.", journal.path, stored
                )
        if isinstance(stored, Result):
            results[k] = stored
        else:
            places.setdefault(key, []).append(k)

    def done(answers: Answers) -> None:
        for key, answer in answers.items():
            first, *twins = places[key]
            results[first] = result_from(answer, problems[first], identities[first].rows)
            for k in twins:
                results[k] = _for_twin(
                    answer, results[first], (problems[k], identities[k]), settings
                )
        if journal:
            journal.save(answers)
        if progress:
            progress(len(results) / len(problems))

    work = _Work(
        [(problems[k], identities[k]) for k, *_ in places.values()], settings, budget, done
    )
    with cluster.connected(scheduler) as client, catching_signals(budget):
        threads = len(cluster.threads_of(client, budget, work.notes)) if client else 0
        settings["workers"] = 1 if threads or effort else max(workers // max(len(places), 1), 1)
        in_background(
            lambda: work.on_a_cluster(client, threads) if threads else work.on_this_machine(workers)
        )
    found = [
        results.get(k) or _unsolved(problem, settings, interrupted=True, details=dict(_NOT_BEGUN))
        for k, problem in enumerate(problems)
    ]
    return [_with_warnings(result, work.notes.warnings) for result in found]


def _identity(problem: Problem, run: object, place: int) -> Identity:
    try:
        return identity(problem, run)
    except InputError:  # A rule that cannot be recorded; `solve` will say why.
        return Identity(f"place {place}", problem.items())


def _for_twin(answer: Answer, first: Result, task: Task, settings: Mapping[str, Any]) -> Result:
    """Without a packing, the reason names boxes, so it serves only a problem with the same ids."""
    problem, order = task
    if first.packing is None and problem.boxes.ids.tolist() == first.problem.boxes.ids.tolist():
        return result_from(answer, problem, order.rows)
    found = None if first.packing is None else checked(answer, problem, order.rows)
    return found if isinstance(found, Result) else _solved(problem, settings)


def _with_warnings(result: Result, warnings: list[str]) -> Result:
    more = Details(warnings=[*result.warnings, *warnings])
    return replace(result, details=result.details | more) if warnings else result
