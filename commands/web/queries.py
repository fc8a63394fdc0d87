"""Each report's query parameters, named as the command's options, and the call that answers them."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from commands import api
from commands.api import Ledger
from ledger.calendars import FIRST_DAY
from ledger.errors import Problem, Refusal
from projections.reports.table import Report

LAST_SEQUENCE = 2**62
Given = dict[str, str]
Model = TypeVar("Model", bound=BaseModel)
KnownAt = Annotated[
    str | None,
    Field(description="As known at a sequence number, a date (its end, UTC) or a time with a zone."),
]
ByExDate = Annotated[str | None, Field(description="Only actions gone ex by this day.")]
UpTo = Annotated[str | None, Field(description="Only up to this day.")]


def given_in(pairs: Iterable[tuple[str, str]]) -> Given:
    """A query string's parameters. `known-at` is `known_at`."""
    given: Given = {}
    for spelt, value in pairs:
        name = spelt.replace("-", "_")
        if name in given:
            raise Refusal(f"The parameter {name!r} is given twice", "Give it once")
        if not value.isprintable():
            raise Refusal(f"The parameter {name!r} holds a control character", "Remove it")
        given[name] = value.strip()
    return given


def names_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def parsed(given: Mapping[str, str], model: type[Model], *others: type[BaseModel]) -> Model:
    """Refuses a parameter that no model has, or an empty one: either would quietly widen the answer."""
    own = names_of(model)
    known = [*own, *(name for other in others for name in names_of(other))]
    problems = [
        Problem(f"There is no parameter {name!r} here", f"Use {', '.join(known)}")
        if name not in known
        else Problem(f"The parameter {name!r} is empty", "Give it a value, or leave it out")
        for name, value in given.items()
        if name not in known or not value
    ]
    try:
        found = model.model_validate({name: given[name] for name in own if given.get(name)})
    except ValidationError as invalid:
        for error in invalid.errors():
            wrong = "is missing" if error["type"] == "missing" else f"cannot be {error['input']!r}"
            problems.append(Problem(f"The parameter {error['loc'][0]!r} {wrong}", error["msg"]))
    if problems:
        raise Refusal(problems)
    return found


class Known(BaseModel):
    model_config = ConfigDict(frozen=True)

    known_at: KnownAt = None


class Dated(Known):
    date: str | None = Field(None, description="The close of this day. Default: the ledger's latest.")


class Query(Known):
    def answer(self, ledger: Ledger) -> Report:
        raise NotImplementedError


class Filtered(Query, Dated):
    account: str | None = Field(None, description="Only this account.")
    symbol: str | None = Field(None, alias="class", description="Only this class.")
    underlying: str | None = Field(None, description="Only classes on this share.")

    @property
    def filters(self) -> api.Filters:
        return {"account": self.account, "symbol": self.symbol, "underlying": self.underlying}

    @property
    def query(self) -> api.Query:
        return {**self.filters, "known_at": self.known_at}


class Positions(Filtered):
    """Open, exercised and assigned contracts."""

    by: Literal["class", "series"] = Field("series", description="Sum them by class, or list each series.")

    def answer(self, ledger: Ledger) -> Report:
        return ledger.positions(self.date, by_class=self.by == "class", **self.query)


class Parameters(Filtered):
    """Each class's multiplier, underlying value and margin parameters."""

    def answer(self, ledger: Ledger) -> Report:
        return ledger.parameters(self.date, **self.query)


class Deliveries(Filtered):
    """Shares against cash, due or failed. Positive is received."""

    def answer(self, ledger: Ledger) -> Report:
        return ledger.deliveries(self.date, **self.query)


class Cash(Filtered):
    """Premiums, variation margin, differentials and final settlements. Positive is received."""

    first: str | None = Field(None, alias="from", description="The first day of a range.")
    last: str | None = Field(None, alias="to", description="Its last day, in place of date.")
    by: Literal["account"] | None = Field(None, description="Totals per value date and currency.")

    def answer(self, ledger: Ledger) -> Report:
        if self.date and self.last:
            raise Refusal("The parameters 'date' and 'to' both name the last day", "Give one of them")
        since = self.first or (FIRST_DAY if self.last else None)
        return ledger.cash(self.date or self.last, since=since, by_account=bool(self.by), **self.query)


