"""A pooler that one test starts for itself. It listens on a Unix socket only."""

import os
import shutil
import signal

from benchmark.servers import Server

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")


class PgBouncer(Server):
    """In transaction mode, with one server connection for all its clients."""

    # It has no handler for SIGQUIT, which a background job inherits as ignored.
    STOP = signal.SIGKILL

    def start(self, server):
        (self.folder / "users.txt").write_text('"postgres" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\npostgres = host={server.folder} port=5432\n"
            f"[pgbouncer]\nunix_socket_dir = {self.folder}\nlisten_port = 5432\n"
            "auth_type = trust\nauth_file = users.txt\npool_mode = transaction\ndefault_pool_size = 1\n"
            "query_wait_timeout = 20\n"
        )
        self.launch(PGBOUNCER, "pgbouncer.ini")
