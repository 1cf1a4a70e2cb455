"""Large databases, and hostile load."""

import contextlib
import os
import re
import socket
import sqlite3
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness import load, memory, pipeline, report
from speed import issue
from support.acme import order_for
from support.browser import Browser, Console
from support.tools import eventually


def copy_rows(database, table, where, changes, count):
    """Copies one row many times. `changes` has SQL by column, in which i counts from 1."""
    columns = ", ".join(changes.get(row[1], row[1]) for row in database.execute(f"PRAGMA table_info({table})"))
    database.execute(f"CREATE TEMP TABLE sample AS SELECT * FROM {table} WHERE {where} LIMIT 1")
    database.execute(f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count}) INSERT INTO {table} SELECT {columns} FROM n, sample")
    database.execute("DROP TABLE sample")


def fill(ca, count):
    """Copies a real certificate, with its order and its audit records, under new ids and names. A tenth are revoked,
    and their ends are spread over the next 90 days."""
    ca.stop()
    with contextlib.closing(sqlite3.connect(ca.data / "cairn.db")) as database, database:
        database.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = -1000000")
        # Ids are older than any that the server will make. Names, serials and keys are scattered.
        made, name = "printf('00%030x', i)", "printf('n%d.bench.test', i * 7919 % 1000003)"
        names = f"""'[{{"type":"dns","value":"' || {name} || '"}}]'"""
        for table, where, changes in [
            ("certificates", "account_id IS NOT NULL", {"id": made, "order_id": made, "serial": "lower(hex(randomblob(16)))", "names": names,
                                                       "key_hash": "lower(hex(randomblob(32)))", "revoked_at": "iif(i % 10 = 0, created, NULL)", "reason": "iif(i % 10 = 0, 4, NULL)",
                                                       "not_after": f"not_after - ({count} - i) * 7700000 / {count}"}),
            ("certificate_names", "1", {"name": name, "certificate_id": made}),
            ("orders", "1", {"id": made, "certificate_id": made, "identifiers": names}),
            ("order_names", "1", {"name": name, "order_id": made}),
            ("authorizations", "1", {"id": made, "order_id": made, "value": name}),
            ("audit", "event = 'validation.valid'", {"sequence": "NULL", "subject": made}),
            ("audit", "event = 'certificate.issued'", {"sequence": "NULL", "subject": made}),
        ]:
            copy_rows(database, table, where, changes, count)
        database.execute("REPLACE INTO tallies SELECT not_after / 3600, key_type, COUNT(*) FROM certificates WHERE revoked_at IS NULL GROUP BY 1, 2")
    with open(ca.data / "cairn.db", "rb") as file:
        os.fsync(file.fileno())


def console_pages(lab, ca):
    """From an empty tab until nothing is loading."""
    (account,), = ca.sql("SELECT id FROM accounts")
    with Browser(lab.folder()) as browser:
        console = Console(browser, ca).sign_in()

        def seconds(page):
            begun = time.monotonic()
            assert not console.open(page).texts("[role=alert]")
            return time.monotonic() - begun

        # The overview's worst case: all that expires soon has been renewed, so its search finds nothing to stop at.
        ca.sql("INSERT OR IGNORE INTO certificate_names SELECT name, (SELECT MAX(id) FROM certificates WHERE account_id IS NOT NULL) "
               "FROM certificate_names WHERE certificate_id < printf('00%030x', 170000)")
        assert "Nothing that expires soon" in console.open().text
        begun = time.monotonic()
        ca.admin.ok("GET", "overview")
        report("console: the overview's charts", ms=(time.monotonic() - begun) * 1000)
        for page in ("", "certificates", "certificates?name=n7919.bench.test", "certificates?status=unsigned", "orders", "orders?status=invalid",
                     "accounts", "accounts/" + account, "audit", "audit?event=absent"):
            report("console: " + (page[:34] or "overview"), median_s=statistics.median(seconds(page) for _ in range(3)))


