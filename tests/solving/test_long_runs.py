import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import sleighpack
from sleighpack import InputError, generate, solve
from sleighpack.solving.registry import METHODS


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_same(one, other):
    assert np.array_equal(one.packing.corner, other.packing.corner)


@pytest.mark.parametrize("method", METHODS)
def test_an_interrupt_ends_any_method_with_a_packing(method):
    """Left alone, these would run for an hour; the quick methods may end first."""
    exact, stacks = method in ("cpsat", "milp"), "sleigh" in METHODS[method].goals
    problem = (
        generate("santa", 60_000)
        if stacks and not exact
        else generate("class5", 40, goal="height" if exact else "load")
    )
    options = {
        "pso": {"iterations": 10_000},
        "grasp": {"iterations": 10_000},
        "ga-order": {"patience": 10_000},
    }
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    timer = threading.Timer(2.5 if exact else 0.7, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        result = solve(problem, method, time_limit=3600, options=options.get(method))
    finally:
        timer.cancel()
        timer.join()
        signal.signal(signal.SIGINT, before)
    assert sleighpack.check(problem, result)
    assert result.interrupted or method in (
        "ems",
        "dblf",
        "shelf",
        "maxrects",
        "open-space",
        "blocks",
    )


@pytest.fixture
def running(tmp_path):
    """A command that has finished its first stretch."""
    sleighpack.write(generate("santa", 60_000), tmp_path / "in.csv")
    words = (
        "solve in.csv --effort 48 --stretches 12 --workers 1 --checkpoint saved -o out.csv --json"
    )
    command = [sys.executable, "-m", "sleighpack", *words.split()]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        wait_for(lambda: list(tmp_path.glob("saved/*.npz")))
        yield process, words.split()
        process.kill()


def test_sigterm_writes_the_packing_and_says_so(running, cli):
    running[0].terminate()
    out, err = running[0].communicate()
    assert (
        running[0].returncode == 0
        and json.loads(out)["interrupted"]
        and b"packing is in out.csv" in err
    )
    assert cli("check", "in.csv", "out.csv")[0] == 0


def test_the_same_command_resumes_after_kill_9(running, cli):
    running[0].kill()
    running[0].wait()
    resumed = json.loads(cli(*running[1])[1])
    assert 0 < resumed["resumed"] < 12
    assert (
        resumed["objective"] == solve(generate("santa", 60_000), effort=48, stretches=12).objective
    )


def test_damaged_pieces_are_redone_and_other_inputs_refused(tmp_path):
    problem = generate("santa", 6000)
    options = {"effort": 2, "stretches": 4, "checkpoint": tmp_path}
    first = solve(problem, **options)
    pieces = sorted(tmp_path.glob("*.npz"))
    pieces[0].write_bytes(pieces[0].read_bytes()[:500])
    with np.load(pieces[1]) as file:
        overlapping = {**file, "corner": 0 * file["corner"]}
    np.savez(pieces[1], **overlapping)
    (tmp_path / "checkpoint.json").write_text("{")
    assert_same(first, again := solve(problem, **options))
    assert again.details["resumed"] == len(pieces) - 2
    with pytest.raises(InputError, match="another input"):
        solve(generate("santa", 6000, seed=1), **options)


def test_a_cluster_gives_the_local_packing_though_a_worker_is_killed():
    problem = generate("santa", 30_000)
    options = {"effort": 16, "stretches": 8}
    killed = []
    local = solve(problem, **options)
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings, silence_logs=50) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def progress(share):
            if not killed:
                killed.append(share)
                os.kill(victim, signal.SIGKILL)

        remote = solve(problem, **options, scheduler=cluster.scheduler_address, progress=progress)
        before = cluster.scheduler.n_tasks
        rows = sleighpack.compare(
            {"a": [generate("class1", 8)]}, ["ems", "cpsat"], scheduler=client
        ).rows
        assert before >= 8 and cluster.scheduler.n_tasks == before + 2
    assert killed[0] < 1 and rows[1].status == "optimal"
    assert_same(local, remote)
