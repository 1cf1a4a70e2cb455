"""RFC 8555 7.4 and 7.5."""

from datetime import datetime, timedelta

import pytest
from support.acme import assert_problem, identifier, order_for
from support.keys import Key, load, names_of
from support.tools import b64, eventually


def stamp(**delta):
    return (datetime.utcnow() + timedelta(**delta)).strftime("%Y-%m-%dT%H:%M:%SZ")


@pytest.mark.shares_ca
def test_every_order_answer_is_complete(account):
    order = account.ready("a.test", "B.Test", "a.test", "127.0.0.1")
    assert order.identifiers == [identifier(name) for name in ("a.test", "b.test", "127.0.0.1")]
    csr = Key().csr(["b.test", "127.0.0.1", "A.TEST"])
    answers = [account.ok(order.url), account.ok(order.finalize, {"csr": b64(csr)}), account.ok(order.url)]
    assert [order.status] + [answer.json["status"] for answer in answers] == ["pending", "ready", "valid", "valid"]
    for answer in answers:
        assert answer.headers["Location"] == order.url and "expires" in answer.json
        assert all(answer.json[name] == order.json[name] for name in ("identifiers", "authorizations", "finalize"))
    assert names_of(account.ok(answers[-1].json["certificate"]).text) == ["127.0.0.1", "a.test", "b.test"]


@pytest.mark.shares_ca
def test_challenges_suit_the_identifier(account):
    name, wildcard, address = (account.get(url) for url in account.order("a.test", "*.a.test", "::1").authorizations)
    assert "wildcard" not in name and wildcard["wildcard"] is True
    assert name["identifier"] == wildcard["identifier"] == identifier("a.test")
    offered = [{challenge["type"] for challenge in each["challenges"]} - {"dns-account-01"} for each in (name, wildcard, address)]
    assert offered == [{"http-01", "dns-01", "tls-alpn-01"}, {"dns-01"}, {"http-01", "tls-alpn-01"}]


@pytest.mark.shares_ca
def test_wildcard_needs_an_authorization_of_its_own(account):
    account.issue("wild.test")
    assert account.order("*.wild.test").status == "pending"
    assert names_of(account.issue("wild.test", "*.wild.test")) == ["*.wild.test", "wild.test"]


@pytest.mark.parametrize("kind, value, detail", [
    ("dns", "", "empty"), ("dns", "a..test", "empty label"), ("dns", "a.test.", "ends with a dot"),
    ("dns", "_a.test", 'character "_"'), ("dns", "a.test\0.b", r"\x00"), ("dns", "-a.test", "hyphen"),
    ("dns", "a.*.test", "wildcard"), ("dns", "*", "wildcard"), ("dns", "*.*.test", "wildcard"),
    ("dns", "bücher.test", "xn--"), ("dns", "xn--a.test", "IDNA"), ("dns", "a" * 64 + ".test", "limit of 63"),
    ("dns", "a." * 126 + "test", "limit of 253"), ("dns", "127.0.0.1", 'type "ip"'), ("dns", "127.1", "number"),
    ("ip", "a.test", "not an IPv4"), ("ip", "127.0.0.01", "not an IPv4"), ("ip", "::1%lo", "not an IPv4"),
    ("ip", "0:0:0:0:0:0:0:1", '"::1"'), ("ip", "::ffff:127.0.0.1", '"127.0.0.1"'),
])
@pytest.mark.shares_ca
def test_invalid_identifier(account, kind, value, detail):
    bad = {"type": kind, "value": value}
    answer = account.refused("new-order", order_for("good.test", bad), "malformed", detail)
    assert [each["identifier"] for each in answer.json["subproblems"]] == [bad] and "identifier" not in answer.json
    account.refused("new-authz", {"identifier": bad}, "malformed", detail)


