"""External account binding, and changed terms of service."""

import hmac
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.acme import Account, identifier, order_for
from support.cli import Cli
from support.clients import certbot_issue, lego
from support.keys import Key
from support.tools import b64, unb64


@pytest.fixture
def ca(make_ca):
    return make_ca(admin={}, server={"external_account_required": True}, profiles={"internal": {"require_account_grant": True}})


def new_key(ca, **fields):
    return ca.admin.ok("POST", "eab", status=201, **fields)


def bound(account, key, jwk=None, **header):
    header = {"alg": "HS256", "kid": key["kid"], "url": account.ca.url("new-account"), **header}
    head, body = b64(json.dumps(header)), b64(json.dumps(jwk or account.key.jwk))
    mac = hmac.digest(unb64(key["hmac_key_b64u"]), f"{head}.{body}".encode(), "sha" + header["alg"][2:])
    return {"externalAccountBinding": {"protected": head, "payload": body, "signature": b64(mac)}}


@pytest.mark.parametrize("alg", ["HS256", "HS384", "HS512"])
def test_a_key_makes_one_account_with_its_grants(ca, alg):
    key = new_key(ca, kid="key/1", hmac_key_b64u=b64(bytes(range(64))), profile_grants=["internal"])
    account, late = Account(ca), Account(ca)
    payload = bound(account, key, alg=alg)
    account.register(**payload).issue("a.test", profile="internal")
    assert account.get(account.url)["externalAccountBinding"] == payload["externalAccountBinding"]
    late.refused("new-account", bound(late, key), "unauthorized", "has been used", 403)
    for again in ({}, payload, {"externalAccountBinding": 1}):
        assert Account(ca, account.key).ok("new-account", again).headers["Location"] == account.url
    shown = ca.admin.ok("GET", "eab/key%2F1")
    assert (shown["status"], shown["uses"]) == ("used", 1)
    assert key["hmac_key_b64u"] not in str([shown, ca.admin.ok("GET", "eab"), ca.admin.ok("GET", "audit"), ca.log])


def test_refusals_leave_the_key_unused(ca):
    key, account = new_key(ca), Account(ca)
    assert ca.get("directory").json["meta"]["externalAccountRequired"] is True
    for payload, kind, detail, status in [
        ({}, "externalAccountRequired", "requires", 400), (bound(account, key, kid="other"), "unauthorized", "unknown, or the MAC", 403),
        (bound(account, {**key, "hmac_key_b64u": b64(bytes(32))}), "unauthorized", "unknown, or the MAC", 403),
        (bound(account, key, alg="ES256"), "malformed", "must be HS256", 400), (bound(account, key, nonce="x"), "malformed", "nonce", 400),
        (bound(account, key, url=ca.directory), "malformed", "its url", 400), (bound(account, key, Key().jwk), "malformed", "the account's key", 400),
        ({**bound(account, key), "contact": ["x"]}, "invalidContact", "URI", 400), ({"externalAccountBinding": "x"}, "malformed", "an object", 400),
    ]:
        account.refused("new-account", payload, kind, detail, status)
    account.register(**bound(account, key))


def test_of_twenty_racing_requests_one_wins(ca):
    key = new_key(ca)
    bodies = [(account := Account(ca)).sign("new-account", bound(account, key)) for _ in range(20)]
    with ThreadPoolExecutor(20) as pool:
        assert sorted(pool.map(lambda body: ca.post("new-account", body).status, bodies)) == [201] + [403] * 19
    assert len(ca.sql("SELECT id FROM accounts")) == 1


def test_multi_use_expiry_and_deletion(ca):
    ca.restart(server={"external_account_required": False})
    key = new_key(ca, multi_use=True, expires="2099-01-01T00:00:00Z")
    first, second, third = (Account(ca) for _ in range(3))
    for account in (first, second):
        account.register(**bound(account, key))
    ca.sql("UPDATE binding_keys SET expires = 1")
    third.refused("new-account", bound(third, key), "unauthorized", "expired", 403)
    ca.admin.ok("DELETE", "eab/" + key["kid"], status=204)
    third.refused("new-account", bound(third, key), "unauthorized", "unknown", 403)
    third.register()
    assert len(ca.admin.search("accounts", kid=key["kid"])) == 2


def test_a_key_confines_its_accounts(ca):
    key, account = new_key(ca, allowed_names=["*.Team.test", "127.0.0.1"]), Account(ca)
    account.register(**bound(account, key))
    ca.admin.ok("DELETE", "eab/" + key["kid"], status=204)
    account.issue("a.team.test", "127.0.0.1")
    for name in ("team.test", "127.0.0.2"):
        account.refused("new-order", order_for(name), "rejectedIdentifier", "confined")
        account.refused("new-authz", {"identifier": identifier(name)}, "rejectedIdentifier", "confined", 403)


def test_real_clients(ca, tmp_path):
    keys = [new_key(ca) for _ in range(3)]
    certbot_issue(ca, tmp_path, "a.test", "--eab-kid", keys[0]["kid"], "--eab-hmac-key=" + keys[0]["hmac_key_b64u"])
    lego(ca, tmp_path / "lego", "--eab", "--kid", keys[1]["kid"], "--hmac", keys[1]["hmac_key_b64u"], "-d", "b.test",
         "--http", "--http.port", f"127.0.0.1:{ca.http_port}", "run")
    Cli(ca, tmp_path).issue("c.test", "--eab-kid", keys[2]["kid"], "--eab-hmac-key=" + keys[2]["hmac_key_b64u"])
    assert ca.issued() == 3


def test_changed_terms(make_ca):
    ca = make_ca(server={"terms_of_service": "https://example.com/1"})
    account, other = (ca.account(termsOfServiceAgreed=True) for _ in range(2))
    terms = "https://example.com/2?a=1&b='"
    ca.restart(server={"terms_of_service": terms})
    answer = account.refused("new-order", order_for("a.test"), "userActionRequired", "have changed", 403)
    assert f'<{terms}>;rel="terms-of-service"' in answer.links
    page = answer.json["instance"]
    assert "a=1&#38;b=&#39;" in ca.get(page).text
    account.ok(account.url, {"termsOfServiceAgreed": True})
    account.refused("new-order", order_for("a.test"), "userActionRequired", "have changed", 403)
    ca.refuses(lambda: ca.request("POST", page.replace(account.id, other.id)), "malformed", "no such page", 404)
    assert ca.request("POST", page).status == 200
    account.issue("a.test")
    other.refused("new-order", order_for("a.test"), "userActionRequired", "have changed", 403)
