"""Opens an auditor's pack, and checks it by the lines that the manual gives."""

import re
import subprocess
import sys
import zipfile

from tests.support import ROOT

CHECK = re.search(
    r"```python\n(.*?)```", (ROOT / "docs/reference/CLOSING.md").read_text(encoding="utf-8"), re.DOTALL
)[1]


def checked(folder):
    return subprocess.run([sys.executable, "-I", "-c", CHECK], cwd=folder, capture_output=True, text=True)


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
