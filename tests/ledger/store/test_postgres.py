import re
import socket

import pytest

from commands import Ledger, Refusal
from tests.support import ROOT, UBI_CLASSES, database, load, run

SECRET = "hush-hush-42"


@pytest.fixture
def location(postgres_url, tmp_path):
    return f"{postgres_url}&schema={tmp_path.name}"


def test_the_manuals_reader_role_runs_every_report_and_cannot_write(book, location, tmp_path):
    (grants,) = re.findall(
        r"```sql\n(.*?)```", (ROOT / "docs/reference/POSTGRESQL.md").read_text("utf-8"), re.DOTALL
    )
    with database(location) as connection:
        connection.execute(grants.replace("clearing_ledger", tmp_path.name))
    (tmp_path / "statement.csv").write_text("class,net\nUBI1,15\n")
    reports = (
        "positions parameters deliveries actions adjustments cash cover margin history diff breaks log verify"
    )
    with Ledger(location.replace("postgres:@", "auditor@")) as reader:
        for name in [*reports.split(), "reconciliations"]:
            assert getattr(reader, name)().rows == getattr(book, name)().rows
        assert reader.reconcile(tmp_path / "statement.csv").rows == []
        assert list(reader.export()) == list(book.export())
        with pytest.raises(Refusal, match="Use a role that may do this"):
            reader.cancel("trade", "T2", reason="Not allowed")


def test_a_writer_need_not_be_the_owner(book, location, tmp_path):
    with database(location) as connection:
        connection.execute(
            f"CREATE ROLE clerk LOGIN; GRANT USAGE ON SCHEMA {tmp_path.name} TO clerk;"
            f"GRANT SELECT ON ALL TABLES IN SCHEMA {tmp_path.name} TO clerk;"
            "GRANT INSERT ON stored_events TO clerk;"
            "GRANT INSERT ON matches, writes, originals TO clerk;"
            "GRANT INSERT, UPDATE, DELETE ON checkpoints TO clerk"
        )
    with Ledger(location.replace("postgres:@", "clerk@")) as writer:
        assert writer.cancel("trade", "T2", reason="Not ours").sequence == 14
        assert writer.rebuild().rows[0]["events"] == 14


def test_each_schema_is_a_ledger_of_its_own(book, location):
    with Ledger(f"{location}_2") as other:
        with pytest.raises(Refusal, match="There is no ledger"):
            other.positions()
        assert load(other, UBI_CLASSES).sequence == 4
    assert book.point().sequence == 13


def test_a_schema_with_other_tables_is_left_untouched(ledger, location, tmp_path):
    with database(location) as connection:
        connection.execute(f"CREATE SCHEMA {tmp_path.name}; CREATE TABLE {tmp_path.name}.orders (id integer)")
        with pytest.raises(Refusal, match="is not a ledger"):
            load(ledger, UBI_CLASSES)
        tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = %s", [tmp_path.name])
        assert tables.fetchall() == [("orders",)]


def test_the_pg_variables_are_used(book, location, tmp_path):
    env = {"PGHOST": re.search("host=([^&]+)", location)[1], "PGUSER": "postgres", "PGDATABASE": "postgres"}
    assert book.point().hash in run("verify", "--db", f"postgresql://?schema={tmp_path.name}", env=env).stdout


@pytest.mark.parametrize(
    "url",
    [
        f"postgresql://clerk:{SECRET}@127.0.0.1:{{port}}/books?sslmode=require",
        f"postgresql://clerk@127.0.0.1:{{port}}/books?password={SECRET}",
        f"postgresql://clerk:{SECRET}@127.0.0.1:{{port}}/books?nonsense=1",
        f"postgresql://clerk:{SECRET}%zz@127.0.0.1:{{port}}/books",
        f"postgresql://clerk:{SECRET}@127.0.0.1:{{port}}/books?sslmode=maybe",
        f"postgresql+psycopg://clerk:{SECRET}@127.0.0.1:{{port}}/books",
    ],
)
def test_no_password_is_shown_when_the_server_cannot_be_reached(url):
    # Bound and never listening, so the port is ours and refuses.
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = run("positions", "-v", "--db", url.format(port=unused.getsockname()[1]), status=2)
    assert "Refused" in done.stderr
    assert SECRET not in done.stderr + done.stdout


def test_a_server_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://clerk@127.0.0.1:{silent.getsockname()[1]}/books"
        assert "timeout" in run("positions", "--db", url, env={"PGCONNECT_TIMEOUT": "2"}, status=2).stderr


def test_no_password_is_logged_or_stored(book, location):
    url = location.replace("postgres:@", f"postgres:{SECRET}@")
    done = run("cancel", "trade", "T2", "--reason", "Not ours", "--log-json", "--db", url)
    assert '"committed"' in done.stderr
    assert SECRET not in done.stderr + run("export", "--db", url).stdout
