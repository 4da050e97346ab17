"""The web server: the page at /, and a `Session`'s methods at /api/NAME."""

from __future__ import annotations

import errno
import json
import secrets
import socket
from collections.abc import Callable
from types import FrameType
from typing import Any

import uvicorn
from pydantic import ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from population.explore.guards import LOOPBACK, Guard
from population.explore.plans import ControlError
from population.explore.running import CancelledError
from population.explore.session import Session
from population.explore.sources import Source
from population.report.assets import page_with_viewer
from protocell import InputError, ProtocellError

_METHODS = (
    "catalogue",
    "open",
    "run",
    "progress",
    "stop",
    "colorings",
    "replay",
    "recipe",
    "download",
)
_SCRIPTS = (
    *("requests.js", "field.js", "controls.js", "replay.js", "taking.js", "workspace.js"),
    "app.js",
)
_HEADERS = [
    ("Cache-Control", "no-store"),
    ("Referrer-Policy", "same-origin"),  # the address holds the token
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
]


class Explorer(uvicorn.Server):
    """A server that listens, on the loopback address, from when it is made. `url` leads to it."""

    def __init__(self, given: Source | None = None, port: int = 0) -> None:
        self._session, self._socket = Session(given), _listen(port)
        port, token = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        self.url = f"http://{LOOPBACK}:{port}/?token={token}"
        config = uvicorn.Config(
            Guard(_app(self._session), port, token),
            http="h11",  # which bounds the size of the headers
            ws="none",
            lifespan="off",
            proxy_headers=False,
            headers=_HEADERS,
            log_config=None,
            access_log=False,  # it would print the token
        )
        super().__init__(config)

    def serve_until_stopped(self) -> None:
        """Answer requests until Ctrl-C or SIGTERM, or until `end` is called."""
        with self._socket:
            self.run([self._socket])

    def end(self) -> None:
        self._session.cancel()  # or the server would wait for the run to end
        self.should_exit = True

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        super().handle_exit(sig, frame)
        self.end()


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        why = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(
            f"Cannot listen on port {port}: {why}. Give another --port, or none for any free one."
        ) from None
    # Otherwise a small answer waits 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _app(session: Session) -> Starlette:
    page = page_with_viewer(__package__, "explore.css", _SCRIPTS)
    routes = [_route(name, validate_call(getattr(session, name))) for name in _METHODS]
    return Starlette(routes=[Route("/", lambda _: HTMLResponse(page)), *routes])


def _route(name: str, method: Callable[..., Any]) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            arguments = dict(await request.json())
        except (ValueError, TypeError, RecursionError, ClientDisconnect):
            return _error(400, "The request is not a JSON object.")
        return await run_in_threadpool(_answer, method, arguments)

    return Route(f"/api/{name}", endpoint, methods=["POST"])


def _answer(method: Callable[..., Any], arguments: dict[Any, Any]) -> Response:
    try:
        found = method(**{str(name): value for name, value in arguments.items()})
    except CancelledError:
        found = {"cancelled": True}
    except ValidationError as error:
        return _error(400, f"The request is not valid: {error.errors()[0]['msg']}.")
    except ControlError as error:
        return _error(200, str(error), control=[error.kind, error.name])
    except ProtocellError as error:
        return _error(200, str(error))  # an answer like any other, which the page shows
    except MemoryError:
        return _error(200, "Out of memory. Ask for fewer cells.")
    if isinstance(found, bytes):
        return Response(found, media_type="application/octet-stream")
    return _json(found)


def _error(status: int, message: str, **more: Any) -> Response:
    return _json({"error": message, **more}, status)


def _json(data: object, status: int = 200) -> Response:
    """In ASCII, unlike Starlette's, so that it can hold a file name that is not valid Unicode."""
    return Response(json.dumps(data, allow_nan=False), status, media_type="application/json")
