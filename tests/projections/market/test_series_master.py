"""The series master makes each series once."""

from datetime import date

from projections.replay.view import AsOfView
from tests.books.oro import CUM, JUNE, listed, split, trades
from tests.support import load


def test_asking_for_a_former_expiry_does_not_make_its_series_again(ledger):
    bought = trades(f"T1,{CUM},A,ORO,{JUNE},C,10,buy,8,0.8")
    load(ledger, listed("eurex"), bought, split("eurex", 2, terms="accelerated_expiry = 2022-04-14"))
    with ledger._store.backend.reading() as session:
        view, june = AsOfView(session, session.last_write()), date.fromisoformat(JUNE)
        market = view.market(view.groups.of_symbol("ORO"))
        (cum,) = (
            series for spec in market.specs if spec.ended for series in market.series_master.known(spec, june)
        )
        ex = market.series_master.successor(cum)
        assert market.series_master.by_strike(ex.spec, june) == {}
        assert market.series_master.successor(cum) is ex
