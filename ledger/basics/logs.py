"""Structured logs on standard error. Nothing is logged, or even imported, until `switch_on`."""

import sys
from typing import Any

_logger: Any = None


def switch_on(*, as_json: bool) -> None:
    global _logger
    import structlog

    renderer = (
        structlog.processors.JSONRenderer(default=str)
        if as_json
        else structlog.dev.ConsoleRenderer(colors=False)
    )
    _logger = structlog.wrap_logger(
        structlog.PrintLogger(sys.stderr),
        processors=[structlog.processors.add_log_level, structlog.processors.TimeStamper("iso"), renderer],
    )


def log(event: str, **fields: object) -> None:
    if _logger is not None:
        _logger.info(event, **fields)
