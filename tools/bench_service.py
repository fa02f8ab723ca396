"""The service under load. Prints a JSON line a run.

    python tools/bench_service.py order large restart

`order` times one small order. `large` sends the largest requests that are allowed, and watches
/health and the server's memory. In `restart`, 20 clients send jobs with known answers for a minute,
and half way the server is killed and started again.
"""

import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from statistics import median

import httpx
import psutil
from harness import parser_for, report

#: The seconds after which a job that has not ended counts as lost.
PATIENCE = 60


class Service:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port, self.folder = probe.getsockname()[1], folder
        self.start()

    def client(self):
        return httpx.Client(base_url=f"http://127.0.0.1:{self.port}", timeout=120, trust_env=False)

    def start(self):
        words = [sys.executable, "-m", "sleighpack", "serve", "--port", str(self.port)]
        environment = os.environ | {"XDG_DATA_HOME": self.folder}
        self.process = subprocess.Popen(words, stderr=subprocess.PIPE, env=environment)
        self.process.stderr.readline()


def small_order(name, count):
    boxes = [{"id": name, "length": 6, "width": 4, "height": 3, "quantity": count}]
    return {"boxes": boxes, "containers": "12x8x9"}


def order(service):
    client, seconds = service.client(), []
    for _ in range(1000):
        began = time.perf_counter()
        client.post("/solve", json=small_order("a", 5)).raise_for_status()
        seconds.append(time.perf_counter() - began)
    report(run="order", median_ms=round(1000 * median(seconds[300:]), 2))


def large(service):
    rows = [{"id": k, "l": 20 + k % 9, "w": 31, "h": 47} for k in range(199_000)]
    bodies = {
        "199,000 rows": {"boxes": rows, "containers": "1200x235x239", "time_limit": 10},
        "empty rows": {"boxes": [{}] * 3_300_000, "containers": "9x9x9"},
    }
    watcher, server = service.client(), psutil.Process(service.process.pid)
    for name, request in bodies.items():
        body, waits, memory = json.dumps(request, separators=(",", ":")).encode(), [], []
        for route in ("/solve", "/jobs"):
            began = time.monotonic()
            with ThreadPoolExecutor(1) as thread:
                answer = thread.submit(answered, service.client(), route, body)
                while not answer.done():
                    waits.append(watcher.get("/health").elapsed.total_seconds())
                    memory.append(server.memory_info().rss)
                    time.sleep(0.02)
            figures = {"health_ms": round(1000 * max(waits)), "megabytes": max(memory) // 10**6}
            seconds = round(time.monotonic() - began, 1)
            report(run=name, route=route, status=answer.result(), seconds=seconds, **figures)


def answered(client, route, body):
    answer = client.post(route, content=body)
    if answer.status_code == 202:
        ended(client, job := f"/jobs/{answer.json()['id']}")
        return client.get(f"{job}/plan.json").status_code
    return answer.status_code


def ended(client, job):
    """The job's last state, through any loss of the connection."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if (state := client.get(job).json().get("state", "lost")) not in ("waiting", "running"):
                return state
        time.sleep(0.1)
    return "lost"


def ask(service, seed, until):
    rng, client, accepted = random.Random(seed), service.client(), []
    while time.monotonic() < until:
        name, count = f"a{rng.random()}", rng.randint(1, 30)
        try:
            answer = client.post("/jobs", json=small_order(name, count))
        except httpx.TransportError:
            time.sleep(0.1)
            continue
        if answer.status_code == 202:
            accepted.append((job := f"/jobs/{answer.json()['id']}", name, count))
            ended(client, job)
    found = Counter()
    for job, name, count in accepted:
        if (state := ended(client, job)) == "done":
            plan = client.get(f"{job}/plan.json").json()
            given = [row["id"] for row in plan["placements"]], plan["objective"]
            state = "right" if given == ([name] * count, -(-count // 12)) else "wrong"
        found[state] += 1
    return found


def restart(service):
    until = time.monotonic() + 60
    with ThreadPoolExecutor(20) as threads:
        asked = [threads.submit(ask, service, seed, until) for seed in range(20)]
        time.sleep(30)
        service.process.kill()
        service.process.wait()
        service.start()
    report(run="restart", **sum((answer.result() for answer in asked), Counter()))


def main() -> None:
    runs = {run.__name__: run for run in (order, large, restart)}
    parser = parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=runs)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        service = Service(folder)
        try:
            for run in options.runs:
                runs[run](service)
        finally:
            service.process.terminate()
            service.process.wait()


if __name__ == "__main__":
    main()
