"""Listens on a socket, after everything that can be refused has been."""

import errno
import gc
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pkgutil import iter_modules

import uvicorn

from commands.api import Ledger
from commands.web.application import application
from commands.web.guard import Access
from commands.web.rendering import compile_templates
from ledger.basics.errors import Refusal

SECONDS_TO_FINISH = 5


def _listening(host: str, port: int) -> socket.socket:
    address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server(
            ("127.0.0.1" if host == "localhost" else host, port), family=address_family
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise Refusal(f"Port {port} is in use", "Give another --port, or 0 for any free one") from None
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "the name is not known"
        raise Refusal(f"Cannot listen at {host} on port {port}: {cause}", "Check --host and --port") from None


def _warm_up() -> None:
    """The first visitor should not wait for modules and templates."""
    for package in ("projections.reports", "projections.control", "projections.reconciliation"):
        for module in iter_modules(import_module(package).__path__, f"{package}."):
            import_module(module.name)
    compile_templates()
    # What is here now stays for good, and the collector need not go through it after each answer.
    gc.freeze()


def serve(ledger: Ledger, host: str, port: int, access: Access, announce: Callable[[str], None]) -> None:
    """Runs until it is interrupted."""
    ledger.point()  # A missing ledger is refused now, and not on every page.
    _warm_up()
    config = uvicorn.Config(
        application(ledger, access),
        log_level="warning",
        lifespan="off",
        ws="none",
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=SECONDS_TO_FINISH,
    )
    with _listening(host, port) as listener, suppress(KeyboardInterrupt):
        announce(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/")
        uvicorn.Server(config).run([listener])
