"""The journal as a beancount file: its accounts, a transaction for each entry, and the final balances."""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from itertools import groupby
from operator import itemgetter

from ledger.basics.errors import Refusal
from ledger.rules.calendars import DAY
from projections.accounting.chart import LEDGER_ACCOUNTS
from projections.reports.table import Report, Row

_ACCOUNT = re.compile(r"(Assets|Liabilities|Equity|Income|Expenses)(:[A-Z0-9][A-Za-z0-9-]*)+")
_WORDS = re.compile(r"[^\W_]+")


def as_beancount(report: Report) -> Iterator[bytes]:
    """The accounts start from nothing, so the asserted balances are the movements of the report's days."""
    if report.name != "journal":
        raise Refusal("Only the journal can be written as beancount", "Choose another format")
    balances: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    opened = next((row["date"] for row in report), None)
    for row in report:
        balances[_account_of(row), row["currency"]] += row["amount"]
    title = f"Journal up to {report.date}, as known at event {report.sequence}"
    head = [
        f'option "title" {_quoted(title)}',
        *(f"; Finding: {_one_line(text)}" for text in report.findings),
        "",
    ]
    head += [f"{opened} open {account}" for account in sorted({name for name, _ in balances})]
    yield "\n".join([*head, ""]).encode()
    for _, postings in groupby(report, itemgetter("entry")):
        yield _transaction(list(postings)).encode()
    if report.date:
        # Beancount tests a balance as its day begins. It would let the last digit pass without the `~`.
        assertions = (
            f"{report.date + DAY} balance {account} {amount:f} ~ 0 {currency}"
            for (account, currency), amount in sorted(balances.items())
        )
        yield "\n".join(["", *assertions, ""]).encode()


def _transaction(postings: list[Row]) -> str:
    first = postings[0]
    lines = [f"{first['date']} * {_quoted(first['account'])} {_quoted(first['item'])}"]
    lines += [f"  {key}: {_quoted(first[key])}" for key in ("entry", "events", "note") if first[key]]
    lines += [f"  {_account_of(row)}  {row['amount']:f} {row['currency']}" for row in postings]
    return "\n".join(["", *lines, ""])


def _account_of(row: Row) -> str:
    return _account(row["ledger_account"], row["chart_account"])


@cache
def _account(ledger_account: str, in_chart: str | None) -> str:
    """A name of the chart is kept if beancount allows it. Otherwise it goes beneath the default name."""
    if in_chart and _ACCOUNT.fullmatch(in_chart):
        return in_chart
    default = f"{LEDGER_ACCOUNTS[ledger_account]}:{ledger_account.title().replace('_', '')}"
    own = "-".join(_WORDS.findall(in_chart or ""))
    if not own:
        return default
    own = own[0].upper() + own[1:]
    return f"{default}:{own if own[0].isupper() or own[0].isdecimal() else f'X-{own}'}"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
