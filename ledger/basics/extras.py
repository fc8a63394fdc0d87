"""Libraries that only an extra installs."""

from importlib import import_module
from typing import Any

from ledger.basics.errors import Refusal

NO_ARROW = "Arrow and Parquet need the library pyarrow, which is not installed"
INSTALL_ARROW = 'Install the extra arrow, as in pip install "clearing-ledger[arrow]", or pip install pyarrow'


def arrow_module(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise Refusal(NO_ARROW, INSTALL_ARROW) from None
