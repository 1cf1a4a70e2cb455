"""CSRs, and the certificates that come of them."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography import x509
from support.acme import assert_problem
from support.hsm import ShimmedHsm
from support.keys import DER, ML_DSA, Key, extension, load, names_of
from support.tools import b64, eventually, openssl


@pytest.mark.parametrize("kind", ["p256", "p384", "p521", "rsa2048", "rsa4096", "ed25519", *ML_DSA, "slh-dsa-sha2-128s", "slh-dsa-sha2-256f"])
@pytest.mark.shares_ca
def test_key_types(account, kind):
    key = Key(kind)
    certificate = load(account.finalize(account.ready("a.test"), key.openssl_csr("a.test")))
    assert key.spki in certificate.tbs_certificate_bytes
    usage = extension(certificate, x509.KeyUsage)
    assert usage.critical and usage.value.digital_signature and usage.value.key_encipherment == kind.startswith("rsa")


@pytest.mark.parametrize("options", [["-sha512"], ["-sigopt", "rsa_padding_mode:pss"], ["-sha384", "-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:max"]])
@pytest.mark.shares_ca
def test_rsa_signature_variants(account, options):
    assert names_of(account.finalize(account.ready("a.test"), Key("rsa2048").openssl_csr("a.test", *options))) == ["a.test"]


@pytest.mark.shares_ca
def test_the_certificate_follows_rfc_5280(ca, account):
    chain = account.issue("a.test")
    leaf, issuer = load(chain), load(chain[chain.index("-----BEGIN", 1):])
    assert chain.count("BEGIN") == 2 and leaf.version == x509.Version.v3 and leaf.issuer == issuer.subject
    assert leaf.serial_number.bit_length() == 127 and leaf.serial_number != load(account.issue("a.test")).serial_number
    assert (leaf.not_valid_after - leaf.not_valid_before).total_seconds() == 90 * 86400 - 1
    assert not extension(leaf, x509.BasicConstraints).value.ca
    assert extension(issuer, x509.BasicConstraints).value.path_length == 0
    assert extension(leaf, x509.AuthorityKeyIdentifier).value.key_identifier == extension(issuer, x509.SubjectKeyIdentifier).value.digest
    ca.verify(chain, "-purpose", "sslserver", "-verify_hostname", "a.test")
    ca.verify(chain, "-purpose", "sslclient")


LONG = "a" * 60 + ".long.test"


@pytest.mark.parametrize("ordered, alt_names, common_name, subject", [
    (["a.test"], [], "a.test", "CN=a.test"), (["a.test"], ["a.test"], None, "CN=a.test"),
    (["a.test", "b.test"], ["a.test"], "B.test", "CN=b.test"), (["a.test"], ["a.test", "a.test"], "My Server", "CN=a.test"),
    ([LONG, "b.test"], [LONG, "b.test"], None, "CN=b.test"), ([LONG], [LONG], None, ""),
    (["127.0.0.1"], ["127.0.0.1"], None, ""), (["127.0.0.1"], ["127.0.0.1"], "127.0.0.1", ""),
])
@pytest.mark.shares_ca
def test_where_a_csr_may_put_its_names(account, ordered, alt_names, common_name, subject):
    chain = account.finalize(account.ready(*ordered), Key().csr(alt_names, common_name))
    assert names_of(chain) == sorted(ordered) and load(chain).subject.rfc4514_string() == subject
    assert extension(load(chain), x509.SubjectAlternativeName).critical == (subject == "")


@pytest.mark.shares_ca
def test_nothing_else_of_a_csr_reaches_the_certificate(account):
    csr = Key().openssl_csr("a.test/O=Forged/emailAddress=forged@example.com", "-addext", "basicConstraints=critical,CA:TRUE",
                            "-addext", "extendedKeyUsage=codeSigning", "-addext", "2.25.329800735698586629295641978511506172918=ASN1:UTF8String:forged")
    text = openssl("x509", "-noout", "-text", input=account.finalize(account.ready("a.test"), csr).encode()).decode()
    assert "forged" not in text.lower() and "CA:FALSE" in text and "Code Signing" not in text


@pytest.mark.shares_ca
def test_bad_csrs_leave_the_order_ready(account):
    order = account.ready("a.test", "b.test")
    key, names = Key(), ["a.test", "b.test"]
    good = key.csr(names)
    for csr, detail in [
        (key.csr(["a.test", "c.test"]), 'only in the CSR: dns "c.test"; only in the order: dns "b.test"'),
        (key.csr(names, "c.test"), 'only in the CSR: dns "c.test"'), (key.csr(), "only in the order"),
        (key.csr([*names, "*.a.test"]), '"*.a.test"'), (key.csr([*names, "127.0.0.1"]), 'ip "127.0.0.1"'),
        (key.csr(["a.test", "b.test\0.c.test"]), r"b.test\x00.c.test"),
        (key.csr([*names, x509.RFC822Name("a@example.com")]), 'e-mail address "a@example.com"'),
        (key.csr([*names, x509.UniformResourceIdentifier("spiffe://x")]), 'URI "spiffe://x"'),
        (key.csr([*names, x509.OtherName(x509.ObjectIdentifier("1.2.3"), b"\5\0")]), "a name of kind 0"),
        (account.key.csr(names), "must not be the account's key"), (Key("rsa1024").csr(names), "below the required minimum"),
        (key.openssl_csr("a.test", "-sha1"), "sign with SHA-256"), (good[:-1] + bytes([good[-1] ^ 1]), "does not verify"),
        (good + b"\0", "trailing bytes"), (good[:-1], "ends early"), (b"", "ends early"),
        (openssl("req", "-inform", "DER", input=good), "it is PEM"),
    ]:
        account.refused(order.finalize, {"csr": b64(csr)}, "badCSR", detail)
    account.refused(order.finalize, {"csr": "MAA="}, "badCSR", "padding")
    account.refused(order.finalize, {}, "malformed", '"csr" is missing')
    account.refused(order.finalize, None, "malformed", "does not finalize")
    account.finalize(order, good)


def test_no_damaged_csr_is_accepted(account):
    order = account.ready("a.test")
    good, chooser = Key().csr(["a.test"], "a.test"), random.Random(1)
    for place in range(len(good)):
        csr = bytearray(good)
        csr[place] ^= chooser.randrange(1, 256)
        assert_problem(account.post(order.finalize, {"csr": b64(csr)}).json, "badCSR", "")


@pytest.mark.shares_ca
def test_only_a_ready_order_is_finalized(account):
    order = account.order("a.test", "b.test")
    csr = Key().csr(order.names)
    account.solve(order.authorizations[0])
    account.refused(order.finalize, {"csr": b64(csr)}, "orderNotReady", "the order is pending", 403)
    account.finalize(account.validate(order), csr)
    account.refused(order.finalize, {"csr": b64(csr)}, "orderNotReady", "the order is valid", 403)


def test_finalizations_at_once_make_one_certificate(ca, account):
    with ThreadPoolExecutor(8) as pool:
        for _ in range(10):
            order = account.ready("a.test")
            bodies = [account.sign(order.finalize, {"csr": b64(Key().csr(["a.test"]))}) for _ in range(8)]
            assert sorted(pool.map(lambda body: ca.post(order.finalize, body).status, bodies)) == [200] + [403] * 7
    assert ca.sql("SELECT COUNT(*) FROM certificates WHERE order_id IS NOT NULL") == [(10,)]


def test_the_gate_does_not_trust_a_stored_status(ca, account):
    order = account.order("a.test")
    ca.sql("UPDATE orders SET status = 'ready'")
    ca.sql("UPDATE authorizations SET status = 'valid'")
    assert_problem(account.post(order.finalize, {"csr": b64(Key().csr(["a.test"]))}).json, "orderNotReady", "pending")
    assert ca.issued() == 0


def test_a_crash_while_signing_leaves_a_serial_and_a_ready_order(make_ca, tmp_path):
    hsm = ShimmedHsm(tmp_path)
    ca = make_ca(start=False, issuers={"slow": {"key": hsm.add("slow", Key())}}, profiles={"default": {"issuer": "slow"}})
    ca.env = hsm.env
    ca.start()
    hsm.switch("hold")
    account = ca.account()
    order, csr = account.ready("a.test"), Key().csr(["a.test"])
    with ThreadPoolExecutor(1) as pool:
        pool.submit(account.post, order.finalize, {"csr": b64(csr)})
        eventually(lambda: ca.sql("SELECT status FROM orders") == [("processing",)])
        ca.kill()
    hsm.release("hold")
    assert ca.sql("SELECT LENGTH(serial), der FROM certificates WHERE order_id IS NOT NULL") == [(16, None)]
    if ca.postgresql:
        ca.sql("UPDATE orders SET due = due - 60")  # Another node might be at work, so there the lease must run out.
    ca.start()
    eventually(lambda: account.status(order) == "ready")
    account.finalize(order, csr)
    assert ca.issued() == 1


def test_download_formats(ca, account):
    order = account.ready("a.test")
    chain = account.finalize(order, Key().csr(["a.test"]))
    url = account.get(order.url)["certificate"]
    assert account.ok(url).headers["Content-Type"] == "application/pem-certificate-chain"
    answer = ca.post(url, account.sign(url), Accept="application/pkix-cert")
    assert answer.content == load(chain).public_bytes(DER)
    assert x509.load_der_x509_certificate(ca.get(answer.links[1:answer.links.index(">")]).content).subject == load(chain).issuer
    assert ca.get("/ca/root.pem").text == ca.root.read_text()
