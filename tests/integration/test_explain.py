"""cairn admin explain: the decision on an order, rule by rule, with nothing changed."""

import hashlib
import json
import time

import pytest
from support.acme import assert_problem, order_for
from support.admin import Admin
from support.keys import Key
from support.tools import b64, openssl

RULES = {
    "account",
    "profile",
    "grant",
    "terms",
    "names",
    "key",
    "blocked_key",
    "account_key",
    "proof",
    "prior_key",
    "issuer",
    "rate_limits",
    "authorizations",
    "caa",
}
PROFILES = {
    "default": {"deny_names": ["denied.test"]},
    "internal": {"require_account_grant": True},
    "narrow": {"key_types": ["p384"]},
    "proved": {"require_pop": True},
    "guarded": {"require_prior_key": True},
    "worn": {"issuer": "worn"},
    "strict": {
        "require_account_grant": True,
        "deny_names": ["a.test"],
        "key_types": ["p384"],
    },
}


@pytest.fixture
def ca(make_ca):
    return make_ca(
        admin={},
        profiles=PROFILES,
        issuers={"worn": {"lifetime": "1h"}},
        validation={"caa_identities": ["ca.test"]},
    )


def explain(account, *names, admin=None, **fields):
    ca = account.ca
    before = ca.dump(as_text=True)
    answer = (admin or ca.admin).ok("POST", "explain", account=account.id, names=names, **fields)
    after = ca.dump(as_text=True)
    # Full ones go in the background.
    assert set(after.pop("rate_buckets")) <= set(before.pop("rate_buckets"))
    assert after == before
    assert {each["verdict"] for each in answer["rules"]} <= {
        "pass",
        "refuse",
        "later",
        "skip",
    }
    assert answer["allowed"] is (not judged(answer, "refuse"))
    return answer


def judged(answer, verdict):
    return {each["rule"]: each for each in answer["rules"] if each["verdict"] == verdict}


def test_an_order_that_is_allowed(account):
    key = Key()
    answer = explain(account, "a.test", "*.b.test", "127.0.0.1", key=b64(key.spki))
    assert (answer["allowed"], answer["profile"]) == (True, "default")
    names = [each["rule"] for each in answer["rules"]]
    assert set(names) >= RULES and len(set(names)) == len(names)
    assert all(each.keys() == {"rule", "verdict", "error", "detail"} for each in answer["rules"])
    assert judged(answer, "later").keys() >= {"authorizations", "caa"}
    assert judged(answer, "pass").keys() >= {
        "account",
        "profile",
        "names",
        "key",
        "blocked_key",
        "account_key",
        "issuer",
        "rate_limits",
    }
    account.proof_order("pk-01", key, "a.test", "*.b.test", "127.0.0.1")


def test_without_a_key_its_rules_are_not_passed(account):
    answer = explain(account, "a.test", profile="narrow")
    assert (answer["allowed"], answer["profile"]) == (True, "narrow")
    assert not judged(answer, "pass").keys() & {"key", "blocked_key", "account_key"}


@pytest.mark.parametrize(
    "rule, name, profile, kind, detail",
    [
        ("account", "a.test", None, "unauthorized", "deactivated"),
        ("profile", "a.test", "none", "invalidProfile", "no profile"),
        ("grant", "a.test", "internal", "invalidProfile", "no grant"),
        ("terms", "a.test", None, "userActionRequired", "have changed"),
        ("names", "denied.test", None, "rejectedIdentifier", "denies it"),
        ("names", "*.co.uk", None, "rejectedIdentifier", "public suffix"),
        ("proof", "a.test", "proved", "popKeyRejectedByPolicy", "requires a proof"),
        ("prior_key", "a.test", "guarded", "unauthorized", "is held by a live"),
        ("issuer", "a.test", "worn", "serverInternal", "is at its end"),
        ("rate_limits", "a.test", None, "rateLimited", "orders_per_account"),
    ],
)
def test_it_agrees_with_a_real_order(ca, account, rule, name, profile, kind, detail):
    if rule == "account":
        account.ok(account.url, {"status": "deactivated"})
    elif rule == "terms":
        ca.restart(server={"terms_of_service": "https://localhost/terms"})
    elif rule == "prior_key":
        ca.account().issue(name, profile=profile)
    elif rule == "issuer":
        ca.may_fail = True
        time.sleep(1)  # Now it has less than its last hour.
    elif rule == "rate_limits":
        ca.restart(rate_limits={"orders_per_account": "1/1h"})
        account.order(name)
    fields = {"profile": profile} if profile else {}
    problem = account.post("new-order", order_for(name, **fields)).json
    assert_problem(problem, kind, detail)

    refusals = judged(explain(account, name, **fields), "refuse")
    assert list(refusals) == [rule]
    assert refusals[rule]["error"].endswith(kind) and detail in refusals[rule]["detail"]


