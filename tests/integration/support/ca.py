"""A running `cairn serve`, on loopback."""

import calendar
import contextlib
import functools
import http.client
import json
import shutil
import signal
import socket
import sqlite3
import ssl
import threading
import time
from types import SimpleNamespace
from urllib.parse import urlsplit

from .acme import Account, assert_problem, encode
from .admin import Admin
from .keys import load
from .postgres import PRIMARY, ask_kept
from .responders import Web
from .tools import CAIRN, b64, daemon, eventually, free_port, openssl
from .verifier import fault_in


def toml(table, path=()):
    lines = [f"[{'.'.join(path)}]"] if path else []
    lines += [f"{key} = {json.dumps(value)}" for key, value in table.items() if not isinstance(value, dict)]
    lines += [toml(value, (*path, key)) for key, value in table.items() if isinstance(value, dict)]
    return "\n".join(lines) + "\n"


def merge(base, changes):
    for key, value in changes.items():
        if value is None:
            base.pop(key, None)
        elif isinstance(value, dict):
            merge(base.setdefault(key, {}), value)
        else:
            base[key] = value


class Ca(contextlib.ExitStack):
    may_fail = False  # Whether the test expects answers with status 500.
    empty_database = None  # An SQLite file that the first start copies, in place of making the tables.

    def __init__(self, folder, dns, settings):
        super().__init__()
        folder.mkdir()
        self.folder, self.dns, self.env = folder, dns, {}
        self.port, self.http_port, self.tls_port = free_port(), free_port(), free_port()
        self.config, self.data = folder / "config.toml", folder / "cairn-data"
        self.root = self.data / "root.pem"
        self.settings = {
            "server": {"listen": f"127.0.0.1:{self.port}", "base_url": f"https://localhost:{self.port}"},
            "validation": {"resolvers": [dns.address], "http_port": self.http_port, "tls_port": self.tls_port, "attempts": 1},
        }
        self.configure(**settings)
        self.process = None
        self.callback(self.check_health)

    def configure(self, **settings):
        merge(self.settings, settings)
        self.base = self.settings["server"]["base_url"]
        self.directory = self.url("directory")
        self.config.write_text(toml(self.settings))

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def start(self):
        if self.empty_database and not self.data.exists() and not {"database", "data_dir"} & set(self.settings):
            self.data.mkdir()
            shutil.copy(self.empty_database, self.data)
        self.empty_database = None
        (self.folder / "log").touch()
        starts = self.log.count("Directory:")
        self.process = self.enter_context(daemon(self.folder / "log", CAIRN, "serve", "--config", self.config, env=self.env))
        eventually(lambda: self.log.count("Directory:") > starts or self.process.poll() is not None, 120)
        assert self.process.poll() is None, self.log
        return self.attach()

    def attach(self):
        """Forgets the connections to an earlier process, and its nonces."""
        self._local, self._nonces = threading.local(), []
        return self

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self, **settings):
        self.stop()
        self.configure(**settings)
        self.start()

    def reload(self, outcome="reloaded the configuration"):
        before = self.log.count(outcome)
        self.process.send_signal(signal.SIGHUP)
        eventually(lambda: self.log.count(outcome) > before)

    def check_health(self, running=False):
        """After every test: the server did not crash, and no request made it fail."""
        if self.process:
            assert self.process.poll() in ((None,) if running else (0, -9)), self.log
            assert "request failed" not in self.log or self.may_fail, self.log

    @property
    def admin(self):
        return Admin(self)

    @functools.cached_property
    def web(self):
        return self.enter_context(Web(self.http_port))

    def url(self, target):
        if "://" in target:
            return target
        return self.base + (target if target.startswith("/") else "/acme/" + target)

    def tls(self):
        return ssl.create_default_context(cafile=self.root)

    def connect(self):
        return self.tls().wrap_socket(socket.create_connection(("127.0.0.1", self.port), 30), server_hostname="localhost")

    def request(self, method, target, body=None, headers=None):
        url = urlsplit(self.url(target))
        connections, origin = self._local.__dict__, f"{url.scheme}:{url.netloc}"
        if origin not in connections:
            assert url.hostname in ("localhost", "127.0.0.1")
            connections[origin] = (
                http.client.HTTPSConnection(url.netloc, context=self.tls(), timeout=60)
                if url.scheme == "https" else http.client.HTTPConnection(url.netloc, timeout=60))
        try:
            connections[origin].request(method, url.path + ("?" + url.query if url.query else ""), body, headers or {})
            response = connections[origin].getresponse()
            content = response.read()
        except (OSError, http.client.HTTPException):
            del connections[origin]
            raise
        is_json = content and response.headers.get("Content-Type", "").endswith("json")
        return SimpleNamespace(
            status=response.status, headers=response.headers, content=content, text=content.decode(errors="replace"),
            json=json.loads(content) if is_json else None, links=", ".join(response.headers.get_all("Link", [])))

    def get(self, target):
        return self.request("GET", target)

    def post(self, target, body, content_type="application/jose+json", **headers):
        answer = self.request("POST", target, encode(body), {"Content-Type": content_type, **headers})
        assert answer.headers["Replay-Nonce"], "every answer to a POST has a nonce"
        self._nonces.append(answer.headers["Replay-Nonce"])
        return answer

    def nonce(self):
        return self.request("HEAD", "new-nonce").headers["Replay-Nonce"]

    def spare_nonce(self):
        """The one that came with the latest answer, as a client would take it."""
        try:
            return self._nonces.pop()
        except IndexError:
            return self.nonce()

    def account(self, key=None, **payload):
        return Account(self, key).register(**payload)

    @property
    def postgresql(self):
        """The database's URL, if it is not on SQLite."""
        url = self.settings.get("database", {}).get("url", "")
        return url.startswith("postgresql:") and url + PRIMARY

    def settle(self):
        """On PostgreSQL, waits until the audit records, tallies and rate buckets of earlier requests are in their tables."""
        if self.postgresql and self.process and self.process.poll() is None:
            (newest,), = self.sql("SELECT COALESCE(MAX(id), 0) FROM journal")
            eventually(lambda: not self.sql("SELECT 1 FROM journal WHERE id <= ? LIMIT 1", newest))

    @contextlib.contextmanager
    def database(self):
        """Gives a function that runs a statement, and returns its rows."""
        if self.postgresql:
            yield functools.partial(ask_kept, self.postgresql)
            return
        with contextlib.closing(sqlite3.connect(self.data / "cairn.db", timeout=30, isolation_level=None)) as database:
            yield lambda statement, *parameters: database.execute(statement, parameters).fetchall()

    def sql(self, statement, *parameters):
        with self.database() as sql:
            return sql(statement, *parameters)

    def dump(self, as_text=False):
        """But for nonces, and what is written in the background: CRLs, refusals and sightings. The renewer first has its look at any new or changed order."""
        listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'" if self.postgresql else "SELECT name FROM sqlite_master WHERE type = 'table'"
        with self.database() as sql:
            tables = {name for name, in sql(listing)} - {"crls", "issuers", "nonce_state", "used_nonces", "refusals", "sightings", "mail_reader"}
            if self.process and self.process.poll() is None:
                eventually(lambda: not sql("SELECT 1 FROM mandates WHERE due = 0 OR lease > 0"))
            self.settle()
            kept = {"tallies": "kind <> 'refused'"}
            if not (as_text and self.postgresql):
                return {name: sorted(sql(f"SELECT * FROM {name} WHERE {kept.get(name, '1 = 1')}"), key=repr) for name in tables}
            # With each row as one text, one statement will do, which costs far less than one for each table.
            rows = sql(" UNION ALL ".join(f"SELECT '{name}', t::text FROM {name} t WHERE {kept.get(name, '1 = 1')}" for name in tables)) if tables else []
            return {name: sorted((text,) for table, text in rows if table == name) for name in tables}

    def holds(self, value, deleted=True):
        """As bytes or as text, in any row. With `deleted`, also in what SQLite's files keep of old rows."""
        cells = [cell for rows in self.dump().values() for row in rows for cell in row]
        stored = b"".join(cell if isinstance(cell, bytes) else str(cell).encode() for cell in cells)
        stored += b"".join(path.read_bytes() for path in self.data.glob("cairn.db*") if deleted)
        return any(form in stored for form in (value, value.hex().encode(), b64(value).encode()))

    def audit(self, event):
        self.settle()
        rows = self.sql("SELECT actor, subject, detail FROM audit WHERE event = ? ORDER BY sequence", event)
        return [{"actor": actor, "subject": subject, **json.loads(detail)} for actor, subject, detail in rows]

    def issued(self):
        return self.sql("SELECT COUNT(*) FROM certificates WHERE account_id IS NOT NULL AND der IS NOT NULL")[0][0]

    def revocation_of(self, chain):
        """None, or the reason."""
        (revoked_at, reason), = self.sql("SELECT revoked_at, reason FROM certificates WHERE serial = ?", load(chain).serial_number.to_bytes(16, "big"))
        return None if revoked_at is None else reason or 0

    def refuses(self, send, kind, detail, status=400):
        before = self.dump(as_text=True)
        answer = send()
        assert answer.headers["Content-Type"] == "application/problem+json", answer.text
        assert_problem(answer.json, kind, detail)
        assert answer.status == answer.json["status"] == status, answer.text
        after = self.dump(as_text=True)
        assert set(after.pop("rate_buckets")) <= set(before.pop("rate_buckets"))  # Full ones go in the background.
        assert after == before
        return answer

    def verify(self, chain, *options, root=None):
        """The options are those of `openssl verify`."""
        when = int(max(calendar.timegm(load(chain).not_valid_before.timetuple()), time.time()))
        if not options:
            assert fault_in(chain, root or self.root, when) is None, chain
            return
        path = self.folder / f"chain-{threading.get_ident()}.pem"
        path.write_text(chain)
        openssl("verify", "-x509_strict", "-no-CApath", "-no-CAstore", "-CAfile", root or self.root, "-untrusted", path, "-attime", when, *options, path)
