"""RFC 8555 section 6: requests, nonces and errors."""

import json
import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.acme import Account, order_for
from support.keys import ML_DSA, Key
from support.tools import b64


@pytest.mark.shares_ca
def test_directory(ca):
    answer = ca.request("GET", "directory", headers={"Host": "elsewhere.test"})
    for name in ("newNonce", "newAccount", "newOrder", "newAuthz", "revokeCert", "keyChange"):
        assert answer.json[name].startswith(ca.base + "/acme/")
    assert answer.headers["Access-Control-Allow-Origin"] == "*"
    assert "Replay-Nonce" in answer.headers["Access-Control-Expose-Headers"]
    assert ca.account().get("directory") == answer.json


@pytest.mark.shares_ca
def test_new_nonce(ca, account):
    for answer, status in ((ca.request("HEAD", "new-nonce"), 200), (ca.get("new-nonce"), 204), (account.post("new-nonce"), 204)):
        assert (answer.status, answer.content, answer.headers["Cache-Control"]) == (status, b"", "no-store")
        assert re.fullmatch(r"[\w-]{22}", answer.headers["Replay-Nonce"])
        assert answer.links == f'<{ca.directory}>;rel="index"'


@pytest.mark.shares_ca
def test_preflight(ca):
    answer = ca.request("OPTIONS", "new-order")
    assert answer.status == 204 and answer.headers["Access-Control-Allow-Methods"] == "POST"
    assert "Content-Type" in answer.headers["Access-Control-Allow-Headers"]


@pytest.mark.parametrize("kind, alg", [
    ("p256", None), ("p384", None), ("p521", None), ("rsa2048", "RS256"), ("rsa2048", "PS256"), ("ed25519", None),
    *((kind, None) for kind in ML_DSA)])
@pytest.mark.shares_ca
def test_every_algorithm_gets_a_certificate(ca, kind, alg):
    account = ca.account(Key(kind, alg))
    assert account.get(account.url)["key"] == account.key.jwk
    account.issue("a.test")


@pytest.mark.shares_ca
def test_get_is_not_allowed(ca, account):
    order = account.order("a.test")
    for url in (account.url, order.url, order.authorizations[0], order.finalize, "new-account"):
        answer = ca.refuses(lambda: ca.get(url), "malformed", "takes POST", 405)
        assert answer.headers["Allow"] == "POST"


@pytest.mark.shares_ca
def test_unknown_resources(ca, account):
    for target in ("nothing", "order/1", "authz/1", "cert/1", "challenge/1/http-01", "order/%00'"):
        account.refused(target, None, "malformed", "there is no such", 404)


@pytest.mark.shares_ca
def test_content_type(ca, account):
    for accepted in ("application/jose+json; charset=utf-8", "Application/JOSE+JSON"):
        assert ca.post(account.url, account.sign(account.url), accepted).status == 200
    ca.refuses(lambda: ca.post(account.url, account.sign(account.url), "application/json"), "malformed", "application/jose+json", 415)


def test_nonces(ca, account):
    body = account.sign("new-order", order_for("a.test"))
    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(lambda _: ca.post("new-order", body).status, range(8))) == [201] + [400] * 7
    answer = ca.refuses(lambda: ca.post("new-order", body), "badNonce", "has been used")
    assert account.post(account.url, nonce=answer.headers["Replay-Nonce"]).status == 200
    account.refused(account.url, None, "badNonce", "missing", nonce=None)
    for unknown in (b64(bytes(16)), "abcde"):
        account.refused(account.url, None, "badNonce", "unknown", nonce=unknown)
    account.refused(account.url, None, "malformed", "not base64url", nonce="a+b")


def test_nonce_is_spent_by_a_refused_request_and_by_a_restart(ca, account):
    spent, old = ca.nonce(), ca.nonce()
    account.refused(account.url, None, "unauthorized", "was sent to", 401, nonce=spent, url=ca.url("new-order"))
    account.refused(account.url, None, "badNonce", "has been used", nonce=spent)
    ca.restart()
    account.refused(account.url, None, "badNonce", "unknown", nonce=old)


@pytest.mark.parametrize("alg", ["none", "HS256", "RS1", ""])
@pytest.mark.shares_ca
def test_unsupported_algorithm(account, alg):
    answer = account.refused(account.url, None, "badSignatureAlgorithm", "not supported", alg=alg)
    assert {"ES256", "ES384", "ES512", "RS256", "PS256", "EdDSA"} <= set(answer.json["algorithms"])


@pytest.mark.shares_ca
def test_header_rules(ca, account):
    def refused(kind, detail, **header):
        account.refused("new-order", order_for("a.test"), kind, detail, **header)

    refused("malformed", "exactly one of", jwk=account.key.jwk)
    refused("malformed", "exactly one of", kid=None)
    refused("malformed", 'with "kid", not "jwk"', kid=None, jwk=account.key.jwk)
    refused("malformed", '"url" is missing', url=None)
    refused("malformed", '"alg" is missing', alg=None)
    refused("malformed", '"kid" must be a string', kid=7)
    refused("malformed", '"crit" or "b64"', b64=False, crit=["b64"])
    refused("badPublicKey", "does not go with", alg="ES384")
    refused("accountDoesNotExist", "no account at", kid=ca.url("account/" + "0" * 32))
    refused("accountDoesNotExist", "no account at", kid=account.url.replace("localhost", "other.test"))
    refused("malformed", "does not verify", kid=ca.account().url)
    account.refused("new-account", {}, "malformed", 'with "jwk", not "kid"')


