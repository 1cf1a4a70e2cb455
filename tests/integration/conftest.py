import contextlib
import itertools
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.register_assert_rewrite("support")

from support import schedule
from support.ca import Ca
from support.cli import Cli
from support.dns import Knot
from support.postgres import SPARING, Postgres
from support.responders import Web
from support.vantage import Vantage

# Files in memory spare each CA its waits for the disk. Tests of durability choose a folder themselves.
memory = os.statvfs("/dev/shm") if os.access("/dev/shm", os.W_OK) else None
if memory and memory.f_bavail * memory.f_frsize > 4 << 30 and not memory.f_flag & os.ST_NOEXEC:
    tempfile.tempdir = os.environ.setdefault("TMPDIR", "/dev/shm")


def pytest_configure(config):
    config.pluginmanager.register(schedule)


@pytest.fixture
def stack():
    with contextlib.ExitStack() as held:
        yield held


@pytest.fixture
def open_folder():
    """One that a program can enter after it has given up root."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


@pytest.fixture(scope="module", autouse=True)
def default_engine(request):
    """The database of each CA whose test names none."""
    return getattr(request, "param", "postgresql" if schedule.DATABASE == "postgresql" else "sqlite")


@pytest.fixture(scope="module")
def dns(tmp_path_factory, default_engine):
    """Tests leave their records behind, so each run of a suite has a server of its own."""
    with Knot(tmp_path_factory.mktemp("knot")) as server:
        yield server


@pytest.fixture(scope="session")
def postgres():
    with Postgres(options=SPARING) as server:
        yield server


@pytest.fixture(scope="session")
def empty_sqlite(tmp_path_factory):
    """A database with Cairn's tables. To copy it is much quicker than to run the migrations."""
    with Ca(tmp_path_factory.mktemp("empty") / "ca", SimpleNamespace(address="127.0.0.1:1"), {}) as made:
        made.start().stop()
        with made.database() as sql:
            for name, in sql("SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'schema_version'"):
                sql(f"DELETE FROM {name}")
    return made.data / "cairn.db"


@pytest.fixture(scope="module")
def shared_cas(dns):
    """The CAs of a suite's tests that are marked shares_ca, by their settings, and what stops them."""
    with contextlib.ExitStack() as held:
        yield {}, held


@pytest.fixture
def make_ca(tmp_path, tmp_path_factory, dns, stack, request, default_engine, empty_sqlite):
    """Starts a CA. Settings are given by table, as in make_ca(pop={"challenges": []}). With start=False it has no data folder yet."""
    numbers = itertools.count(1)

    def make_in(folder, held, start, settings):
        if default_engine == "postgresql" and "database" not in settings:
            settings["database"] = {"url": held.enter_context(request.getfixturevalue("postgres").lend())}
        made = held.enter_context(Ca(folder, dns, settings))
        made.empty_database = empty_sqlite
        return made.start() if start else made

    def make(start=True, **settings):
        if not request.node.get_closest_marker("shares_ca"):
            return make_in(tmp_path / f"ca{next(numbers)}", stack, start, settings)
        (running, held), name = request.getfixturevalue("shared_cas"), repr(settings)
        if name not in running:
            running[name] = make_in(tmp_path_factory.mktemp("shared") / "ca", held, start, settings)
        stack.callback(running[name].check_health, running=True)
        return running[name]

    return make


@pytest.fixture
def ca(make_ca):
    return make_ca()


@pytest.fixture
def account(ca):
    return ca.account()


@pytest.fixture
def cli(ca, tmp_path):
    return Cli(ca, tmp_path)


@pytest.fixture
def make_web(stack):
    return lambda *args, **options: stack.enter_context(Web(*args, **options))


@pytest.fixture
def make_vantage(stack):
    """Enrols a vantage point, and does not start it."""
    return lambda *args, **options: stack.enter_context(Vantage(*args, **options))


@pytest.fixture
def make_front(make_ca, dns, tmp_path):
    """Starts a CA that can forward delegated orders to another, as the upstream "up". `front` has more of its own settings."""
    (tmp_path / "tsig").write_text(f"hmac-sha256:{dns.key_name}:{dns.secret}")

    def make(behind, front=None, **settings):
        peer = {"directory": behind.directory, "ca_file": str(behind.root), "agree_to_terms": True, "dns_server": dns.address,
                "tsig_key_file": str(tmp_path / "tsig"), **settings}
        return make_ca(admin={}, server={"delegation_enabled": True}, upstreams={"up": peer}, auto_renewal={"min_lifetime": "2s"}, **(front or {}))
    return make
