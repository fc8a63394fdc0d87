"""What an import does with the clearing house's row of an assignment that `assign` has shared out.

The log has that row as a draw, and no exercise has its id. Taken as new, the row would assign the contracts
twice, and its cancellation would cancel nothing.
"""

from commands.readers.source import Batch
from commands.recording.prepared_rows import Prepared
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION, TOPICS, Exercise, decoded
from ledger.facts.draw import Draw
from ledger.facts.models.base import FieldError


def is_draw_of(draw: Draw, fact: Exercise) -> bool:
    recorded = (draw.date, draw.parent, draw.named, draw.quantity, "assignment")
    return recorded == (fact.date, fact.account, fact.series_key, fact.quantity, fact.event)


def without_drawn(work: UnitOfWork, batch: Batch, rows: Prepared, file: int | None) -> Prepared:
    """Skips each row that is recorded as a draw, and refuses one that contradicts its draw."""
    if batch.kind != "exercise":
        return rows
    names = [f"draw:{fact.partition(':')[2]}" for fact in rows.ids]
    work.appender.wait()
    revisions, kept = work.session.revisions(names), []
    for place, name in enumerate(names):
        last = revisions[name][-1] if name in revisions else None
        if last is None or last.topic == CANCELLATION:
            kept.append(place)
            continue
        draw = decoded(last.sequence, last.topic, last.state)
        if is_draw_of(draw, decoded(0, TOPICS["exercise"], rows.states[place])):
            work.skipped += 1
        else:
            message = f"Event {last.sequence} shared this assignment among clients, with other terms"
            remedy = f"Draw it again with `assign --amend`, or first use `cancel draw {draw.id}`"
            work.refuse(RowAt(batch, rows.indexes[place], file), FieldError("id", message, remedy), draw.id)
    return rows.only(kept)


def meets_a_draw(work: UnitOfWork, row: RowAt, key: str | None) -> bool:
    """For a row that cancels another. It is refused while a draw has that key, and skipped afterwards."""
    revisions = work.revisions(f"draw:{key}") if key and row.batch.kind == "exercise" else []
    if revisions and revisions[-1].topic == CANCELLATION:
        work.skipped += 1
    elif revisions:
        message = f"It cancels an assignment that event {revisions[-1].sequence} shared among clients"
        remedy = f"Use `cancel draw {key} --reason TEXT`, and then import the file again"
        work.refuse(row, FieldError("id", message, remedy), key)
    return bool(revisions)
