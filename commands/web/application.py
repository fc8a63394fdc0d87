"""Puts the routes together, and turns each refusal into a page or into JSON."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel
from starlette.types import ASGIApp

from commands.api import Ledger
from commands.api.declaration import DATE, KNOWN_AT
from commands.web.account_page import AccountSearch, account_page, accounts_page
from commands.web.action_page import action_page
from commands.web.downloads import HEADERS
from commands.web.endpoints import endpoints
from commands.web.event_page import event_page
from commands.web.guard import Access, Guard
from commands.web.layouts import PAGES
from commands.web.original_page import Excerpt, original_page
from commands.web.overview_page import overview_page
from commands.web.page_context import PageContext, url, with_the_day_of_a_close
from commands.web.proposal_page import proposal_page
from commands.web.queries import given_in, values_of
from commands.web.recent import RecentAnswers
from commands.web.rendering import NotFound, page
from commands.web.report_page import canonical, report_page
from commands.web.wording import for_a_page, for_a_program
from ledger.basics.errors import Problem, Refusal
from projections.replay.points import Point

_UNREAD = Point(0, "", None, None)


class Named(BaseModel):
    """A name that cannot stand in a path."""

    name: str = ""


def _named(show: Callable[[PageContext, str], Response]) -> Callable[..., Response]:
    def show_named(context: PageContext, name: str) -> Response:
        if bool(name) == ("name" in context.given):
            raise NotFound("The address must have one name", "Put the name in the path, or give ?name=")
        return show(context, name or context.given["name"])

    return show_named


def _route(
    recent: RecentAnswers, show: Callable[..., Response], *others: type[BaseModel], report: str = ""
) -> Callable[[Request], Response]:
    def respond(request: Request) -> Response:
        typed, path = request.query_params.multi_items(), request.scope["path"]
        # A form sends its empty fields too. The address is evidence, so it is kept free of them.
        filled = [(name, value) for name, value in typed if value.strip()]
        given = canonical(report, with_the_day_of_a_close(given_in(filled)))
        if filled != typed or given != given_in(filled):
            return RedirectResponse(url(path, {**given}), 303)
        if not report:
            values_of(given, (KNOWN_AT, DATE), *others)
        return show(PageContext.of(recent, path, given), **request.path_params)

    return respond


def _failed(ledger: Ledger, request: Request, status: int, problems: Sequence[Problem]) -> Response:
    try:
        head = ledger.point()
    except Refusal as unreadable:
        head, status, problems = _UNREAD, 503, unreadable.problems
    path = request.scope["path"]
    if path.startswith("/api/"):
        report = path.split("/")[2]
        causes = [{"message": p.message, "remedy": for_a_program(p.remedy, report)} for p in problems]
        return JSONResponse({"problems": causes}, status)
    # The controls keep what was typed, so that it can be put right.
    given = {name.replace("-", "_"): value for name, value in request.query_params.items()}
    given = {name: value for name, value in given.items() if not name.startswith("shown_")}
    context = PageContext(RecentAnswers(ledger), "/" if status == 404 else path, given, head, head, None)
    title = {400: "Refused", 404: "Not found"}.get(status, "The ledger cannot be read")
    problems = [Problem(p.message, for_a_page(p.remedy, path.removeprefix("/"))) for p in problems]
    return page("error.html", context, title, date=None, status=status, problems=problems)


def application(ledger: Ledger, access: Access) -> ASGIApp:
    # FastAPI's own documentation pages load their scripts from the network.
    app = FastAPI(
        title="clearing-ledger",
        version=version("clearing-ledger"),
        description="Read-only. Each report returns the same bytes as its command.",
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.include_router(endpoints(ledger))
    app.mount("/static", StaticFiles(packages=[("commands.web", "static")]))

    def api_page(context: PageContext) -> Response:
        return page(
            "api.html", context, "HTTP API", date=context.date, paths=app.openapi()["paths"], headers=HEADERS
        )

    recent = RecentAnswers(ledger)
    app.add_route("/", _route(recent, overview_page))
    app.add_route("/api", _route(recent, api_page))
    app.add_route("/accounts", _route(recent, accounts_page, AccountSearch))
    app.add_route("/accounts/{name:path}", _route(recent, _named(account_page), Named))
    app.add_route("/actions/{name:path}", _route(recent, _named(action_page), Named))
    app.add_route("/proposals/{name:path}", _route(recent, _named(proposal_page), Named))
    app.add_route("/originals/{source}", _route(recent, original_page, Excerpt))
    app.add_route("/log/{number}", _route(recent, event_page))
    for name in PAGES:
        app.add_route(f"/{name}", _route(recent, partial(report_page, name=name), report=name))

    @app.exception_handler(Refusal)
    def refused(request: Request, refusal: Refusal) -> Response:
        return _failed(ledger, request, 400, refusal.problems)

    @app.exception_handler(NotFound)
    def not_in_the_ledger(request: Request, missing: NotFound) -> Response:
        return _failed(ledger, request, 404, [Problem(missing.message, missing.remedy)])

    @app.exception_handler(404)
    def no_such_route(request: Request, _: Exception) -> Response:
        problem = Problem(
            f"There is nothing at {request.scope['path']}", "The pages start at /, and the API at /api"
        )
        return _failed(ledger, request, 404, [problem])

    @app.exception_handler(Exception)
    def faulted(request: Request, _: Exception) -> Response:
        problem = Problem(
            "The server met a fault", "Its standard error has the cause. Run `clearing-ledger verify`"
        )
        return _failed(ledger, request, 500, [problem])

    return Guard(app, access)
