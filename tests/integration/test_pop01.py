"""Where pop-01 differs from pk-01."""

import pytest
from support.acme import POP, order_for
from support.keys import Key, names_of
from support.tools import b64, openssl, unb64


@pytest.mark.shares_ca
def test_the_pop_authorization(account):
    key = Key("p521")
    order = account.order("a.test", POP, "b.test", popKey=b64(key.spki))
    authorizations = [account.get(url) for url in order.authorizations]
    assert [each["identifier"] for each in authorizations] == order.identifiers and order.identifiers[1] == POP
    assert [challenge["type"] for challenge in authorizations[1]["challenges"]] == ["pop-01"]
    assert len(account.challenges(order, "pop-01")) == 1 and not account.challenges(order, "pk-01")
    account.refused(order.authorizations[1], {"status": "deactivated"}, "malformed", "cannot be deactivated")
    account.prove(order, key)
    assert account.get(order.authorizations[1])["expires"] <= order.expires and "popKeyAccepted" not in order.json
    assert names_of(account.finalize(account.validate(order))) == ["a.test", "b.test"]


def test_its_authorization_ends_with_an_order_that_is_cut_short(make_ca):
    account, key = make_ca(orders={"authorization_lifetime": "1h"}).account(), Key()
    order = account.validate(account.proof_order("pop-01", key, "a.test"))
    assert account.get(order.authorizations[1])["expires"] == account.get(order.url)["expires"] < order.expires
    assert names_of(account.finalize(account.prove(order, key))) == ["a.test"]


@pytest.mark.shares_ca
def test_the_pair_must_be_whole(account):
    pop_key = b64(Key().spki)
    for payload, detail in [
        (order_for("a.test", POP), "needs a popKey"), (order_for(POP, popKey=pop_key), "at least one name"),
        (order_for("a.test", POP, popKey=pop_key, **{"auto-renewal": {}}), "auto-renewal"),
        (order_for("a.test", POP, POP, popKey=pop_key), "at most one pop identifier"),
        (order_for("a.test", {"type": "pop", "value": "x"}, popKey=pop_key), "must be empty"),
    ]:
        account.refused("new-order", payload, "malformed", detail)
    account.refused("new-authz", {"identifier": POP}, "malformed", "cannot be pre-authorized")


@pytest.mark.shares_ca
def test_an_rsassa_pss_key_is_refused(account):
    spki = openssl("pkey", "-pubout", "-outform", "DER", input=openssl("genpkey", "-algorithm", "RSA-PSS"))
    account.refused("new-order", order_for("a.test", POP, popKey=b64(spki)), "badPopKey", "1.2.840.113549.1.1.10")


@pytest.mark.shares_ca
def test_names_are_reused_and_proofs_are_not(account):
    key = Key("ml-kem-768")
    first = account.validate(account.prove(account.proof_order("pop-01", key, "a.test"), key))
    second = account.proof_order("pop-01", key, "a.test")
    assert second.status == "pending" and second.authorizations[0] == first.authorizations[0]
    assert second.authorizations[1] != first.authorizations[1]
    account.finalize(account.prove(second, key))


@pytest.mark.parametrize("proof, detail", [("", "has 0 bytes"), ("AA==", "padding"), (b64(bytes(33)), "must have 32")])
@pytest.mark.shares_ca
def test_a_proof_of_the_wrong_form_is_malformed(account, proof, detail):
    order = account.proof_order("pop-01", Key("ml-kem-512"), "a.test")
    account.refused(account.challenge(order, "pop-01")["url"], {"proof": proof}, "malformed", detail)


def test_finalizing_a_valid_order_returns_it(ca, account):
    key = Key()
    order = account.validate(account.prove(account.proof_order("pop-01", key, "a.test"), key))
    assert account.ok(order.finalize, {}).json == account.ok(order.finalize, {}).json
    assert ca.issued() == 1


def test_deactivating_the_account_destroys_the_nonce(ca, account):
    nonce = account.challenge(account.proof_order("pop-01", Key(), "a.test"), "pop-01")["popNonce"]
    assert ca.holds(unb64(nonce))
    account.ok(account.url, {"status": "deactivated"})
    assert not ca.holds(unb64(nonce), deleted=False)
