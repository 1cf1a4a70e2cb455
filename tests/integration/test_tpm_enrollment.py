"""Certifying attestation keys, with swtpm and the endorsement certificates of its own CA."""

import base64
import hashlib
import os
import shutil

import pytest
from cryptography import x509
from tpm2_pytss import TSS2_Exception
from support.acme import order_for
from support.devices import AK, KEY, OID, Tpm, Vendor, device, permanent
from support.enrollment import EK, activate, by_tpm, enrolled, identity, post, request_of
from support.keys import DER, PEM, Key, extension, load
from support.manual import follow
from support.statements import (
    RESTRICTED,
    assert_statement_refused,
    attest,
    endorsement_certificate,
    endorsement_name,
    enrollment_request,
    manufacture,
    public_area,
    standard,
)
from support.tools import CAIRN, run

VENDOR = Vendor()


@pytest.fixture(scope="module")
def maker(tmp_path_factory):
    """The CA of the manufacturer, and the state of one TPM that it made."""
    folder = tmp_path_factory.mktemp("maker")
    manufacture(folder / "made", folder)
    roots = [
        (folder / each).read_text() for each in ("swtpm-localca-rootca-cert.pem", "issuer.pem")
    ]
    (folder / "tpm-makers.pem").write_text("".join(roots))
    return folder


@pytest.fixture
def tpm(maker, tmp_path, stack):
    return stack.enter_context(Tpm(shutil.copytree(maker / "made", tmp_path / "device")))


@pytest.fixture
def blank(tmp_path, stack):
    """Another TPM, which has no endorsement certificate."""
    (tmp_path / "blank").mkdir()
    return stack.enter_context(Tpm(tmp_path / "blank"))


@pytest.fixture
def ca(make_ca, maker, tmp_path):
    roots = [str(maker / "tpm-makers.pem"), VENDOR.save(tmp_path / "vendor.pem")]
    return make_ca(
        admin={},
        issuers={"tpm": {}},
        tpm_enrollment={"issuer": "tpm", "endorsement_roots": roots},
        profiles={"default": {"attestation": {"accept_enrolled": True}}, "plain": {}},
    )


def alt_names(path):
    return list(extension(load(path.read_text()), x509.SubjectAlternativeName).value)


def test_the_walk_through(make_ca, maker, tpm):
    ca = make_ca(admin={})
    shutil.copy(maker / "tpm-makers.pem", ca.folder)
    said = follow("docs/guides/devices-tpm.md", ca, CAIRN_TPM=tpm.tcti, CAIRN_CONFIG=ca.config)
    assert "swtpm-localca" in said and ca.issued() == 2
    assert alt_names(ca.folder / "device/cert.pem") == [permanent("PF3K7Q2M")]
    assert not (ca.folder / "device/key.pem").exists()
    tpm.tool("readpublic", "-c", "0x8100ca02", "-f", "der", "-o", "key.der")
    assert tpm.read("key.der") in load((ca.folder / "device/cert.pem").read_text()).public_bytes(
        DER
    )
    assert [each["subject"] for each in ca.audit("device.enrolled")] == [
        "permanent-identifier:PF3K7Q2M"
    ] * 2


def test_each_kind_of_endorsement_key(ca, cli, tpm, blank):
    names = set()
    # The stored RSA key; then that key derived again; then the P-384 key.
    for step in (
        ["getrandom", "-o", "random", "1"],
        ["evictcontrol", "-c", hex(EK)],
        ["nvundefine", "-C", "p", "0x1c00002"],
    ):
        tpm.tool(*step)
        cli.issue("--tpm-enroll", "--tpm", tpm.tcti)
        name = identity(tpm)["endorsement_key"]
        assert alt_names(cli.out / "cert.pem") == [permanent(name)]
        names.add(name)
    assert len(names) == 2
    # A P-256 key, whose certificate is padded as manufacturers do.
    blank.tool("createek", "-G", "ecc", "-c", "ek.ctx", "-f", "der", "-u", "ek.der")
    stored = endorsement_certificate(VENDOR, blank.read("ek.der")).public_bytes(DER) + b"\xff" * 300
    (blank.folder / "stored").write_bytes(stored)
    blank.tool("nvdefine", "0x1c0000a", "-s", len(stored))
    blank.tool("nvwrite", "0x1c0000a", "-i", "stored")
    cli.issue("--tpm-enroll", "--tpm", blank.tcti)
    assert alt_names(cli.out / "cert.pem") == [permanent(endorsement_name(blank.read("ek.der")))]