@pytest.mark.parametrize(
    "rule, profile, detail",
    [
        ("key", "narrow", "not p256"),
        ("blocked_key", "default", "revoked as compromised"),
        ("account_key", "default", "must not be an account's key"),
    ],
)
def test_it_agrees_on_keys(ca, account, rule, profile, detail):
    key = ca.account().key if rule == "account_key" else Key()
    if rule == "blocked_key":
        ca.admin.block(hashlib.sha256(key.spki).hexdigest())
    account.refused(
        "new-order",
        order_for("a.test", profile=profile, popKey=b64(key.spki)),
        "badPublicKey",
        detail,
    )
    refusals = judged(explain(account, "a.test", profile=profile, key=b64(key.spki)), "refuse")
    assert list(refusals) == [rule] and detail in refusals[rule]["detail"]


def test_every_rule_is_judged(account):
    answer = explain(account, "a.test", profile="strict", key=b64(Key().spki))
    assert judged(answer, "refuse").keys() == {"grant", "names", "key"}
    assert judged(answer, "pass").keys() >= {"account", "issuer", "rate_limits"}


def test_it_spends_no_allowance(ca, account):
    ca.restart(rate_limits={"orders_per_account": "1/1h", "proofs_per_account": "1/1h"})
    key = Key("ml-kem-768")
    for _ in range(2):
        assert explain(account, "a.test", key=b64(key.spki))["allowed"]
    account.proof_order("pk-01", key, "a.test")


def test_who_may_ask(ca, account):
    made = ca.admin.ok("POST", "tokens", 201, name="viewer", role="read-only")
    assert explain(account, "a.test", admin=Admin(ca, made["token"]))["allowed"]
    Admin(ca, "wrong").refused(
        "POST",
        "explain",
        "bearer token",
        401,
        "unauthorized",
        account=account.id,
        names=["a.test"],
    )


def test_bad_input(ca, account):
    good = {"account": account.id, "names": ["a.test"]}
    for fields, detail in [
        ({"names": ["a.test"]}, '"account"'),
        ({"account": account.id}, '"names"'),
        ({**good, "names": "a.test"}, '"names"'),
        ({**good, "names": ["a b"]}, '"names"'),
        ({**good, "key": "AA"}, '"key"'),
        ({**good, "profil": "x"}, '"profile"'),
    ]:
        ca.admin.refused("POST", "explain", detail, **fields)
    ca.admin.refused("POST", "explain", "no such account", 404, **{**good, "account": "0" * 32})


def test_the_command(ca, account):
    command = ["explain", "--account", account.id, "--names"]
    for names, allowed in (("a.test,b.test", True), ("a.test,denied.test", False)):
        answer = json.loads(ca.admin.cli(*command, names, "--json").stdout)
        assert answer["allowed"] is allowed and answer == explain(account, *names.split(","))
    lines = ca.admin.cli(*command, "denied.test").stdout.splitlines()
    assert all(any(rule in line.split() for line in lines) for rule in RULES)
    assert any(
        "names" in line.split() and "refuse" in line and "denies it" in line for line in lines
    )


def test_the_command_reads_a_key_from_any_file_that_has_one(ca, account, tmp_path):
    key, path = Key(), tmp_path / "file.pem"
    contents = [
        key.pem,
        openssl("pkey", "-pubout", input=key.pem),
        openssl("req", "-inform", "DER", input=key.csr(["a.test"])),
        account.issue("a.test", key=key).encode(),
    ]
    ca.admin.block(hashlib.sha256(key.spki).hexdigest())
    command = [
        "explain",
        "--account",
        account.id,
        "--names",
        "a.test",
        "--profile",
        "narrow",
        "--key",
        path,
        "--json",
    ]
    for content in contents:
        path.write_bytes(content)
        assert judged(json.loads(ca.admin.cli(*command).stdout), "refuse").keys() == {
            "key",
            "blocked_key",
        }
    path.write_text("junk")
    result = ca.admin.cli(*command, status=None)
    assert result.returncode != 0 and path.name in result.stderr
