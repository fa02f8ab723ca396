"""Answers from workers and checkpoints are checked, and a hostile machine gets one line."""

import json
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from sleighpack import Box, InputError, Problem, check, solve, solve_many, write
from sleighpack.runtime import jit
from sleighpack.solving.batch import many

LEAST_X = 0


def away_from_the_wall(model):
    for box in model.boxes:
        model.add(box.x >= LEAST_X)


def orders(count, **options):
    return [Problem([Box(2 + k, 2, 2, quantity=2)], "99x9x9", **options) for k in range(count)]


def test_a_rule_travels_as_it_was_recorded(monkeypatch):
    monkeypatch.setitem(globals(), "LEAST_X", 3)
    monkeypatch.setattr(many, "_PATIENCE", 0)
    problems = orders(40, constraints=[away_from_the_wall])
    for problem, result in zip(problems, solve_many(problems, workers=2), strict=True):
        assert check(problem, result) and min(row.x for row in result.placements) >= 3


@pytest.mark.parametrize(
    "damage",
    [('"bound": 1', '"bound": 2'), ('"status"', '"statos"'), ('"packed": 2', '"packed": 3')],
)
def test_a_damaged_line_is_solved_again(tmp_path, caplog, damage):
    solve_many(orders(2), checkpoint=tmp_path)
    path = tmp_path / "orders.jsonl"
    path.write_text(path.read_text().replace(*damage, 1))
    results = solve_many(orders(2), checkpoint=tmp_path)
    assert [(r.status, r.bound, r.details["packed"]) for r in results] == [("optimal", 1, 2)] * 2
    assert "damaged" in caplog.text


def count_optimal(count):
    many._PATIENCE = 0
    return sum(result.status == "optimal" for result in solve_many(orders(count), workers=2))


def test_a_worker_of_a_pool_solves_many_by_itself():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(count_optimal, (30,)) == 30


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_workers_end_with_their_parent():
    code = (
        "import sleighpack as s\n"
        "s.solve_many([s.generate('class1', 200, k) for k in range(9)], time_limit=600, workers=2)"
    )
    parent = subprocess.Popen([sys.executable, "-c", code])

    def workers():
        lists = Path(f"/proc/{parent.pid}/task").glob("*/children")
        pids = [pid for own in lists for pid in own.read_text().split()]
        return [pid for pid in pids if b"LokyProcess" in Path(f"/proc/{pid}/cmdline").read_bytes()]

    try:
        while not (found := workers()):
            time.sleep(0.1)
    finally:
        parent.kill()
        parent.wait()
    for _ in range(3000):
        status = Path(f"/proc/{found[0]}/status")
        if not status.exists() or "zombie" in status.read_text():
            return
        time.sleep(0.1)
    pytest.fail("the worker is still there")


def run(folder, shell, **environment):
    (folder / "in.csv").write_text("id,length,width,height,qty\na,2,3,4,500\n")
    line = f"{sys.executable} -m sleighpack solve in.csv --container 9x9x9 --time-limit 0.5 {shell}"
    done = subprocess.run(
        line, shell=True, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    return done.returncode, done.stderr.splitlines()[-1], "Traceback" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize("shell", ["> /dev/full", ">&-"])
def test_standard_output_that_fails_gets_one_line(tmp_path, shell):
    status, line, has_traceback = run(tmp_path, f"-o out.json {shell}")
    assert status == 2 and "standard output" in line and not has_traceback
    assert json.loads((tmp_path / "out.json").read_text())["packed"] == 500


def test_numba_without_its_compiler_gets_one_line(tmp_path):
    status, line, has_traceback = run(tmp_path, "", NUMBA_DISABLE_JIT="1")
    assert status == 2 and "NUMBA_DISABLE_JIT" in line and not has_traceback


def test_an_output_that_is_open_elsewhere_is_kept_under_another_name(tmp_path, monkeypatch):
    """As on Windows, where a file that Excel has open cannot be replaced."""

    def locked(*_):
        raise PermissionError(13, "in use")

    result = solve(orders(1)[0])
    (tmp_path / "plan.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"plan \(2\)\.csv"):
        write(result, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text() == "old"
    assert check(result.problem, tmp_path / "plan (2).csv")


def test_a_cache_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refused(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "denied")

    monkeypatch.setenv("SLEIGHPACK_CACHE", str(tmp_path))
    monkeypatch.setattr(Path, "touch", refused)
    assert not jit.can_save() and len(tries) == 1


def test_a_lack_of_memory_is_the_reason(monkeypatch):
    def no_memory(*_):
        raise MemoryError

    monkeypatch.delenv("SLEIGHPACK_STRICT")
    monkeypatch.setattr("sleighpack.heuristics.loaders.blocks.loader.new_state", no_memory)
    monkeypatch.setattr("sleighpack.heuristics.merging.Merged.restored", no_memory)
    result = solve(Problem([Box(1, 2, 3, quantity=5000)], "9x9x9"), time_limit=1)
    assert result.status == "unknown" and "not enough memory" in result.details["reason"]