def test_the_inventory_vouches_for_a_tpm_without_a_certificate(ca, cli, blank):
    enroll, name = ["--tpm-enroll", "--tpm", blank.tcti], identity(blank)["endorsement_key"]
    assert (
        f"{name} is not in the inventory, and the TPM sent no certificate"
        in cli.issue(*enroll, status=3).stderr
    )
    assert ca.audit("device.enrolled") == []
    ca.admin.cli("device", "add", name)
    cli.issue(*enroll)
    assert "does not name" in cli.issue("permanent-identifier:other", *enroll, status=3).stderr
    assert "not an attestation key" in cli.issue(*enroll, "--tpm-ak", "0x8100ca02", status=1).stderr
    assert "does not go with" in cli.issue(*enroll, "--tpm-ak-cert", "a.pem", status=2).stderr
    blank.tool("changeauth", "-c", "owner", "secret")
    assert "that have no password" in cli.issue(*enroll, "--tpm-ak", "0x8100ca09", status=1).stderr
    ca.restart(tpm_enrollment=None, profiles={"default": {"attestation": None}})
    assert "enrolls no TPMs" in cli.issue(*enroll, status=3).stderr
    ca.refuses(lambda: post(ca, "attest", {}), "malformed", "enrolls no TPMs", 404)


def test_a_key_from_another_tpm_is_refused(ca, tpm, blank):
    for each in (tpm, blank):
        each.make_attestation_key(AK)
    blank.tool("createek", "-c", hex(EK))
    challenge = post(ca, "attest", request_of(tpm, blank))
    assert challenge.status == 200
    # One TPM lacks the attestation key, and the other the endorsement key.
    for each in (tpm, blank):
        with pytest.raises(TSS2_Exception):
            activate(each, challenge)
    for guess in (standard(os.urandom(32)), challenge.json["secret"], ""):
        ca.refuses(
            lambda: post(ca, "secret", {"secret": guess}),
            "unauthorized",
            "the secret is wrong",
            403,
        )
    assert ca.audit("device.enrolled") == []


def test_a_secret_works_once_and_for_a_while(ca, tpm):
    tpm.make_attestation_key(AK)
    request = request_of(tpm, tpm)
    first, second, third = (activate(tpm, post(ca, "attest", request)) for _ in range(3))
    assert not ca.holds(base64.b64decode(first["secret"]))
    chain = [
        x509.load_der_x509_certificate(base64.b64decode(each))
        for each in post(ca, "secret", first).json["chain"]
    ]
    ca.verify(b"".join(each.public_bytes(PEM) for each in chain).decode())
    names = extension(chain[0], x509.SubjectAlternativeName).value
    assert names.get_values_for_type(x509.UniformResourceIdentifier) == [
        identity(tpm)["endorsement_key"]
    ]
    assert "id:00001014" in names.get_values_for_type(x509.DirectoryName)[0].rfc4514_string()
    assert list(extension(chain[0], x509.ExtendedKeyUsage).value) == [OID("2.23.133.8.3")]
    assert chain[0].subject == x509.Name([])
    ca.refuses(lambda: post(ca, "secret", first), "unauthorized", "wrong, used or expired", 403)
    ca.sql("UPDATE enrollments SET expires = expires - 86400")
    assert "wrong, used or expired" in post(ca, "secret", third).json["detail"]
    ca.sql("UPDATE enrollments SET expires = expires + 86400")
    ca.restart(tpm_enrollment={"endorsement_roots": []})
    ca.refuses(
        lambda: post(ca, "secret", second), "unauthorized", "trusts no TPM manufacturer", 403
    )


