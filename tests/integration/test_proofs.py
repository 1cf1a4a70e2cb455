"""What pk-01 and pop-01 share."""

import hashlib
import json

import pytest
from cryptography import x509
from support.acme import POP, assert_problem, order_for
from support.keys import PK01_TYPES, Key, extension, load, names_of
from support.tools import SOURCE, b64, unb64

BAD_KEY = {"pk-01": "badPublicKey", "pop-01": "badPopKey"}


@pytest.fixture(params=["pk-01", "pop-01"])
def dialect(request):
    return request.param


def request_for(dialect, pop_key):
    return order_for("a.test", *([POP] if dialect == "pop-01" else []), popKey=pop_key)


@pytest.mark.parametrize("kind", PK01_TYPES)
@pytest.mark.shares_ca
def test_every_key_type(account, dialect, kind):
    key = Key(kind)
    order = account.proof_order(dialect, key, "a.test")
    challenge = account.challenge(order, dialect)
    kem = kind.startswith("ml-kem")
    assert order.popKey == challenge["key"] == b64(key.spki)
    assert set(challenge) == {"type", "url", "status", "key", "challenge_ciphertext" if kem else "popNonce"}
    assert kem or len(unb64(challenge["popNonce"])) == 32

    chain = account.finalize(account.validate(account.prove(order, key)))
    assert key.spki in load(chain).tbs_certificate_bytes and names_of(chain) == ["a.test"]
    usage = extension(load(chain), x509.KeyUsage)
    assert usage.critical and not usage.value.key_agreement
    assert (usage.value.digital_signature, usage.value.key_encipherment) == (not kem, kem or kind == "rsa2048")
    assert "popNonce" not in account.get(challenge["url"])


def test_bad_keys(account, dialect):
    vectors = json.loads((SOURCE / "tests/vectors/bad-pop-keys.json").read_text())
    assert len(vectors) == 18
    compressed = bytes.fromhex("3039301306072a8648ce3d020106082a8648ce3d030107032200") + b"\2" + Key().spki[-64:-32]
    for value, detail in [
        *((vector["popKey"], "the popKey is refused") for vector in vectors), (b64(account.key.spki), "the account's key"),
        (b64(compressed), "compressed"), ("A" * 4100, "limit of 4096"), (7, "must be a string"), (None, "must be a string"),
    ]:
        account.refused("new-order", request_for(dialect, value), BAD_KEY[dialect], detail)
    twice = json.dumps(request_for(dialect, b64(Key().spki)))[:-1] + f', "popKey": "{b64(Key().spki)}"}}'
    account.refused("new-order", twice.encode(), "malformed", '"popKey" twice')


@pytest.mark.parametrize("proof_first", [True, False])
@pytest.mark.shares_ca
def test_it_takes_both_the_proof_and_the_name(account, dialect, proof_first):
    key = Key("ml-kem-512")
    order = account.proof_order(dialect, key, "a.test")
    steps = [lambda: account.prove(order, key), lambda: account.validate(order)][:: 1 if proof_first else -1]
    steps[0]()
    account.refused(order.finalize, {}, "orderNotReady", "the order is pending", 403)
    if proof_first:
        assert account.order("a.test").status == "pending"
    steps[1]()
    assert account.status(order) == "ready"


@pytest.mark.parametrize("kind", ["p256", "ml-kem-768"])
@pytest.mark.parametrize("mistake", ["key", "payload", "dialect", "challenge"])
@pytest.mark.shares_ca
def test_a_wrong_proof_ends_everything_at_once(ca, account, dialect, kind, mistake):
    key = Key(kind)
    order = account.validate(account.proof_order(dialect, key, "a.test"))
    challenge = account.challenge(order, dialect)
    wrong = {
        "key": lambda: Key(kind).proof(challenge, order.payload),
        "payload": lambda: key.proof(challenge, json.dumps(json.loads(order.payload)).encode()),
        "dialect": lambda: key.proof(challenge, order.payload, "pop-01" if dialect == "pk-01" else "pk-01"),
        "challenge": lambda: key.proof(account.challenge(account.proof_order(dialect, key, "a.test"), dialect), order.payload),
    }[mistake]()
    answer = account.post(challenge["url"], {"proof": b64(wrong)})
    assert answer.status == (400 if dialect == "pk-01" else 200)
    assert_problem(answer.json if dialect == "pk-01" else answer.json["error"], "badPoP", "verification failed")
    assert [account.status(url) for url in (challenge["url"], order.authorizations[-1], order.url)] == ["invalid"] * 3
    account.refused(challenge["url"], {"proof": b64(key.proof(challenge, order.payload))}, "malformed", "already invalid")
    account.refused(order.finalize, {}, "orderNotReady", "invalid", 403)
    assert [record["error"] for record in ca.audit("proof.invalid") if record["actor"] == account.id] == ["badPoP"]


@pytest.mark.shares_ca
def test_rsa_must_use_pss(account, dialect):
    key = Key("rsa2048")
    order = account.proof_order(dialect, key, "a.test")
    challenge = account.challenge(order, dialect)
    account.post(challenge["url"], {"proof": b64(key.proof(challenge, order.payload, pss=False))})
    assert_problem(account.get(challenge["url"])["error"], "badPoP", "expected RSASSA-PSS")


