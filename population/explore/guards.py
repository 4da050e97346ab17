"""Letting only the user's own page reach the server.

Any program on this computer, and any web site in its browser, can send requests to a loopback port.
"""

from __future__ import annotations

import secrets

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
MOST_BYTES = 1 << 18


class Guard:
    """Wraps an app, and refuses each request that is not from the printed address."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        ports = (f":{port}", "") if port == 80 else (f":{port}",)
        self._hosts = {f"{name}{suffix}" for name in (LOOPBACK, "localhost") for suffix in ports}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Request(scope))
        app = self._app if refusal is None else PlainTextResponse(refusal[1], refusal[0])
        await app(scope, receive, send)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers, host = request.headers, request.headers.get("host", "")
        if host not in self._hosts:  # as when a site points its own name at the loopback address
            return 403, "This is not the explorer's host. Open the address that it printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The explorer answers only its own page."
        token = request.query_params.get("token", "").encode("utf-8", "replace")
        if not secrets.compare_digest(token, self._token):
            return 403, (
                "The token is missing or wrong. Open the whole address that protocell explore "
                "printed, which is new each time it starts."
            )
        if "transfer-encoding" in headers:
            return 411, "A request must give its Content-Length."
        if int(headers.get("content-length", 0)) > MOST_BYTES:  # h11 lets only a number through
            return 413, f"A request may have at most {MOST_BYTES:,} bytes."
        return None
