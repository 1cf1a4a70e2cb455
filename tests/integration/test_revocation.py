"""RFC 8555 7.6, and revocation by proof of possession."""

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from support.acme import Account, revocation
from support.keys import DER, Key, load
from support.pki import ocsp
from support.tools import b64


@pytest.mark.shares_ca
def test_by_the_owner(ca, account):
    chain = account.issue("a.test")
    for reason in (2, 6, 7, 8, 10, -1):
        account.refused("revoke-cert", revocation(chain, reason=reason), "badRevocationReason", "4 (superseded)")
    account.refused("revoke-cert", revocation(chain, reason="1"), "malformed", '"reason" must be a whole number')
    assert account.ok("revoke-cert", revocation(chain, reason=4)).content == b""
    assert ca.revocation_of(chain) == 4
    account.refused("revoke-cert", revocation(chain), "alreadyRevoked", "was revoked at")


@pytest.mark.shares_ca
def test_by_an_account_with_every_name(ca, account):
    chain = account.issue("a.test", "b.test", "*.c.test")
    other = ca.account()
    other.ready("a.test")
    other.order("b.test")
    other.refused("revoke-cert", revocation(chain), "unauthorized", 'no valid authorization for "b.test"', 403)
    other.ready("b.test")
    other.refused("revoke-cert", revocation(chain), "unauthorized", 'no valid authorization for "*.c.test"', 403)
    other.ready("*.c.test")
    other.ok("revoke-cert", revocation(chain))
    assert ca.revocation_of(chain) == 0


@pytest.mark.parametrize("kind", ["p256", "rsa2048", "ed25519", "ml-dsa-44"])
@pytest.mark.shares_ca
def test_by_the_key(ca, account, kind):
    key = Key(kind)
    chain = account.finalize(account.ready("a.test"), key.openssl_csr("a.test"))
    Account(ca, account.key).refused("revoke-cert", revocation(chain), "unauthorized", "not signed by the certificate's key", 403)
    Account(ca, key).ok("revoke-cert", revocation(chain, reason=1))
    assert ca.revocation_of(chain) == 1


def test_a_forgery_with_the_same_serial(ca, account):
    key, forger = Key(), Account(ca)
    forged = load(account.issue("a.test", key=key)).public_bytes(DER).replace(key.spki, forger.key.spki)
    forger.refused("revoke-cert", {"certificate": b64(forged)}, "malformed", "did not issue", 404)
    account.refused("revoke-cert", {"certificate": b64(b"nonsense")}, "malformed", "cannot be read")


@pytest.mark.parametrize("dialect", ["pk-01", "pop-01"])
@pytest.mark.shares_ca
def test_a_proof_alone_revokes_nothing(ca, account, dialect):
    key, other = Key("ml-kem-768"), ca.account()
    chain = account.issue_by_proof(dialect, key, "a.test")
    other.prove(other.proof_order(dialect, key, "a.test"), key)
    other.refused("revoke-cert", revocation(chain, reason=1), "unauthorized", "no valid authorization", 403)


@pytest.mark.parametrize("dialect", ["pk-01", "pop-01"])
def test_by_proof(make_ca, dialect):
    ca = make_ca(pop={"revoke_by_proof": True})
    owner, holder, key = ca.account(), ca.account(), Key("ml-kem-768")
    first, second = (owner.issue_by_proof(dialect, key, name) for name in ("a.test", "b.test"))
    unrelated = owner.issue("a.test")

    order = holder.proof_order(dialect, key, "c.test")
    holder.post(holder.challenge(order, dialect)["url"], {"proof": b64(bytes(32))})
    holder.refused("revoke-cert", revocation(first, reason=1), "unauthorized", "no valid authorization", 403)

    holder.prove(holder.proof_order(dialect, key, "c.test"), key)
    holder.refused("revoke-cert", revocation(first, reason=4), "unauthorized", "only for key compromise", 403)
    holder.refused("revoke-cert", revocation(unrelated, reason=1), "unauthorized", "no valid authorization", 403)
    ca.account().refused("revoke-cert", revocation(first, reason=1), "unauthorized", "no valid authorization", 403)
    for chain in (first, second):
        holder.ok("revoke-cert", revocation(chain, reason=1))
        assert ca.revocation_of(chain) == 1


def test_news_of_a_compromise_follows_an_earlier_revocation(ca, account):
    chain = account.issue("a.test", key=(key := Key()))
    account.ok("revoke-cert", revocation(chain, reason=4))
    assert "superseded" in ocsp(ca, chain, "-no_nonce")
    Account(ca, key).ok("revoke-cert", revocation(chain, reason=1))
    assert "keyCompromise" in ocsp(ca, chain, "-no_nonce")
    account.refused("revoke-cert", revocation(chain, reason=1), "alreadyRevoked", "was revoked at")
    account.refused(account.ready("a.test").finalize, {"csr": b64(key.csr(["a.test"]))}, "badCSR", "revoked as compromised")


def test_a_compromised_modulus_is_blocked_with_any_exponent(account):
    first = Key("rsa2048")
    numbers = first.native.private_numbers()
    p, q = numbers.p, numbers.q
    e = next(each for each in (65539, 65543, 65551) if (p - 1) % each and (q - 1) % each)
    d = pow(e, -1, (p - 1) * (q - 1))
    second = Key("rsa2048", native=rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), numbers.iqmp, rsa.RSAPublicNumbers(e, p * q)).private_key())
    account.ok("revoke-cert", revocation(account.issue("a.test", key=second), reason=1))
    account.refused(account.ready("a.test").finalize, {"csr": b64(first.csr(["a.test"]))}, "badCSR", "revoked as compromised")
