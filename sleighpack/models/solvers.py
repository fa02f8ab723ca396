"""Run a CP-SAT or a PuLP model within a budget, and say honestly what came of it."""

import copy
import difflib
import math
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from sleighpack.core.errors import InputError, SolverError
from sleighpack.formats.output import replacing
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import meter, spend

#: Objectives are whole, so a gap below this is closed.
_CLOSED = 0.5
#: On a meter: the seconds of one solve, of a deterministic second of CP-SAT, and of a HiGHS node.
_A_SOLVE, _A_SOLVER_SECOND, _A_NODE = 0.003, 2.0, 0.003
#: CBC gave false optima with variables near 100,000, and none up to this.
_LARGEST_FOR_CBC = 2400
#: CP-SAT's parameters in every run. The search for included constraints gives false optima where
#: factors are large (OR-Tools, report 5293).
_ALWAYS = {"catch_sigint_signal": False, "presolve_inclusion_work_limit": 0}
#: HiGHS's statuses in which its dual bound holds.
_BOUNDED = "kOptimal", "kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt"
#: With one of these options, a solver leaves out solutions, or solves the relaxation alone.
_NARROWING = re.compile("cutoff|objective_?bound|relax|nomip", re.IGNORECASE)


class Answer(NamedTuple):
    """Values may be read only if `found`. A model is infeasible if `proved` and not `found`."""

    found: bool
    proved: bool
    #: The solver's dual bound, in the model's own objective.
    bound: float | None = None
    nodes: int = 0


#: The settings for models of milliseconds.
TINY = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "linearization_level": 0,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}
#: Presolve can throw on a sound model. It is then solved again with each of these in turn.
_RETRIES: tuple[dict[str, Any], ...] = (
    {},
    {"symmetry_level": 0},
    {"symmetry_level": 0, "cp_model_presolve": False},
)


def _log(line: str) -> None:
    print(line.rstrip("\n"), file=sys.stderr)


def cpsat_with(settings: dict[str, Any]) -> cp_model.CpSolver:
    """Make a solver with some parameters. With `log`, it writes its log to standard error."""
    solver, settings = cp_model.CpSolver(), settings | _ALWAYS
    if settings.pop("log", False):
        settings |= {"log_search_progress": True, "log_to_stdout": False}
        solver.log_callback = _log
    for name, value in settings.items():
        if not hasattr(solver.parameters, name):
            near = difflib.get_close_matches(name, dir(solver.parameters), 1)
            raise InputError(
                f"CP-SAT has no parameter {name}" + "".join(f"; is it {n}?" for n in near)
            )
        try:
            if isinstance(value, list):
                getattr(solver.parameters, name).extend(value)
            else:
                choices = getattr(type(getattr(solver.parameters, name)), "__members__", {})
                setattr(solver.parameters, name, choices.get(value, value))
        except (TypeError, AttributeError, ValueError):
            raise InputError(f"CP-SAT's parameter {name} cannot be {value!r}") from None
    return solver


def _answer(status: Any, solver: cp_model.CpSolver, bounds: Sequence[float] = ()) -> Answer:
    """Without a solution, the response holds no bound; only those told under way count."""
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refuses the model: {solver.solution_info().splitlines()[0]}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        is_proved = status == cp_model.INFEASIBLE
        return Answer(
            False, is_proved, None if is_proved or not bounds else bounds[-1], solver.num_branches
        )
    # With a gap limit among its parameters, CP-SAT says OPTIMAL before the gap is closed.
    closed = abs(solver.objective_value - solver.best_objective_bound) < _CLOSED
    return Answer(
        True,
        status == cp_model.OPTIMAL and closed,
        solver.best_objective_bound,
        solver.num_branches,
    )


def run_cpsat(
    model: cp_model.CpModel, budget: Budget, workers: int = 1, seed: int = 0, **parameters: Any
) -> tuple[cp_model.CpSolver, Answer]:
    """Solve a CP-SAT model. If its presolve fails, try again with less of it."""
    settings = {"num_workers": workers, "random_seed": seed % 2**31, **parameters}
    for retry in _RETRIES:
        limits: dict[str, Any] = {"max_time_in_seconds": budget.left}
        if meter():
            most = min(
                budget.left / _A_SOLVER_SECOND, settings.get("max_deterministic_time", math.inf)
            )
            limits = {"max_deterministic_time": most, "num_workers": 1}
        limits["max_time_in_seconds"] = min(
            limits.get("max_time_in_seconds", math.inf),
            settings.get("max_time_in_seconds", math.inf),
        )
        solver, bounds = cpsat_with(settings | retry | limits), list[float]()
        solver.best_bound_callback = bounds.append
        try:
            with budget.calling_on_interrupt(solver.stop_search):
                status = solver.solve(model)
        except (IndexError, RuntimeError) as error:
            fault = error
        else:
            spend(solver.deterministic_time * _A_SOLVER_SECOND + _A_SOLVE)
            return solver, _answer(
                status, solver, [limit for limit in bounds if abs(limit) < 2**53]
            )
    raise SolverError(f"CP-SAT failed: {fault}")


