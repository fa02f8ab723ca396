"""The service, on a server of the test's own: answers, jobs, limits, guards and the page."""

import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import openpyxl
import pytest
from playwright.sync_api import expect

from sleighpack.service import pool
from sleighpack.service.schemas import LIMITS

ORDER = {"boxes": [{"length": 6, "width": 4, "height": 3, "quantity": 9}], "containers": "12x8x9"}
LONG = {
    "boxes": [{"l": 20 + k, "w": 31 + k % 7, "h": 47 - k, "qty": 30} for k in range(20)],
    "containers": [587, 233, 120], "goal": "load", "time_limit": 600,
}  # fmt: skip


@contextmanager
def serving(*words):
    command = [sys.executable, "-m", "sleighpack", "serve", "--port", "0", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            with httpx.Client(
                base_url=server.stderr.readline().split()[-1], timeout=300, trust_env=False
            ) as client:
                yield client
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def client():
    with serving() as own:
        yield own


def until(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def test_a_problem_and_many_orders_are_solved(client):
    plan = client.post("/solve", json=ORDER).json()
    assert (plan["status"], len(plan["placements"])) == ("optimal", 9) and plan["steps"]
    boxes = [ORDER["boxes"][0] | {"order": k, "quantity": 12 * k} for k in (1, 2)]
    plan = client.post("/solve", json=ORDER | {"boxes": boxes, "by": "order"}).json()
    assert [own["objective"] for own in plan["orders"]] == [1, 2]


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


def test_other_origins_and_addresses_need_leave(client, cli):
    for headers in ({"origin": "https://example.org"}, {"host": "example.org"}):
        assert client.post("/solve", json=ORDER, headers=headers).status_code == 403
    assert "SLEIGHPACK_TOKEN" in cli("serve", "--host", "0.0.0.0")[2]
    with serving("--token", "sesame") as guarded:
        assert guarded.get("/limits").status_code == 401
        assert guarded.get("/limits", headers={"authorization": "Bearer sesame"}).status_code == 200


@pytest.mark.parametrize("harm", ["kill", "stop", "swell"])
def test_a_worker_that_dies_hangs_or_swells_is_replaced(harm, monkeypatch):
    own = pool.Pool(1, 1, LIMITS.model_copy(update={"worker_bytes": 1} if harm == "swell" else {}))
    try:
        task = own.submit(pool.Task("job", LONG, 600))
        if harm != "swell":
            until(lambda: task.answer)
            first, patience = own._processes[0], pool._SILENCE
            os.kill(first.process.pid, signal.SIGKILL if harm == "kill" else signal.SIGSTOP)
            monkeypatch.setattr(pool, "_SILENCE", 1 if harm == "stop" else patience)
            until(lambda: own._processes[0] is not first)
            monkeypatch.undo()
        if harm == "kill":
            own.cancel(task)
        task.future.result(300)
        assert task.state == ("cancelled" if harm == "kill" else "failed")
        own.limits = own._processes[0].limits = LIMITS
        (task := own.submit(pool.Task("solve", ORDER, 30))).future.result(300)
        assert json.loads(task.answer)["status"] == "optimal"
    finally:
        own.close()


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


def test_a_planner_goes_from_cells_to_a_plan_on_a_phone(client, browser_page, tmp_path):
    page, slow = browser_page, {"timeout": 300_000}
    page.set_viewport_size({"width": 380, "height": 740})
    page.goto(str(client.base_url))
    page.fill(
        "#cells", "sku\tlength\twidth\theight\tmany\n<b>a</b>\t60\t40\tx3\t12\nb\t50\t40\t30\t7"
    )
    expect(page.locator("#error")).to_contain_text("line 2: height", **slow)
    (tmp_path / "a.csv").write_text(
        "sku,length,width,height,many\n<b>a</b>,60,40,30,12\nb,50,40,30,7\n"
    )
    page.set_input_files("#file", tmp_path / "a.csv")
    expect(page.locator("#counted")).to_contain_text("2 boxes", **slow)
    page.fill("#column-quantity", "many")
    page.press("#column-quantity", "Tab")
    page.select_option("#unit", "cm")
    expect(page.locator("#counted")).to_contain_text("19 boxes, lengths in cm", **slow)
    page.check("[value='20ft']")
    page.click("#pack")
    expect(page.frame_locator("#plan").locator("#headline")).to_contain_text(
        "19 boxes in 1", **slow
    )
    assert (
        page.evaluate("document.documentElement.scrollWidth") <= 380
        and not page.locator("b").count()
    )
    with page.expect_download(**slow) as download:
        page.click("[data-suffix='xlsx']")
    book = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))
    assert book["placements"].max_row == 20
