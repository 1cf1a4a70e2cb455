"""A certificate whose right ends while it is being signed reaches nobody."""

import contextlib
import hashlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.acme import assert_problem
from support.delegation import GET, delegate, template
from support.hsm import ShimmedHsm
from support.keys import Key
from support.recovery import recoverable
from support.star import terms
from support.tools import b64, eventually

ENDINGS = {
    "deactivated": ("unauthorized", "deactivated"),
    "grant": ("invalidProfile", "no grant"),
    "key": ("badCSR", "compromised"),
    "delegation": ("unknownDelegation", "withdrawn"),
    "authorization": ("unauthorized", "authorization"),
    "recovered": ("unauthorized", "the account was recovered"),
}


@pytest.fixture
def hsm(tmp_path):
    return ShimmedHsm(tmp_path)


@pytest.fixture
def ca(make_ca, hsm):
    ca = make_ca(
        start=False,
        admin={},
        server={"delegation_enabled": True},
        recovery={"by_mac": True},
        auto_renewal={"min_lifetime": "2s"},
        issuers={"slow": {"key": hsm.add("slow", Key())}},
        profiles={"default": {"issuer": "slow", "require_account_grant": True}},
    )
    ca.env = hsm.env
    return ca.start()


@contextlib.contextmanager
def signing(ca, hsm, account, *request):
    """Holds back the account's next signature, which the request causes if there is one."""
    with ThreadPoolExecutor(1) as pool:
        hsm.switch("hold")
        try:
            answer = pool.submit(account.post, *request) if request else None
            yield eventually(lambda: unsigned(ca, account))[0], answer
        finally:
            hsm.release("hold")


def prepare(ca, event, **fields):
    """An account, its ready order, what finalizes that, and a function that ends its right."""
    (account, recover), key, admin = recoverable(ca), Key(), ca.admin
    grants = f"account/{account.id}/profile-grants"
    admin.ok("PUT", grants, profile_grants=["default"])
    if event == "delegation":
        made = delegate(account, template("a.test"))
        fields["delegation"] = made["url"]
    order = account.ready("a.test", **fields)
    order.id = order.url.rsplit("/", 1)[1]
    end = {
        "deactivated": lambda: admin.ok("POST", f"account/{account.id}/deactivate"),
        "grant": lambda: admin.ok("DELETE", grants, 204),
        "key": lambda: admin.block(hashlib.sha256(key.spki).hexdigest()),
        "delegation": lambda: admin.ok("DELETE", "delegations/" + made["id"], 204),
        "authorization": lambda: account.ok(order.authorizations[0], {"status": "deactivated"}),
        "recovered": recover,
        "canceled": lambda: account.ok(order.url, {"status": "canceled"}),
    }[event]
    return account, order, {"csr": b64(key.csr(["a.test"]))}, end


def unsigned(ca, account):
    found = ca.admin.search("certificates", account=account.id)
    return [each for each in found if each["status"] == "unsigned"]


def assert_withheld(ca, record, issued, blocked):
    eventually(lambda: ca.audit("certificate.withheld") or ca.issued() > issued, 15)
    assert ca.issued() == issued
    assert [each["subject"] for each in ca.audit("certificate.withheld")] == [record["id"]]
    assert record["id"] not in [each["subject"] for each in ca.audit("certificate.issued")]
    shown = ca.admin.ok("GET", "certificate/" + record["serial"])
    # Blocking a key also revokes whatever serials it has.
    assert shown["status"] in ({"unsigned", "revoked"} if blocked else {"unsigned"})
    assert not shown.get("pem")


@pytest.mark.parametrize("event", ENDINGS)
def test_at_finalization(ca, hsm, event):
    account, order, request, end = prepare(ca, event, **GET)
    with signing(ca, hsm, account, order.finalize, request) as (record, finalizing):
        end()
    answer = finalizing.result()
    assert_withheld(ca, record, 0, event == "key")
    assert 400 <= answer.status < 500, answer.text
    assert_problem(answer.json, *ENDINGS[event])
    assert ca.admin.ok("GET", "order/" + order.id)["status"] in ("ready", "invalid")
    assert ca.get("cert/" + record["id"]).status in (404, 405)


@pytest.mark.parametrize(
    "event", ["deactivated", "grant", "delegation", "authorization", "canceled"]
)
def test_at_a_renewal(ca, hsm, event):
    account, order, request, end = prepare(
        ca, event, **terms(lifetime=12, allow_certificate_get=True)
    )
    star = account.ok(order.finalize, request).json["star-certificate"]
    with signing(ca, hsm, account) as (record, _):
        end()
    assert_withheld(ca, record, 1, False)
    (canceled,) = eventually(lambda: ca.admin.search("orders", status="canceled"))
    if event != "canceled":
        assert_problem(canceled["error"], *ENDINGS[event])
    assert_problem(ca.get(star).json, "autoRenewalCanceled", "canceled")


def test_a_serial_that_is_revoked_meanwhile(ca, hsm):
    account, order, request, _ = prepare(ca, "grant", **terms(lifetime=12))
    with signing(ca, hsm, account, order.finalize, request) as (record, finalizing):
        ca.admin.ok("POST", f"certificate/{record['serial']}/revoke")
    answer = finalizing.result()
    assert_problem(answer.json, "unauthorized", "the operator revoked the certificate")
    assert_withheld(ca, record, 0, True)
    assert account.status(order) == "ready"


def test_it_stands_in_nobodys_way(ca, hsm):
    ca.restart(profiles={"default": {"require_prior_key": True}})
    account, order, request, end = prepare(ca, "deactivated")
    with signing(ca, hsm, account, order.finalize, request) as (record, finalizing):
        end()
    finalizing.result()
    assert_withheld(ca, record, 0, False)
    ca.restart(profiles={"default": {"require_account_grant": False}})
    assert ca.account().order("a.test").status == "pending"
