"""The service, on a server of the test's own: answers, jobs, limits and guards."""

import base64
import io
import json
import os
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import openpyxl
import psutil
import pytest

from sleighpack import InputError
from sleighpack.service import pool
from sleighpack.service.schemas import LIMITS
from sleighpack.service.store import Store
from sleighpack.service.tasks import Task, Work
from tests.service.conftest import serving, until

ORDER = {"boxes": [{"length": 6, "width": 4, "height": 3, "quantity": 9}], "containers": "12x8x9"}
LONG = {
    "boxes": [{"l": 20 + k, "w": 31 + k % 7, "h": 47 - k, "qty": 30} for k in range(20)],
    "containers": [587, 233, 120], "goal": "load", "time_limit": 600,
}  # fmt: skip


def started(client, request):
    return f"/jobs/{client.post('/jobs', json=request).json()['id']}"


def ended(client, job):
    until(lambda: client.get(job).json()["state"] not in ("waiting", "running"))
    return client.get(job).json()


def sheets(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return {
        sheet.title: [
            dict(zip(next(sheet.values), row, strict=True)) for row in list(sheet.values)[1:]
        ]
        for sheet in book
    }


def test_a_problem_and_many_orders_are_solved(client):
    plan = client.post("/solve", json=ORDER).json()
    assert (plan["status"], len(plan["placements"])) == ("optimal", 9) and plan["steps"]
    boxes = [ORDER["boxes"][0] | {"order": k, "quantity": 12 * k} for k in (1, 2)]
    plan = client.post("/solve", json=ORDER | {"boxes": boxes, "by": "order"}).json()
    assert [order["objective"] for order in plan["orders"]] == [1, 2]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"boxes": [{"length": "x", "width": 1, "height": 1}]}, "row 1"),
        ({"boxes": [ORDER["boxes"][0] | {"quantity": 10**6}]}, "takes up to"),
        ({"time_limit": 100}, "/jobs"),
        *(({name: __file__}, name) for name in ("fixed", "scheduler", "options", "constraints")),
        ({"containers": __file__}, "must read"),
    ],
)
def test_bad_input_gets_422_and_its_cause(client, change, cause):
    answer = client.post("/solve", json=ORDER | change)
    assert answer.status_code == 422 and cause in answer.json()["detail"]


@pytest.mark.parametrize(
    "box",
    ['"weight": NaN', '"weight": true', '"weight": 1, "weight": 2', '"a":' + "[" * 500 + "]" * 500],
)
def test_json_that_could_be_misread_gets_422(client, box):
    body = f'{{"containers": "9x9x9", "boxes": [{{"length": 1, "width": 1, "height": 1, {box}}}]}}'
    headers = {"content-type": "application/json"}
    assert client.post("/solve", content=body, headers=headers).status_code == 422


def test_a_job_is_watched_cancelled_and_fetched(client):
    job = f"/jobs/{client.post('/jobs', json=LONG).json()['id']}"
    best = until(lambda: client.get(job).json()["best"])
    assert client.post("/solve", json=ORDER).status_code == 200
    client.delete(job)
    until(lambda: client.get(job).json()["state"] == "cancelled")
    plan = client.get(f"{job}/plan.json").json()
    book = openpyxl.load_workbook(io.BytesIO(client.get(f"{job}/plan.xlsx").content))
    assert (
        plan["objective"] >= best["objective"] and book["placements"].max_row == plan["packed"] + 1
    )
    assert "const DATA" in client.get(f"{job}/plan.html").text
    assert client.get("/jobs/1").status_code == 404


def test_a_full_queue_and_too_many_bytes_are_refused(client):
    answers = [client.post("/jobs", json=LONG) for _ in range(LIMITS.waiting + os.cpu_count() + 2)]
    assert answers[-1].status_code == 429 and client.post("/solve", json=ORDER).status_code == 200
    for answer in answers[::-1]:
        if answer.status_code == 202:
            client.delete(f"/jobs/{answer.json()['id']}")
    headers = {"content-type": "application/json"}
    for body in (b" " * (LIMITS.request_bytes + 1), iter([b" " * 10**6] * 11)):
        assert client.post("/solve", content=body, headers=headers).status_code == 413


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": "https://example.org"}, 403),
        ({"host": "example.org"}, 403),
        ({"sec-fetch-site": "cross-site", "x-sleighpack-page": "1"}, 403),
        ({"origin": "https://example.org", "sec-fetch-site": "same-origin"}, 200),
        ({"origin": "http://example.org", "x-forwarded-host": "example.org"}, 200),
        ({"origin": "http://example.org", "x-sleighpack-page": "1"}, 200),
    ],
)
def test_only_its_own_page_is_answered_behind_a_proxy_too(client, headers, status):
    assert client.post("/solve", json=ORDER, headers=headers).status_code == status


def test_another_address_needs_a_token(cli):
    assert "SLEIGHPACK_TOKEN" in cli("serve", "--host", "0.0.0.0")[2]


def test_a_product_list_a_second_level_and_an_earlier_plan(client):
    items = [{"id": "a", "length": "60 cm", "width": "40 cm", "height": "30 cm", "weight": "9 kg"}]
    request = {"boxes": [{"id": "a", "quantity": 30}], "items": items, "effort": 1}
    plan = client.post(
        "/solve", json=request | {"containers": "euro-pallet", "then": ["20ft"]}
    ).json()
    assert (len(plan["placements"]), len(plan["contents"]["placements"])) == (2, 30)
    assert client.post("/check", json=plan).json()["valid"]
    plan["contents"]["placements"][1] = plan["contents"]["placements"][0]
    assert "in the contents" in client.post("/check", json=plan).json()["faults"][0]
    first = client.post("/solve", json=request | {"containers": "20ft"}).json()
    file = {"base64": base64.b64encode(json.dumps(first).encode()).decode()}
    request |= {"containers": "20ft", "boxes": [{"id": "a", "quantity": 31}]}
    for keep in (first, first["placements"], file):
        again = client.post("/solve", json=request | {"keep": keep}).json()
        assert (again["packed"], again["moved"]) == (31, 0)


