"""No account's key is certified (RFC 8555 11.1), and accounts are found by their keys."""

import json

import pytest
from support.acme import POP, assert_problem, jws, order_for
from support.delegation import GET, delegate, template
from support.draft04 import Client
from support.keys import Key
from support.recovery import recoverable
from support.tools import b64

TAKEN = "must not be an account's key"
BAD_KEY = {"pk-01": "badPublicKey", "pop-01": "badPopKey"}


@pytest.fixture
def ca(make_ca):
    return make_ca(
        admin={},
        server={"delegation_enabled": True},
        legacy={"enabled": True},
        recovery={"by_mac": True},
    )


@pytest.fixture(params=["valid", "deactivated"])
def taken(ca, request):
    """Another account's key."""
    other = ca.account()
    if request.param == "deactivated":
        other.ok(other.url, {"status": "deactivated"})
    return other.key


def roll_over(account, key):
    header = {"jwk": key.jwk, "url": account.ca.url("key-change")}
    account.ok("key-change", jws(key, header, {"account": account.url}))
    account.key = key


@pytest.mark.shares_ca
def test_in_a_csr(account, taken):
    order = account.ready("a.test")
    account.refused(order.finalize, {"csr": b64(taken.csr(["a.test"]))}, "badCSR", TAKEN)
    account.finalize(order, Key().csr(["a.test"]))


@pytest.mark.parametrize("dialect", BAD_KEY)
@pytest.mark.shares_ca
def test_as_a_pop_key(account, taken, dialect):
    names = ["a.test", POP] if dialect == "pop-01" else ["a.test"]
    account.refused("new-order", order_for(*names, popKey=b64(taken.spki)), BAD_KEY[dialect], TAKEN)


@pytest.mark.parametrize("dialect", BAD_KEY)
@pytest.mark.shares_ca
def test_a_key_that_an_account_took_after_it_was_proved(ca, account, dialect):
    key = Key()
    order = account.validate(account.prove(account.proof_order(dialect, key, "a.test"), key))
    roll_over(ca.account(), key)
    account.refused(order.finalize, {}, BAD_KEY[dialect], TAKEN)


@pytest.mark.shares_ca
def test_in_the_2015_protocol(ca, taken):
    client = Client(ca).register()
    client.by_http(client.authorize("a.test")[1])
    client.refused(400, "badCSR", TAKEN, "new-cert", csr=b64(taken.csr(["a.test"])))


@pytest.mark.parametrize("forwarded", [False, True])
def test_under_a_delegation(ca, make_front, forwarded):
    front = make_front(ca) if forwarded else ca
    account, csr = front.account(), front.account().key.csr(["a.test"])
    made = delegate(account, template("a.test"), **({"upstream": "up"} if forwarded else {}))
    order = account.order("a.test", delegation=made["url"], **GET)
    answer = account.post(order.finalize, {"csr": b64(csr)})
    assert answer.status in (400, 403), answer.text
    assert_problem(answer.json, "badCSR", TAKEN)
    assert account.status(order) == "ready" and ca.issued() == 0


def found(ca, key, **filters):
    return [
        each["id"] for each in ca.admin.search("accounts", thumbprint=key.thumbprint, **filters)
    ]


def test_searching_by_thumbprint(ca):
    accounts = [
        ca.account(Key(kind)) for kind in ("p256", "p521", "rsa2048", "ed25519", "ml-dsa-44")
    ]
    for account in accounts:
        assert ca.admin.ok("GET", "account/" + account.id)["thumbprint"] == account.key.thumbprint
        assert found(ca, account.key) == [account.id]
    first = accounts[0]
    assert found(ca, Key()) == found(ca, first.key, status="deactivated") == []
    first.ok(first.url, {"status": "deactivated"})
    assert found(ca, first.key, status="deactivated") == [first.id]

    # A thumbprint may begin with a hyphen.
    listed = ca.admin.cli("account", "list", "--thumbprint=" + first.key.thumbprint, "--json")
    (item,) = json.loads(listed.stdout)["items"]
    assert (item["id"], item["thumbprint"]) == (first.id, first.key.thumbprint)


def test_the_thumbprint_follows_the_key(ca):
    account, recover = recoverable(ca)
    first = account.key
    roll_over(account, Key("ed25519"))
    assert (found(ca, first), found(ca, account.key)) == ([], [account.id])
    heir = recover()
    assert (found(ca, account.key), found(ca, heir.key)) == ([], [account.id])
    assert ca.admin.ok("GET", "account/" + account.id)["thumbprint"] == heir.key.thumbprint


def test_a_value_that_is_no_thumbprint(ca, account):
    good = account.key.thumbprint
    assert found(ca, account.key) == [account.id]
    for value in ("x", good[:-3], good + "AAAA", "!" * 43, "0" * 64):
        ca.admin.refused("GET", "accounts", '"thumbprint"', thumbprint=value)
