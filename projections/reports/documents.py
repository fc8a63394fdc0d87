"""The documents that are kept with an action, such as the venue's notice."""

import json

from ledger.store import originals
from ledger.store.originals import NamedFile
from projections.replay.view import AsOfView
from projections.reports.actions import action_named
from projections.reports.table import Report, columns

COLUMNS = columns("name sha256 kept current sequence:count")


def documents_of(view: AsOfView, action: str) -> dict[NamedFile, int]:
    """Those of every revision, each with the event that first named it."""
    found: dict[NamedFile, int] = {}
    for event in view.session.revisions([f"action:{action}"]).get(f"action:{action}", ()):
        named = json.loads(event.state).get("documents", {}) if event.sequence <= view.known_at else {}
        for name, digest in named.items():
            found.setdefault(NamedFile(name, digest), event.sequence)
    return found


def action_documents(view: AsOfView, name: str) -> Report:
    current = action_named(view, name).documents or {}
    rows = [
        {
            "name": file.name,
            "sha256": file.sha256,
            "kept": "yes" if originals.is_kept(view.session, file.sha256) else "no",
            "current": "yes" if current.get(file.name) == file.sha256 else "no",
            "sequence": sequence,
        }
        for file, sequence in documents_of(view, name).items()
    ]
    return Report("action_documents", COLUMNS, rows, None, view.known_at)
