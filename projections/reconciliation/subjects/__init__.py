"""One module for each subject of reconciliation, with its rows, keys, scope and causes."""

from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.subjects.adjustments import Adjustments
from projections.reconciliation.subjects.cash import Cash
from projections.reconciliation.subjects.deliveries import Deliveries
from projections.reconciliation.subjects.parameters import Parameters
from projections.reconciliation.subjects.positions import Positions
from projections.reconciliation.subjects.trades import Trades

SUBJECTS: dict[str, type[ReconciliationRun]] = {
    run.subject.name: run for run in (Positions, Cash, Parameters, Adjustments, Trades, Deliveries)
}
