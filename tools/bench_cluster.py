"""Stack a sleigh on a Dask cluster on loopback: undisturbed, and with a worker killed midway.

python tools/bench_cluster.py [--presents N] [--seconds S] [--runs R]
"""

import argparse
import os
import signal
import threading

from distributed import Client, LocalCluster

import sleighpack


def run(problem: sleighpack.Problem, seconds: float, kill_at: float | None) -> sleighpack.Result:
    """Solve on two new workers, and kill one after a share of the time."""
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        sleighpack.solve(problem, scheduler=client, time_limit=3)  # The workers load their kernels.
        for nanny in cluster.workers.values():
            nanny.auto_restart = False
        victim = next(iter(client.run(os.getpid).values()))
        if kill_at is not None:
            threading.Timer(kill_at * seconds, os.kill, (victim, signal.SIGKILL)).start()
        return sleighpack.solve(problem, scheduler=client, time_limit=seconds)


def main() -> None:
    """Print the density and the time of each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presents", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args()
    problem = sleighpack.generate("santa", options.presents, 2013)
    for kill_at in [None, *[0.5] * options.runs]:
        result = run(problem, options.seconds, kill_at)
        name = "undisturbed" if kill_at is None else "one killed"
        print(f"{name}: {result.details['density']:.4f} in {result.seconds:.1f} s", result.warnings)


if __name__ == "__main__":
    main()
