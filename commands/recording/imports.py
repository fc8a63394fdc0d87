"""Fills one write from files, or from rows given in Python."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from commands.readers import Batch, Inputs, ReadOptions
from commands.readers.documents import Documents
from commands.readers.layouts import IMPORTED_KINDS
from commands.readers.python_rows import check_shape, rows_by_kind
from commands.recording.pipeline import Pipeline
from commands.recording.read_ahead import ReadingAhead, in_turn
from commands.recording.receipt import Receipt
from commands.recording.transaction import READING_SHARE, Request, write
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Refusal
from ledger.basics.logs import log
from ledger.facts.models import MODELS
from ledger.store import Store


def _check_kinds(kinds: Iterable[str]) -> None:
    for kind in kinds:
        if kind not in MODELS:
            raise Refusal(f"There is no kind {kind!r}", f"Use one of {', '.join(IMPORTED_KINDS)}")
        if kind not in IMPORTED_KINDS:
            remedy = "Use `reconcile --record`, `explain` or `close`"
            raise Refusal(f"Only its own command can record a {kind}", remedy)


def _keep(work: UnitOfWork, documents: Documents) -> None:
    for file in documents.files:
        work.keep(file.path, file.sha256, file.name)


def import_files(store: Store, request: Request, paths: Sequence[Path], options: ReadOptions) -> Receipt:
    def fill(work: UnitOfWork) -> None:
        pipeline, inputs = Pipeline(work), Inputs(options, work.remarks)
        # What was unpacked is needed until the originals are stored.
        unpacked.callback(inputs.close)
        with ReadingAhead(work.remarks, allowed=not pipeline.spellings) as reading:
            sources = in_turn(inputs.sources(paths, reading.expect))
            total, done = sum(source.size for source in sources) or 1, 0
            for mapping in inputs.mappings_used():
                work.keep(mapping.path, mapping.sha256, mapping.name)
            # All at once, since keeping waits for the database to take the last batch.
            for source in sources:
                work.keep(source.path, source.sha256, source.name)
            _keep(work, inputs.documents)
            for source in sources:
                log("reading", file=source.name, kind=source.kind, sha256=source.sha256)
                file = work.file_number(source)
                for batch in reading.batches(source, lambda: work.router.expiries):
                    pipeline.add(batch, file)
                    request.progress(READING_SHARE * (done + source.size * batch.progress) / total)
                done += source.size
        pipeline.conclude()

    with ExitStack() as unpacked:
        return write(store, request, fill)


def record(store: Store, request: Request, facts: Mapping[str, Any]) -> Receipt:
    check_shape(facts)
    _check_kinds(facts)
    rows = rows_by_kind({kind: facts[kind] for kind in MODELS if kind in facts})

    def fill(work: UnitOfWork) -> None:
        pipeline, documents = Pipeline(work), Documents(work.remarks)
        for kind, of_kind in rows.items():
            batch = Batch(kind, of_kind, range(1, len(of_kind) + 1))
            pipeline.add(documents.hashed(batch, None) if kind == "action" else batch, None)
        _keep(work, documents)
        pipeline.conclude()

    return write(store, request, fill)
