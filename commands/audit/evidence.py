"""The auditor's pack: one zip, whose manifest lists the hash of every file in it under the log's head."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from commands.audit.pack_reports import PackReport, reports_of, verdict_on
from commands.audit.pack_sources import documents, sources
from commands.audit.pack_subject import Subject
from commands.audit.summary import Summary
from commands.writers import rendered
from ledger.basics.errors import Problem, Refusal
from ledger.basics.files import make_durable
from ledger.basics.signing_key import SigningKey
from ledger.store import originals
from ledger.store.damage import check_indexes
from ledger.store.originals import NamedFile
from ledger.store.walk import Walk
from projections.control.authority import Authority
from projections.control.signatures import check_authority
from projections.replay.view import AsOfView
from projections.reports.table import Report, Row, columns

COLUMNS = columns("file rows:count [bytes:count] [sha256] [holds]")
MANIFEST, PARTICULARS = "manifest.json", "particulars.json"
# What an auditor gives `ssh-keygen -Y verify` as -n.
NAMESPACE = "clearing-ledger"
LONGEST_NAME = 100


class Pack:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self.files: list[Row] = []

    def add(self, name: str, blocks: Iterable[bytes], holds: str, rows: int | None = None) -> None:
        digest, size = sha256(), 0
        entry = ZipInfo(name, datetime.now(UTC).timetuple()[:6])
        entry.compress_type, entry.external_attr = ZIP_DEFLATED, 0o644 << 16
        with self._archive.open(entry, "w", force_zip64=name.startswith("sources/")) as member:
            for block in blocks:
                digest.update(block)
                size += member.write(block)
        self.files.append(
            {"file": name, "rows": rows, "bytes": size, "sha256": digest.hexdigest(), "holds": holds}
        )

    def add_report(self, entry: PackReport, report: Report) -> str:
        try:
            ending, content = "xlsx", rendered(report, "xlsx")
        except Refusal:
            # It has more rows, or a longer cell, than a sheet holds.
            ending, content = "csv", rendered(report, "csv")
        name = f"reports/{entry.name}.{ending}"
        self.add(name, [content], entry.meaning, len(report.rows))
        return name


def write_pack(view: AsOfView, subject: Subject, path: Path, key: SigningKey | None = None) -> Report:
    signed_by = _signed_by(view, key) if key else {}
    Walk().follow(view.session, view.write)
    check_indexes(view.session)
    summary, head = Summary(subject.title, view.write), view.write.hash
    _, findings = check_authority(view.session, view.known_at)
    with _whole_or_not_at_all(path) as archive:
        pack = Pack(archive)
        for entry, report in reports_of(view, subject):
            summary.add(
                pack.add_report(entry, report), entry, report, verdict_on(view, subject, entry, report)
            )
        kept, named = originals.kept(view.session), sources(view, subject)
        lacking = [file for file in named if file.sha256 not in kept]
        for file in (file for file in named if file.sha256 in kept):
            pack.add(_member_name(file), originals.content(view.session, file.sha256), file.name)
        members = {file.sha256: _member_name(file) for file in named if file.sha256 in kept}
        linked = [(action, file, members.get(file.sha256)) for action, file in documents(view, subject)]
        pack.add("summary.html", [summary.html(pack.files, lacking, linked)], "A summary to print")
        particulars = {
            "subject": subject.title,
            "sequence": view.known_at,
            "head": head,
            "not_kept": {file.sha256: file.name for file in lacking},
            **signed_by,
        }
        # As a file, the rest of the manifest comes under the seal, whose formula serves every pack.
        pack.add(PARTICULARS, [json.dumps(particulars, indent=1).encode()], "What the pack is of")
        hashes = {file["file"]: file["sha256"] for file in pack.files}
        manifest = {**particulars, "files": hashes, "seal": seal(head, hashes)}
        listing = json.dumps(manifest, indent=1).encode()
        pack.add(MANIFEST, [listing], "The hash of every other file")
        if key:
            pack.add(f"{MANIFEST}.sig", [key.sign(NAMESPACE, listing).encode()], "The manifest's signature")
    notes = [f"Wrote {path}, as of event {view.known_at}", f"Head: {head}", f"Seal: {manifest['seal']}"]
    if key:
        notes.append(f"Signed with the key {key.fingerprint}")
    if lacking:
        notes.append(f"Source files that the ledger did not keep, and the pack only names: {len(lacking)}")
    notes += [f"The valuation or the journal is incomplete: {gap}" for gap in summary.gaps]
    findings += summary.findings
    return Report("evidence", COLUMNS, pack.files, subject.last, view.known_at, notes, findings)


def _signed_by(view: AsOfView, key: SigningKey) -> dict[str, str]:
    """The pack is signed today, so today's signers count, whatever point of the log it shows."""
    authority = Authority.at(view.session, view.session.last_write().last_sequence)
    signer = authority.signer_with(key.fingerprint)
    if authority.signers and signer is None:
        message = f"This key ({key.fingerprint}) is no signer's, or has been withdrawn"
        raise Refusal([Problem(message, "Use your own key, or have a signer add this one", key.path)])
    return {"signed_with": key.fingerprint} | ({"signed_by": signer.actor} if signer else {})


def seal(head: str, hashes: dict[str, str]) -> str:
    """One hash for the head and every file, to be sent apart from the zip."""
    lines = [head, *(f"{hashes[name]} {name}" for name in sorted(hashes))]
    return sha256("\n".join(lines).encode()).hexdigest()


def _member_name(file: NamedFile) -> str:
    """Flat and plain, whatever the file was called, so that unpacking cannot leave the folder."""
    plain = re.sub(r"[^\w.-]+", "_", "_".join(re.split(r"[/\\]", file.name)[-2:]), flags=re.ASCII)
    return f"sources/{file.sha256[:12]}-{plain.strip('._')[-LONGEST_NAME:]}"


@contextmanager
def _whole_or_not_at_all(path: Path) -> Iterator[ZipFile]:
    if path.suffix.lower() != ".zip":
        raise Refusal(f"{path} is not the name of a zip", "End it in .zip")
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        with draft.open("wb") as file:
            with ZipFile(file, "w") as archive:
                yield archive
            file.flush()
            make_durable(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise Refusal(
            f"Cannot write to {path}: {error.strerror}", "Check the folder and its free space"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
