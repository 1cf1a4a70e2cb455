"""What a certificate costs."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cryptography.hazmat.primitives import hashes
from cryptography.x509 import OCSPNonce, ocsp
from harness import load, memory, pipeline, report
from support.cli import Cli
from support.cluster import start_cluster
from support.keys import DER
from support.keys import load as read_certificate
from support.pki import issuer_pem
from support.postgres import Postgres


def peers(lab):
    """Each on a fresh server, at several concurrencies."""
    best = {}
    for name, choices in (("pebble", (4, 8, 16)), ("caddy", (4, 16)), ("cairn", (16, 64))):
        runs = []
        for clients in choices:
            server = getattr(lab, name)()
            runs.append(report(f"{name}, {clients} clients", **load(server, clients)))
            server.process.terminate()
            server.process.wait()
        runs = [each for each in runs if each["certificates"]]
        best[name] = max(each["per_second"] for each in runs), min(each["server_cpu_ms"] for each in runs)
    for name in ("pebble", "caddy"):
        report(f"cairn against {name}, each at its best", times_the_rate=best["cairn"][0] / best[name][0], times_less_cpu=best[name][1] / best["cairn"][1])


def cairn(lab):
    report("1 client", **load(lab.cairn(), 1, seconds=4))
    by_csr = report("64 clients", **load(lab.cairn(), 64))
    for dialect in ("pk-01", "pop-01"):
        by_proof = report(f"64 clients, ML-KEM-768 by {dialect}", **load(lab.cairn(), 64, "--key-type", "ml-kem-768", "--proof", dialect))
        report("by proof against by CSR", cpu_ratio=by_proof["server_cpu_ms"] / by_csr["server_cpu_ms"])
    report("256 clients", **load(lab.cairn(), 256))
    report("64 clients, new TLS and account each time", **load(lab.cairn(), 64, "--fresh-clients"))
    post_quantum = lab.cairn(issuers={"pq": {"key_type": "ml-dsa-65", "root": "pq"}}, profiles={"default": {"issuer": "pq"}})
    report("64 clients, ML-DSA-65 issuer", **load(post_quantum, 64))


def postgresql(lab):
    """The CPU is the nodes' alone. The database and HAProxy share their cores."""
    server = lab.stack.enter_context(Postgres(durable=True))
    report("1 node, 64 clients", **load(lab.cairn(database={"url": server.create()}), 64))
    nodes = start_cluster(lab.cairn, lab.stack, server.create())
    report("2 nodes, TLS in HAProxy, 64 clients", **load(nodes[0], 64, processes=[node.process.pid for node in nodes]))


def issue(ca, folder):
    """By the command, with the system's resolver. Returns the seconds, and the chain."""
    cli, start = Cli(ca, folder), time.monotonic()
    cli.issue("localhost", "--key-type", "ml-kem-768")
    return time.monotonic() - start, (cli.out / "fullchain.pem").read_text()


def command(lab):
    ca = lab.cairn(validation={"resolvers": []})
    report("at rest", resident_mib=memory(ca.process, "VmRSS"))
    report("cairn issue, ML-KEM-768, new account", median_s=statistics.median(issue(ca, lab.folder())[0] for _ in range(11)))


def status(lab):
    ca = lab.cairn(validation={"resolvers": []})
    chain = issue(ca, lab.folder())[1]
    plain = ocsp.OCSPRequestBuilder().add_certificate(read_certificate(chain), read_certificate(issuer_pem(chain)), hashes.SHA1())

    def ask(body):
        request = b"POST /ca/ocsp HTTP/1.1\r\nContent-Type: application/ocsp-request\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
        return pipeline(ca.port, request, bytes.fromhex("06092b0601050507300101"), 4000)  # The type of a successful answer.

    def cpu():
        return sum(map(int, Path(f"/proc/{ca.process.pid}/stat").read_text().split()[13:15])) / 100

    for label, builder in (("OCSP, signature reused", plain), ("OCSP, signed for a nonce", plain.add_extension(OCSPNonce(bytes(16)), False))):
        start, before = time.monotonic(), cpu()
        with ThreadPoolExecutor(4) as pool:
            count = sum(pool.map(ask, [builder.build().public_bytes(DER)] * 4))
        report(label, per_second=count / (time.monotonic() - start), server_cpu_ms=(cpu() - before) * 1000 / count)


BENCHMARKS = [peers, cairn, postgresql, command, status]
