"""A forwarded order that loses its right while it is at the upstream CA."""

import hashlib
import threading
from types import SimpleNamespace

import pytest
from support.acme import assert_problem, order_for
from support.delegation import GET, delegate, submit, template
from support.keys import Key
from support.peers import Meddler
from support.recovery import recoverable
from support.star import terms
from support.tools import eventually

ENDINGS = {
    "withdrawn": ("unknownDelegation", "withdrawn"),
    "template": ("badCSR", "extensions.keyUsage"),
    "recovered": ("unauthorized", "the account was recovered"),
    "canceled": ("unauthorized", "the operator canceled"),
    "deactivated": ("unauthorized", "deactivated"),
    "grant": ("invalidProfile", "no grant"),
    "key": ("badCSR", "compromised"),
}


class Forwarded:
    """One order, from a front to an upstream CA whose answers can be held back."""

    def __init__(self, front, meddler):
        self.front, self.meddler, self.upstream = front, meddler, meddler.ca
        self.account, self.recover = recoverable(front)
        self.key, self.go = Key(), threading.Event()
        self.grants = f"account/{self.account.id}/profile-grants"
        front.admin.ok("PUT", self.grants, profile_grants=["internal"])

    def place(self, profile="internal", **fields):
        made = delegate(self.account, template("a.test"), upstream="up", profile=profile)
        self.delegation = "delegations/" + made["id"]
        order = submit(self.account, made, "a.test", self.key, **fields)
        self.id = order.url.rsplit("/", 1)[1]

    def hold_at(self, step, **fields):
        """Returns when the upstream CA has taken that step, and the front waits to hear of it."""
        reached = threading.Event()

        def hold(path, body):
            if step in path:
                reached.set()
                self.go.wait(60)
            return body

        self.meddler.after = hold
        self.place(**fields)
        assert reached.wait(30), self.front.log

    def end(self, event):
        admin = self.front.admin
        stricter = template("a.test", keyUsage=["digitalSignature"])
        {
            "withdrawn": lambda: admin.ok("DELETE", self.delegation, 204),
            "template": lambda: admin.ok("PUT", self.delegation, csr_template=stricter),
            "recovered": self.recover,
            "canceled": lambda: admin.cli("order", "cancel", self.id),
            "deactivated": lambda: admin.ok("POST", f"account/{self.account.id}/deactivate"),
            "grant": lambda: admin.ok("DELETE", self.grants, 204),
            "key": lambda: admin.block(hashlib.sha256(self.key.spki).hexdigest()),
        }[event]()

    def outcome(self):
        """The order, once the front has nothing more in hand."""
        self.go.set()
        eventually(lambda: self.front.admin.ok("GET", "order/" + self.id)["status"] != "processing")
        self.front.dump()
        return self.front.admin.ok("GET", "order/" + self.id)

    def assert_ended(self, event):
        order = self.outcome()
        assert order["status"] == "invalid"
        assert_problem(order["error"], *ENDINGS[event])

    def assert_revoked(self):
        (record,) = eventually(lambda: self.front.audit("order.revoked_upstream"), 15)
        (revoked,) = self.upstream.audit("certificate.revoked")
        assert revoked["serial"] == self.upstream.audit("certificate.issued")[-1]["serial"]
        assert record["subject"] == self.id and self.upstream.issued() == 1

    def asked_for(self, step):
        return any(step in path for path, _ in self.meddler.posted)


@pytest.fixture
def forwarded(make_ca, make_front, stack):
    meddler = stack.enter_context(Meddler(make_ca(start=False)))
    front = make_front(
        SimpleNamespace(directory=meddler.ca.directory, root=meddler.root),
        {"recovery": {"by_mac": True}, "profiles": {"internal": {"require_account_grant": True}}},
    )
    made = Forwarded(front, meddler)
    yield made
    made.go.set()


def renewing():
    return terms(lifetime=3600, duration=86400, allow_certificate_get=True)


def test_an_order_that_keeps_its_right_is_filled(forwarded):
    forwarded.hold_at("/finalize")
    assert forwarded.outcome()["status"] == "valid" and forwarded.upstream.issued() == 1
    assert all(map(forwarded.asked_for, ("/new-order", "/challenge/", "/finalize")))
    forwarded.end("withdrawn")
    assert forwarded.outcome()["status"] == "valid"
    assert not forwarded.upstream.audit("certificate.revoked")


@pytest.mark.parametrize("event", ENDINGS)
def test_it_is_not_finalized_there(forwarded, event):
    forwarded.hold_at("/challenge/")
    forwarded.end(event)
    forwarded.assert_ended(event)
    assert not forwarded.asked_for("/finalize") and forwarded.upstream.issued() == 0


@pytest.mark.parametrize(
    "step, following", [("/new-account", "/new-order"), ("/new-order", "/challenge/")]
)
def test_no_earlier_step_is_taken_either(forwarded, step, following):
    forwarded.hold_at(step)
    forwarded.end("withdrawn")
    forwarded.assert_ended("withdrawn")
    assert not forwarded.asked_for(following) and forwarded.upstream.issued() == 0


@pytest.mark.parametrize("event", ENDINGS)
def test_a_certificate_that_came_too_late_is_revoked_there(forwarded, event):
    forwarded.hold_at("/finalize")
    forwarded.end(event)
    forwarded.assert_ended(event)
    forwarded.assert_revoked()


def test_a_revocation_that_fails_is_tried_again(forwarded):
    failures = [(400, {}, "not now")]
    forwarded.meddler.before = lambda path: "/revoke-cert" in path and failures and failures.pop()
    forwarded.hold_at("/finalize")
    forwarded.end("withdrawn")
    forwarded.assert_ended("withdrawn")
    forwarded.assert_revoked()
    assert not failures


def test_a_certificate_that_the_front_never_heard_of_is_revoked(forwarded):
    forwarded.hold_at("/finalize")
    forwarded.end("withdrawn")
    forwarded.front.kill()
    if forwarded.front.postgresql:
        # Another node might be at work, so there the lease must run out.
        forwarded.front.sql("UPDATE mandates SET lease = 0")
    forwarded.go.set()
    forwarded.front.start()
    forwarded.assert_ended("withdrawn")
    forwarded.assert_revoked()


@pytest.mark.parametrize("event", ["withdrawn", "recovered", "canceled"])
def test_renewals_that_began_too_late_are_canceled_there(forwarded, event):
    forwarded.hold_at("/finalize", **renewing())
    forwarded.end(event)
    forwarded.assert_ended(event)
    eventually(lambda: forwarded.upstream.audit("order.canceled"))


def test_requiring_a_grant_ends_no_renewals_there_at_once(forwarded):
    front = forwarded.front
    forwarded.place("default", **renewing())
    assert forwarded.outcome()["status"] == "valid"
    front.restart(profiles={"default": {"require_account_grant": True}})
    # This has it looked at.
    front.admin.ok("DELETE", f"account/{forwarded.account.id}/rate-limits", 204)
    assert forwarded.outcome()["status"] == "valid"
    assert not forwarded.upstream.audit("order.canceled")


def test_an_upstream_that_is_no_longer_configured(forwarded):
    account = forwarded.account
    made = delegate(account, template("a.test"), upstream="up")
    forwarded.front.restart(upstreams=None)
    request = order_for("a.test", delegation=made["url"], **GET)
    account.refused("new-order", request, "unknownDelegation", "no longer configured", 403)
