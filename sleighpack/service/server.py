"""Start the service, and stop it cleanly."""

import logging
import signal
import socket
from contextlib import closing
from pathlib import Path

import platformdirs
import uvicorn

from sleighpack.core.errors import InputError
from sleighpack.runtime.budget import cores
from sleighpack.service.app import app_for
from sleighpack.service.guard import is_loopback
from sleighpack.service.jobs import Jobs
from sleighpack.service.pool import Pool
from sleighpack.service.schemas import LIMITS
from sleighpack.service.store import Store


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _serve(pool: Pool, jobs: Jobs, token: str | None, listener: socket.socket) -> None:
    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            pool.close()  # First, so that those who wait are answered.
            await super().shutdown(sockets)

    app = app_for(pool, jobs, token)
    server = Server(
        uvicorn.Config(
            app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=2
        )
    )
    for number in (signal.SIGINT, signal.SIGTERM):  # uvicorn raises them again when it has ended.
        signal.signal(number, server.handle_exit)
    host, port = listener.getsockname()[:2]
    logging.getLogger("sleighpack").info(
        "Serving on http://%s:%d/", f"[{host}]" if ":" in host else host, port
    )
    server.run([listener])


def run(host: str, port: int, token: str | None, workers: int | None, data: Path | None) -> None:
    """Listen on a host and port until the process is stopped."""
    if not token and not is_loopback(host):
        raise InputError(f"to listen on {host}, set SLEIGHPACK_TOKEN or give --token")
    if workers is not None and not 1 <= workers <= 256:
        raise InputError(f"workers is {workers}; it must be from 1 to 256")
    listener = _listener(host, port)
    store = Store(data or platformdirs.user_data_path("sleighpack", False))
    size = workers or max(cores(), 2)
    with closing(Pool(size, max(cores() // size, 1), LIMITS)) as pool:
        _serve(pool, Jobs(pool, store), token, listener)
    store.release()