def test_requests_that_are_refused(ca):
    key, attesting = Key(), Key()
    area = public_area(attesting, RESTRICTED)

    def request(vendor=VENDOR, spki=key.spki, area=area, **options):
        return enrollment_request(
            key.spki, area, [endorsement_certificate(vendor, spki, **options).public_bytes(DER)]
        )

    for body, detail in [
        (request(Vendor()), "the chain does not verify"),
        (request(days=-1), "expired"),
        (request(spki=Key().spki), "sent no certificate for that key"),
        (request(purpose="1.3.6.1.5.5.7.3.1"), "not an endorsement certificate"),
    ]:
        ca.refuses(lambda: post(ca, "attest", body), "unauthorized", detail, 403)
    for body, detail in [
        *(
            (request(area=public_area(attesting, RESTRICTED ^ bit)), "an attestation key needs")
            for bit in (2, 0x10, 0x20, 0x10000, 0x20000, 0x40000)
        ),
        ({**request(), "ek": standard(Key("ed25519").spki)}, "must be RSA or EC"),
        ({**request(), "ekCerts": ["AA=="] * 9}, "limit of 8"),
        ({**request(), "more": "a" * 65536}, "limit of 65536"),
        ({}, '"ek" is missing'),
    ]:
        ca.refuses(lambda: post(ca, "attest", body), "malformed", detail)
    ca.restart(rate_limits={"enrollments_per_address": "1/1h"})
    assert post(ca, "attest", request()).status == 200
    ca.refuses(lambda: post(ca, "attest", request()), "rateLimited", "enrollments_per_address", 429)
    ca.admin.block(hashlib.sha256(attesting.spki).hexdigest())
    ca.refuses(
        lambda: post(ca, "attest", request()), "unauthorized", "attestation key was revoked", 403
    )


def test_an_attestation_key_counts_only_while_the_operator_agrees(ca, account, tpm):
    tpm.make_attestation_key(AK)
    tpm.make_key(KEY)
    name = identity(tpm)["endorsement_key"]
    ca.admin.ok("PUT", "device/box", endorsement_key=name)
    make = by_tpm(tpm, account, enrolled(ca, tpm))
    # A separate key spares the test a CSR from the TPM.
    ca.restart(profiles={"default": {"attestation": {"allow_separate_key": True}}})

    def proved(value):
        key = Key()
        order = account.prove(account.proof_order("pk-01", key, device(value)), key)
        assert attest(account, order, make).status == 200
        return order

    account.refused(
        "new-order",
        order_for(device("box"), profile="plain"),
        "invalidProfile",
        "no attestation roots",
    )
    assert_statement_refused(account, account.order(device("other")), make, "does not name")
    chain = account.finalize(proved("box"))
    ca.admin.ok("PUT", "device/box", endorsement_key="00" * 32)
    account.refused(proved("box").finalize, {}, "rejectedIdentifier", "lists it with another TPM")
    by_key = account.finalize(proved(name))
    ca.admin.ok("PUT", "device/box", endorsement_key=name)
    assert len(ca.admin.ok("POST", "device/box/remove", revoke=True)["revoked"]) == 3
    assert ca.revocation_of(chain) == ca.revocation_of(by_key) == 0
    account.refused(proved(name).finalize, {}, "badAttestationStatement", "certificate is revoked")

    # The revocation holds when the issuer is trusted like any other root.
    issuer = ca.data / "issuers" / ca.settings["tpm_enrollment"]["issuer"] / "1/chain.pem"
    (ca.folder / "own.pem").write_bytes(load(issuer.read_text()).public_bytes(PEM))
    trust = {"accept_enrolled": None, "tpm_roots": ["own.pem"]}
    ca.restart(tpm_enrollment=None, profiles={"default": {"attestation": trust}})
    account.refused(proved(name).finalize, {}, "badAttestationStatement", "certificate is revoked")


def test_the_issuer_must_be_its_own(make_ca):
    for settings, detail in [
        ({"tpm_enrollment": {"issuer": "default"}}, "need an issuer of their own"),
        ({"tpm_enrollment": {"issuer": "none"}}, 'there is no issuer "none"'),
        (
            {"tpm_enrollment": {"issuer": "a"}, "issuers": {"a": {"permit_domains": ["a.test"]}}},
            "has name constraints",
        ),
        (
            {"profiles": {"default": {"attestation": {"accept_enrolled": True}}}},
            "tpm_enrollment.issuer is not set",
        ),
    ]:
        assert (
            detail
            in run(
                CAIRN, "check", "--config", make_ca(start=False, **settings).config, status=1
            ).stderr
        )
