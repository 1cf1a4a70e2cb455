"""A private PostgreSQL from Debian's package, on loopback."""

import contextlib
import functools
import itertools
import os
import shutil
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

import psycopg2

from .tools import BUILD, eventually, free_port, run

PROGRAMS = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: int(path.parent.name))
# PostgreSQL does not run as root.
USER = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
# Options that switch off what no test needs. A benchmark must not use them.
SPARING = ["--autovacuum=off", "--jit=off", "--shared_buffers=32MB", "--wal_init_zero=off", "--track_counts=off"]
# Cairn makes all its tables in one transaction, so anything that is newer is a test's doing.
TAMPERED = """SELECT COUNT(DISTINCT xmin::text) > 1 OR EXISTS (SELECT FROM pg_trigger) OR EXISTS (SELECT FROM pg_db_role_setting)
              FROM pg_class WHERE relnamespace = 'public'::regnamespace"""


def query(url, statement, *parameters):
    with connect(url) as ask:
        return ask(statement, *parameters)


@contextlib.contextmanager
def connect(url):
    def ask(statement, *parameters):
        cursor.execute(*((statement.replace("?", "%s"), parameters) if parameters else (statement,)))
        return [tuple(bytes(cell) if isinstance(cell, memoryview) else cell for cell in row) for row in (cursor if cursor.description else ())]

    with contextlib.closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
        connection.autocommit = True
        yield ask


class Asker(threading.local):
    """Keeps each thread's last few connections, since opening one costs more than most questions."""

    def __init__(self):
        self.kept = {}

    def __call__(self, url, statement, *parameters):
        if "search_path" in statement:  # A dump changes the session that loads it.
            return query(url, statement, *parameters)
        if url in self.kept:
            with contextlib.suppress(psycopg2.OperationalError, psycopg2.InterfaceError):
                return self.kept[url][1](statement, *parameters)
        for old in {url, *list(self.kept)[:-3]}:
            self.close(old)
        held = contextlib.ExitStack()
        self.kept[url] = held, held.enter_context(connect(url))
        return self.kept[url][1](statement, *parameters)

    def close(self, url):
        if url in self.kept:
            self.kept.pop(url)[0].close()


ask_kept = Asker()
PRIMARY = "?target_session_attrs=read-write"


class Postgres(contextlib.ExitStack):
    """With `primary`, a standby of it, which follows it through the link `through` if there is one."""

    def __init__(self, primary=None, durable=False, port=None, through=None, options=()):
        super().__init__()
        # /tmp may be in memory.
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="cairn-postgres-", dir="/var/tmp" if durable else None)))
        if USER:
            shutil.chown(self.folder, USER["user"], USER["group"])
        self.data, self.port, self._numbers = self.folder / "data", port or free_port(), itertools.count()
        self.options = [*options, *([] if durable else ["-F"])]
        if primary:
            source = through.carry(primary.url("postgres")) if through else primary.url("postgres")
            self.tool("pg_basebackup", "-d", source, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
        else:
            self.initialize()
        self._spare = []
        self.start()
        self.callback(self.stop, signal.SIGQUIT)

    def initialize(self):
        """initdb takes a second, so its result is kept in the build folder, and copied."""
        kept = BUILD / f"initdb-{(PROGRAMS / 'postgres').stat().st_mtime_ns}.tar"
        if kept.exists():
            with open(kept, "rb") as archive:
                run("tar", "-x", stdin=archive, cwd=self.folder, **USER)
            return
        self.tool("initdb", "--auth=trust", "--username=cairn", "--encoding=UTF8", "--no-locale", "--no-sync")
        draft = kept.with_suffix(f".{os.getpid()}")
        run("tar", "-cf", draft, "data", cwd=self.folder)
        draft.rename(kept)

    def tool(self, name, *arguments):
        run(PROGRAMS / name, *arguments, "-D", self.data, cwd=self.folder, **USER)

    def start(self):
        command = [PROGRAMS / "postgres", "-D", self.data, "-h", "127.0.0.1", "-p", str(self.port), "-k", "", *self.options]
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=self.folder, **USER)
        eventually(self.is_ready)

    def is_ready(self):
        with contextlib.suppress(psycopg2.OperationalError):
            return self.sql("SELECT 1")

    def stop(self, how=signal.SIGINT):
        """SIGQUIT is a crash."""
        self.process.send_signal(how)
        self.process.wait(60)

    def url(self, name):
        return f"postgresql://cairn@127.0.0.1:{self.port}/{name}"

    def sql(self, statement):
        return query(self.url("postgres"), statement)

    def require_standby(self):
        """Makes every commit wait for the standby, and returns once that has caught up."""
        self.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
        self.sql("SELECT pg_reload_conf()")
        eventually(lambda: ("sync",) in self.sql("SELECT sync_state FROM pg_stat_replication"))

    def create(self):
        name = f"ca{next(self._numbers)}"
        self.sql(f"CREATE DATABASE {name}")
        return self.url(name)

    @contextlib.contextmanager
    def lend(self):
        """An empty database. Emptying one that has Cairn's tables is much quicker than making another."""
        url = self._spare.pop() if self._spare else self.create()
        yield url
        ask = functools.partial(ask_kept, url + PRIMARY)
        ask("ROLLBACK")
        if ask(TAMPERED) != [(False,)]:
            return
        ask("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()")
        if tables := ask("SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename <> 'schema_version'"):
            ask("".join(f"DELETE FROM {name};" for name, in tables))
            ask("DISCARD ALL")
            self._spare.append(url)
