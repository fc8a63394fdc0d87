"""Who may ask, and the headers that confine what a browser does with the answer."""

import base64
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from hmac import compare_digest
from ipaddress import ip_address
from time import perf_counter

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ledger.basics.errors import Refusal
from ledger.basics.logs import log

SHORTEST_TOKEN = 16
CONFINING = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::[0-9]{1,5})?", re.ASCII)


def is_loopback(host: str) -> bool:
    """No name is looked up: what one resolves to can change."""
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _name_in(host_header: str) -> str | None:
    found = _HOST.fullmatch(host_header.lower())
    return (found[1] or found[2]) if found else None


@dataclass(frozen=True)
class Access:
    """The names that the server answers to besides loopback's, and the token that it asks for."""

    names: frozenset[str] = frozenset()
    token: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, address: str, names: Iterable[str], token: str | None) -> "Access":
        hosts = [_name_in(name) or name.lower() for name in (address, *names)]
        public = [host for host in hosts if not is_loopback(host)]
        if public and token is None:
            raise Refusal(
                f"Serving at {public[0]!r} would show the ledger to other machines",
                "Set CLEARING_LEDGER_TOKEN to a long random secret, or stay on 127.0.0.1",
            )
        if token is not None and not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},}}", token):
            raise Refusal(
                "The token is too short, or is not plain text",
                f"Use {SHORTEST_TOKEN} or more ASCII characters, without spaces",
            )
        return cls(frozenset(public), token)

    def answers_to(self, host_header: str) -> bool:
        name = _name_in(host_header)
        return name is not None and (is_loopback(name) or name in self.names)

    def admits(self, authorization: str) -> bool:
        """A program sends a bearer token. A browser sends it as the password, under any user name."""
        if self.token is None:
            return True
        scheme, _, credentials = authorization.partition(" ")
        offered = credentials.encode() if scheme.lower() == "bearer" else b""
        if scheme.lower() == "basic":
            try:
                offered = base64.b64decode(credentials).partition(b":")[2]
            except ValueError:
                return False
        return compare_digest(offered, self.token.encode())


def _turned_away(status: int, message: str, remedy: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"problems": [{"message": message, "remedy": remedy}]}, status, headers)


class Guard:
    """Wraps the whole application, so that its error pages are confined too."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    def _objection(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        # Another site can point its own name at 127.0.0.1, but cannot choose the Host header.
        if not self._access.answers_to(headers.get("host", "")):
            remedy = "Use the address that `serve` printed, or start it with --allow-host"
            return _turned_away(400, "The Host header does not name this server", remedy)
        if not self._access.admits(headers.get("authorization", "")):
            remedy = "Send `Authorization: Bearer TOKEN`; in a browser, give it as the password"
            challenge = {"WWW-Authenticate": 'Basic realm="clearing-ledger"'}
            return _turned_away(401, "The token is missing or wrong", remedy, challenge)
        if scope["method"] not in ("GET", "HEAD"):
            remedy = "Write with the command line or the Python API"
            return _turned_away(405, "This server only reads", remedy, {"Allow": "GET, HEAD"})
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        started = perf_counter()

        async def confined(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(CONFINING)
                seconds = round(perf_counter() - started, 3)
                log("served", path=ascii(scope["path"])[1:-1], status=message["status"], seconds=seconds)
            await send(message)

        # The server leaves the body out of its reply to HEAD.
        await (self._objection(scope) or self._app)({**scope, "method": "GET"}, receive, confined)
