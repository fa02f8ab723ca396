"""What is refused before a request is read: other origins, a lacking token, and too many bytes."""

import ipaddress
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send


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


class Guard:
    """Middleware that refuses a request by its headers, and counts its bytes."""

    def __init__(self, app: ASGIApp, token: str | None, most_bytes: int) -> None:
        self.app, self.token, self.most_bytes = app, token, most_bytes
        self._too_large = 413, f"a request may have up to {most_bytes:,} bytes"

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers, is_page = Headers(scope=scope), scope["path"] in ("/", "/openapi.json")
        host = headers.get("host", "")
        # A stranger's name that is made to point here would count as our own origin.
        if not self.token and not is_loopback(_host_of(host)):
            return 403, "without a token, the service answers only to localhost"
        is_foreign = headers.get("origin", f"//{host}").partition("//")[2] != host
        if is_foreign or (
            headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_page
        ):
            return 403, "a page from another origin may not use the service"
        sent = headers.get("authorization", "").removeprefix("Bearer ").encode()
        if self.token and not is_page and not secrets.compare_digest(sent, self.token.encode()):
            return 401, "the token is lacking or wrong; send it as Authorization: Bearer TOKEN"
        length = headers.get("content-length", "")
        return (
            self._too_large if length.isdecimal() and int(length[:20]) > self.most_bytes else None
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse the request, or pass it on."""
        if scope["type"] == "http" and (refusal := self._refusal(scope)):
            await JSONResponse({"detail": refusal[1]}, refusal[0])(scope, receive, send)
            return
        count = 0

        async def counted() -> Message:
            nonlocal count
            message = await receive()
            if (count := count + len(message.get("body", b""))) > self.most_bytes:
                raise HTTPException(*self._too_large)
            return message

        await self.app(scope, counted, send)
