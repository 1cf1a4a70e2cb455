"""STAR (RFC 8739)."""

import datetime
import email.utils
import time

import pytest
from support.acme import POP, assert_problem, order_for, revocation
from support.cli import Cli
from support.cluster import start_cluster
from support.dns import Relay
from support.keys import DER, Key, load
from support.star import ahead, ending, next_certificate, start, terms
from support.tools import CAIRN, b64, daemon, eventually

SETTINGS = {"auto_renewal": {"min_lifetime": "2s"}, "profiles": {"internal": {"require_account_grant": True}}}


@pytest.fixture
def ca(make_ca):
    return make_ca(admin={}, **SETTINGS)


def test_renewal_and_cancellation(ca, account):
    assert ca.get("directory").json["meta"]["auto-renewal"] == {"min-lifetime": 2, "max-duration": 90 * 86400, "allow-certificate-get": True}
    key = Key()
    order = start(account, key=key)
    assert order.json["status"] == "valid" and "certificate" not in order.json and order.json["auto-renewal"]["lifetime"] == 4
    answer = next_certificate(lambda: account.ok(order.star))
    ca.verify(answer.text)
    leaf = load(answer.text)
    assert key.spki in leaf.public_bytes(DER) and (leaf.not_valid_after - leaf.not_valid_before).seconds == 7
    for header, date in (("Cert-Not-Before", leaf.not_valid_before), ("Cert-Not-After", leaf.not_valid_after)):
        assert email.utils.parsedate_to_datetime(answer.headers[header]).replace(tzinfo=None) == date
    assert ca.get(order.star).status == 405

    canceled = account.ok(order.url, {"status": "canceled"}).json
    assert canceled["status"] == "canceled" and canceled["expires"] < ahead(10)
    assert account.status(order.authorizations[0]) == "deactivated"
    count = ca.issued()
    eventually(lambda: ca.sql("SELECT due FROM mandates") == [(None,)])
    account.refused(order.star, None, "autoRenewalCanceled", "canceled", 403)
    account.refused(order.url, {"status": "canceled"}, "autoRenewalCancellationInvalid", "the order is canceled")
    assert ca.issued() == count


@pytest.mark.parametrize("dialect", ["pk-01", "pop-01"])
def test_with_a_proof(ca, account, dialect):
    assert ca.get("directory").json["meta"]["popStarSupported"] is True
    key = Key("ml-kem-768")
    order = account.validate(account.prove(account.proof_order(dialect, key, "a.test", **terms()), key))
    star = account.ok(order.finalize, {}).json["star-certificate"]
    assert key.spki in load(next_certificate(lambda: account.ok(star)).text).public_bytes(DER)
    assert account.get(order.authorizations[-1])["expires"] == order.json["auto-renewal"]["end-date"]
    account.ok(order.url, {"status": "canceled"})
    assert account.status(order.authorizations[-1]) == "deactivated"


def test_plain_get(ca, account):
    order = start(account, lifetime=3600, duration=86400, allow_certificate_get=True)
    answer = ca.get(order.star)
    assert order.json["auto-renewal"]["allow-certificate-get"] and answer.text == account.ok(order.star).text
    assert 0 < int(answer.headers["Cache-Control"].split("=")[1].split(",")[0]) <= 900 and "Replay-Nonce" not in answer.headers
    assert ca.request("HEAD", order.star).headers["Cert-Not-After"] == answer.headers["Cert-Not-After"]

    plain = account.ready("b.test", **{"allow-certificate-get": True})
    chain = account.finalize(plain, Key().csr(["b.test"]))
    assert plain.json["allow-certificate-get"] and ca.get(account.get(plain.url)["certificate"]).text == chain
    ca.restart(server={"allow_certificate_get": False})
    assert ca.get(order.star).status == 405 and "allow-certificate-get" not in ca.get("directory").json["meta"]
    assert account.order("c.test", **terms(allow_certificate_get=True)).json["auto-renewal"]["allow-certificate-get"] is False


def test_start_and_end_dates(ca, account):
    begin = ahead(3600)
    later = start(account, lifetime=3600, duration=86400, start_date=begin)
    assert load(account.ok(later.star).text).not_valid_before.isoformat() + "Z" == begin
    order = start(account, "b.test", lifetime=2, duration=5)
    answer = eventually(lambda: (now := account.post(order.star)).status != 200 and now)
    assert_problem(answer.json, "autoRenewalExpired", "ended at")
    assert answer.status == 403 and account.status(order) == "valid"
    assert max(each["not_after"] for each in ca.admin.search("certificates", name="b.test")) == order.json["auto-renewal"]["end-date"]


