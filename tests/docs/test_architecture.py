"""The map of the code names every folder, and only files and functions that exist."""

import re

from tests.support import ROOT

PAGE = (ROOT / "docs/design/ARCHITECTURE.md").read_text(encoding="utf-8")
PACKAGES = ("ledger", "projections", "commands")


def test_every_folder_is_on_the_map():
    folders = {
        f"{name}/{init.parent.name}" for name in PACKAGES for init in (ROOT / name).glob("*/__init__.py")
    }
    assert {folder for folder in folders if f"`{folder}`" not in PAGE} == set()


def test_every_path_exists():
    paths = re.findall(rf"`((?:{'|'.join(PACKAGES)}|tests)/[\w/.]+)`", PAGE)
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_function_is_in_the_file_that_the_page_names():
    named = re.findall(r"`(?:\w+\.)?(\w+)` in `([\w/]+/\w+\.py)`", PAGE)
    assert len(named) > 5
    assert [pair for pair in named if f"def {pair[0]}(" not in (ROOT / pair[1]).read_text("utf-8")] == []