@pytest.mark.shares_ca
def test_order_refusals(account):
    email = {"type": "email", "value": "a@example.com"}
    account.refused("new-order", order_for(email), "unsupportedIdentifier", '"email"')
    mixed = account.refused("new-order", order_for({"type": "uri", "value": "a:b"}, "_a.test"), "compound", "1 more")
    assert len(mixed.json["subproblems"]) == 2
    account.refused("new-order", order_for(), "malformed", "at least one name")
    account.refused("new-order", {}, "malformed", '"identifiers" is missing')
    account.refused("new-order", None, "malformed", "is empty")
    account.refused("new-order", order_for(*(f"n{n}.test" for n in range(101))), "malformed", "limit of 100 names")


@pytest.mark.parametrize("dates", [
    lambda: {"notBefore": stamp(days=1), "notAfter": stamp(days=3)}, lambda: {"notAfter": stamp(hours=2)},
    lambda: {"notAfter": stamp(days=90)}, lambda: {"notBefore": stamp(minutes=-5)},
])
@pytest.mark.shares_ca
def test_dates_are_met_exactly(account, dates):
    wanted = dates()
    order = account.ready("a.test", **wanted)
    certificate = load(account.finalize(order, Key().csr(["a.test"])))
    got = {"notBefore": certificate.not_valid_before, "notAfter": certificate.not_valid_after}
    assert all(got[name].isoformat() + "Z" == order.json[name] == value for name, value in wanted.items())
    assert got["notAfter"] - got["notBefore"] <= timedelta(days=90)


@pytest.mark.shares_ca
def test_the_zero_time_of_go_and_dotnet_means_none(account):
    for zero in ("0001-01-01T00:00:00Z", "0001-01-01T00:00:00", "0001-01-01T00:00:00.0000000+01:00", "0000-12-31T19:00:00-05:00", "", None):
        order = account.ready("a.test", notBefore=zero, notAfter=zero)
        assert not {"notBefore", "notAfter"} & set(order.json)
    certificate = load(account.finalize(order, Key().csr(["a.test"])))
    assert certificate.not_valid_after - certificate.not_valid_before == timedelta(days=90, seconds=-1)
    assert account.order("a.test", notBefore="0001-01-01T00:00:00Z", notAfter=(end := stamp(days=1))).notAfter == end


@pytest.mark.shares_ca
def test_an_end_that_is_a_little_late_is_cut(account):
    for fields in ({}, {"profile": "default"}):
        earliest = stamp(days=90)
        order = account.ready("a.test", notAfter=stamp(days=90, seconds=2 if fields else 300), **fields)
        assert earliest <= order.notAfter <= stamp(days=90)
        certificate = load(account.finalize(order, Key().csr(["a.test"])))
        assert certificate.not_valid_after.isoformat() + "Z" == order.notAfter
        assert certificate.not_valid_after - certificate.not_valid_before == timedelta(days=90)
    start = datetime.utcnow().replace(microsecond=0) + timedelta(days=1)

    def at(**delta):
        return (start + timedelta(**delta)).isoformat() + "Z"

    assert account.order("a.test", notBefore=at(), notAfter=at(days=90, seconds=300)).notAfter == at(days=90)
    account.refused("new-order", order_for("a.test", notBefore=at(), notAfter=at(days=90, seconds=301)), "malformed", "more than the 90d")


@pytest.mark.shares_ca
def test_date_refusals(account):
    for dates, detail in [
        ({"notAfter": "0002-01-01T00:00:00Z"}, "in the past, at 0002-01-01T"), ({"notAfter": stamp(days=90, minutes=10)}, "more than the 90d"),
        ({"notAfter": stamp(days=91)}, "more than the 90d"), ({"notAfter": stamp(hours=-1)}, "in the past"),
        ({"notBefore": stamp(days=2), "notAfter": stamp(days=1)}, "later than notBefore"),
        ({"notBefore": stamp(hours=-2)}, "1h in the past"), ({"notBefore": stamp(days=31)}, "30d ahead"),
        ({"notAfter": "9999-12-31T23:59:59Z"}, "past the issuer's end"), ({"notAfter": "2030-02-30T00:00:00Z"}, "RFC 3339"),
    ]:
        account.refused("new-order", order_for("a.test", **dates), "malformed", detail)


