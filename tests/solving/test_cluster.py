"""A cluster that is slow or dies. All of it runs on this machine's loopback."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from distributed import LocalCluster

from sleighpack import generate, solve

OPTIONS = {"effort": 2, "stretches": 3}
SETTINGS = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "protocol": "tcp"}
SETTINGS |= {"n_workers": 1, "threads_per_worker": 2, "processes": False}
SERVE = """
import time, distributed
cluster = distributed.LocalCluster(**{})
print(cluster.scheduler_address, flush=True)
time.sleep(300)
"""


@pytest.fixture
def cluster():
    with LocalCluster(**SETTINGS) as own:
        yield own


@contextmanager
def throttled(port, bytes_a_second):
    """The address of a proxy to a local port."""
    listener = socket.create_server(("127.0.0.1", 0))

    def pump(source, target):
        with suppress(OSError), source, target:
            while data := source.recv(8192):
                time.sleep(len(data) / bytes_a_second)
                target.sendall(data)

    def serve():
        with suppress(OSError):
            while True:
                ends = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=pump, args=pair, daemon=True).start()

    threading.Thread(target=serve, daemon=True).start()
    with listener:
        yield f"tcp://127.0.0.1:{listener.getsockname()[1]}"


def test_a_slow_link_gives_the_same_packing(cluster):
    """Each result takes longer to arrive than a wait lasts between two looks at the cluster."""
    problem = generate("santa", 30_000)
    with throttled(cluster.scheduler.port, 200_000) as address:
        remote = solve(problem, scheduler=address, **OPTIONS)
    assert not remote.warnings and cluster.scheduler.n_tasks >= 3
    assert np.array_equal(remote.packing.corner, solve(problem, **OPTIONS).packing.corner)


def test_the_run_ends_here_if_the_scheduler_dies():
    """The packing is the same, and the user is told."""
    problem, once = generate("santa", 30_000), threading.Lock()

    def kill(_):
        if once.acquire(blocking=False):
            process.kill()

    options = OPTIONS | {"stretches": 8}
    program = [sys.executable, "-c", SERVE.format(SETTINGS)]
    with subprocess.Popen(program, stdout=subprocess.PIPE, text=True) as process:
        address = process.stdout.readline().strip()
        result = solve(problem, scheduler=address, progress=kill, **options)
    assert "its work is done on this machine" in result.warnings[0]
    assert result.objective == solve(problem, **options).objective
