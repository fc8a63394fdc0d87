"""A file that a user named: its hash, its encoding, and proof that it did not change while it was read."""

import codecs
import copy
import hashlib
import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, TextIO

from commands.readers.limits import MEGABYTE, MOST_FILE_BYTES, MOST_LINE_CHARACTERS
from ledger.basics.errors import Problem, Remarks

_HEAD_BYTES = 1 << 16
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# UTF-8 and UTF-16 are left out because editors change them without changing the declaration.
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")
_NAME_THE_ENCODING = "Save the file as UTF-8, or name its encoding with --encoding"


class FileFault(Exception):
    """Problems after which no more of a file can be read."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems


@contextmanager
def reporting_faults(remarks: Remarks) -> Iterator[None]:
    """Gives up one file, and lets the command go on to name the problems of the others."""
    try:
        yield
    except FileFault as fault:
        for problem in fault.problems:
            remarks.problem(problem)


def _fingerprint(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


class InputFile:
    def __init__(self, path: Path, remarks: Remarks, encoding: str | None = None, name: str = "") -> None:
        self.path, self.name, self.remarks = path, name or str(path), remarks
        # Whatever must live for the path to stay valid.
        self.keeper: object = None
        try:
            status = path.stat()
        except (OSError, ValueError) as error:
            raise self._unopened(error) from error
        if stat.S_ISDIR(status.st_mode):
            raise self.fault("This is a directory", "Name the files in it")
        if not stat.S_ISREG(status.st_mode):
            raise self.fault("This is a pipe or a device", "Save its content to a file and name that")
        self.size, self._fingerprint = status.st_size, _fingerprint(status)
        self.limit_size(MOST_FILE_BYTES, "A file")
        with self.binary() as stream:
            self.head = stream.read(_HEAD_BYTES)
        declared = _XML_ENCODING.match(self.head)
        self._stated_encoding = encoding or (declared[1].decode() if declared else None)

    def sheet(self, name: str | None) -> "InputFile":
        """The same file, under a name that tells one of its sheets from the others."""
        part = copy.copy(self)
        part.name = f"{self.name}[{name}]"
        return part

    def fault(self, message: str, remedy: str, line: int | None = None) -> FileFault:
        return FileFault(Problem(message, remedy, self.name, line))

    def problem(
        self, message: str, remedy: str, line: int, column: str | None = None, value: str | None = None
    ) -> None:
        self.remarks.problem(Problem(message, remedy, self.name, line, column, value))

    def note(self, text: str) -> None:
        self.remarks.note(f"{self.name}: {text}")

    def limit_size(self, most: int, what: str) -> None:
        if self.size > most:
            raise self.fault(f"{what} can be at most {most // MEGABYTE:,} MB", "Split it")

    @cached_property
    def sha256(self) -> str:
        with self.binary() as stream:
            digest = hashlib.sha256()
            while block := stream.read(MEGABYTE):
                digest.update(block)
            return digest.hexdigest()

    @contextmanager
    def binary(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as stream:
                self._check_unchanged()
                yield stream
                self._check_unchanged()
        except OSError as error:
            raise self._unopened(error) from error

    @contextmanager
    def text(self, newline: str | None = "") -> Iterator[TextIO]:
        encoding = self.encoding
        # The encoding fitted the whole file, so only a change, which `binary` reports, can be replaced.
        with self.binary() as stream, io.TextIOWrapper(stream, encoding, "replace", newline) as text:
            yield text

    def whole_text(self) -> str:
        with self.text(newline=None) as text:
            return text.read().lstrip("\ufeff")

    @cached_property
    def opening(self) -> str:
        """The first characters, decoded well enough to tell the format."""
        encoding = self.known_encoding or "utf-8"
        try:
            decoder, text = codecs.getincrementaldecoder(encoding)("replace"), ""
            with self.binary() as stream:
                # Any number of blank lines may come first.
                while len(text) < _HEAD_BYTES // 8 and (block := stream.read(_HEAD_BYTES)):
                    text = (text + decoder.decode(block)).lstrip("\ufeff \t\r\n")
            return text
        except UnicodeError as error:
            raise self.fault(f"The text is not {encoding}", _NAME_THE_ENCODING) from error

    @cached_property
    def marked_encoding(self) -> str | None:
        """What the bytes themselves say: a byte-order mark, or the zeros of Latin text in UTF-16."""
        for mark, encoding in _MARKS:
            if self.head.startswith(mark):
                return encoding
        even, odd = self.head[0:200:2].count(0), self.head[1:200:2].count(0)
        if max(even, odd) > len(self.head[:200]) // 4 and not min(even, odd):
            return "utf-16-be" if even else "utf-16-le"
        return None

    @cached_property
    def _checked_encoding(self) -> str | None:
        if self._stated_encoding is not None:
            try:
                "a".encode(self._stated_encoding)
            except (LookupError, ValueError) as error:
                remedy = "Give --encoding a name such as utf-8, utf-16 or cp1252"
                raise self.fault(f"No encoding is called {self._stated_encoding!r}", remedy) from error
        return self._stated_encoding

    @property
    def known_encoding(self) -> str | None:
        return self.marked_encoding or self._checked_encoding

    @cached_property
    def encoding(self) -> str:
        known = self.known_encoding
        encoding = known or "utf-8"
        line, accented = self._first_undecodable_line(encoding)
        # Sound UTF-8 beside a bad byte is a damaged or mixed file, which a code page would garble.
        if line and not known and not accented and not self._first_undecodable_line("cp1252")[0]:
            self._check_western()
            return "cp1252"
        if line:
            raise self.fault(f"The text is not {encoding.removesuffix('-sig')}", _NAME_THE_ENCODING, line)
        return encoding

    def _check_western(self) -> None:
        """A garbled name would become a second account, so the guess of Windows-1252 must be plausible."""
        # Loaded late, since most files are UTF-8.
        from commands.readers.files import code_page

        line = 1
        with self.binary() as stream:
            while block := stream.read(MEGABYTE) + stream.readline(MEGABYTE):
                if word := code_page.foreign_word(block):
                    line += len((block[: block.find(word)] + b".").splitlines()) - 1
                    raise self.fault(code_page.complaint(word), code_page.REMEDY, line)
                line += block.count(b"\n")
        self.note(code_page.NOTE)

    def _first_undecodable_line(self, encoding: str) -> tuple[int | None, bool]:
        """The line, if any, and whether characters beyond ASCII were decoded on the way to it."""
        decoder, line, accented = codecs.getincrementaldecoder(encoding)(), 1, False
        with self.binary() as stream:
            while True:
                block = stream.read(MEGABYTE)
                try:
                    text = decoder.decode(block, final=not block)
                except UnicodeDecodeError as error:
                    before = error.object[: error.start].decode(encoding, "replace")
                    around = error.object.decode(encoding, "ignore")
                    return line + before.count("\n"), accented or not around.isascii()
                except UnicodeError:
                    return line, accented
                if not block:
                    return None, accented
                line, accented = line + text.count("\n"), accented or not text.isascii()

    def limit_lines(self) -> None:
        """Refuses a line too long to hold, before anything tries to."""
        line, unbroken = 1, 0
        with self.text(newline=None) as text:
            while block := text.read(MOST_LINE_CHARACTERS):
                first = block.find("\n")
                if unbroken + (len(block) if first < 0 else first) > MOST_LINE_CHARACTERS:
                    message = f"A line can have at most {MOST_LINE_CHARACTERS:,} characters"
                    raise self.fault(message, "Check that this is the right file", line)
                unbroken = unbroken + len(block) if first < 0 else len(block) - block.rfind("\n") - 1
                line += block.count("\n")

    def _check_unchanged(self) -> None:
        if _fingerprint(self.path.stat()) != self._fingerprint:
            raise self.fault("The file changed while it was read", "Wait until it is complete and try again")

    def _unopened(self, error: OSError | ValueError) -> FileFault:
        if isinstance(error, FileNotFoundError):
            return self.fault("There is no such file", "Check the name and the directory")
        reason = getattr(error, "strerror", None) or error
        return self.fault(f"The file cannot be read ({reason})", "Check its name and permissions")
