"""Keeps with each trade who reported it and under which ids, so that a later file can be matched with it.

They are stored in the trade's `message_ids`, written as FIX writes them: `35=8|49=BRK|37=O1|17=E1`. A trade
that both a fill and a trade capture report have told has both, with a space between them. An event from
before this field existed has the same ids on its line of the file that was kept.
"""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import unquote

from commands.readers.source import MessageIds
from ledger.facts import CANCELLATION
from ledger.store import originals
from ledger.store.chain import Event
from ledger.store.session import Session

FIELD = "message_ids"
_TAGS = {"sender": "49", "target": "56", "order": "37", "execution": "17", "trade": "1003", "report": "571"}
_RESERVED = re.compile(r"[%| \x00-\x1f]")
_LONGEST_ID = 128
_TAGGED = re.compile(r"(?:\x01|\||\^A)(35|49|56|115|37|1003|442|752)=([^\x01|^]+)")
_ATTRIBUTE = re.compile(r"""\s(SID|TID|OBID)=["']([^"']+)""")


def tagged(name: str, text: str) -> str:
    """One id as it is stored, such as `17=E1` for the execution E1."""
    return f"{_TAGS[name]}={_RESERVED.sub(lambda found: f'%{ord(found[0]):02X}', text[:_LONGEST_ID])}"


def formatted(messages: Iterable[MessageIds]) -> str:
    def fields(ids: MessageIds) -> list[str]:
        named = (tagged(name, getattr(ids, name)) for name in _TAGS if getattr(ids, name))
        return ["35=8" if ids.is_fill else "35=AE", *named, *(["442=2"] if ids.is_leg else [])]

    return " ".join("|".join(fields(ids)) for ids in messages)


def parsed(content: Mapping[str, Any]) -> list[MessageIds]:
    """Those of one revision of a trade."""
    found = []
    for message in content.get(FIELD, "").split(" ") if FIELD in content else ():
        fields = dict(field.partition("=")[::2] for field in message.split("|"))
        texts = {name: unquote(fields.get(tag, "")) for name, tag in _TAGS.items()}
        found.append(MessageIds(is_fill=fields.get("35") == "8", is_leg="442" in fields, **texts))
    return found


class RecordedIds:
    """Gives the messages behind a trade's events, also for events that do not store them."""

    def __init__(self, session: Session, known_at: int) -> None:
        self._session, self._known_at = session, known_at
        # By file and line. Under None are the senders of the whole file.
        self._kept: dict[str, dict[int | None, list[MessageIds]]] = {}

    def of(self, events: Iterable[Event]) -> list[MessageIds]:
        """Empty for a trade that came from a table."""
        found = []
        for event in events:
            if event.topic != CANCELLATION:
                content = json.loads(event.state)
                found += parsed(content) or self._from_file(event, content)
        return found

    def _from_file(self, event: Event, content: Mapping[str, Any]) -> list[MessageIds]:
        if not event.file or event.sequence > self._known_at:
            return []
        report, execution = content.get("report_id", ""), content.get("execution_id", "")
        lines = self._lines_of(event)
        if event.line in lines:
            on_line = lines[event.line]
        else:
            is_fill = bool(execution) and not report and event.key.startswith(execution)
            senders = lines.get(None) or ([MessageIds()] if report or execution else [])
            on_line = [ids._replace(is_fill=is_fill) for ids in senders]
        return [ids._replace(report=report, execution=execution) for ids in on_line]

    def _lines_of(self, event: Event) -> dict[int | None, list[MessageIds]]:
        file = originals.behind(self._session, event)
        if file is None:
            return {}
        if file.sha256 not in self._kept:
            is_kept = originals.is_kept(self._session, file.sha256)
            content = b"".join(originals.content(self._session, file.sha256)) if is_kept else b""
            self._kept[file.sha256] = _by_line(content)
        return self._kept[file.sha256]


def _by_line(content: bytes) -> dict[int | None, list[MessageIds]]:
    found: dict[int | None, list[MessageIds]] = {}
    senders: dict[MessageIds, None] = {}
    is_fix = b"8=FIX" in content or b"ID=" in content
    for number, line in enumerate(content.splitlines() if is_fix else (), 1):
        text = line.decode(errors="replace")
        pairs = _TAGGED.findall(text) or _ATTRIBUTE.findall(text)
        fields = {tag: value.strip() for tag, value in pairs}
        sender = next(filter(None, map(fields.get, ("115", "OBID", "49", "SID"))), "")
        parties = MessageIds(sender=sender, target=fields.get("56") or fields.get("TID", ""))
        if sender:
            senders[parties] = None
        # Only a line that is one whole message shows more than its sender.
        if [tag for tag, _ in pairs].count("35") == 1:
            orders = {value for tag, value in pairs if tag == "37"} - {"NONE"}
            ids = parties._replace(
                is_fill=fields["35"] == "8",
                order=orders.pop() if len(orders) == 1 else "",
                trade=fields.get("1003", ""),
                is_leg="2" in (fields.get("442"), fields.get("752")),
            )
            found[number] = [ids]
        elif sender:
            senders |= {MessageIds(sender=value): None for tag, value in pairs if tag in ("49", "115", "SID")}
    found[None] = list(senders)
    return found
