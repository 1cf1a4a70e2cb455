"""Weak and blocked keys, public suffixes, rate limits, proxies and dns-account-01."""

import base64
import hashlib
import math
import time

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from support.acme import Account, assert_problem, identifier, jws, order_for, revocation
from support.cli import Cli
from support.clients import certbot_issue
from support.keys import DER, Key
from support.peers import localhost_identity, nginx
from support.tools import b64, free_port

SMALL_PRIMES = [n for n in range(2, 10000) if all(n % d for d in range(2, math.isqrt(n) + 1))]


def prime_from(start, step=2):
    while any(start % prime == 0 for prime in SMALL_PRIMES) or pow(2, start - 1, start) != 1:
        start += step
    return start


def roca_prime(power):
    product = math.prod(SMALL_PRIMES[:126])
    return prime_from((3 << 1022) // product * product + pow(65537, power, product), product)


@pytest.mark.parametrize("factors, detail", [
    (lambda: (9973, (1 << 2040) + 1), "small factor"), (lambda: (2, (1 << 2047) + 1), "even"),
    (lambda: (prime_from((3 << 1022) + 1), prime_from((3 << 1022) + (1 << 515) + 1)), "primes are so close"),
    (lambda: (roca_prime(12345), roca_prime(67891)), "ROCA"),
])
@pytest.mark.shares_ca
def test_weak_keys(account, factors, detail):
    spki = rsa.RSAPublicNumbers(65537, math.prod(factors())).public_key().public_bytes(DER, serialization.PublicFormat.SubjectPublicKeyInfo)
    account.refused("new-order", order_for("a.test", popKey=b64(spki)), "badPublicKey", detail)


def assert_refused_everywhere(ca, account, key, detail):
    Account(ca, key).refused("new-account", {}, "badPublicKey", detail)
    account.refused("key-change", jws(key, {"jwk": key.jwk, "url": ca.url("key-change")}, {"account": account.url}), "badPublicKey", detail)
    account.refused(account.ready("a.test").finalize, {"csr": b64(key.csr(["a.test"]))}, "badCSR", detail)
    account.refused("new-order", order_for("a.test", popKey=b64(key.spki)), "badPublicKey", detail)


def test_a_weak_key_is_refused_everywhere(ca, account):
    p, q = prime_from((3 << 1022) + 1), prime_from((3 << 1022) + (1 << 100) + 1)
    d = pow(65537, -1, (p - 1) * (q - 1))
    key = Key("rsa2048", native=rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p), rsa.RSAPublicNumbers(65537, p * q)).private_key())
    assert_refused_everywhere(ca, account, key, "primes are so close")


@pytest.mark.parametrize("by_key", [False, True])
def test_a_key_that_its_holder_revoked_is_refused_everywhere(ca, account, by_key):
    key = Key()
    proved = account.validate(account.prove(account.proof_order("pk-01", key, "a.test"), key))
    (Account(ca, key) if by_key else account).ok("revoke-cert", revocation(account.issue("a.test", key=key), reason=1))
    assert_refused_everywhere(ca, account, key, "revoked as compromised")
    account.refused(proved.finalize, {}, "badPublicKey", "revoked as compromised")


def test_only_the_holder_blocks_a_key(ca, account):
    key, other = Key(), ca.account()
    other.ready("a.test")
    other.ok("revoke-cert", revocation(account.issue("a.test", key=key), reason=1))
    account.ok("revoke-cert", revocation(account.issue("a.test", key=key), reason=4))
    last = account.issue("a.test", key=key)
    twin = ca.account(key)
    account.ok("revoke-cert", revocation(last, reason=1))
    twin.refused(twin.url, None, "unauthorized", "deactivated", 401)


def test_wildcards_under_public_suffixes(account):
    for name in ("*.com", "*.co.uk", "*.github.io", "*.test"):
        account.refused("new-order", order_for(name), "rejectedIdentifier", "public suffix")
    account.order("*.example.co.uk")


def test_retry_after_is_true(make_ca):
    account = make_ca(rate_limits={"orders_per_account": "1/2s", "orders_per_address": "1/4s"}).account()
    account.order("a.test")
    wait = int(account.refused("new-order", order_for("a.test"), "rateLimited", "orders_per_address of 1/4s", 429).headers["Retry-After"])
    assert 1 <= wait <= 4
    time.sleep(wait)
    account.order("a.test")


def test_limits_outlast_a_restart_and_yield_to_overrides(make_ca):
    ca = make_ca(admin={}, rate_limits={"accounts_per_address": "2/1h", "orders_per_account": "1/1h"})
    first, second = ca.account(), ca.account()
    first.order("a.test")
    ca.restart()
    Account(ca).refused("new-account", {}, "rateLimited", "accounts_per_address", 429)
    Account(ca, first.key).ok("new-account", {})
    first.refused("new-authz", {"identifier": identifier("a.test")}, "rateLimited", "orders_per_account", 429)
    ca.admin.ok("PUT", f"account/{first.id}/rate-limits", rate_limits={"orders_per_account": "2/1h"})
    for account in (first, first, second):
        account.order("a.test")
    first.refused("new-order", order_for("a.test"), "rateLimited", "of 2/1h", 429)


