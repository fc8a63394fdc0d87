"""An event-sourced ledger for listed equity derivatives. Start with `Ledger`.

This package is the name to import. It holds no code of its own: every name comes from `commands`, and is
loaded on first use. pyproject.toml installs it beside the three packages of the source.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from commands import *  # noqa: F403
else:
    import commands as _commands

    __all__ = _commands.__all__

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_commands, name)

    def __dir__():
        return sorted(__all__)
