"""The command that serves the web view."""

import os
from typing import Annotated

from typer import Option

from commands.cli.app import LedgerOptions, command
from commands.cli.output import tell
from ledger.basics.logs import log

TOKEN_VARIABLE = "CLEARING_LEDGER_TOKEN"


@command("Audit", "serve", "serve --port 8080 --db ledger.db")
def serve(
    where: LedgerOptions,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free one.")] = 8000,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Where to listen. Any but loopback needs a token.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="Also answer to this name. It needs a token.")
    ] = None,
    token: Annotated[
        str | None,
        Option(
            "--token",
            metavar="SECRET",
            envvar=TOKEN_VARIABLE,
            help="Ask every client for this. Prefer the variable: other users can see an option.",
        ),
    ] = None,
) -> None:
    """Serve read-only web pages and an HTTP API."""
    from commands.web import server
    from commands.web.guard import Access

    access = Access.of(host, allow_host or (), token)

    def announce(url: str) -> None:
        guard = "with a token" if access.token else "with no token"
        tell("Serving ", f"{ledger.name}, read-only and {guard}, at {url} (Ctrl+C stops it)", "green")
        # A script that failed to fetch the secret leaves the variable set and empty.
        if access.token is None and TOKEN_VARIABLE in os.environ:
            unguarded = "so no token is asked for: every user of this machine can read the ledger"
            tell("Warning: ", f"{TOKEN_VARIABLE} is empty, {unguarded}", "yellow")

    with where.ledger() as ledger:
        log("starting", ledger=ledger.name, host=host, port=port)
        server.serve(ledger, host, port, access, announce)
