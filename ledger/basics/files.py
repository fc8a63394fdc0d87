"""What the standard library gets wrong about files on Windows and macOS."""

import os
import sys
from contextlib import suppress
from pathlib import Path

ON_WINDOWS = os.name == "nt"


def is_writable(path: Path) -> bool:
    """Whether a file can be changed, or a file can be made in a folder."""
    if not ON_WINDOWS:
        return os.access(path, os.W_OK)
    # There `os.access` ignores the permissions, so only trying tells.
    probe = path / f".probe-{os.urandom(6).hex()}" if path.is_dir() else None
    try:
        os.close(os.open(probe, os.O_RDWR | os.O_CREAT | os.O_EXCL) if probe else os.open(path, os.O_RDWR))
    except OSError:
        return False
    if probe:
        with suppress(OSError):
            probe.unlink()
    return True


def make_durable(descriptor: int) -> None:
    """Returns once the disk has what was written. On macOS, `fsync` leaves it in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # Not every file system has it.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
