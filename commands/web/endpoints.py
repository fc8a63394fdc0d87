"""The routes under /api, and their OpenAPI description."""

import datetime as dt
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from commands.api import Ledger
from commands.points import Point
from commands.web.downloads import HEADERS, MEDIA_TYPES, FileFormat, download
from commands.web.queries import QUERIES, Known, Query, given_in, parsed


class Formatted(BaseModel):
    format: FileFormat = Field("json", description="The same bytes as the command's --format.")


class Remarks(BaseModel):
    sequence: int | None
    date: dt.date | None
    findings: list[str]
    notes: list[str]


class Cause(BaseModel):
    message: str
    remedy: str


class Refused(BaseModel):
    problems: list[Cause]


_REFUSALS: dict[int | str, dict[str, Any]] = {
    400: {"model": Refused, "description": "A parameter is unknown or wrong."},
    503: {"model": Refused, "description": "The ledger cannot be read."},
}
_CELL = {"type": ["string", "integer", "null"]}
_ROWS = {
    "description": "The rows: decimals as strings, counts as integers, ISO dates, null for no value.",
    "headers": {name: {"description": text, "schema": {"type": "string"}} for name, text in HEADERS.items()},
    "content": {
        **{media_type: {} for media_type in MEDIA_TYPES.values()},
        "application/json": {
            "schema": {"type": "array", "items": {"type": "object", "additionalProperties": _CELL}}
        },
    },
}


def _described(*models: type[BaseModel]) -> dict[str, Any]:
    """The routes parse their own queries, which FastAPI would let be repeated or empty."""
    parameters = []
    for schema in (model.model_json_schema() for model in models):
        for name, field in schema["properties"].items():
            value = field.get("anyOf", [field])[0]
            parameters.append(
                {
                    "name": name,
                    "in": "query",
                    "required": name in schema.get("required", ()),
                    "description": field["description"],
                    "schema": {key: value[key] for key in value if key not in ("title", "description")},
                }
            )
    return {"parameters": parameters}


def _add_report(router: APIRouter, ledger: Ledger, name: str, model: type[Query]) -> None:
    @router.get(
        f"/{name}",
        operation_id=name,
        summary=model.__doc__,
        responses={200: _ROWS, **_REFUSALS},
        openapi_extra=_described(model, Formatted),
    )
    def rows(request: Request) -> Response:
        given = given_in(request.query_params.multi_items())
        query, wanted = parsed(given, model, Formatted), parsed(given, Formatted, model).format
        report = query.answer(ledger)
        return download(report, ledger.point(report.sequence), wanted, attached=wanted != "json")

    @router.get(
        f"/{name}/remarks",
        operation_id=f"{name}_remarks",
        summary=f"Every finding and note of /api/{name}.",
        responses=_REFUSALS,
        openapi_extra=_described(model),
    )
    def remarks(request: Request) -> Remarks:
        report = parsed(given_in(request.query_params.multi_items()), model).answer(ledger)
        return Remarks.model_validate(report, from_attributes=True)


def endpoints(ledger: Ledger) -> APIRouter:
    router = APIRouter(prefix="/api")
    for name, model in QUERIES.items():
        _add_report(router, ledger, name, model)

    @router.get(
        "/point",
        operation_id="point",
        summary="The log's sequence number, hash, time and latest business date.",
        responses=_REFUSALS,
        openapi_extra=_described(Known),
    )
    def point(request: Request) -> Point:
        return ledger.point(parsed(given_in(request.query_params.multi_items()), Known).known_at)

    return router
