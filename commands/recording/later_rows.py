"""Completes the rows of classes and accounts, which change only the columns that they have.

A column that a row lacks is named in the fact's `unstated`, and the replay takes its value from the rows of
earlier dates, as they then stand. The fact also gets the value of the moment, so that an event can be read
alone. A row with the key of a recorded fact takes what it lacks from that fact: importing it again records
nothing, and amending with it resets nothing.
"""

from collections.abc import Collection
from datetime import date
from typing import Any

from commands.readers.source import Batch
from commands.recording.stream_router import venue_named
from ledger.facts import Account, ContractClass
from ledger.facts.models.base import FieldError
from ledger.facts.rows import Rows
from ledger.rules.deliverable import parts_of
from projections.reference.class_rows import ClassRows, row_order
from projections.reference.reference_data import Reference

KINDS = ("class", "account")
# In a deliverable, such a name is far more likely to be cash than a share.
_USUAL_CURRENCIES = ("AUD", "CAD", "CHF", "DKK", "EUR", "GBP", "GBX", "HKD", "JPY", "NOK", "SEK", "USD")


def in_date_order(kind: str, facts: dict[int, Any]) -> list[int]:
    """The places of a batch's facts, in the order in which they must be completed."""
    order = row_order if kind == "class" else lambda fact: fact.date or date.min
    return sorted(facts, key=lambda index: order(facts[index]))


class LaterRows:
    """For one batch. Each fact that it has completed counts as recorded for the next."""

    def __init__(self, reference: Reference, batch: Batch) -> None:
        self._reference, self._batch = reference, batch
        self._standing: dict[str, Any] = {
            fact.key: fact for fact in reference.as_typed if fact.kind_name == batch.kind
        }
        classes = reference.classes if batch.kind == "class" else ()
        self._classes = ClassRows(classes, reference.actions.values(), reference.venues)
        self._accounts: dict[str, list[Any]] = {}

    def completed(self, index: int, fact: Any) -> Any:
        """Raises FieldError."""
        rows, standing = self._batch.rows, self._standing.get(fact.key)
        row = rows[index]
        columns = rows.columns if isinstance(rows, Rows) else row
        if standing:
            optional = ContractClass.optional if self._batch.kind == "class" else Account.optional
            kept = {name: getattr(standing, name) for name in optional if name not in columns}
            fact = fact.model_copy(update=kept)
        complete = self._of_class if self._batch.kind == "class" else self._of_account
        fact = self._standing[fact.key] = complete(fact, row, columns, standing)
        return fact

    def _of_class(self, fact: Any, row: dict[str, Any], columns: Collection[str], standing: Any) -> Any:
        venue = venue_named(self._reference.venues, fact.venue)
        carried = [name for name in ContractClass.carried if not _is_fixed(fact, name)]
        if previous := self._classes.previous(fact):
            otherwise = {name: getattr(previous, name) for name in carried}
        else:
            blank = ContractClass.completed({"type": fact.type, "underlying": fact.underlying})
            blank = {"settlement": "physical", "currency": venue.rules(fact.date).currency, **blank}
            otherwise = {name: blank.get(name) for name in carried}
            otherwise |= {name: getattr(standing, name) for name in _unstated(standing) if name in carried}
        stated = [name for name in carried if row.get(name) is not None]
        fact = _filled(fact, stated, columns, standing, otherwise)
        _check_cash(fact)
        self._classes.add(fact)
        return fact

    def _of_account(self, fact: Any, row: dict[str, Any], columns: Collection[str], standing: Any) -> Any:
        previous = self._previous_account(fact)
        if not (fact.netting or previous or standing):
            raise FieldError("netting", "A value is missing", "Give net or gross in the account's first row")
        model = previous or standing
        otherwise = {"netting": model and model.netting, "parent": previous and previous.parent}
        # An empty parent says that the account has none.
        stated = [name for name in otherwise if getattr(fact, name) or (name == "parent" and name in columns)]
        fact = _filled(fact, stated, columns, standing, otherwise)
        if not fact.date:
            fact = fact.model_copy(update={"unstated": None})  # No row comes before it.
        self._accounts.setdefault(fact.account, []).append(fact)
        return fact

    def _previous_account(self, fact: Any) -> Any:
        recorded = self._reference.accounts.rows_of(fact.account)
        rows = [*recorded, *self._accounts.get(fact.account, ())]
        earlier = [row for row in rows if (row.date or date.min) < (fact.date or date.min)]
        return max(reversed(earlier), key=lambda row: row.date or date.min, default=None)


def _unstated(fact: Any) -> Collection[str]:
    return (fact.unstated or ()) if fact else ()


def _is_fixed(fact: Any, name: str) -> bool:
    """A future has no style, and a dividend future is always settled in cash."""
    return (name, fact.type) in (
        ("style", "future"),
        ("style", "dividend_future"),
        ("settlement", "dividend_future"),
    )


def _filled(
    fact: Any, stated: Collection[str], columns: Collection[str], standing: Any, otherwise: dict[str, Any]
) -> Any:
    """`otherwise` has the value that each column takes if it is left unstated."""
    values, unstated = {}, []
    for name, inherited in otherwise.items():
        own = getattr(fact, name)
        was_stated = standing is not None and name not in _unstated(standing)
        if name in stated:
            # Typing the value that a recorded row already has by inheritance says nothing new.
            is_unstated = name in _unstated(standing) and own == inherited
        elif was_stated and (name not in columns or getattr(standing, name) in (own, inherited)):
            values[name], is_unstated = getattr(standing, name), False
        else:
            values[name], is_unstated = inherited, True
        if is_unstated:
            unstated.append(name)
    return fact.model_copy(update={**values, "unstated": tuple(unstated) or None})


def _check_cash(fact: Any) -> None:
    for part in parts_of(fact.deliverable) if fact.deliverable else ():
        if part.name in _USUAL_CURRENCIES and part.name not in (fact.currency, fact.underlying):
            message = f"The deliverable has cash in {part.name}, and the class is in {fact.currency}"
            raise FieldError(
                "deliverable", message, "Give the class's currency, and the cash in that currency"
            )