def test_certificates_never_outlive_their_issuer(make_ca):
    account = make_ca(issuers={"default": {"lifetime": "2d"}}).account()
    chain = account.issue("a.test")
    assert load(chain).not_valid_after == load(chain[chain.index("-----BEGIN", 1):]).not_valid_after
    account.refused("new-order", order_for("a.test", notAfter=stamp(days=3)), "malformed", "past the issuer's end")


def test_authorizations_are_reused_by_their_account_alone(ca, account):
    first = account.ready("a.test")
    second = account.order("a.test")
    assert (second.status, second.authorizations) == ("ready", first.authorizations)
    assert account.order("a.test", "b.test").status == ca.account().order("a.test").status == "pending"


def test_preauthorization(account):
    answer = account.ok("new-authz", {"identifier": identifier("a.test")}, 201)
    assert answer.json["status"] == "pending"
    account.solve(answer.headers["Location"])
    order = account.order("a.test")
    assert (order.status, order.authorizations) == ("ready", [answer.headers["Location"]])
    account.refused("new-authz", {"identifier": identifier("*.a.test")}, "rejectedIdentifier", "wildcard", 403)


def test_deactivating_an_authorization_ends_every_order_that_uses_it(ca, account):
    orders = [account.ready("a.test"), account.order("a.test"), account.order("a.test", "b.test")]
    url = orders[0].authorizations[0]
    account.refused(url, {"status": "valid"}, "malformed", "deactivated")
    assert account.ok(url, {"status": "deactivated"}).json["status"] == "deactivated"
    assert ca.sql("SELECT DISTINCT status FROM orders") == [("invalid",)]
    assert_problem(account.get(orders[1].url)["error"], "unauthorized", "is deactivated")
    account.refused(orders[1].finalize, {"csr": b64(Key().csr(["a.test"]))}, "orderNotReady", "invalid", 403)
    assert account.order("a.test").status == "pending"


def test_an_empty_payload_only_reads_a_challenge(ca, account):
    order = account.order("a.test")
    url = account.challenge(order)["url"]
    before = ca.dump()
    answer = account.ok(url)
    assert answer.json["status"] == "pending" and f'<{order.authorizations[0]}>;rel="up"' in answer.links
    assert ca.dump() == before


def test_a_finished_challenge_stays_as_it_is(ca, account):
    good, bad = account.ready("a.test"), account.order("b.test")
    unused = account.challenge(bad, "dns-01")
    assert account.respond(account.challenge(bad))["status"] == "invalid"
    before = ca.dump()
    for order, status in ((good, "valid"), (bad, "invalid")):
        (challenge,) = account.get(order.authorizations[0])["challenges"]
        assert account.ok(challenge["url"], {}).json["status"] == status
    assert ca.dump() == before and account.status(bad) == "invalid"
    account.refused(unused["url"], {}, "malformed", "the authorization is invalid")
    account.refused(bad.authorizations[0], {"status": "deactivated"}, "malformed", "cannot be deactivated")


def test_expiry(make_ca):
    ca = make_ca(orders={"lifetime": "1s"})
    account = ca.account()
    order = account.proof_order("pk-01", Key(), "a.test")
    eventually(lambda: ca.sql("SELECT status, pop_key FROM orders") == [("invalid", None)])
    assert_problem(account.get(order.url)["error"], "unauthorized", "expired")
    assert account.status(order.authorizations[0]) == "expired"
    assert account.challenge(order, "pk-01")["status"] == "invalid"
    account.refused(account.challenge(order)["url"], {}, "malformed", "the authorization is expired")
