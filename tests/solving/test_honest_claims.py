"""A file, a stored bound, a worker and a solver's failure each say no more than is known."""

import json
import os
import threading
import time
from pathlib import Path

import highspy
import numpy as np
import pytest
from distributed import Client, LocalCluster

import sleighpack
from sleighpack import Box, Container, Packing, Problem, UnsupportedError, check, solve, solve_many
from sleighpack.core.sequence import through_the_door
from sleighpack.models import MilpModel
from sleighpack.rules import statics
from sleighpack.runtime import fingerprint, jit
from sleighpack.runtime.budget import Budget
from sleighpack.solving.batch import cluster, many
from tests.solving.test_cluster import OPTIONS, SETTINGS


def mixed_boxes(kinds, quantity, seed=1):
    sides = np.random.default_rng(seed).integers(15, 60, (kinds, 3)).tolist()
    return [Box(*three, quantity=quantity) for three in sides]


@pytest.mark.parametrize("options", [{"stable": True}, {}])
def test_a_relaxation_is_written_only_by_name(tmp_path, options):
    limit = {} if options else {"max_load": 1}
    model = MilpModel(Problem([Box(1, 1, 1, quantity=3, weight=1, **limit)], "1x1x3", **options))
    with pytest.raises(UnsupportedError, match=r"relaxation of (stable|max_load)"):
        model.write(tmp_path / "a.lp")
    model.write(tmp_path / "a.lp", relaxation=True)
    assert (tmp_path / "a.lp").exists()


def test_a_file_holds_weights_with_many_digits_exactly(tmp_path):
    boxes = [Box(1, 1, 1, weight=weight, value=1) for weight in (1000.001, 1000.001, 999.999)]
    MilpModel(Problem(boxes, Container(3, 1, 1, max_weight=3000), "load")).write(tmp_path / "a.lp")
    (highs := highspy.Highs()).silent()
    highs.readModel(str(tmp_path / "a.lp"))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(2)


def test_the_milp_takes_its_seed_and_workers(capsys):
    model = MilpModel(Problem([Box(2, 2, 1, quantity=2), Box(1, 1, 1)], "3x3x1"))
    assert model.solve(seed=7, workers=2, log=True).objective == 2
    option = model.model.solverModel.getOptionValue
    assert (option("random_seed")[1], option("threads")[1]) == (7, 2)
    assert "gapRel" not in "".join(capsys.readouterr())


def test_a_stored_bound_holds_only_for_its_own_problem(cli):
    Path("in.csv").write_text("length,width,height,qty\n2,3,1,3\n")
    words = "in.csv", "--container", "5x4x1", "--rotation", "none"
    assert json.loads(cli("solve", *words, "--json", "-o", "plan.json")[1])["bound"] == 2
    for more, is_proved in (((), True), (("--rotation", "any"), False)):
        assert cli("view", "plan.json", *more, "-o", "plan.html")[0] == 0
        assert ("Proved best" in Path("plan.html").read_text("utf-8")) == is_proved


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [({"operators": [lambda packing, context: None]}, {}), ({}, {"prefer": lambda model: 0})],
)
def test_boxes_still_stand_beside_the_users_functions(ours, theirs):
    boxes, room = mixed_boxes(30, 4), "300x130x170"
    assert solve(Problem(boxes, room, prefer=[]), effort=4, workers=1).details["falling"]
    assert not solve(Problem(boxes, room, **theirs), effort=4, workers=1, **ours).details["falling"]


def test_a_load_has_one_order_among_any_number_of_others():
    load = solve(Problem(mixed_boxes(30, 10), "600x200x200", "load", prefer=[]), effort=1).packing
    alone = through_the_door(load.corner, load.size, load.container, load.box)
    corner, size, box = (np.concatenate([own] * 120) for own in (load.corner, load.size, load.box))
    among = through_the_door(corner, size, np.arange(120).repeat(len(load)), box)
    assert np.array_equal(among[: len(load)], alone)


def leaning_towers(count):
    """Each is a box that stands, and one on its edge that falls."""
    corner = [[4 * k + z * 2, 0, z] for k in range(count) for z in (0, 1)]
    packing = Packing([0] * 2 * count, corner, [[3, 1, 1]] * 2 * count)
    return [Box(3, 1, 1, quantity=2 * count)], f"{4 * count + 1}x1x2", packing


