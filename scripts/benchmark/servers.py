"""Throwaway database servers for the benchmark and the tests. They listen on Unix sockets only."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import psycopg

NOBODY = pwd.getpwnam("nobody")
# No server runs as root.
UNPRIVILEGED: dict[str, Any] = {"user": NOBODY.pw_uid, "group": NOBODY.pw_gid} if os.geteuid() == 0 else {}


def until(condition: Callable[[], object]) -> None:
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError("It did not happen within a minute")


@cache
def postgres_programs() -> Path:
    """Debian and Red Hat keep the server's programs off the PATH."""
    installed = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *Path("/usr").glob("pgsql-*/bin/initdb")]
    initdb = shutil.which("initdb") or max(installed, default=None)
    if initdb is None:
        raise RuntimeError("PostgreSQL's server is not installed. Install it, or put its initdb on the PATH")
    return Path(initdb).resolve().parent


class Server:
    STOP = signal.SIGQUIT

    def __init__(self) -> None:
        # Not under the caller's folder, which another user could not enter.
        self.folder = Path(tempfile.mkdtemp(prefix="ledger-pg-"))
        if UNPRIVILEGED:
            os.chown(self.folder, NOBODY.pw_uid, NOBODY.pw_gid)
        self.url = f"postgresql://postgres:@/postgres?host={self.folder}&port=5432"
        self.location = f"{self.url}&schema=books"
        self.process: subprocess.Popen[bytes] | None = None

    def launch(self, *command: str | Path, before: Callable[[], None] | None = None) -> None:
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(command, cwd=self.folder, preexec_fn=before, **quiet | UNPRIVILEGED)
        until(self.answers)

    def answers(self) -> bool:
        assert self.process and self.process.poll() is None, "the server has stopped"
        try:
            return bool(self.sql("SELECT 1"))
        except psycopg.OperationalError:
            return False

    def sql(self, *statements: str) -> list[Any] | None:
        with psycopg.connect(self.url, autocommit=True) as connection:
            for statement in statements:
                cursor = connection.execute(statement.encode())
            return cursor.fetchall() if cursor.description else None

    def crash(self) -> None:
        """An immediate shutdown: no transaction ends, and the next start recovers from the WAL."""
        if self.process:
            self.process.send_signal(self.STOP)
            self.process.wait(60)

    def remove(self) -> None:
        self.crash()
        shutil.rmtree(self.folder)


class Postgres(Server):
    def create(self, *options: str, primary: Server | None = None) -> None:
        if primary:
            program = ["pg_basebackup", "-d", primary.url, "--write-recovery-conf", "--checkpoint=fast"]
        else:
            program = ["initdb", "-U", "postgres", "--auth=trust", "--encoding=UTF8", "--locale=C"]
        command = [str(postgres_programs() / program[0]), *program[1:], *options, "--no-sync", "-D", "data"]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True, timeout=120, **UNPRIVILEGED)

    def start(self, before: Callable[[], None] | None = None, **settings: object) -> None:
        options = [f"--{name}={value}" for name, value in {"listen_addresses": "", **settings}.items()]
        program = postgres_programs() / "postgres"
        self.launch(program, "-D", "data", "-p", "5432", "-k", self.folder, *options, before=before)

    def restart(self, before: Callable[[], None] | None = None, **settings: object) -> None:
        self.crash()
        self.start(before, **settings)


@contextmanager
def running_postgres(*options: str) -> Iterator[Postgres]:
    """The options go to `initdb`."""
    server = Postgres()
    try:
        server.create(*options)
        server.start()
        yield server
    finally:
        server.remove()