@pytest.mark.parametrize("change, detail", [
    (lambda body: {**body, "header": {}}, "unprotected header"),
    (lambda body: {**body, "signatures": []}, "flattened"),
    (lambda body: {**body, "payload": None}, '"payload" is missing'),
    (lambda body: {**body, "payload": b64("{ }")}, "does not verify"),
    (lambda body: {**body, "signature": ""}, "does not verify"),
    (lambda body: {**body, "signature": b64(bytes(64))}, "does not verify"),
    (lambda body: {**body, "signature": body["signature"] + "=="}, "padding"),
    (lambda body: {**body, "protected": b64("[]")}, "must be a JSON object"),
    (lambda body: ".".join(body.values()).encode(), "not JSON"),
    (lambda body: json.dumps(body).encode() + b"x", "not JSON"),
    (lambda body: json.dumps(body)[:-1].encode() + b', "payload": ""}', '"payload" twice'),
    (lambda body: b"", "is empty"),
    (lambda body: b'{"a": "\xff"}', "not JSON"),
    (lambda body: b"[" * 5000, "limit of 16 levels"),
])
@pytest.mark.shares_ca
def test_broken_jws(ca, account, change, detail):
    ca.refuses(lambda: ca.post(account.url, change(account.sign(account.url, {}))), "malformed", detail)


@pytest.mark.parametrize("kind, change, detail", [
    ("rsa1024", {}, "length 1024 is below the required minimum of 2048"),
    ("rsa2048", {"e": "Aw"}, "exponent"),
    ("p256", {"x": b64(bytes(32))}, "not an uncompressed point"),
    ("p256", {"x": b64(bytes(31))}, "32 bytes each"),
    ("p256", {"crv": "secp256k1"}, "not supported"),
    ("p256", {"d": "AA"}, "private key"),
    ("p256", {"kty": "oct"}, "not supported"),
    ("ed25519", {"crv": "Ed448"}, "not supported"),
    ("ed25519", {"x": b64(b"\1" + bytes(31))}, "small order"),
    ("ml-dsa-44", {"alg": None}, '"alg" is missing'),
    ("ml-dsa-44", {"alg": "ML-DSA-65"}, "have 1952 bytes"),
    ("ml-dsa-44", {"priv": "AA"}, "private key"),
])
@pytest.mark.shares_ca
def test_bad_account_key(ca, kind, change, detail):
    stranger = Account(ca, Key(kind))
    stranger.refused("new-account", {}, "badPublicKey", detail, jwk={**stranger.key.jwk, **change})


def test_size_limits(ca, account):
    ca.refuses(lambda: ca.post("new-order", b"x" * 2_000_000), "malformed", "limit of 262144 bytes", 413)
    ca.refuses(lambda: ca.post("new-order", b"{}", Filler="x" * 20_000), "malformed", "limit of 16384 bytes", 431)
    account.refused("new-order", order_for("a.test", filler="x" * 66_000), "malformed", "limit of 65536 bytes", 413)


def read_all(connection):
    return b"".join(iter(lambda: connection.recv(65536), b""))


def test_http_framing(ca, account):
    body = json.dumps(account.sign("new-order", order_for("a.test"))).encode()
    with ca.connect() as connection:
        connection.sendall(b"POST /acme/new-order HTTP/1.1\r\nHost: x\r\nContent-Type: application/jose+json\r\n"
                           b"Transfer-Encoding: chunked\r\nExpect: 100-continue\r\n\r\n")
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(b"%x\r\n%s\r\n0\r\n\r\nGET /healthz HTTP/1.0\r\n\r\n" % (len(body), body))
        assert re.findall(rb"HTTP/1.1 (\d+)", read_all(connection)) == [b"201", b"200"]
    for garbage in (b"\0\1\2\r\n\r\n", b"POST / HTTP/1.1\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n"):
        with ca.connect() as connection:
            connection.sendall(garbage)
            assert read_all(connection).startswith(b"HTTP/1.1 400")


def test_json_is_laid_out_for_sed(account):
    text = account.ok("new-order", order_for("a.test"), 201).text
    assert text == json.dumps(json.loads(text), indent=2)


def test_values_of_the_wrong_kind_never_fail_the_server(ca, account):
    order = account.ready("a.test")
    pending = account.proof_order("pk-01", Key(), "b.test")
    targets = {
        "new-order": ["identifiers", "notBefore", "notAfter", "popKey", "profile"], "new-authz": ["identifier"],
        account.url: ["contact", "status"], order.finalize: ["csr"], order.authorizations[0]: ["status"],
        "revoke-cert": ["certificate", "reason"], "key-change": ["protected", "payload", "signature"],
        account.challenge(pending, "pk-01")["url"]: ["proof"],
    }
    values = [None, True, -1, 1e400, 2**70, "", "\0", "é" * 300, "MAA", [], [None], [[]], {}, [{}], [{"type": 1}],
              [{"type": "dns", "value": []}], {"type": "dns", "value": "\ud7ff"}, [{"type": "dns", "value": "c.test"}]]
    chooser = random.Random(1)
    for target, fields in targets.items():
        for _ in range(60):
            answer = account.post(target, {field: chooser.choice(values) for field in fields if chooser.random() < 0.7})
            assert answer.status < 500, answer.text
