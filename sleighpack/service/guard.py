"""What is refused before a request is read: other origins, a lacking token, and too many bytes."""

import ipaddress
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sleighpack.service.schemas import Limits

#: The paths that hold nothing of anyone's.
OPEN_PATHS = "/", "/openapi.json", "/health"


def full() -> HTTPException:
    """The refusal of a request for which there is no room."""
    return HTTPException(429, "too many requests wait; try again", {"Retry-After": "1"})


def is_loopback(host: str | None) -> bool:
    """Whether a name or an address means this machine alone."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _host_of(address: str) -> str | None:
    try:
        return urlsplit(f"//{address}").hostname
    except ValueError:
        return None


def _is_foreign(headers: Headers) -> bool:
    """Whether another site's page has sent a request. A proxy may have changed its `Host`."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    # Browsers send that only over TLS or to localhost. But they let no other site set a header
    # without asking us first, which we refuse.
    if "origin" not in headers or "x-sleighpack-page" in headers:
        return False
    return headers["origin"].partition("//")[2] not in map(
        headers.get, ("host", "x-forwarded-host")
    )


class Guard:
    """Middleware that refuses a request by its headers, and counts its bytes."""

    def __init__(self, app: ASGIApp, token: str | None, limits: Limits) -> None:
        self.app, self.token, self.limits, self._bytes_held = app, token, limits, 0

    def _hold_size(self, size: int) -> None:
        if size > self.limits.request_bytes:
            raise HTTPException(
                413, f"a request may have up to {self.limits.request_bytes:,} bytes"
            )

    def _admit(self, path: str, headers: Headers) -> None:
        # A stranger's name that is made to point here would count as our own origin.
        if not (self.token or path == "/health" or is_loopback(_host_of(headers.get("host", "")))):
            raise HTTPException(403, "without a token, the service answers only to localhost")
        if path in OPEN_PATHS:
            return
        if _is_foreign(headers):
            raise HTTPException(403, "a page from another origin may not use the service")
        scheme, _, sent = headers.get("authorization", "").partition(" ")
        is_right = secrets.compare_digest(sent.strip().encode(), (self.token or "").encode())
        if self.token and not (is_right and scheme.lower() == "bearer"):
            cause = "the token is lacking or wrong; send it as Authorization: Bearer TOKEN"
            raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
        if (length := headers.get("content-length", "")).isdecimal():
            self._hold_size(int(length[:20]))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse the request, or pass it on. HEAD is a GET, whose body the server drops."""
        try:
            self._admit(scope["path"], Headers(scope=scope))
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            await answer(scope, receive, send)
            return
        size = 0

        async def counted() -> Message:
            nonlocal size
            more = len((message := await receive()).get("body", b""))
            size, self._bytes_held = size + more, self._bytes_held + more
            self._hold_size(size)
            if more and self._bytes_held > self.limits.waiting_bytes:
                raise full()
            return message

        try:
            await self.app(
                {**scope, "method": "GET"} if scope["method"] == "HEAD" else scope, counted, send
            )
        finally:
            self._bytes_held -= size
