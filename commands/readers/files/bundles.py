"""Folders, zip and tar archives and gz files, opened into the plain files that they hold."""

import gzip
import os
import re
import shutil
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from lzma import LZMAError
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from commands.readers.files.input_file import FileFault, InputFile, reporting_faults
from commands.readers.limits import (
    MEGABYTE,
    MOST_ARCHIVE_DEPTH,
    MOST_ARCHIVE_RATIO,
    MOST_FILES,
    MOST_UNPACKED_IN_ALL,
    UNPACKED_ALLOWANCE,
)
from ledger.basics.errors import Problem, Remarks

# What operating systems and spreadsheets leave beside a user's files.
_LITTER = re.compile(r"\..*|~\$.*|__MACOSX|thumbs\.db|desktop\.ini", re.IGNORECASE)
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    LZMAError,
    EOFError,
    ValueError,
    RuntimeError,
)
_SPREADSHEET_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "mimetype", "[Content_Types].xml"}


class Member(NamedTuple):
    """`name` is for people, such as day.zip/trades.csv. `path` is where the bytes are now."""

    name: str
    path: Path


class Bundles:
    """Opens the paths of one command. What it unpacks stays on disk until it is closed or dropped."""

    def __init__(self, remarks: Remarks, is_wanted: Callable[[Member], bool] = lambda _: True) -> None:
        self._remarks, self._is_wanted = remarks, is_wanted
        self._folder: Path | None = None
        self._count = self._unpacked = self._room = 0
        self._visited: set[Path] = set()
        self.close: Callable[[], object] = lambda: None

    def members(self, path: Path) -> list[Member]:
        """In the order of their names, with numbers by their value, so that day 9 comes before day 10."""
        with reporting_faults(self._remarks):
            met = self._count
            found = list(self._opened(Member(str(path), path), 0))
            if not found and self._count - met <= 1:
                raise _fault(str(path), "It holds no files", "Check that it was sent in full")
            return found
        return []

    def _opened(self, member: Member, depth: int) -> Iterator[Member]:
        self._count += 1
        if self._count > MOST_FILES:
            raise _fault(
                member.name, f"One command reads at most {MOST_FILES:,} files", "Give fewer at a time"
            )
        if os.path.isdir(member.path):  # noqa: PTH112 - Path.is_dir raises for some names.
            yield from self._in_folder(member)
            return
        if not self._is_wanted(member):
            return
        file = InputFile(member.path, self._remarks, name=member.name)
        if not file.head.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")) and not _is_tar(file.head):
            yield member
            return
        if not depth:
            self._room = UNPACKED_ALLOWANCE + MOST_ARCHIVE_RATIO * file.size
        inside = self._unpack(file)
        if inside is None:
            yield member
        elif depth >= MOST_ARCHIVE_DEPTH:
            raise file.fault(f"Archives can be nested at most {MOST_ARCHIVE_DEPTH} deep", "Unpack it first")
        for inner in inside or ():
            yield from self._opened(inner, depth + 1)

    def _in_folder(self, folder: Member) -> Iterator[Member]:
        # A link may lead back to a folder that was read already.
        if (real := folder.path.resolve()) in self._visited:
            self._count += 1
            return
        self._visited.add(real)
        try:
            paths = [path for path in folder.path.iterdir() if not _LITTER.fullmatch(path.name)]
        except OSError as error:
            message = f"The folder cannot be read ({error.strerror})"
            raise _fault(folder.name, message, "Check its permissions") from error
        for path in sorted(paths, key=lambda path: _natural(path.name)):
            yield from self._opened(Member(str(path), path), 0)

    def _unpack(self, file: InputFile) -> list[Member] | None:
        """None for a workbook, which is a zip archive too."""
        with file.binary() as stream:
            try:
                if file.head.startswith(b"\x1f\x8b"):
                    name = re.sub(r"(?i)\.gz$", "", PurePosixPath(file.name).name)
                    return self._gunzip(file, name, stream)
                if _is_tar(file.head):
                    return self._untar(file, stream)
                with zipfile.ZipFile(stream) as archive:
                    return self._unzip(file, archive)
            except (*_DAMAGE, OSError) as error:
                remedy = "Ask for it again, without a password"
                raise file.fault("The archive or workbook is damaged or encrypted", remedy) from error

    def _gunzip(self, file: InputFile, name: str, stream: IO[bytes]) -> list[Member]:
        inner = self._copy(file, name, partial(gzip.open, stream))  # type: ignore[arg-type]
        with inner.path.open("rb") as unpacked:
            if not _is_tar(unpacked.read(tarfile.BLOCKSIZE)):
                return [inner]
            # A tar.gz is one archive, whose bytes count once.
            size = inner.path.stat().st_size
            self._room, self._unpacked = self._room + size, self._unpacked - size
            unpacked.seek(0)
            members = self._untar(file, unpacked)
        inner.path.unlink()
        return members

    def _untar(self, file: InputFile, stream: IO[bytes]) -> list[Member]:
        with tarfile.open(fileobj=stream, mode="r:") as archive:
            parts = []
            for number, part in enumerate(archive, 1):
                if self._count + number > MOST_FILES:
                    raise file.fault(
                        f"One command reads at most {MOST_FILES:,} files", "Give fewer at a time"
                    )
                if part.isdir() or _is_litter(part.name):
                    continue
                if not part.isfile():
                    raise file.fault(f"{part.name[:200]!r} is a link or a device", "Pack the file itself")
                parts.append((part.name.removeprefix("./"), part))
            # Python takes a damaged or missing header for the end of the archive.
            stream.seek(archive.offset)
            if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise tarfile.ReadError
            parts.sort(key=lambda named: _natural(named[0]))
            return [self._copy(file, name, partial(archive.extractfile, part)) for name, part in parts]  # type: ignore[arg-type]

    def _unzip(self, file: InputFile, archive: zipfile.ZipFile) -> list[Member] | None:
        if _SPREADSHEET_PARTS.intersection(archive.namelist()):
            return None
        parts = [part for part in archive.infolist() if part.filename and not part.is_dir()]
        parts = [part for part in parts if not _is_litter(part.filename)]
        if self._count + len(parts) > MOST_FILES:
            raise file.fault(f"One command reads at most {MOST_FILES:,} files", "Give fewer at a time")
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            # Python unpacks the other methods without a bound on memory.
            raise file.fault("The archive is not compressed with Deflate", "Unpack it first")
        parts.sort(key=lambda part: _natural(part.filename))
        return [self._copy(file, part.filename, partial(archive.open, part)) for part in parts]

    def _copy(self, archive: InputFile, name: str, opened: Callable[[], IO[bytes]]) -> Member:
        """Counts the bytes as they come, whatever the archive claims. Its names never become paths."""
        with opened() as source, self._new_file(archive) as target:
            while block := source.read(MEGABYTE):
                self._room, self._unpacked = self._room - len(block), self._unpacked + len(block)
                if self._room < 0 or self._unpacked > MOST_UNPACKED_IN_ALL:
                    message = (
                        f"An archive can unpack to {UNPACKED_ALLOWANCE // MEGABYTE} MB more than "
                        f"{MOST_ARCHIVE_RATIO} times its size, and all of them to "
                        f"{MOST_UNPACKED_IN_ALL // MEGABYTE:,} MB"
                    )
                    raise archive.fault(message, "Unpack it first")
                try:
                    target.write(block)
                    target.flush()
                except OSError as error:
                    raise _no_room(archive, error) from error
            return Member(f"{archive.name}/{name}", Path(target.name))

    def _new_file(self, archive: InputFile) -> IO[bytes]:
        try:
            if self._folder is None:
                self._folder = Path(tempfile.mkdtemp(prefix="clearing-ledger-"))
                self.close = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
            return tempfile.NamedTemporaryFile(dir=self._folder, delete=False)
        except OSError as error:
            raise _no_room(archive, error) from error


def _is_tar(head: bytes) -> bool:
    return head[257:265] in (b"ustar\x0000", b"ustar  \x00")


def _is_litter(name: str) -> bool:
    return any(_LITTER.fullmatch(part) for part in name.split("/") if part.strip("."))


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())] + [
        name
    ]


def _fault(name: str, message: str, remedy: str) -> FileFault:
    return FileFault(Problem(message, remedy, name))


def _no_room(archive: InputFile, error: OSError) -> FileFault:
    return archive.fault(f"It cannot be unpacked ({error.strerror})", "Make room for temporary files")
