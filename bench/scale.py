"""Large databases, and hostile load."""

import re
import socket
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from filling import fill
from harness import load, memory, pipeline, report
from speed import issue
from support.acme import order_for
from support.browser import Browser, Console
from support.tools import eventually


def console_pages(lab, ca):
    """From an empty tab until nothing is loading."""
    (account,), = ca.sql("SELECT lower(hex(id)) FROM accounts")
    with Browser(lab.folder()) as browser:
        console = Console(browser, ca).sign_in()

        def seconds(page):
            begun = time.monotonic()
            browser.driver.get("about:blank")
            assert not console.open(page).texts("[role=alert]")
            return time.monotonic() - begun

        # The overview's worst case: all that is due has been renewed, so its search finds nothing to stop at.
        # The server does the same to these rows when it signs a renewal.
        renewed = (330_000).to_bytes(16, "big")
        ca.sql("INSERT OR IGNORE INTO certificate_names SELECT name, (SELECT MAX(id) FROM certificates WHERE account_id IS NOT NULL), 0, NULL, NULL "
               "FROM certificate_names WHERE certificate_id < ?", renewed)
        ca.sql("UPDATE certificate_names SET ends = NULL, due = NULL WHERE certificate_id < ?", renewed)
        assert "No certificate is past" in console.open().text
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

    report("a page of a domain that has them all", median_ms=statistics.median(page("certificates", domain="bench.test") for _ in range(5)))
    report("a serial by its last 8 digits", median_ms=statistics.median(page("certificates", serial="0badc0de") for _ in range(5)))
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
