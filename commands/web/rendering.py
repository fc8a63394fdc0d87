"""A page's template, with what every page has: the two times, findings and notes."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from commands.web import charts
from commands.web.layouts import field_label, label, menu
from commands.web.numerals import shown_as
from commands.web.page_context import PageContext
from commands.web.queries import each
from commands.web.wording import phrases
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from projections.reports.table import Report

_templates = Environment(
    loader=PackageLoader("commands.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(label=label, field_label=field_label, shown=shown_as, each=each)
_templates.globals.update(charts=charts, phrases=phrases, menu=menu(), first_day=FIRST_DAY, last_day=LAST_DAY)


def compile_templates() -> None:
    for name in _templates.list_templates():
        _templates.get_template(name)


class NotFound(Exception):
    """The address names something that the ledger does not have."""

    def __init__(self, message: str, remedy: str) -> None:
        self.message, self.remedy = message, remedy


def page(
    template: str,
    context: PageContext,
    title: str,
    *,
    date: dt.date | None,
    reports: Iterable[Report] = (),
    status: int = 200,
    work_to_do: str | None = None,
    **values: Any,
) -> HTMLResponse:
    """`date` is what the permanent link pins. The findings of every report on the page stand at its top:
    as doubts about its figures, unless they are `work_to_do`, which then heads them.
    """
    findings = list(dict.fromkeys(finding for report in reports for finding in report.findings))
    html = _templates.get_template(template).render(
        context=context, title=title, date=date, findings=findings, work_to_do=work_to_do, **values
    )
    return HTMLResponse(html, status)
