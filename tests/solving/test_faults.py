"""Valid problems that once crashed or gave a wrong claim, and faults that a run must survive."""

import multiprocessing
import os
import signal
import threading
import time

import pulp
import pytest
from ortools.sat.python import cp_model

import sleighpack
from sleighpack import Box, Container, Problem, check, generate, solve
from sleighpack.models import CpSatModel, MilpModel

WAYS = {
    **{name: lambda problem, name=name: solve(problem, name) for name in ("auto", "cpsat", "milp")},
    "CpSatModel": lambda problem: CpSatModel(problem).solve(),
    "MilpModel": lambda problem: MilpModel(problem).solve(),
    "cbc": lambda problem: MilpModel(problem).solve(solver="cbc"),
}
ways = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


@pytest.fixture
def guarded(monkeypatch):
    monkeypatch.delenv("SLEIGHPACK_STRICT")


def test_a_load_on_which_presolve_throws_is_proved():
    """CP-SAT raises IndexError on this model, unless it is tried again without symmetries."""
    upright = [(14, 18, 9), (7, 6, 9), (19, 6, 9), (6, 10, 9), (6, 10, 9)]
    boxes = [*(Box(*sides, rotation="upright") for sides in upright), Box(7, 7, 8)]
    for method in ("auto", "cpsat"):
        assert solve(Problem(boxes, "15x19x19", "load"), method, workers=1).status == "optimal"


def test_a_broken_solver_costs_no_packing(guarded, monkeypatch):
    """The heuristic's packing comes back, with a warning that names the fault."""

    def broken(*_):
        raise ArithmeticError("out of order")

    monkeypatch.setattr(cp_model.CpSolver, "solve", broken)
    problem = generate("class5", 14, goal="height", rotation="any")
    result = solve(problem, "cpsat", time_limit=2)
    assert check(problem, result) and result.status == "feasible"
    assert any("ArithmeticError: out of order" in warning for warning in result.warnings)


def test_a_broken_operator_is_dropped_and_named(guarded):
    """It is called once, and the run goes on."""

    def faulty(packing, context):
        return 1 / 0

    result = solve(generate("class5", 60, goal="load"), effort=1, operators=[faulty])
    assert result.details["operators"]["faulty"]["calls"] == 1
    assert "faulty failed (ZeroDivisionError" in result.warnings[0]


@ways
@pytest.mark.parametrize(
    ("weights", "limit", "containers"),
    [
        ([100 / 3] * 3, 100, 1),
        ([0.1 * 3], 0.3, 1),
        ([0.1, 0.2], 0.3, 1),
        ([3_333_334, 3_333_333, 3_333_334], 10**7, 2),
        ([5_000_000, 5_000_000], 10**7, 1),
        ([0.5, 0.5000001], 1, 2),
    ],
)
def test_a_weight_limit_means_the_same_everywhere(way, weights, limit, containers):
    """Float noise keeps a limit, and a real excess in the seventh digit does not."""
    boxes = [Box(1, 1, 1, weight=weight) for weight in weights]
    result = way(Problem(boxes, Container(9, 9, 9, max_weight=limit)))
    assert (result.status, result.objective) == ("optimal", containers)


def test_a_solver_that_may_stop_at_a_gap_proves_nothing_false():
    """With `ratio`, CBC calls its first solution optimal."""
    problem = generate("class5", 7, 3, goal="height")
    best = CpSatModel(problem).solve(60).objective
    with pytest.warns(DeprecationWarning):
        solvers = [
            pulp.PULP_CBC_CMD(msg=False, **o) for o in ({"options": ["ratio 0.9"]}, {"gapRel": 0.9})
        ]
    for solver in solvers:
        result = MilpModel(problem).solve(20, solver=solver)
        assert (result.bound or 0) <= best and (
            result.status != "optimal" or result.objective == best
        )


@pytest.mark.parametrize("name", WAYS)
def test_a_cost_of_many_digits_is_right(name):
    """Eleven of them add up to more than a float holds exactly."""
    problem = Problem([Box(2, 2, 2, quantity=11)], Container(3, 3, 3, cost=1.333333333333333))
    result = WAYS[name](problem)
    assert result.status == "optimal" and result.details["containers"] == 11


def solve_for_long(started):
    solve(generate("class1", 200), time_limit=600, on_best=lambda _: started.set())


def test_the_library_leaves_sigterm_to_its_host():
    """A pool that is left ends its workers with it."""
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=solve_for_long, args=(started := context.Event(),))
    process.start()
    assert started.wait(200)
    process.terminate()
    process.join(30)
    assert process.exitcode == -signal.SIGTERM


def test_ctrl_c_ends_a_models_own_solve_with_its_result():
    """As it does in `solve`; afterwards the host's handler is back."""
    model = CpSatModel(generate("class5", 30, goal="load", rotation="any"))
    before, began = signal.getsignal(signal.SIGINT), time.monotonic()
    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    result = model.solve(3600)
    assert result.interrupted and time.monotonic() - began < 600
    assert signal.getsignal(signal.SIGINT) is before


def test_running_out_of_time_is_told():
    """Boxes that go to the fallback are counted in a warning."""
    result = solve(sleighpack.generate("santa", 600_000), "front", time_limit=0.01)
    assert "Time ran out" in result.warnings[0]