def test_refusals(ca, account):
    for fields, detail in [
        ({"auto-renewal": []}, "must be an object"), ({"auto-renewal": {"lifetime": 9}}, "end-date"), (terms("9"), "lifetime"), (terms(0), "must be from 1"),
        (terms(1), "under the minimum of 2"), (terms(2**62), "must be from"), (terms(60 * 86400), 'the profile "default" allows'),
        (terms(duration=-5), "must be in the future"), (terms(duration=91 * 86400), "maximum duration"), (terms(start_date=ahead(900)), 'after "start-date"'),
        (terms(duration=41 * 86400, start_date=ahead(40 * 86400)), "30d ahead"), (terms(lifetime_adjust=-1), "lifetime-adjust"),
        ({**terms(), "notBefore": ahead(0)}, "must not have notBefore"), ({**terms(), "notAfter": ahead(99)}, "must not have notBefore"),
    ]:
        account.refused("new-order", order_for("a.test", **fields), "malformed", detail)
    account.refused("new-order", order_for("a.test", profile="default", **terms(60 * 86400)), "invalidProfile", 'the profile "default" allows')
    account.refused(account.order("b.test", **terms()).url, {"status": "canceled"}, "autoRenewalCancellationInvalid", "is pending")
    account.refused(account.order("b.test").url, {"status": "canceled"}, "autoRenewalCancellationInvalid", "no auto-renewal")
    order = start(account, lifetime=3600, duration=86400)
    account.refused("revoke-cert", revocation(account.ok(order.star).text), "autoRenewalRevocationNotSupported", "cancel its order", 403)
    other = ca.account()
    other.refused(order.star, None, "unauthorized", "another account", 403)
    other.refused(order.url, {"status": "canceled"}, "unauthorized", "another account", 403)
    # Its long-lived authorization serves no other order.
    assert account.order("a.test").status == "pending"
    ca.restart(auto_renewal={"enabled": False})
    assert not {"auto-renewal", "popStarSupported"} & set(ca.get("directory").json["meta"])
    account.refused("new-order", order_for("a.test", POP, popKey=b64(Key().spki), **terms()), "malformed", "switched off")


@pytest.mark.parametrize("event, kind, detail", [
    ("grant", "invalidProfile", "no grant"), ("key", "badCSR", "compromised"), ("authorization", "unauthorized", "authorizations has ended"),
    ("account", "unauthorized", "account is deactivated"), ("revocation", "unauthorized", "operator revoked"), ("operator", None, None)])
def test_what_stops_it(ca, account, event, kind, detail):
    key = Key()
    ca.admin.ok("PUT", f"account/{account.id}/profile-grants", profile_grants=["internal"])
    order = start(account, key=key, profile="internal", lifetime=3600, duration=86400, allow_certificate_get=True)
    {
        "grant": lambda: ca.admin.ok("DELETE", f"account/{account.id}/profile-grants", 204),
        "key": lambda: account.ok("revoke-cert", revocation(account.issue("b.test", key=key), reason=1)),
        "authorization": lambda: account.ok(order.authorizations[0], {"status": "deactivated"}),
        "account": lambda: account.ok(account.url, {"status": "deactivated"}),
        "revocation": lambda: ca.admin.ok("POST", f"certificate/{load(ca.get(order.star).text).serial_number:x}/revoke"),
        "operator": lambda: ca.admin.cli("order", "cancel", order.id),
    }[event]()
    error = eventually(lambda: ca.admin.search("orders", status="canceled"))[0]["error"]
    if kind:
        assert_problem(error, kind, detail)
    else:
        assert error is None
    assert_problem(ca.get(order.star).json, "autoRenewalCanceled", "canceled")
    assert len(ca.audit("order.canceled")) == 1 and len(ca.admin.search("certificates", name="a.test")) == 1


def test_a_renewal_passes_the_gate(ca, account, dns):
    denied, forbidden = start(account, "a.test"), start(account, "caa.star.test")
    dns.add("caa.star.test", "CAA", '0 issue "other.test"')
    kept = start(account, "c.test")
    ca.restart(profiles={"default": {"deny_names": ["a.test"]}}, validation={"caa_identities": ["ca.test"]})
    assert_problem(ending(account, denied), "rejectedIdentifier", "denies it")
    assert_problem(ending(account, forbidden), "caa", "CAA")
    next_certificate(lambda: account.ok(kept.star))


def test_a_slip_in_the_configuration_ends_nothing(ca, account):
    order = start(account, lifetime=3600, duration=86400)
    ca.restart(profiles={"default": {"deny_names": ["a.test"]}})
    ca.admin.ok("DELETE", f"account/{account.id}/profile-grants", 204)  # This has it looked at.
    eventually(lambda: "a renewal must wait" in ca.log)
    ca.restart(profiles={"default": {"deny_names": []}})
    ca.admin.ok("DELETE", f"account/{account.id}/profile-grants", 204)
    eventually(lambda: ca.sql("SELECT refused_since FROM mandates") == [(None,)])
    assert account.status(order) == "valid"