def run_tiny(model: cp_model.CpModel, seconds: float) -> tuple[cp_model.CpSolver, Answer]:
    """For models of milliseconds. `seconds` are CP-SAT's deterministic ones, so runs repeat."""
    solver = cpsat_with(TINY | {"max_deterministic_time": seconds})
    return solver, _answer(solver.solve(model), solver)


def pulp_solver(choice: Any, log: bool = False, **parameters: Any) -> Any:
    """Take a PuLP solver or make one by its name, with a log and with options of HiGHS."""
    import highspy
    import pulp

    solver = _named_solver(choice)
    if log or parameters:
        solver = copy.copy(solver)
        solver.optionsDict, solver.msg = solver.optionsDict | parameters, solver.msg or log
    for name, value in parameters.items():
        (trial := highspy.Highs()).silent()
        if not isinstance(solver, pulp.HiGHS):
            raise InputError(
                f"{name} can be given only to HiGHS; pass a PuLP solver with its options"
            )
        if trial.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {name}")
        if trial.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS's option {name} cannot be {value!r}")
    return solver


def _named_solver(choice: Any) -> Any:
    import pulp

    if not isinstance(choice, str | None):
        return choice
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        name = {"highs": "HiGHS", "cbc": "PULP_CBC_CMD"}.get((choice or "highs").lower(), choice)
        if name in pulp.listSolvers() and (solver := pulp.getSolver(name, msg=False)).available():
            solver.gapRel = 0
            if not isinstance(solver, pulp.HiGHS):  # Which passes every option on by its name.
                solver.optionsDict["gapRel"] = 0
            return solver
        at_hand = ", ".join(pulp.listSolvers(onlyAvailable=True))
    raise InputError(f"the solver {choice!r} is not at hand; PuLP finds {at_hand}")


def seeded(solver: Any, seed: int, workers: int) -> Any:
    """A copy of a PuLP solver with a seed and a number of threads, unless it has its own."""
    import pulp

    solver = copy.copy(solver)
    if isinstance(solver, pulp.HiGHS):
        solver.threads = solver.threads or workers
        solver.optionsDict = {"random_seed": seed % 2**31, **solver.optionsDict}
    elif isinstance(solver, pulp.COIN_CMD) and seed:
        solver.options = [f"randomCbcSeed {seed % 2**31}", *solver.options]
    return solver


def run_pulp(
    model: Any,
    budget: Budget,
    solver: Any = None,
    tell: Callable[[str], object] = lambda _: None,
    **parameters: Any,
) -> Answer:
    """`solver` is a PuLP solver or its name; the default is HiGHS. Objectives must be whole."""
    import pulp

    solver = pulp_solver(solver, **parameters)
    try:
        if isinstance(solver, pulp.HiGHS):
            answer = _run_highs(model, budget, solver, tell)
        else:
            answer = _doubted(model, budget, solver, tell)
    except pulp.PulpSolverError as error:
        if budget.interrupted:
            return Answer(False, False)
        raise SolverError(f"the solver failed: {error}") from None
    options = [*(solver.options or ()), *(k for k, value in solver.optionsDict.items() if value)]
    if solver.mip and not _NARROWING.search(str(options)):
        return answer
    tell(f"With these options, {solver.name} does not solve the whole model, so it proves nothing.")
    return Answer(answer.found and model.valid(1e-5), False)


def _doubted(model: Any, budget: Budget, solver: Any, tell: Callable[[str], object]) -> Answer:
    """Run a solver other than HiGHS, and take its proof only where that is known to be sound."""
    import pulp

    answer, is_cbc = _run_other(model, budget, solver), isinstance(solver, pulp.COIN_CMD)
    if not (answer.proved and solver.mip):
        return answer
    if answer.found and any(solver.optionsDict.get(gap) for gap in ("gapRel", "gapAbs")):
        return Answer(True, False)
    if is_cbc and max(variable.upBound or 0 for variable in model.variables()) > _LARGEST_FOR_CBC:
        tell(f"CBC's proofs are not sound for numbers over {_LARGEST_FOR_CBC:,}; HiGHS checked it.")
        if answer.found:
            return _confirmed(
                model, lambda attempt: _run_highs(attempt, budget, pulp_solver(None), tell)
            )
        return _run_highs(model, budget, pulp_solver(None), tell)
    if not answer.found or (is_cbc and not solver.options):
        return answer
    return _confirmed(model, lambda attempt: _run_other(attempt, budget, solver))


