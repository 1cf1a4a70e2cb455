"""Proof of a prior key."""

import pytest
from support.acme import assert_problem, order_for, revocation
from support.cli import Cli
from support.clients import lego
from support.keys import Key, load
from support.star import ahead
from support.tools import b64, eventually

HELD = "is held by a live certificate of another account"


@pytest.fixture
def ca(make_ca):
    return make_ca(admin={}, profiles={"default": {"require_prior_key": True}, "open": {}})


@pytest.mark.parametrize("kind", ["p256", "rsa2048", "ml-dsa-44", "ml-kem-768"])
def test_a_takeover_needs_the_key(ca, account, kind):
    prior, newcomer = Key(kind), ca.account()
    chain = account.issue_by_proof("pop-01", prior, "a.test")
    refusal = newcomer.refused("new-order", order_for("a.test", "free.test"), "unauthorized", HELD, 403).json
    assert f"{load(chain).serial_number:x}" in refusal["detail"] and [each["identifier"]["value"] for each in refusal["subproblems"]] == ["a.test"]
    newcomer.refused("new-order", order_for("a.test", priorKeys=[b64(Key().spki)]), "unauthorized", "the key that was given is another", 403)
    newcomer.refused("new-order", order_for("a.test", priorKeys=["AA"]), "badPublicKey", "priorKeys")

    wrong = newcomer.order("a.test", priorKeys=[b64(prior.spki)])
    challenge = newcomer.challenge(wrong, "prior-key-01")
    assert_problem(newcomer.post(challenge["url"], {"proof": b64(prior.proof(challenge, wrong.payload, "pk-01"))}).json, "badPoP", "failed")
    assert newcomer.status(wrong) == "invalid"

    key = Key()
    order = newcomer.prove(newcomer.proof_order("pk-01", key, "a.test", "free.test", priorKeys=[b64(Key().spki), b64(prior.spki)]), key)
    newcomer.validate(order)
    newcomer.refused(order.finalize, {}, "orderNotReady", "pending", 403)
    newcomer.finalize(newcomer.prove_prior(order, prior))
    for each in (account, newcomer):
        each.issue("a.test")


def test_the_key_alone_shows_no_control(ca, account):
    prior, newcomer = Key(), ca.account()
    account.issue("a.test", key=prior)
    order = newcomer.prove_prior(newcomer.order("a.test", priorKeys=[b64(prior.spki)]), prior)
    newcomer.refused(order.finalize, {"csr": b64(Key().csr(["a.test"]))}, "orderNotReady", "pending", 403)


def test_the_ways_round_it_are_closed(ca, account):
    prior, thief, stepping_stone = Key(), ca.account(), Key()
    early = thief.ready("a.test")
    chain = account.issue("a.test", key=prior)
    refusal = thief.refused(early.finalize, {"csr": b64(Key().csr(["a.test"]))}, "unauthorized", HELD, 403).json
    assert "identifier" not in refusal and [each["identifier"]["value"] for each in refusal["subproblems"]] == ["a.test"]
    thief.refused("revoke-cert", revocation(chain), "unauthorized", "guards it with its prior key", 403)
    thief.issue("a.test", key=stepping_stone, profile="open")
    thief.refused("new-order", order_for("a.test", priorKeys=[b64(stepping_stone.spki)]), "unauthorized", HELD, 403)

    account.issue("www.b.test")
    account.issue("*.c.test")
    for name in ("*.b.test", "www.c.test"):
        thief.refused("new-order", order_for(name), "unauthorized", HELD, 403)
    assert thief.order("x.y.c.test", "other.b.test", "*.x.b.test").status == "pending"

    account.ok("revoke-cert", revocation(account.issue("d.test", key=prior), reason=1))
    thief.refused("new-order", order_for("a.test", priorKeys=[b64(prior.spki)]), "unauthorized", "revoked as compromised", 403)
    account.ok("revoke-cert", revocation(chain))
    thief.issue("a.test")


def test_a_wildcard_needs_every_name_that_it_covers(ca, account):
    first, second, thief, own = Key(), Key(), ca.account(), Key()
    account.issue("www.e.test", key=first)
    account.issue("www.f.test", profile="open")
    thief.issue("junk.e.test", "junk.f.test", key=own)
    for name in ("*.e.test", "*.f.test"):
        thief.refused("new-order", order_for(name, priorKeys=[b64(own.spki)]), "unauthorized", HELD, 403)
    account.issue("api.e.test", key=second)
    thief.refused("new-order", order_for("*.e.test", priorKeys=[b64(first.spki)]), "unauthorized", 'such as "api.e.test" and "www.e.test"', 403)
    account.issue("api.e.test", key=first)
    order = thief.prove_prior(thief.order("*.e.test", priorKeys=[b64(first.spki)]), first)
    thief.finalize(thief.validate(order), Key().csr(["*.e.test"]))


def test_an_expired_certificate_holds_nothing(ca, account):
    account.issue("a.test", notAfter=(end := ahead(3)))
    newcomer = ca.account()
    eventually(lambda: newcomer.post("new-order", order_for("a.test")).status == 201)
    assert ahead(0) >= end  # Until then it did.


def test_waivers(ca, account):
    chain = account.issue("a.test", "b.test")
    single = account.issue("a.test")
    named, other = ca.account(), ca.account()
    ca.admin.refused("POST", "waivers", "in the past", name="a.test", expires=ahead(-5))
    ca.admin.cli("waiver", "create", "--name", "A.test", "--account", named.id)
    other.refused("new-order", order_for("a.test"), "unauthorized", HELD, 403)
    named.refused("new-order", order_for("b.test"), "unauthorized", HELD, 403)
    order = named.ready("a.test")
    for each in (chain, single):
        named.refused("revoke-cert", revocation(each), "unauthorized", "guards it with its prior key", 403)
    ca.admin.ok("DELETE", "waiver/a.test", 204)
    named.refused(order.finalize, {"csr": b64(Key().csr(["a.test"]))}, "unauthorized", HELD, 403)
    ca.admin.ok("POST", "waivers", 201, name="a.test")
    named.finalize(order, Key().csr(["a.test"]))
    assert [(each["actor"], each["subject"]) for each in ca.audit("waiver.created")] == [("admin:initial", "a.test")] * 2
    ca.admin.ok("POST", "waivers", 201, name="b.test", expires=ahead(2))
    eventually(lambda: len(ca.admin.search("waivers")) == 1)
    named.refused("new-order", order_for("b.test"), "unauthorized", HELD, 403)


def test_clients(ca, tmp_path):
    cli = Cli(ca, tmp_path)
    cli.issue("a.test", "--key-type", "ml-kem-768", "--out", "old", "--state-dir", "old-state")
    assert "ask the CA's operator for a waiver" in lego(ca, tmp_path / "lego", "-d", "a.test", "--http", "--http.port", f"127.0.0.1:{ca.http_port}", "run", status=1).stderr
    assert "--prior-key" in cli.issue("a.test", status=3).stderr
    cli.issue("a.test", "--prior-key", "old/key.pem")
    (tmp_path / "old/key.pem").unlink()
    cli.run("renew", "--force")
    assert ca.issued() == 3
