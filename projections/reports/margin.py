"""Initial margin for each account and product group."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from ledger.basics.numbers import ZERO, money
from ledger.facts import SCENARIOS, Parameters
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.accounts.cover import cover_of, price_for
from projections.accounts.deliveries import rates_from, terms_of
from projections.accounts.margin import ClassGroup, Unknown, components
from projections.market.finding import Figures
from projections.market.market import SeriesColumns
from projections.market.rates import Rates
from projections.market.series import Series
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView
from projections.reports.cash import plus
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "account product_group currency mark_to_market:decimal straddle_margin:decimal premium_margin:decimal "
    "additional_margin:decimal minimum_margin:decimal total:decimal "
    + "".join(f"{name}:decimal " for name in SCENARIOS)
    + "note:footnote"
)
BY_ACCOUNT = columns("account currency total:decimal note:footnote")
MISSING_NAMED = 5


@dataclass
class _ProductGroup:
    class_groups: dict[str, ClassGroup] = field(default_factory=lambda: defaultdict(ClassGroup))
    missing: set[str] = field(default_factory=set)
    venues: set[str] = field(default_factory=set)
    selected: bool = False

    def row(self, currency: str) -> Row:
        try:
            if not self.missing:
                return components(list(self.class_groups.values()), currency)
        except Unknown as missing:
            self.missing.add(str(missing))
        more = [f"{len(self.missing) - MISSING_NAMED} more are missing"] * (len(self.missing) > MISSING_NAMED)
        return {"total": None, "note": ". ".join([*sorted(self.missing)[:MISSING_NAMED], *more])}


class Margins:
    """Gathers product groups, which can span underlying groups."""

    def __init__(self, selection: Selection, *, names_all_missing: bool = True) -> None:
        """One missing figure leaves a margin unknown. A caller that names none needs no others sought."""
        self._selection, self._names_all_missing = selection, names_all_missing
        self.groups: dict[tuple[str, str, str], _ProductGroup] = defaultdict(_ProductGroup)

    def _group(self, account: str, terms: SeriesColumns) -> _ProductGroup:
        group = self.groups[account, terms["product_group"], terms["currency"]]
        group.selected = group.selected or self._selection.has(terms)
        group.venues.add(terms["venue"])
        # Positions that offset each other, or are all covered, owe a margin of zero.
        if terms["class_group"] not in group.class_groups:
            group.class_groups[terms["class_group"]] = ClassGroup()
        return group

    def add(self, book: Book, units: dict[str, list[AccountState]]) -> None:
        """Each unit's accounts are margined as one."""
        rates = Rates(book.market, book.day)
        for account, states in units.items():
            shorts: dict[Series, int] = defaultdict(int)
            for state in states:
                self._add_account(book, account, state, rates, shorts)
            for series, short in shorts.items():
                terms = book.terms(series)
                group = self._group(account, terms)
                if group.missing and not self._names_all_missing:
                    continue
                listed = book.market.class_of(series, book.day)
                prices = (price_for(book, state, series) for state in states)
                try:
                    if short:
                        own = _needed_rates(book, terms, rates.of(listed.rates_from, listed.type))
                        price = next((price for price in prices if price is not None), None)
                        group.class_groups[terms["class_group"]].add_series(book, series, short, own, price)
                except Unknown as missing:
                    group.missing.add(str(missing))

    def _add_account(
        self, book: Book, account: str, state: AccountState, rates: Rates, shorts: dict[Series, int]
    ) -> None:
        for series, (long, short) in state.held.items():
            shorts[series] += short - long
        for symbol in state.deposits:
            found = cover_of(book, state, symbol)
            for series, _ in found.shorts:
                shorts[series] -= found.covered.get(series, 0)
                self._group(account, book.terms(series)).missing.update(
                    filter(None, [found.doubt, found.outdated])
                )
        for delivery in state.deliveries:
            if delivery.status(book.day) == "settled":
                continue
            series, terms = book.series_of(delivery), terms_of(book, delivery)
            group = self._group(account, terms)
            try:
                if delivery.undecided:
                    raise Unknown(delivery.undecided)
                own = _needed_rates(book, terms, rates.of(rates_from(book, delivery, series), series.type))
                group.class_groups[terms["class_group"]].add_delivery(book, delivery, own, terms["currency"])
            except Unknown as missing:
                group.missing.add(str(missing))

    def rows(self) -> list[Row]:
        return [
            {"account": account, "product_group": name, "currency": currency, **group.row(currency)}
            for (account, name, currency), group in self.groups.items()
            if group.selected
        ]


