"""Where pk-01 differs from pop-01."""

import pytest
from support.acme import assert_problem, order_for
from support.keys import Key, names_of, same_key
from support.tools import SOURCE, b64, run


def test_advertised(make_ca):
    ca = make_ca(pop={"challenges": ["pk-01"]})
    meta = ca.get("directory").json["meta"]
    assert meta["popSupported"] is True and len(meta["popKeyAlgorithms"]) == 16
    assert {"ECDSA-SHA-256", "Ed25519", "RSASSA-PSS", "SLH-DSA-SHA2-256f", "ML-KEM-768"} < set(meta["popKeyAlgorithms"])
    ca.restart(pop={"challenges": []})
    assert ca.get("directory").json["meta"]["popSupported"] is False
    ca.account().refused("new-order", order_for("a.test", popKey=b64(Key().spki)), "popNotSupported", "pk-01")


@pytest.mark.shares_ca
def test_p521_has_no_proof(account):
    account.refused("new-order", order_for("a.test", popKey=b64(Key("p521").spki)), "badPublicKey", "no proof for P-521")


@pytest.mark.parametrize("kind, field", [("p256", "popNonce"), ("ml-kem-768", "challenge_ciphertext")])
@pytest.mark.shares_ca
def test_each_authorization_has_a_proof_of_its_own(account, kind, field):
    key = Key(kind)
    order = account.validate(account.proof_order("pk-01", key, "a.test", "*.pk.test", "127.0.0.1"))
    challenges = account.challenges(order, "pk-01")
    assert order.popKeyAccepted is True and len({challenge[field] for challenge in challenges}) == 3
    for challenge in challenges:
        assert account.status(order) == "pending"
        account.ok(challenge["url"], {"proof": b64(key.proof(challenge, order.payload))})
    assert len(names_of(account.finalize(order))) == 3


@pytest.mark.shares_ca
def test_authorizations_are_never_shared(account):
    key = Key()
    account.issue_by_proof("pk-01", key, "a.test")
    assert account.order("a.test").status == "pending"
    plain = account.ready("a.test")
    order = account.proof_order("pk-01", key, "a.test")
    assert order.authorizations != plain.authorizations and account.challenge(order)["status"] == "pending"
    assert "popKeyAccepted" not in plain.json


@pytest.mark.parametrize("proof, detail", [("", "has 0 bytes"), ("AA==", "padding"), (b64(bytes(71)), "not DER")])
@pytest.mark.shares_ca
def test_a_proof_of_the_wrong_form_is_a_wrong_proof(account, proof, detail):
    order = account.proof_order("pk-01", Key(), "a.test")
    assert_problem(account.post(account.challenge(order, "pk-01")["url"], {"proof": proof}).json, "badPoP", detail)
    assert account.status(order) == "invalid"


def test_the_node_example(ca, tmp_path):
    result = run("node", SOURCE / "examples/node/ml-kem.mjs", ca.directory, "node.test", ca.http_port, "127.0.0.1",
                 env={"NODE_EXTRA_CA_CERTS": ca.root})
    (tmp_path / "both.pem").write_text(result.stdout)
    ca.verify(result.stdout[result.stdout.index("-----BEGIN CERT"):])
    assert same_key(tmp_path / "both.pem", tmp_path / "both.pem")
    assert ca.audit("certificate.issued")[-1]["key_type"] == "ml-kem-768"