@pytest.mark.shares_ca
def test_responses_that_change_nothing(ca, account, dialect):
    key = Key()
    order = account.proof_order(dialect, key, "a.test")
    challenge = account.challenge(order, dialect)
    good = {"proof": b64(key.proof(challenge, order.payload)), "novel": 1}
    account.refused(challenge["url"], {}, "malformed", '"proof" is missing')
    account.refused(challenge["url"], {"proof": 1}, "malformed", '"proof" must be a string')
    account.refused(challenge["url"], b"[]", "malformed", "JSON object")
    ca.account().refused(challenge["url"], good, "unauthorized", "another account", 403)
    assert account.ok(challenge["url"], good).json["status"] == "valid"
    account.refused(challenge["url"], good, "malformed", "already valid")


@pytest.mark.shares_ca
def test_finalization_takes_only_an_empty_object(account, dialect):
    key = Key()
    order = account.validate(account.prove(account.proof_order(dialect, key, "a.test"), key))
    for payload in ({"csr": b64(key.csr(["a.test"]))}, {"csr": None}, {"other": 1}):
        account.refused(order.finalize, payload, "malformed", "finalized with {}")
    account.refused(order.finalize, None, "malformed", "does not finalize")
    assert account.ok(order.finalize, b" { }\n").json["status"] == "valid"


@pytest.mark.shares_ca
def test_a_failed_name_ends_the_proof(account, dialect):
    key = Key()
    order = account.proof_order(dialect, key, "a.test", "b.test")
    challenge = account.challenges(order, dialect)[-1]
    assert account.respond(account.challenge(order))["status"] == "invalid"
    ended = account.get(challenge["url"])
    assert ended["status"] == account.status(order.authorizations[-1]) == "invalid"
    assert "error" not in ended and "popNonce" not in ended
    account.refused(challenge["url"], {"proof": b64(key.proof(challenge, order.payload))}, "malformed", "already invalid")


def test_switching_a_dialect_off_ends_its_open_orders(ca, account, dialect):
    key, other = Key(), "pop-01" if dialect == "pk-01" else "pk-01"
    pending = account.proof_order(dialect, key, "a.test")
    ready = account.validate(account.prove(account.proof_order(dialect, key, "a.test"), key))
    kept = account.proof_order(other, key, "b.test")
    ca.restart(pop={"challenges": [other]})
    assert ca.get("directory").json["meta"]["popChallenges"] == [other]
    for order in (pending, ready):
        assert f"{dialect} switched off" in account.get(order.url)["error"]["detail"]
        account.refused(order.finalize, {}, "orderNotReady", "invalid", 403)
    account.finalize(account.validate(account.prove(kept, key)))
    account.refused("new-order", request_for(dialect, b64(key.spki)), *(
        ("malformed", "needs a pop identifier") if dialect == "pk-01" else ("unsupportedIdentifier", "switched off")))


@pytest.mark.parametrize("kind", ["p256", "ml-kem-768"])
def test_audit_record_and_secrets(ca, account, dialect, kind):
    key = Key(kind)
    order = account.proof_order(dialect, key, "a.test")
    challenge = account.challenge(order, dialect)
    material = challenge.get("popNonce") or challenge["challenge_ciphertext"]
    proof = key.proof(challenge, order.payload)
    assert ca.holds(unb64(material)) and not ca.holds(proof)
    assert ca.holds(hashlib.sha256(proof).digest()) == (kind != "p256")
    assert account.ok(challenge["url"], {"proof": b64(proof)}).json["status"] == "valid"
    account.finalize(account.validate(order))
    assert not ca.holds(proof)

    (record,) = ca.audit("proof.valid")
    assert record == {
        "actor": account.url[-32:], "subject": order.authorizations[-1][-32:], "order": order.url[-32:], "type": dialect,
        "key_type": kind, "key_hash": hashlib.sha256(key.spki).hexdigest(), "order_hash": hashlib.sha256(order.payload).hexdigest(),
        "nonce_hash" if kind == "p256" else "ciphertext_hash": hashlib.sha256(unb64(material)).hexdigest(),
        "issuer": ca.audit("certificate.issued")[-1]["issuer"],
    }
    assert material not in ca.log and not ca.holds(hashlib.sha256(proof).digest(), deleted=False)
    assert kind != "p256" or not ca.holds(unb64(material), deleted=False)


@pytest.mark.parametrize("limit", ["proofs_per_account", "proofs_per_address"])
def test_rate_limits(make_ca, dialect, limit):
    ca = make_ca(rate_limits={limit: "2/1h"})
    account, request = ca.account(), request_for(dialect, b64(Key("ml-kem-512").spki))
    for _ in range(2):
        account.ok("new-order", request, 201)
    answer = account.refused("new-order", request, "rateLimited", limit, 429)
    assert 1700 < int(answer.headers["Retry-After"]) <= 1800
    assert ca.account().post("new-order", request).status == (201 if limit == "proofs_per_account" else 429)
    ca.restart(rate_limits={"enabled": False})
    account.ok("new-order", request, 201)
