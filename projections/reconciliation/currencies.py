"""Amounts are compared only in one currency."""

from ledger.basics.errors import Problem, Refusal
from projections.reconciliation.comparison import Comparison

# In a statement with no column of currencies: those that the sign on a row's amount can stand for.
SHOWN_CURRENCIES = "shown_currencies"


def check_currencies(comparison: Comparison, statement: str) -> None:
    for key, ours in comparison.ours.items():
        currencies = ours.values("currency")
        if len(currencies) > 1:
            message = "The ledger has several currencies where the statement has one amount"
            raise Refusal(message, "Add a currency column, or limit the comparison with --class")
        for row in comparison.theirs[key].rows if currencies and key in comparison.theirs else ():
            if (shown := row.get(SHOWN_CURRENCIES)) and currencies.isdisjoint(shown):
                message = f"The amount is shown in {' or '.join(shown)}, but ours is in {min(currencies)}"
                remedy = "Compare a statement in the currency of the contracts, or correct the sign"
                raise Refusal([Problem(message, remedy, statement, row["line"])])