def test_falling_boxes_are_found_in_a_load_too_large_to_judge_whole():
    corner = [[6 * k + z * 2, 0, z] for k in range(4000) for z in (0, 1)]
    packing = Packing([0] * 8000, corner, [[3, 1, 1]] * 8000)
    verdict = check(Problem([Box(3, 1, 1, quantity=8000)], "24000x1x2"), packing)
    assert verdict.figures["falling"] and verdict.warnings[0].startswith("At least")


@pytest.mark.parametrize(("name", "value"), [("_MOST_SECONDS", 0.0), ("_MOST_WORK", 0)])
def test_a_failure_to_judge_is_not_called_a_fall(monkeypatch, name, value):
    monkeypatch.setattr(statics, name, value)
    statics._missing_forces.cache_clear()
    boxes, room, packing = leaning_towers(1)
    (fault,) = check(Problem(boxes, room, stable=True), packing).faults
    assert "could not be judged" in fault


def test_problems_that_differ_only_in_their_preferences_are_solved_apart():
    problems = [Problem(mixed_boxes(30, 4), "300x130x170", prefer=own) for own in ([], None)]
    plain, standing = solve_many(problems, effort=4, workers=1)
    assert plain.details["falling"] > standing.details["falling"]


def test_the_proofs_of_another_version_are_not_taken(monkeypatch):
    with_version = cluster.with_version
    monkeypatch.setattr(cluster, "threads_of", lambda *_: ["worker"])
    monkeypatch.setattr(cluster, "remotely", lambda *given: (with_version(*given[4:])[0], "other"))
    problems = [Problem([Box(side, 1, 1)], "2x2x2") for side in (1, 3)]
    packed, too_large = solve_many(problems, scheduler=object())
    assert (packed.status, packed.objective, packed.bound) == ("feasible", 1, None)
    assert too_large.status == "infeasible" and cluster.OTHER_VERSION in packed.warnings


def test_a_dead_cluster_starts_no_more_solves_than_there_are_cores(monkeypatch):
    running, most, solve_batch = set(), [], many._solve_batch

    def counted(*given):
        running.add(threading.get_ident())
        most.append(len(running))
        time.sleep(0.01)
        answers = solve_batch(*given)
        running.remove(threading.get_ident())
        return answers

    monkeypatch.setattr(cluster, "threads_of", lambda *_: ["worker"] * 16)
    monkeypatch.setattr(cluster, "remotely", lambda *_: None)
    monkeypatch.setattr(many, "_solve_batch", counted)
    monkeypatch.setattr(many, "cores", lambda: 2)
    results = solve_many(
        [Problem([Box(k, 1, 1)], "99x2x2") for k in range(1, 40)], scheduler=object()
    )
    assert max(most) <= 2 and all(result.objective == 1 for result in results)


def test_a_cluster_may_grow_from_no_workers():
    with LocalCluster(**SETTINGS | {"n_workers": 0}) as growing, Client(growing) as client:
        growing.adapt(maximum=1, interval="50ms", wait_count=100)
        result = solve(sleighpack.generate("santa", 300), scheduler=client, **OPTIONS)
        assert not result.warnings and growing.scheduler.n_tasks > 1


def test_a_task_does_not_wait_for_a_worker_that_is_lost():
    notes = sleighpack.running.notes.Notes(quiet=True)
    with LocalCluster(**SETTINGS) as one, Client(one) as client:
        assert (
            cluster.remotely(client, Budget.of(60), notes, int, worker="tcp://127.0.0.1:1") is None
        )
    assert "was lost" in notes.warnings[0]


@pytest.mark.parametrize("fault", ["no home", "closed"])
def test_a_cache_that_fails_costs_only_time(monkeypatch, fault):
    def refuse(*_, **__):
        raise RuntimeError("no home") if fault == "no home" else PermissionError(13, "closed")

    monkeypatch.delenv("SLEIGHPACK_CACHE", raising=False)
    if fault == "no home":
        monkeypatch.setattr(jit.platformdirs, "user_cache_dir", refuse)
    else:
        for name in ("glob", "stat", "mkdir"):
            monkeypatch.setattr(type(Path(os.devnull)), name, refuse)
    double = jit.kernel(lambda number: 2 * number)
    found = jit.is_compiled(double), double(4), jit.can_save()
    monkeypatch.undo()
    assert found == (False, 8, False)


def test_slices_have_fingerprints_of_their_own():
    assert list(fingerprint._of_value(slice(1, 2))) != list(fingerprint._of_value(slice(1, 3)))