def test_certificates_per_domain(make_ca):
    ca = make_ca(rate_limits={"certificates_per_domain": "1/1h"})
    account, other = ca.account(), ca.account()
    waiting = other.ready("c.site.test")
    account.issue("a.site.test", "b.site.test")
    other.refused(waiting.finalize, {"csr": b64(Key().csr(["c.site.test"]))}, "rateLimited", "for site.test", 429)
    other.refused("new-order", order_for("x.y.site.test"), "rateLimited", "for site.test", 429)
    other.issue("another.test")


def test_failed_validations(make_ca):
    ca = make_ca(rate_limits={"failed_validations": "2/1h"})
    account = ca.account()
    challenges = [account.challenge(account.order("a.test")) for _ in range(3)]
    assert [account.respond(challenge)["status"] for challenge in challenges[:2]] == ["invalid"] * 2
    account.refused(challenges[2]["url"], {}, "rateLimited", "failed_validations", 429)
    account.refused("new-order", order_for("a.test"), "rateLimited", "failed_validations", 429)
    account.issue("b.test")
    ca.account().issue("a.test")


@pytest.mark.parametrize("trusted, header, address", [
    ([], "192.0.2.1", "127.0.0.1"), (["127.0.0.2"], "192.0.2.1", "127.0.0.1"), (["127.0.0.0/8"], "192.0.2.9, 192.0.2.1, 127.0.0.5", "192.0.2.1"),
    (["127.0.0.1"], "192.0.2.1, nonsense", "127.0.0.1"), (["127.0.0.1"], "[2001:db8::5]:443", "2001:db8::/64"),
])
def test_whose_address_counts(make_ca, trusted, header, address):
    ca = make_ca(server={"trusted_proxies": trusted}, rate_limits={"accounts_per_address": "1/1h"})

    def register():
        return ca.post("new-account", Account(ca).sign("new-account", {}), **{"X-Forwarded-For": header})

    assert register().status == 201
    ca.refuses(register, "rateLimited", f"reached for {address};", 429)


@pytest.mark.parametrize("prefix, passed", [("/pki", ""), ("/pki", "/"), ("/ca", ""), ("/acme", "/")])
def test_behind_nginx(make_ca, stack, tmp_path, prefix, passed):
    port, identity = free_port(), localhost_identity(tmp_path)
    ca = make_ca(admin={}, server={"tls": False, "trusted_proxies": ["127.0.0.2"], "base_url": f"https://localhost:{port}{prefix}"})
    stack.enter_context(nginx(tmp_path, port, f"""
        location {prefix}/ {{
            proxy_pass http://127.0.0.1:{ca.port}{passed}; proxy_bind 127.0.0.2;
            proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
        }}"""))
    root, ca.root = ca.root, identity
    cli = Cli(ca, tmp_path)
    cli.issue("a.test", "--key-type", "ml-kem-768")
    if passed == "":
        certbot_issue(ca, tmp_path, "b.test")
    assert ca.get("/ca/root.pem").text == root.read_text()
    assert {record["address"] for record in ca.audit("account.created")} == {"127.0.0.1"}
    ca.root = root
    cli.chain()
    assert "a.test" in ca.admin.cli("cert", "list").stdout


def test_dns_account_01(ca, account, dns, cli, tmp_path):
    order = account.order("*.scoped.test")
    challenge = account.challenge(order, "dns-account-01")
    dns.add("_acme-challenge.scoped.test", "TXT", b64(account.digest(challenge)))
    assert_problem(account.respond(challenge)["error"], "dns", account.url)

    challenge = account.challenge(account.order("*.scoped.test"), "dns-account-01")
    label = base64.b32encode(hashlib.sha256(account.url.encode()).digest()[:10]).decode()
    dns.add(f"_{label}._acme-challenge.scoped.test", "TXT", b64(account.digest(challenge)))
    assert account.respond(challenge)["status"] == "valid"

    (tmp_path / "tsig").write_text(f"hmac-sha256:{dns.key_name}:{dns.secret}")
    cli.issue("scoped.test", "--dns-account", "--dns-server", dns.address, "--tsig-key-file", "tsig")
    assert [record["type"] for record in ca.audit("validation.valid")] == ["dns-account-01"] * 2


def test_abandoning_a_validation_counts_as_failing_it(make_ca):
    ca = make_ca(rate_limits={"failed_validations": "1/1h"}, validation={"attempts": 3})
    account = ca.account()
    order = account.order("a.test")
    assert ca.web and account.ok(account.challenge(order)["url"], {}).json["status"] == "processing"
    account.ok(order.authorizations[0], {"status": "deactivated"})
    account.refused("new-order", order_for("a.test"), "rateLimited", "failed_validations", 429)
