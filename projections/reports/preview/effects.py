"""Each account just before and just after an action's overnight adjustment, as the replay makes it."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from ledger.basics.errors import Problem, Refusal
from ledger.basics.memo import Memo
from ledger.basics.numbers import ZERO, money
from ledger.facts import Action
from projections.accounts.account_state import FLAT, AccountState
from projections.accounts.book import Book
from projections.accounts.cover import cover_of, shares_needed
from projections.accounts.deliveries import terms_of
from projections.accounts.trace import CashEntry, ReplayTrace
from projections.findings.group_findings import BREAK, doubts_of, of_breaks
from projections.findings.unapplied_actions import MISSING_ON_VENUE
from projections.market import workings
from projections.market.finding import Figures, Finding
from projections.market.series import Series
from projections.replay import driver
from projections.reports.actions import action_remarks, adjustment_row
from projections.reports.context import ReportContext
from projections.reports.positions import status_of
from projections.reports.preview.suppositions import Supposition, market_of
from projections.reports.selection import Selection
from projections.reports.table import Row, ordered

OPEN = "open"
_CUM_ORDER = ("cum_class", "expiry", "put_call", "cum_strike", "due_date", "status")
_JOINS = "This expiry joins an earlier one, whose row has the contracts and the cash of both"
_Held = dict[Series, tuple[int, int]]


@dataclass
class AccountEffect:
    """`rows` has the open positions, and then the contracts that stay cum.

    `cover` has a row for each deposit.
    """

    rows: list[Row] = field(default_factory=list)
    cover: list[Row] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    # The series of its rows, cum and ex.
    series: set[Series] = field(default_factory=set)


class ActionEffects:
    """`today` is the recorded ledger's latest day."""

    def __init__(self, supposition: Supposition, name: str, selection: Selection, today: date | None) -> None:
        view = supposition.view
        self.action = action = view.reference.actions[name]
        self.market, self._today = market_of(view, action), today or date.min
        self._refuse_if_impossible()
        self.context = ReportContext(view, action.ex_date, selection, self.market.cum_day(action))
        self.accounts: dict[str, AccountEffect] = defaultdict(AccountEffect)
        # What the action's own figures are in doubt for, whoever holds what.
        self.findings: list[str] = []
        self._series_rows = Memo(self._series_row)
        self._take_findings(self._replay(), supposition.price_events)

    def notes(self) -> list[str]:
        action, market, context = self.action, self.market, self.context
        context.groups()  # It notes a class or a share that the ledger does not know.
        context.note_children()
        remarks = [market.outcomes[action.id].working, *action_remarks(market, action)]
        elsewhere = [
            d.text for d in doubts_of(context.view, market.group, action) if d.code == MISSING_ON_VENUE
        ]
        return [*(f"{action.id}: {remark}" for remark in remarks if remark), *elsewhere, *context.notes]

    def _refuse_if_impossible(self) -> None:
        for found in self.market.breaks:
            if found.sequence == self.action.sequence:
                message = f"Action {self.action.id} cannot be applied: {found.message}"
                raise Refusal([Problem(message, found.remedy, column=found.column)])

    def _replay(self) -> list[AccountState]:
        context, action = self.context, self.action
        days = (action.ex_date, action.differential_date or action.ex_date)
        trace = partial(ReplayTrace, min(days), max(days), on_cash=lambda _: None, around_action=self._watch)
        groups = [self.market.group]
        books = driver.books(context.view, groups, action.ex_date, context.selection.accounts or None, trace)
        checked = context.checked(groups, books, Figures.AMOUNTS)
        return [state for book in checked for state in book.of(context.selection.accounts)]

    @contextmanager
    def _watch(self, book: Book, action: Action) -> Iterator[None]:
        if action.id != self.action.id:
            yield
            return
        ending, states = (
            set(self.market.outcomes[action.id].specs),
            list(book.of(self.context.selection.accounts)),
        )
        before = [{s: sides for s, sides in state.held.items() if s.spec in ending} for state in states]
        shortfalls = {state.name: self._shortfalls(book, state) for state in states if state.deposits}
        earlier_cash = set(book.entries)
        yield
        cash = {entry.series: entry for key, entry in book.entries.items() if key not in earlier_cash}
        for state, held in zip(states, before, strict=True):
            rows = [*self._open_rows(state, held, cash), *self._cum_rows(book, state)]
            if rows := [row for row in rows if row["is_selected"]]:
                effect = self.accounts[state.name]
                effect.rows = rows
                effect.series = {series for row in rows for series in (row["cum"], row["ex"]) if series}
                effect.findings = [row["missing"] for row in rows if row.get("missing")]
                effect.cover = list(self._cover(book, state, effect.rows, shortfalls.get(state.name, {})))

    def _is_selected(self, terms: list[Row]) -> bool:
        return any(map(self.context.selection.has, terms))

    def _series_row(self, cum: Series) -> Row:
        """What is the same for every account that holds the series."""
        market, action = self.market, self.action
        ex = market.series_master.successor(cum) if cum.spec.child else None
        terms = [market.terms(series, action.ex_date) for series in (cum, ex) if series]
        only_moves = ex and ex.spec.change is None
        row = _unchanged(*terms) if only_moves else adjustment_row(market, action, cum)
        working = workings.adjustment(market, cum, ex) if ex else row["note"]
        own = {
            "cum": cum,
            "ex": ex,
            "is_selected": self._is_selected(terms),
            "working": working,
            "status": OPEN,
            "stays_cum": False,
        }
        return row | own | {"note": None, "joins": None, "missing": ex.unknown if ex else None}

    def _open_rows(self, state: AccountState, held: _Held, cash: dict[Series, CashEntry]) -> Iterator[Row]:
        """Where several expiries become one series, the first row has its contracts and its cash."""
        seen: set[Series] = set()
        for cum in sorted(held, key=Series.order):
            row = self._series_rows[cum].copy()
            ex, nothing = row["ex"], money(ZERO, row["currency"])
            row["account"], (row["cum_long"], row["cum_short"]) = state.name, held[cum]
            row["ex_long"], row["ex_short"] = state.held.get(ex, FLAT) if ex not in seen else FLAT
            row["differential"], row["final_settlement"] = nothing, None
            if ex in seen:
                row["note"] = row["joins"] = _JOINS
            elif entry := cash.get(ex or cum):
                amount = entry.amounts.get(state.name, ZERO)
                row[entry.item] = None if amount is None else money(amount, row["currency"])
                row["missing"] = row["missing"] or entry.missing.get(state.name)
                row |= {"cash_working": entry.note, "cash_date": entry.day, "value_date": entry.value_date}
            if ex:
                seen.add(ex)
            yield row

    def _cum_rows(self, book: Book, state: AccountState) -> Iterator[Row]:
        rows: dict[tuple[str, str, date], Row] = {}
        for delivery in state.deliveries:
            if delivery.cum_action != self.action.id or not delivery.holds_contracts(book.day):
                continue
            series, status = book.series_of(delivery), status_of(book, delivery)
            terms = [self.market.terms(series, delivery.made_on), terms_of(book, delivery)]
            row = _unchanged(*terms) | dict.fromkeys(("cum_long", "cum_short", "ex_long", "ex_short"), 0)
            row |= {"account": state.name, "status": status, "stays_cum": True, "due_date": delivery.due_on}
            row |= {
                "cum": series,
                "ex": None,
                "is_selected": self._is_selected(terms),
                "differential": money(ZERO, terms[0]["currency"]),
            }
            due = "failed to settle" if delivery.due_on < book.day else "are due"
            row["note"] = f"These contracts keep their cum terms, and {due} on {delivery.due_on}"
            if delivery.undecided and delivery.made_on > self._today:
                row["note"] = f"These options expire on {delivery.made_on}. Any that are exercised stay cum"
            else:
                row["missing"] = delivery.undecided
            row = rows.setdefault((series.key, status, delivery.due_on), row)
            for column in ("cum_long", "ex_long") if delivery.long else ("cum_short", "ex_short"):
                row[column] += delivery.contracts
        return iter(ordered(list(rows.values()), *_CUM_ORDER) if rows else ())

    def _shortfalls(self, book: Book, state: AccountState) -> dict[str, int | None]:
        return {symbol: _deposit(book, state, symbol)["shortfall"] for symbol in state.deposits}

    def _cover(
        self, book: Book, state: AccountState, rows: list[Row], before: dict[str, int | None]
    ) -> Iterator[Row]:
        """The deposits for the classes that the account's short calls and futures go to."""
        shorts = (r for r in rows if r["ex"] and r["ex_short"] and r["put_call"] != "P")
        for symbol, row in {row["ex_class"]: row for row in reversed(list(shorts))}.items():
            if symbol in state.deposits:
                cover = _deposit(book, state, symbol) | {"cum_shortfall": before.get(row["cum_class"])}
                cover["note"] = _about(cover, self.action.underlying)
                row |= {name: cover[name] for name in ("deposited", "needed", "shortfall", "cum_shortfall")}
                row["note"] = cover["note"] or row["note"]
                yield cover

    def _take_findings(self, states: list[AccountState], supposed_prices: frozenset[int]) -> None:
        """A supposed price raises no doubt: it may be far from the last close on purpose."""
        context, view, group = self.context, self.context.view, self.market.group
        held_into = dict(context.raised)
        context.raised.clear()
        context.check_action(group, self.action)
        missing = self.market.outcomes[self.action.id].missing
        breaks = of_breaks(view, view.market_breaks(group, context.day))
        own = [f for f in (*context.raised, *breaks) if supposed_prices.isdisjoint(f.events)]
        self.findings = [*([missing] if missing else []), *(finding.sentence for finding in own)]
        for state in states:
            if state.breaks:
                self.accounts[state.name].findings += [f.sentence for f in of_breaks(view, state.breaks)]
        for finding in held_into:
            if finding.code != BREAK and supposed_prices.isdisjoint(finding.events):
                self._give(finding)

    def _give(self, finding: Finding) -> None:
        scope = finding.scope
        has_series = Memo(scope.has_series)
        for name, effect in self.accounts.items():
            if name in scope.accounts if scope.accounts else any(map(has_series.__getitem__, effect.series)):
                effect.findings.append(finding.sentence)