def test_the_workbook_of_orders_accounts_for_every_row(client):
    text = "order,id,l,w,h,qty,note\n1,a,6,4,3,2,red\n2,b,6,x,3,1,\n2,c,1,1,1,5,\n"
    text += ",d,1,1,1,1,\n3,e,99,1,1,1,\n3,f,1,1,1,1,\n"
    job = started(client, {"table": {"text": text}, "containers": "12x8x9", "by": "order"})
    assert ended(client, job)["best"]["headline"] == "1 of 4 orders in 1 containers"
    answer = client.get(f"{job}/plan.xlsx")
    found = sheets(answer.content)
    assert "plan.xlsx" in answer.headers["content-disposition"]
    assert [(row["id"], row["note"]) for row in found["placements"]] == [("a", "red")] * 2
    assert [(row["id"], row["quantity"]) for row in found["left out"]] == list(
        zip("bcdef", [1, 5, 1, 1, 1], strict=True)
    )
    assert "line 3" in found["left out"][0]["reason"]
    assert [row["status"] for row in found["orders"]] == ["optimal", "error", "error", "infeasible"]


def test_a_large_request_is_validated_like_a_small_one(client):
    for count in (1, 5000):
        answer = client.post("/jobs", json=ORDER | {"boxes": ORDER["boxes"] * count, "seeed": 1})
        assert answer.status_code == 422 and "seeed" in answer.json()["detail"]
    answer = client.post("/solve", json=ORDER | {"boxes": [{}] * (LIMITS.boxes + 1)})
    assert answer.status_code == 422 and "at most" in answer.json()["detail"]


def test_jobs_outlive_a_kill_and_a_stop(tmp_path):
    with serving(tmp_path, "--token", "sesame") as (client, server):
        refusal = client.get("/limits")
        assert (refusal.status_code, refusal.headers["www-authenticate"]) == (401, "Bearer")
        until(lambda: client.head("/health").status_code == 200)
        client.headers["authorization"] = "bearer sesame"
        ended(client, done := started(client, ORDER))
        plan, running, waiting = (
            client.get(f"{done}/plan.json").content,
            started(client, LONG),
            started(client, ORDER),
        )
        best = until(lambda: client.get(running).json()["best"])
        server.kill()
    with serving(tmp_path) as (client, server):
        assert client.get(f"{done}/plan.json").content == plan
        until(lambda: client.get(running).json()["state"] == "running")
        workers = psutil.Process(server.pid).children()
        server.terminate()
        assert (server.wait(), server.stderr.read()) == (0, "")
        until(
            lambda: all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers)
        )
    with serving(tmp_path) as (client, _):
        client.delete(running)
        assert ended(client, running)["best"]["objective"] >= best["objective"]
        assert ended(client, waiting)["best"]["packed"] == 9
    assert not (tmp_path / "jobs.sqlite").stat().st_mode & 0o077


def test_the_store_forgets_old_jobs_and_refuses_a_later_format(tmp_path):
    store, tasks = Store(tmp_path), [Task(Work.JOB, b"{}", 1) for _ in range(3)]
    for task in tasks:
        store.add(task)
    for task in tasks[:2]:
        task.end()
        store.save(task)
    store.tidy(LIMITS.model_copy(update={"kept_jobs": 1}))
    assert [bool(store.job(task.id)) for task in tasks] == [False, True, True]
    assert not Store(tmp_path).take_over()  # Its service is alive.
    store.release()
    assert [(task.id, kills) for task, kills in Store(tmp_path).take_over()] == [(tasks[2].id, 0)]
    sqlite3.connect(tmp_path / "jobs.sqlite").execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="its format is 2"):
        Store(tmp_path)


@pytest.mark.parametrize("harm", ["kill", "stop", "swell"])
def test_a_worker_that_dies_hangs_or_swells_is_replaced(harm, monkeypatch):
    workers = pool.Pool(
        1, 1, LIMITS.model_copy(update={"worker_bytes": 1} if harm == "swell" else {})
    )
    try:
        task = workers.submit(Task(Work.JOB, json.dumps(LONG).encode(), 600))
        if harm != "swell":
            until(lambda: task.answer.body)
            first, patience = workers._processes[0], pool._SILENCE
            os.kill(first.process.pid, signal.SIGKILL if harm == "kill" else signal.SIGSTOP)
            monkeypatch.setattr(pool, "_SILENCE", 1 if harm == "stop" else patience)
            until(lambda: workers._processes[0] is not first)
            monkeypatch.undo()
        if harm == "kill":
            workers.cancel(task)
        task.future.result(300)
        assert task.state == ("cancelled" if harm == "kill" else "failed")
        workers.limits = workers._processes[0].limits = LIMITS
        (task := workers.submit(Task(Work.SOLVE, json.dumps(ORDER).encode(), 30))).future.result(
            300
        )
        assert json.loads(task.answer.body)["status"] == "optimal"
    finally:
        workers.close()


def test_the_answers_keep_to_the_openapi_document(client, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance"
    words = "run", f"{client.base_url}openapi.json", "--checks", checks, "--seed", "1", "-n", "12"
    command = [
        Path(sys.executable).with_name("schemathesis"),
        *words,
        "--phases",
        "examples,fuzzing",
    ]
    done = subprocess.run(
        [*command, "--request-timeout", "300", "--suppress-health-check", "all"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-4000:]
