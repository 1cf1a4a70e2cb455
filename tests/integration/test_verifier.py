"""The check that the other suites apply to every chain can fail."""

import time

from cryptography import x509
from support.devices import Vendor
from support.keys import PEM, Key, load
from support.verifier import fault_in


def test_it_refuses_another_root_a_missing_issuer_and_a_wrong_time(make_ca):
    ca, other = make_ca(), make_ca()
    chain, now = ca.account().issue("a.test"), int(time.time())
    leaf, unknown = load(chain).public_bytes(PEM).decode(), "unable to get local issuer certificate"
    assert fault_in(chain, ca.root, now) is None
    assert fault_in(chain, other.root, now) == fault_in(leaf, ca.root, now) == unknown
    assert fault_in(chain, ca.root, now + 400 * 86400) == "certificate has expired"
    assert fault_in("", ca.root, now) == "the chain or the roots cannot be read"
    assert fault_in(chain + leaf.replace("MII", "AAA"), ca.root, now) == "a certificate is damaged"


def test_it_is_strict(tmp_path):
    root = Vendor()
    sloppy = root.sign(Key().spki, [], x509.Name.from_rfc4514_string("CN=a"))
    fault = fault_in(
        sloppy.public_bytes(PEM).decode(), root.save(tmp_path / "root"), int(time.time())
    )
    assert fault == "Missing Authority Key Identifier"
