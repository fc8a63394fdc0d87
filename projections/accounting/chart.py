"""The journal's ledger accounts, and a firm's own names for them.

House and client business share no ledger account. A client's result is not the firm's profit: every account
of the firm's result or equity becomes the one liability `owed_to_clients`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ledger.basics.errors import Problem, Refusal

OWED_TO_CLIENTS = "owed_to_clients"
# Each with the part of the financial statements that it belongs to.
HOUSE_ACCOUNTS = {
    "cash": "Assets",
    "options": "Assets",
    "delivery_shares": "Assets",
    "delivery_cash": "Assets",
    "shares": "Assets",
    "suspense": "Assets",
    "transfers": "Assets",
    "opening_balances": "Equity",
    "options_result": "Income",
    "futures_result": "Income",
    "differentials": "Income",
    "fees": "Expenses",
}
_FOR_CLIENTS = {
    name: f"client_{name}" if part == "Assets" and name != "transfers" else OWED_TO_CLIENTS
    for name, part in HOUSE_ACCOUNTS.items()
}
CLIENT_ACCOUNTS = {
    name: "Liabilities" if name == OWED_TO_CLIENTS else "Assets" for name in _FOR_CLIENTS.values()
}
LEDGER_ACCOUNTS = HOUSE_ACCOUNTS | CLIENT_ACCOUNTS
_EXAMPLE = 'Write cash = "1200", or cash = { EUR = "1200", USD = "1210" }'


def ledger_account(name: str, owner: str) -> str:
    return _FOR_CLIENTS[name] if owner == "client" else name


class Chart:
    """Gives a ledger account one name in the firm's chart, or one name for each currency."""

    def __init__(
        self, table: Mapping[str, Any], file: str | None = None, lines: Mapping[str, int] = {}
    ) -> None:
        self._file, self._lines = file, lines
        # By ledger account and currency. No currency stands for any.
        self._names: dict[tuple[str, str | None], str] = {}
        problems = [problem for name, given in table.items() for problem in self._read(name, given)]
        if problems := problems or self._shared():
            raise Refusal(problems)

    def _problem(self, account: str, message: str, remedy: str) -> Problem:
        return Problem(message, remedy, self._file, self._lines.get(account))

    def _read(self, account: str, given: Any) -> list[Problem]:
        if account not in LEDGER_ACCOUNTS:
            return [
                self._problem(
                    account, f"There is no ledger account {account!r}", f"Use {', '.join(LEDGER_ACCOUNTS)}"
                )
            ]
        by_currency = given if isinstance(given, Mapping) else {None: given}
        for currency, name in by_currency.items():
            if currency is not None and not (len(currency) == 3 and currency.isalpha()):
                return [self._problem(account, f"Under {account}, {currency!r} is not a currency", _EXAMPLE)]
            if type(name) not in (str, int) or not str(name).strip() or not str(name).isprintable():
                return [self._problem(account, f"{name!r} is not a name for {account}", _EXAMPLE)]
            self._names[account, currency and currency.upper()] = str(name).strip()
        return []

    def _shared(self) -> list[Problem]:
        house = {name: account for (account, _), name in self._names.items() if account in HOUSE_ACCOUNTS}
        return [
            self._problem(
                account,
                f"Both {house[name]} and {account} are posted to {name}",
                "Give client business accounts of its own",
            )
            for (account, _), name in self._names.items()
            if account in CLIENT_ACCOUNTS and name in house
        ]

    def name_of(self, account: str, currency: str) -> str | None:
        return self._names.get((account, currency)) or self._names.get((account, None))

    def check_complete(self, used: Iterable[tuple[str, str]]) -> None:
        """A posting without an account could not be loaded into the general ledger."""
        by_currency = {account for account, _ in self._names}
        unnamed = {
            f"{account} in {currency}" if account in by_currency else account
            for account, currency in used
            if self.name_of(account, currency) is None
        }
        if unnamed:
            message = f"The chart has no account for {', '.join(sorted(unnamed))}"
            raise Refusal([Problem(message, "Add each to the chart", self._file)])
