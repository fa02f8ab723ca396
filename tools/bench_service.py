"""The service under load. Prints a JSON line a run.

    python tools/bench_service.py

It times one small order. Then 20 clients send orders with known answers for a minute, while a long
job runs and, half way, a busy worker is killed.
"""

import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import httpx
from harness import report

LONG = {
    "boxes": [{"l": 20 + k, "w": 31 + k % 7, "h": 47 - k, "qty": 30} for k in range(20)],
    "containers": [587, 233, 120], "goal": "load", "time_limit": 70,
}  # fmt: skip


def order(name, count):
    boxes = [{"id": name, "length": 6, "width": 4, "height": 3, "quantity": count}]
    return {"boxes": boxes, "containers": "12x8x9"}


def workers_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = sorted(int(child) for listing in lists for child in listing.read_text().split())
    return [
        child for child in children if b"spawn_main" in Path(f"/proc/{child}/cmdline").read_bytes()
    ]


def megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) // 256


def ask(address, seed, until):
    rng, found = random.Random(seed), Counter()
    with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
        while time.monotonic() < until:
            name, count = f"a{rng.random()}", rng.randint(1, 30)
            plan = client.post("/solve", json=order(name, count)).json()
            ids = [row["id"] for row in plan.get("placements", ())]
            found[
                "right"
                if (ids, plan.get("objective")) == ([name] * count, -(-count // 12))
                else "wrong"
            ] += 1
    return found


def measure(address, pid):
    client, seconds = httpx.Client(base_url=address, timeout=60, trust_env=False), []
    for _ in range(400):
        began = time.perf_counter()
        client.post("/solve", json=order("a", 5)).raise_for_status()
        seconds.append(time.perf_counter() - began)
    report(run="one order", median_ms=round(1000 * median(seconds[100:]), 1))
    job, until, memory = client.post("/jobs", json=LONG).json()["id"], time.monotonic() + 60, []
    with ThreadPoolExecutor(20) as threads:
        asked = [threads.submit(ask, address, seed, until) for seed in range(20)]
        for tick in range(6):
            time.sleep(9.5)
            memory.append([megabytes(process) for process in (pid, *workers_of(pid))])
            if tick == 2:
                os.kill(min(workers_of(pid), key=megabytes), signal.SIGKILL)
    client.delete(f"/jobs/{job}")
    while (state := client.get(f"/jobs/{job}").json())["state"] == "running":
        time.sleep(0.1)
    answers = sum((answer.result() for answer in asked), Counter())
    report(run="20 clients", **answers, job=state["best"]["headline"], megabytes=memory)


def main() -> None:
    words = [sys.executable, "-m", "sleighpack", "serve", "--port", "0"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as server:
        try:
            measure(server.stderr.readline().split()[-1], server.pid)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
