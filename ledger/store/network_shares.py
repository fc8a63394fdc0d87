"""Tells a file on a network share, where SQLite's write-ahead log does not work.

The programs that use such a database share its index in memory, which two computers cannot do. Each would
miss the other's writes, and overwrite them.
"""

import os
import re
from pathlib import Path, PurePath

from ledger.basics import files
from ledger.basics.errors import Refusal

ONE_COMPUTER_VARIABLE = "CLEARING_LEDGER_ONE_COMPUTER"
_MOUNTS = Path("/proc/self/mounts")
_NETWORK_TYPES = {"nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "ceph", "fuse.sshfs", "fuse.glusterfs"}


def is_shared(path: Path) -> bool:
    """Whether other computers may use the file. It cannot tell on macOS."""
    if os.environ.get(ONE_COMPUTER_VARIABLE) == "1":
        return False
    real = path.resolve()  # On Windows, this also turns a mapped drive into its share.
    return is_unc(real) if files.ON_WINDOWS else _type_of_file_system(real) in _NETWORK_TYPES


def refuse_to_write(path: Path) -> None:
    if is_shared(path):
        raise Refusal(
            f"{path} is on a network share, where SQLite's write-ahead log can lose writes",
            "Nothing was written. Keep the file on a local disk, or use PostgreSQL. "
            f"If no other computer ever opens it, set {ONE_COMPUTER_VARIABLE}=1",
        )


def is_unc(path: PurePath) -> bool:
    r"""Such as `\\server\share`, or `\\?\UNC\server\share`; but `\\?\C:` is a local drive."""
    return bool(re.match(r"\\\\(?![?.]\\(?!UNC))", path.drive, re.IGNORECASE))


def _type_of_file_system(path: Path) -> str | None:
    try:
        mounts = [line.split(" ") for line in os.fsdecode(_MOUNTS.read_bytes()).split("\n") if line]
    except OSError:
        return None
    # A space is written in octal. Of two mounts in one place, the later hides the earlier.
    types = {re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), m[1]): m[2] for m in mounts}
    return next((types[str(folder)] for folder in (path, *path.parents) if str(folder) in types), None)
