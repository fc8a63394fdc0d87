"""Takes a file through the stages of an import, into a view and not into the log."""

from contextlib import closing
from pathlib import Path

from commands.readers import Inputs, ReadOptions
from commands.recording.pipeline import Pipeline
from commands.recording.read_ahead import in_turn
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Problem, Refusal, Remarks
from ledger.store.appender import Appender
from ledger.store.supposed import SupposedSession
from projections.replay.supposed import supposing
from projections.replay.view import AsOfView


def with_actions_of(view: AsOfView, path: Path) -> tuple[AsOfView, list[str], list[str]]:
    """The view after `import --amend`, the ids of the file's actions, and the notes of reading it."""
    session, remarks, names = SupposedSession(view.session, view.write), Remarks(), list[str]()
    with Appender(session) as appender, closing(Inputs(ReadOptions(), remarks)) as inputs:
        work = UnitOfWork(session, appender, remarks, amend=True)
        pipeline = Pipeline(work)
        for source in in_turn(inputs.sources([path])):
            for batch in source.batches():
                pipeline.add(batch, work.file_number(source))
                names += [row.get("id", "") for row in batch.rows if batch.kind == "action"]
        pipeline.conclude()
        appender.wait()
    remarks.refuse_if_any()
    if not names:
        raise Refusal([Problem("The file holds no action", "Start an action with [[action]]", str(path))])
    if session.supposed:
        remarks.note(f"{path} is not recorded, and is shown as if it were")
        view = supposing(view, session.supposed)
    return view, list(dict.fromkeys(names)), remarks.notes
