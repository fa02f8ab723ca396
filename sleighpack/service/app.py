"""The routes of the service. A body goes to a worker as it came, so that none can stall these."""

import asyncio
import sqlite3
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from starlette.requests import ClientDisconnect

from sleighpack import __version__
from sleighpack.core.errors import InputError
from sleighpack.service import schemas
from sleighpack.service.guard import OPEN_PATHS, Guard, full
from sleighpack.service.jobs import Jobs
from sleighpack.service.pool import FullError, Pool
from sleighpack.service.tasks import Answer, Task, Work

_JSON = "application/json"
#: The files of a plan: their types, and the work that makes them.
_FILES = {
    "json": (_JSON, None),
    "html": ("text/html", Work.PAGE),
    "xlsx": ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", Work.WORKBOOK),
}
_ERRORS: dict[int | str, dict[str, Any]] = {
    status: {"model": schemas.Error, "description": meaning}
    for status, meaning in {
        401: "The token is lacking",
        403: "Another origin",
        404: "No such job",
        409: "No packing yet",
        413: "Too many bytes",
        422: "Bad input, with its cause",
        429: "The queue is full",
        500: "The worker failed",
        503: "The service is starting or stopping, or its store has failed",
    }.items()
}
_SAFE = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
#: The seconds in which a table is read, or a plan checked or drawn.
_SHORT = 60
#: So many bytes are validated here, in a few milliseconds.
_FEW_BYTES = 20_000
_SCRIPTS = "../../view/web/words.js", "state.js", "request.js", "parts.js", "planner.js"


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, FullError):
        refusal = full()
        return JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
    if isinstance(error, sqlite3.Error):
        return JSONResponse({"detail": f"the store of jobs has failed: {error}"}, 503)
    return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, 422)


def _taking(model: type[BaseModel]) -> dict[str, Any]:
    """How a route's body is described, which FastAPI does not see."""
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {_JSON: {"schema": schema}}}}


def _complete_schema(app: FastAPI, has_token: bool) -> None:
    document, models = app.openapi(), (schemas.Problem, schemas.Previewed, schemas.Checked)
    bodies = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    document["components"]["schemas"] |= bodies[1]["$defs"]
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"token": []}] if has_token else [{"token": []}, {}]
    for path in document["paths"].keys() & OPEN_PATHS:
        document["paths"][path]["get"]["security"] = []


def _planners_page() -> str:
    def part(name: str) -> str:
        return (Path(__file__).with_name("web") / name).read_text("utf-8")

    scripts = "".join(f"<script>{part(name)}</script>\n" for name in _SCRIPTS)
    page = part("planner.html").replace("<!-- style -->", f"<style>{part('planner.css')}</style>")
    return page.replace("<!-- scripts -->", scripts)


def app_for(pool: Pool, jobs: Jobs, token: str | None) -> FastAPI:
    """Make the application, with its routes."""
    limits, problem = pool.limits, _taking(schemas.Problem)
    app = FastAPI(
        title="sleighpack", version=__version__, responses=_ERRORS,
        docs_url=None, redoc_url=None, redirect_slashes=False,
    )  # fmt: skip
    app.add_middleware(Guard, token=token, limits=limits)
    for sort in (InputError, FullError, ClientDisconnect, sqlite3.Error):
        app.add_exception_handler(sort, _refuse)

    async def done(task: Task) -> Answer:
        pool.hold_room_for(task)
        await asyncio.wrap_future(pool.submit(task).future)
        if task.failure:
            raise HTTPException(task.failure.status, task.failure.cause)
        return task.answer

    async def answered(work: Work, request: Request, seconds: float = _SHORT) -> Response:
        answer = await done(Task(work, await request.body(), seconds))
        return Response(answer.body, media_type=_JSON, headers=_SAFE)

    def described(id: str) -> dict[str, Any]:
        if (job := jobs.described(id)) is None:
            raise HTTPException(404, "there is no such job, or it has expired")
        return job

    @app.get("/", response_class=HTMLResponse)
    def page() -> Response:
        """The page for planners."""
        return HTMLResponse(_planners_page(), headers=_SAFE | {"X-Frame-Options": "DENY"})

    @app.get("/health")
    async def health() -> dict[str, str]:
        """Whether a worker is ready."""
        if not pool.is_ready:
            raise HTTPException(503, "no worker is ready yet")
        return {"status": "ready"}

    @app.get("/limits")
    async def stated_limits() -> schemas.Limits:
        return limits

    @app.post("/solve", response_model=schemas.Plan, openapi_extra=problem)
    async def solve(request: Request) -> Response:
        """Solve a problem, or with `by` many orders, and wait for the plan."""
        return await answered(Work.SOLVE, request, limits.solve_seconds)

    @app.post("/read", response_model=schemas.Reading, openapi_extra=problem)
    async def read(request: Request) -> Response:
        """Say how a problem's table is understood, without solving it."""
        return await answered(Work.READ, request)

    @app.post("/preview", response_model=schemas.Preview, openapi_extra=_taking(schemas.Previewed))
    async def preview(request: Request) -> Response:
        """Give the first rows of a table, whether or not it can be read."""
        return await answered(Work.PREVIEW, request)

    @app.post("/check", response_model=schemas.Verdict, openapi_extra=_taking(schemas.Checked))
    async def check(request: Request) -> Response:
        """Check a JSON output against the problem that it holds."""
        return await answered(Work.CHECK, request)

    @app.post("/jobs", status_code=202, response_model=schemas.Job, openapi_extra=problem)
    async def start(request: Request) -> Any:
        """Start long work. Bad input that keeps to the schema makes the job fail."""
        if len(body := await request.body()) <= _FEW_BYTES:
            seconds = schemas.parsed(schemas.Problem, body).seconds(limits.job_seconds)
        else:
            seconds = float((await done(Task(Work.VALIDATE, body, _SHORT))).body)
        await run_in_threadpool(jobs.start, task := Task(Work.JOB, body, seconds))
        return {"id": task.id, "state": "waiting", "best": None, "error": None}

    @app.get("/jobs/{id}", response_model=schemas.Job)
    def watch(id: str) -> Any:
        """A job's state, and its best result so far."""
        return described(id)

    @app.delete("/jobs/{id}", response_model=schemas.Job)
    def cancel(id: str) -> Any:
        """End a job. Its best plan can still be fetched."""
        jobs.cancel(id)
        return described(id)

    def offer(suffix: str, media_type: str, work: Work | None) -> None:
        async def fetch(id: str) -> Response:
            job = await run_in_threadpool(described, id)
            plan = await run_in_threadpool(jobs.plan, id)
            if not plan.summary or (work and not plan.summary.get("packed")):
                raise HTTPException(409, job["error"] or "the job has no packing")
            file = await done(Task(work, b"", _SHORT, plan)) if work else plan
            way = "inline" if work is Work.PAGE else "attachment"
            name = {"Content-Disposition": f'{way}; filename="plan.{suffix}"'}
            return Response(file.body, media_type=media_type, headers=_SAFE | name)

        shown: dict[str, Any] = {"content": {media_type: {}}} if work else {"model": schemas.Plan}
        route = f"/jobs/{{id}}/plan.{suffix}"
        app.get(route, responses={200: shown}, summary=f"The best plan so far, as {suffix}")(fetch)

    for suffix, (media_type, work) in _FILES.items():
        offer(suffix, media_type, work)
    _complete_schema(app, bool(token))
    return app
