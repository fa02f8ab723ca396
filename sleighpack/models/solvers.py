"""Run a CP-SAT or a PuLP model within a budget, and say honestly what came of it."""

import math
import warnings
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from sleighpack.core.errors import InputError
from sleighpack.runtime.budget import Budget


class Answer(NamedTuple):
    """Values may be read only if `found`. A model is infeasible if `proved` and not `found`."""

    found: bool
    proved: bool
    #: The solver's dual bound, in the model's own objective.
    bound: float | None = None


def _answer(status: Any, solver: cp_model.CpSolver) -> Answer:
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses the model: {solver.solution_info().splitlines()[0]}")
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    proved = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return Answer(found, proved, solver.best_objective_bound if found else None)


def run_cpsat(
    model: cp_model.CpModel, budget: Budget, workers: int = 1, seed: int = 0, **parameters: Any
) -> tuple[cp_model.CpSolver, Answer]:
    solver = cp_model.CpSolver()
    settings = {"num_workers": workers, "random_seed": seed % 2**31, **parameters}
    settings |= {"max_time_in_seconds": budget.left, "catch_sigint_signal": False}
    for name, value in settings.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    with budget.calling_on_interrupt(solver.stop_search):
        return solver, _answer(solver.solve(model), solver)


def run_tiny(model: cp_model.CpModel, seconds: float) -> tuple[cp_model.CpSolver, Answer]:
    """For models of milliseconds. `seconds` are CP-SAT's deterministic ones, so runs repeat."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.max_deterministic_time = 1, seconds
    parameters.cp_model_presolve = parameters.catch_sigint_signal = False
    parameters.linearization_level = parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    return solver, _answer(solver.solve(model), solver)


def pulp_solver(choice: Any) -> Any:
    import pulp

    if not isinstance(choice, str | None):
        return choice
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        name = {"highs": "HiGHS", "cbc": "PULP_CBC_CMD"}.get((choice or "highs").lower(), choice)
        if name in pulp.listSolvers() and (solver := pulp.getSolver(name, msg=False)).available():
            solver.optionsDict["gapRel"] = solver.gapRel = 0
            return solver
        at_hand = ", ".join(pulp.listSolvers(onlyAvailable=True))
    raise InputError(f"the solver {choice!r} is not at hand; PuLP finds {at_hand}")


def run_pulp(model: Any, budget: Budget, solver: Any = None) -> Answer:
    """`solver` is a PuLP solver or its name; the default is HiGHS."""
    import pulp

    solver = pulp_solver(solver)
    if budget.spent:
        return Answer(False, False)
    if budget.left < math.inf:
        solver.timeLimit = budget.left
    try:
        if isinstance(solver, pulp.HiGHS):
            return _run_highs(model, budget, solver)
        model.solve(solver)
    except pulp.PulpSolverError as error:
        if budget.interrupted:
            return Answer(False, False)
        raise InputError(f"the solver failed: {error}") from None
    # A time-out with an incumbent also has the status "Optimal"; only sol_status is a proof.
    exact = not solver.optionsDict.get("gapRel") and not solver.optionsDict.get("gapAbs")
    infeasible = model.status == pulp.LpStatusInfeasible and not budget.spent
    optimal = model.sol_status == pulp.LpSolutionOptimal and exact and not budget.spent
    found = model.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    return Answer(found, optimal or infeasible, pulp.value(model.objective) if optimal else None)


def _run_highs(model: Any, budget: Budget, solver: Any) -> Answer:
    """PuLP builds the model; HiGHS is run here, for its interrupt and its dual bound."""
    import highspy

    solver.createAndConfigureSolver(model)
    solver.buildSolverModel(model)
    highs = model.solverModel
    highs.setOptionValue("time_limit", budget.left)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.spent))
    highs.run()
    status = highs.getModelStatus()
    info = highs.getInfo()
    statuses = highspy.HighsModelStatus
    if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
        return Answer(False, True)
    if found := info.primal_solution_status == highspy.kSolutionStatusFeasible:
        values = highs.getSolution().col_value
        for variable in model.variables():
            variable.varValue = values[variable.index]
    # PuLP hands HiGHS a minimisation, without the objective's constant.
    bound = model.sense * info.mip_dual_bound + (model.objective.constant if model.objective else 0)
    proved = status == statuses.kOptimal and not solver.gapRel and not solver.gapAbs
    return Answer(found, proved, bound if model.isMIP() and math.isfinite(bound) else None)