def _whole_objective(model: Any) -> float:
    terms = (factor * round(variable.varValue or 0) for variable, factor in model.objective.items())
    return float(sum(terms) + model.objective.constant)


def _run_other(model: Any, budget: Budget, solver: Any) -> Answer:
    """What the solver claims. A time-out with an incumbent also has the status "Optimal"."""
    import pulp

    if budget.spent:
        return Answer(False, False)
    if budget.left < math.inf:  # GLPK takes whole seconds only.
        solver.timeLimit = math.ceil(budget.left) if "GLPK" in solver.name else budget.left
    model.solve(solver)
    infeasible = model.status == pulp.LpStatusInfeasible and not budget.spent
    optimal = model.sol_status == pulp.LpSolutionOptimal and not budget.spent
    found = model.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    return Answer(found, optimal or infeasible, _whole_objective(model) if optimal else None)


def _confirmed(model: Any, solve: Callable[[Any], Answer]) -> Answer:
    """A solver may call a solution optimal within a gap that PuLP does not show.

    So a better one is demanded until there is none, which no gap can claim falsely.
    """
    while True:
        best = _whole_objective(model)
        values = [(variable, variable.varValue) for variable in model.variables()]
        harder = model.copy()
        harder.addConstraint(model.sense * model.objective <= model.sense * best - 1)
        answer = solve(harder)
        if not answer.found or model.sense * (_whole_objective(model) - best) >= 0:
            for variable, value in values:
                variable.varValue = value
            closed = answer.proved and not answer.found
            return Answer(True, closed, best if closed else None)


def _run_highs(model: Any, budget: Budget, solver: Any, tell: Callable[[str], object]) -> Answer:
    """PuLP builds the model; HiGHS is run here, for its interrupt and its dual bound."""
    import highspy

    if budget.spent:
        return Answer(False, False)
    solver.createAndConfigureSolver(model)
    solver.buildSolverModel(model)
    highs = model.solverModel
    if solver.msg:
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging.subscribe(lambda event: _log(event.message))
    if meter():
        highs.setOptionValue("mip_max_nodes", int(min(budget.left / _A_NODE, 1e9)) + 1)
    else:
        highs.setOptionValue("time_limit", budget.left)
    highs.cbMipInterrupt.subscribe(
        (lambda event: event.interrupt(budget.interrupted))
        if meter()
        else (lambda event: event.interrupt(budget.spent))
    )
    if solver.threads:  # HiGHS keeps the threads of its first run, and fails for any other number.
        highspy.Highs.resetGlobalScheduler(True)
    failed = highs.run() == highspy.HighsStatus.kError
    status = highs.getModelStatus()
    info = highs.getInfo()
    spend(max(info.mip_node_count, 0) * _A_NODE + _A_SOLVE)
    statuses = highspy.HighsModelStatus
    if not failed and status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
        return Answer(False, True)
    if failed or status.name not in _BOUNDED or not info.valid:
        if not budget.spent:
            tell(f"HiGHS failed ({highs.modelStatusToString(status)}), so it proves nothing.")
        return Answer(False, False)
    if found := info.primal_solution_status == highspy.kSolutionStatusFeasible:
        values = highs.getSolution().col_value
        for variable in model.variables():
            variable.varValue = values[variable.index]
    # PuLP hands HiGHS a minimisation, without the objective's constant.
    bound = model.sense * info.mip_dual_bound + (model.objective.constant if model.objective else 0)
    closed = found and abs(_whole_objective(model) - bound) < _CLOSED
    proved = status == statuses.kOptimal and (closed or not model.isMIP())
    has_bound = model.isMIP() and info.mip_node_count >= 0 and math.isfinite(bound)
    return Answer(found, proved, bound if has_bound else None, max(info.mip_node_count, 0))


def write_pulp(model: Any, path: Path, remarks: Sequence[str] = ()) -> None:
    """Write a PuLP model as an .lp or .mps file that begins with some lines of comment."""
    if (suffix := path.suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"{path}: a model is written as .lp or .mps")
    mark = "\\" if suffix == ".lp" else "*"
    with replacing(path) as file, tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "model")
        (model.writeLP if suffix == ".lp" else model.writeMPS)(str(draft))
        file.write("".join(f"{mark} {remark}\n" for remark in remarks).encode())
        file.write(draft.read_bytes())
