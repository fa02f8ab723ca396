"""The routes of the service."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, Response
from fastapi.routing import APIRoute

from sleighpack import __version__
from sleighpack.core.errors import InputError
from sleighpack.formats.tables.records import load_json
from sleighpack.runtime.budget import cores
from sleighpack.service import schemas
from sleighpack.service.guard import Guard, is_loopback
from sleighpack.service.pool import FullError, Pool, Task

_TYPES = {
    ".json": "application/json",
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_ERRORS: dict[int | str, dict[str, Any]] = {
    status: {"model": schemas.Error, "description": meaning}
    for status, meaning in {
        400: "The body cannot be decoded",
        401: "The token is lacking",
        403: "Another origin",
        404: "No such job",
        409: "No packing yet",
        413: "Too many bytes",
        422: "Bad input, with its cause",
        429: "The queue is full",
        500: "The worker failed",
    }.items()
}
_SAFE = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
#: The seconds in which a table is read, or a plan drawn.
_SHORT = 60


class Jobs:
    """Finished jobs are forgotten by their age, their number and their size."""

    def __init__(self, limits: schemas.Limits) -> None:
        self.limits, self.tasks = limits, dict[str, Task]()

    def tidy(self) -> None:
        """Forget the finished jobs that are past a limit."""
        limits, size = self.limits, 0
        ended = sorted(
            (task for task in self.tasks.values() if task.ended),
            key=lambda task: -(task.ended or 0),
        )
        for count, task in enumerate(ended):
            is_old, size = (
                time.monotonic() - (task.ended or 0) > limits.kept_seconds,
                size + len(task.answer),
            )
            if is_old or count >= limits.kept_jobs or (count and size > limits.kept_bytes):
                del self.tasks[task.id]

    def __getitem__(self, id: str) -> Task:
        self.tidy()
        if id not in self.tasks:
            raise HTTPException(404, "there is no such job, or it has expired")
        return self.tasks[id]


def _described(task: Task) -> dict[str, Any]:
    return {"id": task.id, "state": task.state, "best": task.summary, "error": task.error}


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        causes = (
            f"{'.'.join(map(str, cause['loc'][1:])) or 'the body'}: {cause['msg']}"
            for cause in error.errors()[:5]
        )
        return JSONResponse({"detail": "; ".join(causes).encode(errors="replace").decode()}, 422)
    return JSONResponse({"detail": "too many requests wait; try again"}, 429, {"Retry-After": "1"})


class _StrictRequest(Request):
    """Its JSON is parsed as that of a file is, so that no key stands twice and NaN is no number."""

    async def json(self) -> Any:
        try:
            return load_json(await self.body(), "the body")
        except InputError as error:
            raise HTTPException(422, str(error).encode(errors="replace").decode()) from None


class _StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def strictly(request: Request) -> Response:
            return await handle(_StrictRequest(request.scope, request.receive))

        return strictly


def app_for(pool: Pool, token: str | None) -> FastAPI:
    """Make the application, with its routes."""
    limits, jobs = pool.limits, Jobs(pool.limits)
    app = FastAPI(
        title="sleighpack", version=__version__, docs_url=None, redoc_url=None, responses=_ERRORS
    )
    app.router.route_class = _StrictRoute
    app.add_middleware(Guard, token=token, most_bytes=limits.request_bytes)
    for sort in (RequestValidationError, FullError):
        app.add_exception_handler(sort, _refuse)

    def task_for(kind: str, problem: schemas.Problem, most: float) -> Task:
        if (seconds := problem.time_limit or limits.solve_seconds) > most:
            raise HTTPException(
                422, f"time_limit may be up to {most:,} seconds here; /jobs takes longer work"
            )
        given = problem.model_dump(mode="json", exclude_unset=True)
        return Task(kind, given, most if problem.by else seconds)

    async def answered(task: Task, suffix: str = ".json") -> Response:
        await asyncio.wrap_future(pool.submit(task).future)
        if task.error:
            raise HTTPException(
                422 if task.is_refused else 500, task.error.encode(errors="replace").decode()
            )
        return Response(task.answer, media_type=_TYPES[suffix], headers=_SAFE)

    @app.get("/", response_class=HTMLResponse)
    async def page() -> Response:
        """The page for planners."""
        folder = Path(__file__).with_name("web")
        text, script = (
            (folder / name).read_text("utf-8") for name in ("planner.html", "planner.js")
        )
        headers = _SAFE | {"X-Frame-Options": "DENY"}
        return HTMLResponse(
            text.replace("<!-- script -->", f"<script>{script}</script>"), headers=headers
        )

    @app.get("/limits")
    async def stated_limits() -> schemas.Limits:
        return limits

    @app.post("/solve", response_model=schemas.Plan)
    async def solve(problem: schemas.Problem) -> Response:
        """Solve a problem, or with `by` many orders, and wait for the plan."""
        return await answered(task_for("solve", problem, limits.solve_seconds))

    @app.post("/read", response_model=schemas.Reading)
    async def read(problem: schemas.Problem) -> Response:
        """Say how a problem's table is understood, without solving it."""
        return await answered(
            task_for("read", problem.model_copy(update={"time_limit": None}), _SHORT)
        )

    @app.post("/jobs", status_code=202, response_model=schemas.Job)
    async def start(problem: schemas.Problem) -> Any:
        """Start long work. Bad input makes the job fail, with its cause."""
        jobs.tidy()
        task = pool.submit(task_for("job", problem, limits.job_seconds))
        jobs.tasks[task.id] = task
        return _described(task)

    @app.get("/jobs/{id}", response_model=schemas.Job)
    async def watch(id: str) -> Any:
        return _described(jobs[id])

    @app.delete("/jobs/{id}", response_model=schemas.Job)
    async def cancel(id: str) -> Any:
        """End a job. Its best plan can still be fetched."""
        pool.cancel(task := jobs[id])
        return _described(task)

    def offer(suffix: str) -> None:
        async def fetch(id: str) -> Response:
            task = jobs[id]
            if not task.answer or not (suffix == ".json" or (task.summary or {}).get("packed")):
                raise HTTPException(409, task.error or "the job has no packing")
            if suffix == ".json":
                return Response(task.answer, media_type=_TYPES[suffix], headers=_SAFE)
            return await answered(Task(suffix, task.answer, _SHORT), suffix)

        shown: dict[str, Any] = (
            {"model": schemas.Plan} if suffix == ".json" else {"content": {_TYPES[suffix]: {}}}
        )
        route = f"/jobs/{{id}}/plan{suffix}"
        app.get(route, responses={200: shown}, summary=f"The best plan so far, as {suffix}")(fetch)

    for suffix in _TYPES:
        offer(suffix)
    return app


def run(host: str, port: int, token: str | None, workers: int | None) -> None:
    """Listen on a host and port until the process is stopped."""
    if not token and not is_loopback(host):
        raise InputError(f"to listen on {host}, set SLEIGHPACK_TOKEN or give --token")
    if workers is not None and not 1 <= workers <= 256:
        raise InputError(f"workers is {workers}; it must be from 1 to 256")
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    size = workers or max(cores(), 2)
    pool = Pool(size, max(cores() // size, 1), schemas.LIMITS)
    address = f"[{host}]" if ":" in host else host
    logging.getLogger("sleighpack").info(
        "Serving on http://%s:%d/", address, listener.getsockname()[1]
    )
    config = uvicorn.Config(app_for(pool, token), log_level="warning", timeout_graceful_shutdown=2)
    try:
        uvicorn.Server(config).run([listener])
    finally:
        pool.close()