class Cover(Filtered):
    """Shares deposited against short calls and futures, and any shortfall."""

    def answer(self, ledger: Ledger) -> Report:
        return ledger.cover(self.date, **self.query)


class Margin(Filtered):
    """Initial margin by CC&G's MARS method. Positive is owed."""

    by: Literal["account"] | None = Field(None, description="Each account's total, floored at zero.")

    def answer(self, ledger: Ledger) -> Report:
        return ledger.margin(self.date, by_account=bool(self.by), **self.query)


class Actions(Filtered):
    """Corporate actions: terms, status, K and the classes created."""

    date: ByExDate = None

    def answer(self, ledger: Ledger) -> Report:
        return ledger.actions(self.date, **self.query)


class Adjustments(Filtered):
    """Each adjusted series' cum and ex terms."""

    date: ByExDate = None
    action: str | None = Field(None, description="Its id. Default: every action.")

    def answer(self, ledger: Ledger) -> Report:
        return ledger.adjustments(self.action, self.date, **self.query)


class ActionPrices(Query):
    """The adjusted futures' settlement prices for ten trading days either side of the ex date."""

    action: str = Field(description="Its id.")

    def answer(self, ledger: Ledger) -> Report:
        return ledger.action_prices(self.action, known_at=self.known_at)


class History(Filtered):
    """A position's life through each adjustment, under its old or new symbol."""

    expiry: str | None = Field(None, description="Only this expiry: YYYY-MM or a date.")
    put_call: str | None = Field(None, description="C, P, or F for futures.")
    strike: str | None = Field(None, description="Only this strike, old or new.")

    def answer(self, ledger: Ledger) -> Report:
        return ledger.history(
            self.date, expiry=self.expiry, put_call=self.put_call, strike=self.strike, **self.query
        )


class Diff(Filtered):
    """What differs between two points of the log, and the events that caused it."""

    before: str | None = Field(None, description="The earlier point. Default: one write back.")
    after: str | None = Field(None, description="The later point, in place of known_at. Default: the head.")

    def answer(self, ledger: Ledger) -> Report:
        if self.after and self.known_at:
            raise Refusal(
                "The parameters 'after' and 'known_at' both name the later point", "Give one of them"
            )
        return ledger.diff(self.date, before=self.before, after=self.after or self.known_at, **self.filters)


class Breaks(Filtered):
    """Recorded facts that cannot be applied."""

    date: UpTo = None

    def answer(self, ledger: Ledger) -> Report:
        return ledger.breaks(self.date, **self.query)


class Log(Filtered):
    """The events: who recorded what, when, why and from which file."""

    date: str | None = Field(None, description="Only facts of this business day.")
    kind: str | None = Field(None, description="Only this kind of fact.")
    key: str | None = Field(None, description="With kind: one fact's versions.")
    corrections: bool = Field(False, description="Only amendments, cancellations and reinstatements.")
    after: int = Field(0, ge=0, le=LAST_SEQUENCE, description="Only events after this one.")
    before: int | None = Field(None, ge=1, le=LAST_SEQUENCE, description="Only events before this one.")
    limit: int | None = Field(None, ge=1, le=LAST_SEQUENCE, description="The latest so many. Default: all.")

    def answer(self, ledger: Ledger) -> Report:
        return ledger.log(
            self.date,
            kind=self.kind,
            key=self.key,
            corrections=self.corrections,
            after=self.after,
            before=self.before,
            limit=self.limit,
            **self.query,
        )


class Reconciliations(Query, Dated):
    """The recorded reconciliations, and which of them a later fact has changed."""

    date: UpTo = None
    limit: int | None = Field(None, ge=1, le=LAST_SEQUENCE, description="The latest so many. Default: all.")

    def answer(self, ledger: Ledger) -> Report:
        return ledger.reconciliations(self.date, limit=self.limit, known_at=self.known_at)


QUERIES: dict[str, type[Query]] = {
    "positions": Positions,
    "parameters": Parameters,
    "deliveries": Deliveries,
    "cash": Cash,
    "cover": Cover,
    "margin": Margin,
    "actions": Actions,
    "adjustments": Adjustments,
    "action_prices": ActionPrices,
    "history": History,
    "diff": Diff,
    "breaks": Breaks,
    "log": Log,
    "reconciliations": Reconciliations,
}
