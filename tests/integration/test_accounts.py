"""RFC 8555 7.3."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.acme import Account, jws, order_for
from support.keys import Key
from support.tools import b64


@pytest.mark.shares_ca
def test_create_and_find(ca):
    stranger = Account(ca)
    stranger.refused("new-account", {"onlyReturnExisting": True}, "accountDoesNotExist", "no account has this key")
    created = stranger.ok("new-account", {"contact": ["mailto:a@example.com", "tel:+15550100"], "novel": 1}, 201)
    assert re.fullmatch(ca.url("account/") + "[0-9a-f]{32}", created.headers["Location"])
    assert created.json["status"] == "valid" and "novel" not in created.json
    assert created.json["orders"] == created.headers["Location"].replace("/account/", "/orders/")
    for payload in ({"onlyReturnExisting": True}, {"contact": ["nonsense"]}):
        found = stranger.ok("new-account", payload)
        assert (found.json, found.headers["Location"]) == (created.json, created.headers["Location"])


def test_one_key_makes_one_account_in_a_race(ca):
    stranger = Account(ca)
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: stranger.post("new-account", {}), range(8)))
    assert sorted(answer.status for answer in answers) == [200] * 7 + [201]
    assert len({answer.headers["Location"] for answer in answers}) == 1


@pytest.mark.parametrize("contact, detail", [
    ("a@example.com", "must be a URI"), ("mailto:a@example.com?subject=x", "header fields"),
    ("mailto:a@example.com,b@example.com", "only one address"), ("MAILTO:nobody", "not an e-mail address"),
    ("mailto:a@example.com\r\nBcc: b", "printable"), ("x:" + "y" * 400, "limit of 320"),
])
@pytest.mark.shares_ca
def test_invalid_contact(ca, account, contact, detail):
    Account(ca).refused("new-account", {"contact": [contact]}, "invalidContact", detail)
    account.refused(account.url, {"contact": [contact]}, "invalidContact", detail)


@pytest.mark.shares_ca
def test_update(account):
    account.refused(account.url, {"contact": ["tel:1"] * 11}, "malformed", "limit of 10 contacts")
    hostile = ["x:'\");DROP--<b>\\"]
    assert account.ok(account.url, {"contact": hostile, "status": "revoked", "orders": "x"}).json["status"] == "valid"
    assert account.ok(account.url, {}).json["contact"] == account.get(account.url)["contact"] == hostile
    assert account.ok(account.url, {"contact": []}).json["contact"] == []


@pytest.mark.shares_ca
def test_resources_of_another_account(ca, account):
    order = account.ready("a.test")
    pending = account.order("b.test")
    other = ca.account()
    for url, payload in [
        (account.url, None), (account.url, {"status": "deactivated"}), (account.get(account.url)["orders"], None),
        (order.url, None), (order.finalize, {"csr": b64(Key().csr(["a.test"]))}), (order.authorizations[0], None),
        (order.authorizations[0], {"status": "deactivated"}), (account.challenge(pending)["url"], {}),
    ]:
        other.refused(url, payload, "unauthorized", "another account", 403)
    account.finalize(order, Key().csr(["a.test"]))
    other.refused(account.get(order.url)["certificate"], None, "unauthorized", "another account", 403)


def test_terms_of_service(make_ca):
    ca = make_ca(server={"terms_of_service": "https://example.com/terms"})
    assert ca.get("directory").json["meta"]["termsOfService"] == "https://example.com/terms"
    for payload in ({}, {"termsOfServiceAgreed": False}):
        Account(ca).refused("new-account", payload, "malformed", "termsOfServiceAgreed must be true")
    account = ca.account(termsOfServiceAgreed=True)
    assert account.ok(account.url, {"termsOfServiceAgreed": False}).json["termsOfServiceAgreed"] is True


def test_deactivation(ca, account):
    chain = account.issue("a.test")
    order = account.ready("a.test")
    assert account.ok(account.url, {"status": "deactivated"}).json["status"] == "deactivated"
    for url, payload in [(account.url, None), (account.url, {"status": "valid"}), ("new-order", order_for("a.test")),
                         (order.finalize, {"csr": b64(Key().csr(["a.test"]))})]:
        account.refused(url, payload, "unauthorized", "the account is deactivated", 401)
    Account(ca, account.key).refused("new-account", {}, "unauthorized", "the account is deactivated", 401)
    assert sorted(ca.sql("SELECT status FROM orders")) == [("invalid",), ("valid",)]
    assert ca.revocation_of(chain) is None


def key_change(account, key, header=(), **changes):
    payload = {"account": account.url, "oldKey": account.key.jwk, **changes}
    return jws(key, {"jwk": key.jwk, "url": account.ca.url("key-change"), **dict(header)},
               {name: value for name, value in payload.items() if value is not None})


@pytest.mark.parametrize("changes", [{}, {"oldKey": None}])
@pytest.mark.shares_ca
def test_rollover(ca, account, changes):
    order = account.order("a.test")
    old, new = account.key, Key("ed25519")
    account.ok("key-change", key_change(account, new, **changes))
    account.refused(account.url, None, "badPublicKey", "does not go with")
    Account(ca, old).refused("new-account", {"onlyReturnExisting": True}, "accountDoesNotExist", "no account")
    account.key = new
    account.finalize(account.validate(order), Key().csr(["a.test"]))


@pytest.mark.shares_ca
def test_rollover_refusals(ca, account):
    other, new = ca.account(), Key()
    for inner, detail in [
        (key_change(account, new, oldKey=new.jwk), '"oldKey" is not'),
        (jws(new, {"jwk": new.jwk, "url": ca.url("key-change")}, {"account": other.url}), '"account" is not'),
        (key_change(account, new, {"url": ca.url("new-order")}), "url must be that of the outer"),
        (key_change(account, new, {"nonce": ca.nonce()}), "must not have a nonce"),
        (key_change(account, new, {"jwk": None, "kid": other.url}), '"jwk" is missing'),
        (key_change(account, new, {"jwk": Key().jwk}), "does not verify"),
        ({}, "inner JWS"),
    ]:
        account.refused("key-change", inner, "malformed", detail)
    for holder in (other, account):
        answer = account.refused("key-change", key_change(account, holder.key), "malformed", "already has the new key", 409)
        assert answer.headers["Location"] == holder.url


def test_orders_are_listed_in_pages(account):
    expected = {account.order(f"n{number}.test").url for number in range(105)}
    account.ok(account.order("gone.test").authorizations[0], {"status": "deactivated"})
    url = account.get(account.url)["orders"]
    first = account.ok(url)
    second = account.ok(re.search(r'<([^>]+)>;rel="next"', first.links)[1])
    assert (len(first.json["orders"]), len(second.json["orders"]), "next" in second.links) == (100, 5, False)
    assert set(first.json["orders"] + second.json["orders"]) == expected
    account.refused(url + "?cursor=x", None, "malformed", "cursor")