def _needed_rates(book: Book, terms: SeriesColumns, rates: Parameters | None) -> Parameters:
    if not book.reference.venues[terms["venue"]].rules(book.day).margin:
        raise Unknown(f"The ledger has no margin method for {terms['venue']}: MARS does not apply there")
    if rates is None:
        raise Unknown(f"No margin parameters of {terms['class']}")
    return rates


def sharing_groups(view: AsOfView, groups: Iterable[UnderlyingGroup]) -> list[UnderlyingGroup]:
    """These underlying groups, and those with a class that may be in one of their product groups."""

    def product_groups(group: UnderlyingGroup) -> set[str | None]:
        return {*group.underlyings, *(listed.product_group for listed in group.classes)}

    wanted = set(groups)
    names = {name for group in wanted for name in product_groups(group)}
    return [
        group
        for group in view.groups.all
        if group in wanted or (group.classes and names & product_groups(group))
    ]


def _unit_of(view: AsOfView, account: str, day: date, level: Collection[str]) -> tuple[str, str]:
    """The account of the level, and the highest net account on the way there, which is margined as one."""
    tree = view.reference.accounts
    chain = [account, *tree.above(account, day)]
    chain = chain[: next((place for place, name in enumerate(chain) if name in level), 0) + 1]
    return chain[-1], next((name for name in reversed(chain) if not tree.is_gross(name, day)), account)


def margin(view: AsOfView, day: date | None, selection: Selection, *, by: str = "group") -> Report:
    """A class or an underlying selects whole product groups."""
    context = ReportContext(view, day, selection)
    level = context.roll_up() if by == "parent" else frozenset[str]()
    context.note_parents()
    margins, groups, owners = (
        Margins(context.selection),
        sharing_groups(view, context.groups()),
        dict[str, str](),
    )
    for book in context.books(groups=groups, figures=Figures.MARGIN):
        units: dict[str, list[AccountState]] = {}
        for state in book.of(context.selection.accounts):
            owner, unit = _unit_of(view, state.name, context.day, level)
            if not selection.accounts or owner in selection.accounts:
                owners[unit] = owner
                units.setdefault(unit, []).append(state)
        margins.add(book, units)
    rows = ordered(margins.rows(), "account", "product_group", "currency")
    chosen = [group for group in margins.groups.values() if group.selected]
    context.findings += sorted({text for group in chosen for text in group.missing})
    context.notes.append(
        "A replica of CC&G's MARS method, not yet reconciled with a clearing-house statement"
    )
    for name in sorted({venue for group in chosen for venue in group.venues}):
        venue = view.reference.venues[name]
        if not venue.rules(context.day).mars and venue.rules(context.day).margin:
            context.notes.append(f"Warning: MARS is not the method of {name}")
    if by == "group":
        return context.report("margin", COLUMNS, rows)
    return context.report("margin", BY_ACCOUNT, owed(rows, owners))


def owed(by_group: list[Row], owners: Mapping[str, str] = {}) -> list[Row]:
    """What each account owes in each currency. `owners` gives the account that owes for another."""
    units = _summed(by_group)
    return _summed(
        [
            {**row, "total": _floored(row), "account": owners.get(row["account"], row["account"])}
            for row in units
        ]
    )


def _floored(row: Row) -> Decimal | None:
    return None if row["total"] is None else money(max(row["total"], ZERO), row["currency"])


def _summed(rows: list[Row]) -> list[Row]:
    totals: dict[tuple[str, str], Row] = {}
    for row in rows:
        total = totals.setdefault((row["account"], row["currency"]), {**row, "total": ZERO, "note": None})
        total["total"], total["note"] = plus(total["total"], row["total"]), total["note"] or row.get("note")
    return ordered(list(totals.values()), "account", "currency")
