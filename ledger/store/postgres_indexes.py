"""Compares PostgreSQL's indexes with their tables, with no extension and no right but to read.

An index is sound if it holds as many rows as it should, and a search for each key finds exactly the rows that
have the key. TABLESAMPLE reads a table itself, and with sorting turned off, ORDER BY chooses the index.
"""

from typing import NamedTuple

import psycopg

from ledger.store.schema import APPEND_ONLY
from ledger.store.server import Connection

_INDEXES = """
    SELECT i.relname, t.relname, coalesce(pg_get_expr(indpred, indrelid), 'true'),
        ARRAY(SELECT pg_get_indexdef(indexrelid, k, false) FROM generate_series(1, indnkeyatts) k ORDER BY k)
    FROM pg_index JOIN pg_class i ON i.oid = indexrelid JOIN pg_class t ON t.oid = indrelid
    WHERE t.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
        AND t.relname = ANY(%s) AND indisvalid AND i.relam = (SELECT oid FROM pg_am WHERE amname = 'btree')
    ORDER BY 1"""
_BY_ORDER = "SET LOCAL enable_sort = off; SET LOCAL enable_bitmapscan = off; SET LOCAL work_mem = '64MB'"
# Stands for a set of rows, in any order.
_DIGEST = "sum(hashtid(ctid)::bigint + 4294967296)"


class _Index(NamedTuple):
    name: str
    table: str
    condition: str
    keys: list[str]


def damaged_indexes(connection: Connection) -> list[str]:
    listed = connection.execute(_INDEXES, [[*APPEND_ONLY, "originals", "checkpoints"]]).fetchall()
    return [index.name for index in map(_Index._make, listed) if not _is_sound(connection, index)]


def _is_sound(connection: Connection, index: _Index) -> bool:
    try:
        # Rolled back, so that the settings end with it.
        with connection.transaction(force_rollback=True):
            connection.execute(_BY_ORDER)
            return connection.execute(_comparison(index).encode()).fetchone() == (True,)
    except psycopg.InternalError as error:
        if not (error.sqlstate or "").startswith("XX"):
            raise
        return False


def _comparison(index: _Index) -> str:
    _, table, condition, keys = index
    order = ", ".join(keys)
    named = ", ".join(f"{key} AS k{place}" for place, key in enumerate(keys))
    by_key = (
        f"SELECT {named}, count(*) AS held, {_DIGEST} AS digest FROM {table} TABLESAMPLE SYSTEM (100) "
        f"WHERE {condition} GROUP BY {order}"
    )
    # With `=` on the first key, the planner would drop it from the order, and could take another index.
    first = f"{keys[0]} = ANY(ARRAY[h.k0])" if keys[1:] else f"{keys[0]} = h.k0"
    same = " AND ".join([first, *(f"{key} = h.k{place}" for place, key in enumerate(keys) if place)])
    # The limits end a scan of pages that lead in a circle.
    found = f"SELECT ctid FROM {table} WHERE {condition} AND {same} ORDER BY {order} LIMIT h.held + 1"
    entries = f"SELECT 1 FROM {table} WHERE {condition} ORDER BY {order} LIMIT t.held + 1"
    # No search asks for a key that is NULL.
    searched = " AND ".join(f"h.k{place} IS NOT NULL" for place in range(len(keys)))
    agrees = f"NOT ({searched}) OR h.digest IS NOT DISTINCT FROM (SELECT {_DIGEST} FROM ({found}) f)"
    totals = f"SELECT bool_and({agrees}) AS agree, coalesce(sum(held), 0) AS held FROM ({by_key}) h"
    return f"SELECT agree IS NOT false AND held = (SELECT count(*) FROM ({entries}) e) FROM ({totals}) t"
