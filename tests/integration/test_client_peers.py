"""The client against Pebble, and against CAs that misbehave."""

import json
import re
import time

import pytest
from support.cli import Cli
from support.keys import Key, names_of
from support.peers import Meddler, Pebble
from support.tools import b64, unb64


def test_pebble(stack, tmp_path, dns):
    cli = Cli(stack.enter_context(Pebble(tmp_path, dns)), tmp_path)
    (tmp_path / "tsig").write_text(f"hmac-sha256:{dns.key_name}:{dns.secret}")
    cli.issue("a.test", "127.0.0.1", "--agree-tos", "--contact", "a@example.com")
    assert names_of(cli.chain()) == ["127.0.0.1", "a.test"]
    cli.issue("b.test", "--tls-alpn", "--key-type", "rsa2048")
    cli.account("rollover")
    cli.account("update", "--contact", "b@example.com")
    cli.issue("*.pebble.test", "--dns-server", dns.address, "--tsig-key-file", "tsig")
    cli.run("renew", "--force")
    assert names_of(cli.chain()) == ["*.pebble.test"]
    cli.run("revoke", cli.out)
    assert "using a CSR" in cli.issue("a.test", "--proof", "pop-01").stderr
    cli.run("revoke", cli.out, "--key", cli.out / "key.pem")
    assert "cannot certify an ML-KEM key" in cli.issue("a.test", "--key-type", "ml-kem-768", status=3).stderr
    assert "(connection)" in cli.issue("127.0.0.2", status=3).stderr
    cli.account("deactivate", "--yes")


def test_binding_with_pebble(stack, tmp_path, dns):
    secret = b64(bytes(range(32)))
    cli = Cli(stack.enter_context(Pebble(tmp_path, dns, externalAccountBindingRequired=True, externalAccountMACKeys={"one": secret})), tmp_path)
    assert "--eab-kid" in cli.account("create", "--agree-tos", status=3)["error"]["message"]
    cli.account("create", "--agree-tos", "--eab-kid", "one", "--eab-hmac-key", b64(bytes(32)), status=3)
    (tmp_path / "hmac").write_text(secret + "=\n")
    assert cli.account("create", "--agree-tos", "--eab-kid", "one", "--eab-hmac-key-file", "hmac")["status"] == "valid"


@pytest.fixture
def meddler(make_ca, stack):
    return stack.enter_context(Meddler(make_ca(start=False)))


@pytest.fixture
def cli(meddler, tmp_path):
    made = Cli(meddler.ca, tmp_path)
    made.server[-1] = meddler.root
    return made


def payloads(meddler, ending):
    return [json.loads(unb64(body["payload"])) for path, body in meddler.posted if path.endswith(ending)]


@pytest.mark.parametrize("proof", ["pk-01", "pop-01"])
@pytest.mark.parametrize("field", ["popKey", "key"])
def test_a_server_that_ignores_pop_key(cli, meddler, proof, field):
    meddler.after = lambda path, body: body.replace(f'"{field}": "', '"ignored": "')
    error = cli.issue("a.test", "--key-type", "ml-kem-768", "--proof", proof, status=3).stderr
    assert "cannot certify an ML-KEM key" in error and "ignored the popKey" in error
    assert "using a CSR" in cli.issue("a.test", "--proof", proof).stderr
    assert ["popKey" in payload for payload in payloads(meddler, "new-order")] == [True, True, False]
    assert [list(payload) for payload in payloads(meddler, "finalize")] == [["csr"]]
    cli.chain()


def test_a_server_that_knows_only_pk_01_and_does_not_say_so(cli, meddler):
    cli.ca.restart(pop={"challenges": ["pk-01"]})
    meddler.after = lambda path, body: body.replace("popChallenges", "unknown")
    cli.issue("a.test", "--key-type", "ml-kem-768")
    assert [len(payload["identifiers"]) for payload in payloads(meddler, "new-order")] == [2, 1]


def busy(status, seconds):
    problem = {"type": "urn:ietf:params:acme:error:rateLimited", "detail": "later \x1b[31m"}
    return status, {"Content-Type": "application/problem+json", "Retry-After": seconds}, json.dumps(problem)


def test_retry_after(cli, meddler):
    pages, times = [busy(429, 1), (502, {}, "<html>")], []
    meddler.before = lambda path: path.endswith("new-order") and (times.append(time.monotonic()) or pages) and pages.pop(0)
    cli.issue("a.test")
    assert len(times) == 3 and times[1] - times[0] >= 1
    meddler.before = lambda path: path.endswith("new-order") and busy(429, 3600)
    result = cli.issue("a.test", "--json", status=4)
    assert json.loads(result.stdout)["error"]["retry_after"] == 3600 and "\x1b" not in result.stderr


@pytest.mark.parametrize("ending", ["pk-01", "finalize"])
def test_an_answer_that_is_lost(cli, meddler, ending):
    lost = []
    meddler.after = lambda path, body: lost.append(path) if path.endswith(ending) and not lost else body
    cli.issue("a.test", "--proof", "pk-01")
    assert lost and cli.ca.issued() == 1


def test_a_certificate_that_is_not_the_one_ordered(cli, meddler, tmp_path):
    (tmp_path / "my.key").write_bytes(Key().pem)
    cli.issue("a.test", "--key", "my.key")
    first = cli.chain()
    for name, options, chain, message in [
        ("a.test", [], first, "for another key"), ("b.test", ["--key", "my.key"], first, "not for the names ordered"),
        ("a.test", ["--key", "my.key"], first + Key().pem.decode(), "holds a private key"), ("a.test", [], "<html>", "no CERTIFICATE"),
        ("a.test", ["--key", "my.key"], first + first.replace("CERTIFICATE", "CERTIFICATE REQUEST"), "block that is not a certificate"),
    ]:
        meddler.after = lambda path, body: chain if "/cert/" in path else body
        assert message in cli.issue(name, *options, status=3).stderr and cli.chain() == first


@pytest.mark.parametrize("pattern, replacement, message", [
    (r'"token": "', '"token": "../../', "token is not base64url"), (r'"value": "a.test"', '"value": "other.test"', "was not ordered"),
    (r'"challenge_ciphertext": "....', '"challenge_ciphertext": "', "has 1085 bytes"),
    (r'"challenge_ciphertext"', '"kdf_version": 2, "challenge_ciphertext"', "kdf_version 2"),
    (r'"challenge_ciphertext"', '"popNonce": "AAAA", "challenge_ciphertext"', "not the other"), (r"^\{", "[", "not JSON"),
])
def test_a_wrong_authorization(cli, meddler, pattern, replacement, message):
    meddler.after = lambda path, body: re.sub(pattern, replacement, body) if "/authz/" in path else body
    assert message in cli.issue("a.test", "--key-type", "ml-kem-768", status=3).stderr and not cli.out.exists()
