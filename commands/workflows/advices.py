"""Writes an action's advices into a folder, which then holds the current ones and no others.

The ledger does not record that an advice was written. Each advice carries its own stamp instead, so the next
run finds in the folder what it replaces. A replaced advice is moved aside, and never deleted.
"""

import re
import unicodedata
from collections.abc import Collection
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from commands.writers.advice import AdviceWriter, Stamp, stamp_in
from ledger.basics.errors import Problem, Refusal
from ledger.basics.formatting import counted, some
from projections.reports.preview.advices import Advices
from projections.reports.table import Report, Row, columns

COLUMNS = columns("account file status change [reference] [replaces]")
REPLACED = "replaced"
_PLAIN = re.compile(r"[A-Z0-9][A-Z0-9-]{0,59}")
_LONGEST_PART_BYTES, _HEAD_BYTES = 60, 8192


class Written(NamedTuple):
    path: Path
    stamp: Stamp


def file_name(action: str, account: str) -> str:
    return f"{_name_part(action)}_{_name_part(account)}.html"


def _name_aside(stamp: Stamp) -> str:
    own = file_name(stamp.action, stamp.account).removesuffix(".html")
    return f"{own}_{stamp.sequence}-{_name_part(stamp.reference)}.html"


def _name_part(name: str) -> str:
    """Any name but a plain one gets a digest, so that A/B, A:B and a/b stay three files on every system."""
    if _PLAIN.fullmatch(name):
        return name
    words = "-".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", name)))
    short = words.encode()[:_LONGEST_PART_BYTES].decode(errors="ignore") or "x"
    return f"{short}.{sha256(name.encode()).hexdigest()[:12]}"


def write_advices(advices: Advices, folder: Path, earlier: Path | None, accounts: Collection[str]) -> Report:
    """`earlier` is another folder with advices that were sent. `accounts` is empty for all of them."""
    if earlier and not earlier.is_dir():
        raise Refusal(
            [Problem("There is no such folder", "Name the folder of the earlier advices", str(earlier))]
        )
    try:
        standing = _advices_in(folder, advices, accounts)
        sent = (_advices_in(earlier, advices, accounts) if earlier else {}) | standing
        # An account that had a finding at the last run was sent the advice that this run then moved aside.
        set_aside = _advices_in(folder / REPLACED, advices, accounts)
        rows, texts = _drawn_up(advices, folder, set_aside | sent, standing)
        current = {row["account"] for row in rows}
        outdated = [
            written for name, written in standing.items() if name not in current or written.path.name in texts
        ]
        _check_free(folder, texts.keys() - {written.path.name for written in outdated})
        _put(folder, texts, outdated)
    except OSError as error:
        message = f"Cannot write the advices: {error.strerror}"
        raise Refusal([Problem(message, "Check the folder and its free space", str(folder))]) from None
    notes = [f"{counted(len(rows), 'advice')} in {folder}", *advices.notes]
    if outdated:
        notes.append(f"Moved {counted(len(outdated), 'earlier advice')} to {folder / REPLACED}")
    findings = list(advices.findings)
    if void := sent.keys() - current - {name for names in advices.withheld.values() for name in names}:
        findings.append(
            f"The action does not touch {some(void)}: tell them that their earlier advice is void"
        )
    return Report("advices", COLUMNS, rows, None, advices.known_at, notes, findings)


def _advices_in(folder: Path, advices: Advices, accounts: Collection[str]) -> dict[str, Written]:
    """Each account's latest."""
    found: dict[str, Written] = {}
    action = advices.action.id
    for path in folder.glob(f"{_name_part(action)}_*.html"):
        with path.open("rb") as file:
            stamp = stamp_in(file.read(_HEAD_BYTES).decode(errors="replace"))
        if not stamp or path.name not in (file_name(action, stamp.account), _name_aside(stamp)):
            continue
        if stamp.sequence > advices.known_at:
            message = (
                f"This advice is from event {stamp.sequence}, which is later than event {advices.known_at}"
            )
            raise Refusal([Problem(message, "Name another folder", str(path))])
        is_latest = stamp.account not in found or found[stamp.account].stamp.sequence < stamp.sequence
        if is_latest and (not accounts or stamp.account in accounts):
            found[stamp.account] = Written(path, stamp)
    return found


def _drawn_up(
    advices: Advices, folder: Path, sent: dict[str, Written], standing: dict[str, Written]
) -> tuple[list[Row], dict[str, bytes]]:
    """The report's rows, and the files to write by name. An advice that says the same stays as it was."""
    writer, rows, texts = AdviceWriter(advices), [], {}
    status = "provisional" if advices.provisional_because else "final"
    for advice in advices.advices:
        body, stamp = writer.body(advice)
        name, earlier = file_name(stamp.action, stamp.account), sent.get(advice.account)
        row = {
            "account": advice.account,
            "file": str(folder / name),
            "status": status,
            "reference": stamp.reference,
        }
        if earlier is None:
            row["change"], texts[name] = "first", writer.document(body, stamp).encode()
        elif earlier.stamp.reference != stamp.reference:
            row["change"], row["replaces"] = "replaces", earlier.stamp.reference
            texts[name] = writer.document(body, stamp, earlier.stamp).encode()
        else:
            row["change"] = "unchanged"
            if advice.account not in standing:
                texts[name] = earlier.path.read_bytes()
        rows.append(row)
    return rows, texts


def _check_free(folder: Path, names: Collection[str]) -> None:
    present = {path.name for path in folder.iterdir()} if folder.exists() else set()
    for name in sorted(present.intersection(names)):
        raise Refusal([Problem("This file is no advice, and is in the way", "Move it", str(folder / name))])


def _put(folder: Path, texts: dict[str, bytes], outdated: list[Written]) -> None:
    """Every advice is written before an earlier one is moved, so a full disk leaves the folder as it was."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {path.name: f".{path.name}.new" for path, _ in outdated if path.name in texts}
    paths = [folder / drafts.get(name, name) for name in texts]
    try:
        for path, text in zip(paths, texts.values(), strict=True):
            path.write_bytes(text)
        if outdated:
            (folder / REPLACED).mkdir(exist_ok=True)
    except BaseException:
        for path in paths:
            path.unlink(missing_ok=True)
        raise
    for path, stamp in outdated:
        path.replace(folder / REPLACED / _name_aside(stamp))
    for name, draft in drafts.items():
        (folder / draft).replace(folder / name)
