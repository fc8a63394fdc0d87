"""What narrows a report's page, and the link that lifts each filter."""

from typing import Any, NamedTuple

from commands.api import REPORTS
from commands.web.layouts import FILTERS, PAGES, field_label, fields_of
from commands.web.page_context import PageContext
from commands.web.queries import each
from ledger.basics.errors import Refusal

# These fields choose the question or widen it, and hide no row.
_NOT_FILTERS = ("from", "currency", "subject", "cum_price", "acquirer_price")


class Filter(NamedTuple):
    label: str
    value: str
    lifted: str


def filters_of(context: PageContext, name: str, query: dict[str, Any]) -> list[Filter]:
    fields = {field.name: field for field in fields_of(name) if field.name not in _NOT_FILTERS}
    if name == "diff":
        del fields["before"]
    found = []
    if (dated := PAGES[name].dated) and context.date:
        found.append(
            Filter(dated.removeprefix("Only ").capitalize(), str(context.date), context.without("date"))
        )
    for parameter, values in context.given.items():
        field = fields.get(parameter)
        if field and field.type == "flag":
            # Corrections is a page of its own in the menu.
            if field.help.startswith("Only") and query.get(parameter) and parameter != "corrections":
                found.append(Filter(field_label(parameter), "", context.without(parameter)))
        elif (field and not field.required) or parameter in (*FILTERS, "q", "within"):
            found += [Filter(field_label(parameter), v, context.without(parameter, v)) for v in each(values)]
    return found


def accounts_within(context: PageContext, name: str, parent: str, query: dict[str, Any]) -> tuple[str, ...]:
    """The value of `account` for a page about a parent and every account beneath it."""
    if REPORTS[name].parameter("account") is None:
        raise Refusal("This report is not about accounts", "Leave out 'within'")
    beneath = context.within(parent)
    if chosen := query.get("account"):
        if outside := sorted(set(chosen) - set(beneath)):
            raise Refusal(f"{outside[0]} is not beneath {parent}", "Lift one of the two filters")
        return tuple(chosen)
    return beneath
