"""Why a published row cannot be relied on: what would make its account's report exit 1 on that day."""

from datetime import date

from projections.accounts.account_state import AccountState
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView


class Findings:
    def __init__(self, view: AsOfView, group: UnderlyingGroup) -> None:
        self._view, self._texts = view, dict[int, str]()
        market = view.market(group)
        found = [
            (action.ex_date, missing)
            for action in market.applied(lambda _: True)
            if (missing := market.outcomes[action.id].missing)
        ]
        if breaks := view.market_breaks(group, date.max):
            first = min(breaks, key=_order)
            found.append((first.day, self._text(first)))
        # From this day on, the market itself puts every row of the family in doubt.
        self.market_from, self._of_market = min(found or [(date.max, "")])

    def of_market(self, day: date) -> str | None:
        return self._of_market if day >= self.market_from else None

    def of_account(self, state: AccountState, day: date) -> str | None:
        return self._text(min(state.breaks, key=_order)) if state.breaks else self.of_market(day)

    @staticmethod
    def of_position(state: AccountState, series: Series) -> str | None:
        return min((doubt.text for doubt in state.doubts.get(series, ()) if doubt.of_terms), default=None)

    def _text(self, found: UnappliedFact) -> str:
        if found.sequence not in self._texts:
            (event,) = self._view.session.events_at([found.sequence])
            self._texts[found.sequence] = f"Break: {event.kind} {event.key} of {found.day}: {found.message}"
        return self._texts[found.sequence]


def _order(found: UnappliedFact) -> tuple[date, int]:
    return found.day, found.sequence
