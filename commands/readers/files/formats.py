"""Tells a file's format from its content, whatever its name."""

import re
from enum import Enum, auto

from commands.readers.files.input_file import InputFile


class Format(Enum):
    DELIMITED = auto()
    WORKBOOK = auto()
    PARQUET = auto()
    JSON = auto()
    TOML = auto()
    XML = auto()
    FLEX_XML = auto()
    FIX = auto()


WORKBOOK_START = b"PK\x03\x04"
_SAVE_AS = "Save it as CSV or xlsx"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": ("This is an old or password-protected Excel file", f"{_SAVE_AS}, with no password"),
    b"%PDF": ("This is a PDF", "Ask for the data as CSV or xlsx"),
    b"SQLite format 3": ("This is a database", "Keep the ledger outside the folders that you import"),
}
_TOML_TABLE = re.compile(r"""^[ \t]*\[\[?[ \t]*["']?(?:action|venue)""", re.MULTILINE | re.IGNORECASE)
_TOML_START = re.compile(
    r"(?:[ \t]*(?:#[^\r\n]*)?[\r\n])*+[ \t]*(?:\[\[[^\]\n]*\]\]|[\w.-]+ += |[\w.-]+=[\"'\[\d])"
)
_FLEX_ROOT = re.compile(r"<FlexQueryResponse[\s>]")
_JSON_START = re.compile(r'\[\s*[{\]]|\{\s*"')
FIX_START = re.compile(r"(?<![\x01|]5)8=FIXT?\.\d\.\d([\x01|]|\^A)")


def format_of(file: InputFile) -> Format:
    if file.head.startswith(WORKBOOK_START):
        return Format.WORKBOOK
    # Its first page follows the four letters, and never starts with a printable character.
    if file.head.startswith(b"PAR1") and file.head[4:5] < b" " and file.head[4:5] not in b"\t\r\n":
        return Format.PARQUET
    for signature, (message, remedy) in _UNSUPPORTED.items():
        if file.head.startswith(signature):
            raise file.fault(message, remedy)
    opening = file.opening
    if not opening:
        raise file.fault("The file is empty", "Check that it was saved or sent in full")
    # A data field of FIX can hold any bytes.
    if "\0" in opening and not FIX_START.search(opening.partition("\0")[0]):
        raise file.fault(
            "This is not text or a workbook", f"{_SAVE_AS}, or name its encoding with --encoding"
        )
    if opening.startswith("<"):
        return Format.FLEX_XML if _FLEX_ROOT.search(opening[:2000]) else Format.XML
    if _JSON_START.match(opening):
        return Format.JSON
    if _TOML_START.match(opening) or ("[" in opening and _TOML_TABLE.search(opening)):
        return Format.TOML
    return Format.FIX if "8=FIX" in opening and FIX_START.search(opening) else Format.DELIMITED