def _unchanged(cum: Row, ex: Row) -> Row:
    """A row like those of `adjustments`, for contracts that at most go to another class."""
    sides = {
        f"{side}_{name}": value for side, terms in (("cum", cum), ("ex", ex)) for name, value in terms.items()
    }
    return {**cum, **sides}


def _deposit(book: Book, state: AccountState, symbol: str) -> Row:
    found = cover_of(book, state, symbol)
    shares, needed = state.deposits[symbol].shares, shares_needed(found.shorts)
    is_known = needed is not None and not found.outdated
    return {
        "class": symbol,
        "deposited": shares,
        "needed": needed,
        "shortfall": max(needed - shares, 0) if needed is not None and is_known else None,
        "is_outdated": bool(found.outdated),
    }


def _about(cover: Row, share: str) -> str | None:
    deposit = f"The deposit of {cover['deposited']} shares for {cover['class']}"
    if cover["needed"] is None:
        return f"{deposit} cannot be set against contracts that deliver a basket, or whose lot is not known"
    if cover["is_outdated"]:
        return (
            f"{deposit} counts {share} shares from before the action. Full cover then takes {cover['needed']}"
        )
    if cover["shortfall"]:
        return f"{deposit} falls {cover['shortfall']} short of the {cover['needed']} that full cover takes"
    return None
