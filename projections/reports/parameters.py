"""Each class's multiplier, underlying value and margin parameters."""

from collections.abc import Iterator
from datetime import date

from ledger.basics.numbers import padded
from ledger.facts import Parameters
from projections.accounts.book import Book
from projections.accounts.deliveries import rates_from, terms_of
from projections.market.market import Market
from projections.market.rates import Rates
from projections.market.underlying_value import VALUE_DECIMALS, Value, value
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.positions import position_rows
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "class type multiplier:decimal share underlying_value:decimal margin_interval:decimal "
    "straddle_margin:decimal minimum_margin:decimal short_option_adjustment:decimal [class_group] "
    "[product_group] [offset:decimal] [underlying] deliverable [venue] [currency] note:footnote"
)
_TERMS = ("class", "type", "class_group", "product_group", "underlying", "deliverable", "venue", "currency")
RATES = ("margin_interval", "straddle_margin", "minimum_margin", "short_option_adjustment", "offset")


def parameter_rows(market: Market, day: date, book: Book | None) -> Iterator[Row]:
    """A cum class exists only while a delivery needs it, so it takes the whole book to list those."""
    rates = Rates(market, day)
    for listed in market.class_master(day).all():
        size = listed.size
        terms = {
            name: getattr(listed, name)
            for name in ("type", "class_group", "product_group", "venue", "currency")
        }
        terms |= {"class": listed.symbol, "lot": size.lot, "underlying": size.underlying}
        terms["deliverable"] = size.deliverable(listed.currency)
        yield _row(
            terms, "ex", value(market, size, listed.currency, day), rates.of(listed.rates_from, listed.type)
        )
    cum: dict[tuple[object, ...], Row] = {}
    for delivery in (d for state in book.watched for d in state.deliveries if d.cum_symbol) if book else ():
        assert book
        series, terms = book.series_of(delivery), terms_of(book, delivery)
        key = (terms["class"], series.type, delivery.cum_action, terms["lot"], terms["deliverable"])
        if key not in cum:
            worth = value(market, series.size, terms["currency"], day, delivery.made_on, terms["venue"])
            cum[key] = _row(terms, "cum", worth, rates.of(rates_from(book, delivery, series), series.type))
    yield from (cum[key] for key in sorted(cum, key=str))


def _row(terms: Row, share: str, worth: Value, rates: Parameters | None) -> Row:
    notes = [worth] if isinstance(worth, str) else []
    if rates is None:
        notes.append("No margin parameters are published for the class yet")
    return {
        **{name: terms[name] for name in _TERMS},
        "multiplier": terms["lot"],
        "share": share,
        "underlying_value": None if isinstance(worth, str) else padded(worth, VALUE_DECIMALS),
        **{name: getattr(rates, name, None) for name in RATES},
        "note": ". ".join(notes) or None,
    }


def has_cum_classes(market: Market, day: date) -> bool:
    return bool(market.applied(lambda a: a.ex_date <= day and bool(a.rules.cum_classes or a.cum_classes)))


def parameters(view: AsOfView, day: date | None, selection: Selection) -> Report:
    context, rows = ReportContext(view, day, selection), list[Row]()
    groups = context.groups()
    view.read_ahead(groups)
    for group in groups:
        market = view.market(group)
        book = driver.book(view, group, context.day) if has_cum_classes(market, context.day) else None
        context.check_market(group)
        rows += filter(context.selection.has, parameter_rows(market, context.day, book))
    return context.report("parameters", COLUMNS, ordered(rows, "underlying", "class", "type"))


def parameters_of_accounts(view: AsOfView, day: date | None, selection: Selection) -> Report:
    """If accounts are selected, only the classes in which they have contracts, open or in delivery."""
    report = parameters(view, day, selection)
    if selection.accounts:
        context = ReportContext(view, day, selection)
        context.note_children()
        held = {(row["class"], row["type"]) for row in position_rows(context)}
        report.rows = [row for row in report.rows if (row["class"], row["type"]) in held]
        # A fact that cannot be applied may be the very one that gave an account a class.
        report.findings = list(dict.fromkeys([*report.findings, *context.sentences]))
        report.notes = list(dict.fromkeys([*report.notes, *context.notes]))
    return report
