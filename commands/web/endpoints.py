"""The routes under /api, and their OpenAPI description."""

import datetime as dt
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from commands.api import REPORTS, Ledger
from commands.api.declaration import KNOWN_AT, Declaration
from commands.web.downloads import HEADERS, MEDIA_TYPES, FileFormat, download
from commands.web.queries import given_in, model_of, parsed, values_of
from projections.replay.points import Point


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


def _add_report(router: APIRouter, ledger: Ledger, declared: Declaration) -> None:
    name, model = declared.name, model_of(*declared.parameters)

    @router.get(
        f"/{name}",
        operation_id=name,
        summary=declared.summary,
        responses={200: _ROWS, **_REFUSALS},
        openapi_extra=_described(model, Formatted),
    )
    def rows(request: Request) -> Response:
        given = given_in(request.query_params.multi_items())
        query, wanted = (
            values_of(given, declared.parameters, Formatted),
            parsed(given, Formatted, model).format,
        )
        report = declared.answer(ledger, query)
        return download(report, ledger.point(report.sequence), wanted, attached=wanted != "json")

    @router.get(
        f"/{name}/remarks",
        operation_id=f"{name}_remarks",
        summary=f"Every finding and note of /api/{name}.",
        responses=_REFUSALS,
        openapi_extra=_described(model),
    )
    def remarks(request: Request) -> Remarks:
        report = declared.answer(
            ledger, values_of(given_in(request.query_params.multi_items()), declared.parameters)
        )
        return Remarks.model_validate(report, from_attributes=True)


def endpoints(ledger: Ledger) -> APIRouter:
    router = APIRouter(prefix="/api")
    for declared in REPORTS.values():
        _add_report(router, ledger, declared)

    @router.get(
        "/point",
        operation_id="point",
        summary="The log's sequence number, hash, time and latest business date.",
        responses=_REFUSALS,
        openapi_extra=_described(model_of(KNOWN_AT)),
    )
    def point(request: Request) -> Point:
        return ledger.point(**values_of(given_in(request.query_params.multi_items()), (KNOWN_AT,)))

    return router
