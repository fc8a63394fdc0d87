"""Changes a stored log as its administrator could."""

from tests.support import database

LOG = ("stored_events", "matches", "writes")


def tamper(location, *statements):
    with database(location) as connection:
        for table in LOG:
            if location.startswith("postgres"):
                connection.execute(f"ALTER TABLE {table} DISABLE TRIGGER append_only")
            else:
                connection.executescript(f"DROP TRIGGER {table}_no_update; DROP TRIGGER {table}_no_delete")
        for statement in statements:
            connection.execute(statement)
