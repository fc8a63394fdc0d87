"""Reads a firm's chart of accounts, which has the firm's own name for each ledger account."""

from pathlib import Path

from commands.readers.files.input_file import FileFault, InputFile
from commands.readers.files.toml_document import TomlDocument, read_toml
from ledger.basics.errors import Refusal, Remarks


def read_chart(path: Path) -> TomlDocument:
    try:
        return read_toml(InputFile(path, Remarks()))
    except FileFault as fault:
        raise Refusal(fault.problems) from None