def test_broken_records_and_silent_dns_hold_up_no_other_order(ca, account, stack, dns):
    ca.may_fail = True
    orders = [start(account, name, lifetime=2) for name in ("broken.test", "gone.test", "silent.test", "sound.test")]
    resolver = stack.enter_context(Relay(dns, ignored="silent.test"))
    ca.stop()
    ca.sql("DELETE FROM authorizations WHERE value = 'broken.test'")
    ca.sql("UPDATE orders SET identifiers = '[junk' WHERE identifiers LIKE '%gone.test%'")
    ca.configure(validation={"caa_identities": ["ca.test"], "resolvers": [resolver.address], "timeout": "5m"})
    ca.start()
    eventually(resolver.has_ignored.is_set)
    count = len(ca.admin.search("certificates", name="silent.test"))
    for _ in range(2):
        # On a busy machine a certificate of two seconds can be late, and the answer is then 503.
        next_certificate(lambda: eventually(lambda: (answer := account.post(orders[3].star)).status == 200 and answer))
    assert len(ca.admin.search("certificates", name="silent.test")) == count and ca.log.count("cannot see to an order") >= 2
    ca.kill()


def test_nothing_expired_is_served_after_a_crash_or_a_pause(ca, account):
    ca.may_fail = True
    order = start(account, lifetime=2)
    ca.kill()
    time.sleep(5)
    ca.start()
    answer = eventually(lambda: (now := account.post(order.star)).status != 503 and now)
    assert load(answer.text).not_valid_after > datetime.datetime.utcnow() - datetime.timedelta(seconds=1)
    ca.restart(server={"terms_of_service": "https://localhost/new"})
    answer = eventually(lambda: (now := account.post(order.star)).status != 200 and now)
    assert answer.status == 503 and answer.headers["Retry-After"] and account.status(order) == "valid"
    ca.restart(server={"terms_of_service": None})
    eventually(lambda: account.post(order.star).status == 200)


def test_once_across_nodes(make_ca, stack, postgres):
    first, second = start_cluster(make_ca, stack, postgres.create(), **SETTINGS)
    account = first.account()
    orders = [start(account, f"n{i}.test") for i in range(8)]
    eventually(lambda: first.issued() >= 32)
    assert first.sql("SELECT MAX(n) FROM (SELECT COUNT(*) AS n FROM certificates WHERE order_id IS NOT NULL GROUP BY order_id, not_after) AS each") == [(1,)]
    second.stop()
    next_certificate(lambda: account.ok(orders[0].star))


def test_the_command_keeps_the_file_fresh(ca, tmp_path):
    cli = Cli(ca, tmp_path)
    hooks = tmp_path / "hooks"
    arguments = cli.issue_arguments("a.test", "--key-type", "ml-kem-768", "--auto-renew", "--lifetime", "4s", "--deploy-hook", f"echo >> {hooks}")
    with daemon(tmp_path / "cli.log", CAIRN, *arguments, env=cli.env) as process:
        eventually(lambda: hooks.exists() and len(hooks.read_text()) >= 2)
        key = (cli.out / "key.pem").read_text()
        ca.restart()
        eventually(lambda: len(hooks.read_text()) >= 4)
        assert (cli.out / "key.pem").read_text() == key
        order, = ca.admin.search("orders")
        ca.admin.cli("order", "cancel", order["id"])
        assert process.wait(30) == 3 and "autoRenewalCanceled" in (tmp_path / "cli.log").read_text()
    (cli.out / "cert.pem").unlink()
    assert "renew --force" in cli.run("renew", status=3).stderr and len(ca.admin.search("orders")) == 1
    cli.issue("a.test", "--auto-renew", "--lifetime", "2s", "--end-date", ahead(5))
    assert load((cli.out / "cert.pem").read_text()).not_valid_after.isoformat() + "Z" == ca.admin.search("orders")[0]["auto_renewal"]["end-date"]


def test_renew_and_cancel(ca, tmp_path):
    cli = Cli(ca, tmp_path)
    ca.restart(auto_renewal={"max_duration": "9s"})
    cli.issue("a.test", "--auto-renew", "--lifetime", "4s", "--once")
    eventually(lambda: cli.json("renew")["certificates"][0]["result"] == "renewed")
    assert len(ca.admin.search("orders")) == 1
    eventually(lambda: cli.run("renew") and len(ca.admin.search("orders")) == 2)  # The first has run its course.
    ca.restart(auto_renewal={"max_duration": "9d"})
    cli.issue("a.test", "--auto-renew", "--once")
    cli.issue("a.test", "--auto-renew", "--once")
    assert [each["status"] for each in ca.admin.search("orders")[:2]] == ["valid", "canceled"]
    assert "autoRenewalRevocationNotSupported" in cli.run("revoke", "a.test", status=3).stderr
    assert cli.json("cancel", "a.test")["status"] == "canceled" and cli.json("list") == {"certificates": []}
    assert "go with --auto-renew" in cli.issue("a.test", "--lifetime", "1d", status=2).stderr
    ca.restart(auto_renewal={"enabled": False})
    assert "does not offer auto-renewal" in cli.issue("a.test", "--auto-renew", status=3).stderr
