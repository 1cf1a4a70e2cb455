"""The load generator counts rightly. How fast anything is, is for bench/."""

import json

import pytest
from support.peers import Pebble
from support.tools import CAIRN, free_port, run


def bench(ca, dns_port, *arguments, **options):
    result = run(CAIRN, "bench", "--server", ca.directory, "--ca-file", ca.root, "--http", f"127.0.0.1:{ca.http_port}",
                 "--dns", f"127.0.0.1:{dns_port}", "--agree-tos", "--json", *arguments, **options)
    return json.loads(result.stdout), result.stderr


@pytest.mark.parametrize("arguments, accounts", [([], 8), (["--key-type", "ml-kem-768"], 8), (["--fresh-clients"], 108)])
def test_against_cairn(make_ca, arguments, accounts):
    ca = make_ca(validation={"resolvers": [f"127.0.0.1:{(port := free_port())}"]})
    figures, _ = bench(ca, port, "--clients", 8, "--count", 100, "--pid", ca.process.pid, *arguments)
    assert (figures["certificates"], figures["errors"], ca.issued(), len(ca.audit("validation.valid"))) == (100, 0, 100, 100)
    assert ca.sql("SELECT COUNT(*) FROM accounts") == [(accounts,)]
    assert 0 < figures["p50_ms"] <= figures["p99_ms"] and figures["server_cpu_ms"] > 0 and figures["server_peak_mib"] > 1


def test_against_pebble(stack, tmp_path, dns):
    figures, _ = bench(stack.enter_context(Pebble(tmp_path, dns)), free_port(), "--clients", 1, "--count", 3)
    assert (figures["certificates"], figures["errors"]) == (3, 0)


def test_errors_are_counted(make_ca):
    ca = make_ca(rate_limits={"orders_per_account": "2/1h"})
    figures, errors = bench(ca, free_port(), "--clients", 1, "--count", 5, status=4)
    assert (figures["certificates"], figures["errors"]) == (2, 3) and "rateLimited" in errors


def test_retries_are_counted(make_ca):
    ca = make_ca(rate_limits={"orders_per_account": "1/3s"})
    figures, _ = bench(ca, free_port(), "--clients", 1, "--count", 2)
    assert (figures["certificates"], figures["errors"]) == (2, 0) and figures["retries"] >= 1


def test_bad_options_are_refused_before_the_ca_is_touched(ca):
    for arguments, message in [(["--key-type", "ml-kem-768", "--proof", "csr"], "cannot sign a CSR"), (["--domain", "a b"], "--domain"),
                               (["--duration", "0s"], "at least 1s")]:
        assert message in str(bench(ca, free_port(), *arguments, status=2))
    assert ca.sql("SELECT id FROM accounts") == []
