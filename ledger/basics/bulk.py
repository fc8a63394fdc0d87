"""The setting in which a long job runs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from ledger.basics.numbers import exactly


@contextmanager
def bulk() -> Iterator[None]:
    """Replays make millions of objects and no cycles, so the collector would only cost time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        with exactly():
            yield
    finally:
        if collecting:
            gc.enable()
