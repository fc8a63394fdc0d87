"""Fills in the terms of a series that a row leaves out, where its other columns allow only one answer.

A broker's file has no column for Eurex's version, but gives the multiplier. A venue's list of adjusted series
may give only the cum terms beside each new ISIN.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from commands.readers.source import Batch
from commands.recording.claims import is_lot, naming, specification
from commands.recording.prepared_rows import Prepared
from commands.recording.stream_router import StreamRouter
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts.models.base import FieldError
from projections.market.unapplied import StrikePending, Unbookable
from projections.reference.underlying_groups import UnderlyingGroup, UnderlyingGroups
from projections.replay.view import AsOfView


def with_versions(
    given: Batch | Prepared, groups: UnderlyingGroups, view: Callable[[], AsOfView]
) -> Batch | Prepared:
    """Gives a row with no version the only one whose lot is the row's multiplier."""
    batch = given.batch if isinstance(given, Prepared) else given
    if not (batch.multipliers and any(batch.multipliers)):
        return given
    # Rows that cancel others have no claims.
    symbols = {claim.symbol for claim in batch.claims} or {row.get("class") for row in batch.rows}
    last_versions = {
        symbol: last for symbol in symbols if (last := _last_version(groups.of_symbol(symbol or "")))
    }
    if not last_versions:
        return given
    if isinstance(given, Prepared):
        batch = batch.with_rows(list(map(json.loads, given.states)), given.indexes)
    # The lots may rest on a cum price that this write has brought.
    router, rows = StreamRouter(view()), [dict(row) for row in batch.rows]
    router.expiries.fill_in(batch.kind, rows)
    versions: dict[tuple[Any, ...], int] = {}
    for row, multiplier in zip(rows, batch.multipliers or (), strict=True):
        if multiplier and row.get("class") in last_versions:
            key = _key(row, multiplier)
            if key not in versions:
                versions[key] = _version(router, row, multiplier, last_versions[row["class"]])
            row["version"] = versions[key]
    if not any(versions.values()):
        return given
    claims = {}
    for claim, line in batch.claims.items():
        terms = {**claim._asdict(), "class": claim.symbol}
        router.expiries.fill_in("claim", [terms])
        version = versions.get(_key(terms, claim.multiplier))
        claims[claim._replace(version=claim.version or version)] = line
    return replace(batch, rows=rows, claims=claims)


def _key(row: Mapping[str, Any], multiplier: Decimal | None) -> tuple[Any, ...]:
    """The same for a row as it was read and as it is stored."""
    strike = row.get("strike")
    terms = (str(row.get(name)) for name in ("date", "class", "expiry", "put_call"))
    return multiplier, Decimal(strike) if strike else None, *terms


def _last_version(group: UnderlyingGroup) -> int:
    """No series of the group can have a higher one."""
    adjustments = sum(action.rules.adjusted_series == "new_version" for action in group.actions)
    return adjustments + max((listed.version or 0 for listed in group.classes), default=0)


def _version(router: StreamRouter, row: Mapping[str, Any], multiplier: Decimal, last: int) -> int:
    """0 where the standard series fits, or no version does, or several do. The claims then judge the row."""
    fitting = []
    for version in range(last + 1):
        found = specification(router, {**row, "version": version})
        if found and found.multiplier and is_lot(multiplier, found.multiplier):
            fitting.append(version)
    return fitting[0] if len(fitting) == 1 else 0


def with_adjusted_terms(work: UnitOfWork, batch: Batch, file: int | None) -> Batch:
    """Completes each listing of an adjusted series from what the ledger makes of its cum series."""
    assert batch.cum_series
    router = StreamRouter(work.view())
    rows, places = [], []
    for place, (row, cum) in enumerate(zip(batch.rows, batch.cum_series, strict=True)):
        is_named = row.get("version") or row.get("class") not in (None, cum.get("class"))
        terms = {"class": cum.get("class")}
        try:
            if not is_named or ("strike" in cum and "strike" not in row):
                terms = _adjusted_terms(router, row, dict(cum))
        except FieldError as error:
            work.refuse(RowAt(batch, place, file), error, row.get(error.field))
        except (ValueError, KeyError):
            # The cum listing is unsound, and has been refused.
            continue
        else:
            # Two cum strikes may be rounded to one.
            rows.append({**terms, **row, "original_strike": cum.get("strike")})
            places.append(place)
    return batch.with_rows(rows, places)


def _adjusted_terms(router: StreamRouter, row: Mapping[str, Any], cum: dict[str, Any]) -> dict[str, Any]:
    router.expiries.fill_in("series", [cum])
    fact, view, ex_date = naming(cum), router.view, row["date"]
    market = view.market(view.groups.of_stream(router.stream_of("price", fact)))
    try:
        before = market.resolver.series_of(fact, fact.date)
        after = market.series_master.on(before, ex_date)
    except Unbookable as error:
        raise FieldError(error.column or "class", str(error), error.remedy) from None
    except StrikePending:
        after = None
    if after is None:
        remedy = "Import the action's cum price first, or give the new class or version and the new strike"
        raise FieldError("strike", "The adjusted strike is not known yet", remedy)
    if after is before:
        remedy = "Import the action first, or correct the ex date"
        raise FieldError("date", f"No recorded action adjusts {after.name} on {ex_date}", remedy)
    return {"class": after.symbol, "version": after.version, "strike": after.strike}