def million(lab):
    ca = lab.cairn(admin={})
    load(ca, 1, "--count", 1)
    fill(ca, 1_000_000)
    start = time.monotonic()
    ca.start().get("directory")
    report("start to first answer", seconds=time.monotonic() - start, database_gib=(ca.data / "cairn.db").stat().st_size / 2**30)

    def page(path, **filters):
        begun = time.monotonic()
        assert ca.admin.call("GET", path, **filters).status == 200
        return (time.monotonic() - begun) * 1000

    searches = [{}, {"name": "n7919.bench.test"}, {"status": "revoked"}, {"status": "expired"}, {"key_algorithm": "ml-kem-768"},
                {"profile": "absent"}, {"expires_after": "2020-01-01T00:00:00Z"}, {"status": "unsigned"}]
    report("a page of a search, slowest kind", median_ms=max(statistics.median(page("certificates", **each) for _ in range(5)) for each in searches))

    console_pages(lab, ca)

    def new_crl():
        before, begun = ca.log.count("published a CRL"), time.monotonic()
        ca.sql("UPDATE issuers SET changes = changes + 1")
        eventually(lambda: ca.log.count("published a CRL") > before)
        return int(re.findall(r"published a CRL.* ms=(\d+)", ca.log)[-1]), time.monotonic() - begun

    report("a CRL of 100,000 entries", median_ms=statistics.median(new_crl()[0] for _ in range(3)), server_peak_mib=memory(ca.process))
    with ThreadPoolExecutor(1) as pool:
        loaded = pool.submit(load, ca, 1, seconds=3)
        while not loaded.done():
            new_crl()
        report("1 client while CRLs are built", **loaded.result())
    full, empty = (report(label, **load(each, 64)) for label, each in (("a million stored, 64 clients", ca), ("none stored, 64 clients", lab.cairn())))
    report("full against empty", rate_ratio=full["per_second"] / empty["per_second"])


def siege(lab):
    """5,000 connections, half of them trickling, and 1,000 validations of a host that never answers."""
    ca = lab.cairn(validation={"resolvers": [], "timeout": "2m"}, limits={"read_time": "2m"})
    ca.may_fail = True
    silent = lab.stack.enter_context(socket.create_server(("127.0.0.2", 80), backlog=2000))
    account = ca.account()

    def stall(_):
        order = account.ok("new-order", order_for("127.0.0.2"), 201).json
        account.ok(account.get(order["authorizations"][0])["challenges"][0]["url"], {})

    with ThreadPoolExecutor(100) as pool:
        list(pool.map(stall, range(1000)))
    tls = ca.tls()
    connections = [lab.stack.enter_context(tls.wrap_socket(socket.create_connection(("127.0.0.1", ca.port)), server_hostname="localhost")) for _ in range(5000)]
    done = threading.Event()

    def trickle():
        for byte in b"POST /acme/new-order HTTP/1.1":
            for connection in connections[::2]:
                connection.send(bytes([byte]))
            if done.wait(0.2):
                return

    with ThreadPoolExecutor(1) as pool:
        pool.submit(trickle)
        slowest = max(issue(ca, lab.folder())[0] for _ in range(10))
        done.set()
    gauges = dict(re.findall(r"^cairn_(connections|validations_in_progress) (\d+)", ca.get("/metrics").text, re.M))
    report("cairn issue under siege", slowest_of_10_s=slowest, server_peak_mib=memory(ca.process), **{name: int(value) for name, value in gauges.items()})
    silent.close()


def nonces(lab):
    ca = lab.cairn(server={"tls": False, "trusted_proxies": ["127.0.0.1"]})

    def take(count):
        pipeline(ca.port, b"HEAD /acme/new-nonce HTTP/1.1\r\n\r\n", b"Replay-Nonce: ", count)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(take, [10_000] * 8))
        before = memory(ca.process, "VmRSS")
        list(pool.map(take, [1_250_000] * 8))
    report("ten million unused nonces", resident_before_mib=before, resident_after_mib=memory(ca.process, "VmRSS"))


BENCHMARKS = [million, siege, nonces]
