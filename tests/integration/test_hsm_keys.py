"""Which key a PKCS#11 URI names, and where its public key comes from."""

import re

import pytest
from support.hsm import MODULE, PIN, ShimmedHsm
from support.keys import Key, load
from support.pki import issuer_command, issuer_pem
from support.tools import CAIRN, run

CKO_PUBLIC_KEY, CKA_PUBLIC_EXPONENT = 2, 0x122


@pytest.fixture
def hsm(tmp_path):
    return ShimmedHsm(tmp_path)


@pytest.fixture
def client(cli, hsm):
    cli.env |= hsm.env
    return cli


def assert_names(client, uri, key, *arguments):
    """Returns what the client had to say."""
    said = client.issue("a.test", "--key", uri, *arguments).stderr
    (client.folder / "expected.pem").write_bytes(key.pem)
    client.chain(key=client.folder / "expected.pem")
    return said


def refusal(client, uri):
    before = client.ca.issued()
    error = client.issue("a.test", "--key", uri, status=1).stderr
    assert "s3cret" not in error and client.ca.issued() == before
    return error


def test_an_issuer_with_a_certificate_and_no_public_key(make_ca, hsm):
    key = Key("p384")
    ca = make_ca(start=False, issuers={"default": {"key": hsm.add_private("issuer", key)}})
    hsm.add_certificate("Certificate for signing", key, beside="issuer")
    ca.env = hsm.env
    issuer = load(issuer_pem(ca.start().account().issue("a.test")))
    assert issuer.public_key().public_numbers() == key.native.public_key().public_numbers()


@pytest.mark.parametrize("kind", ["p256", "ed25519", "rsa2048"])
def test_only_a_certificate_for_the_key_is_believed(client, hsm, kind):
    key = Key(kind)
    uri = hsm.add("leaf", key)
    hsm.switch("hide-class", CKO_PUBLIC_KEY)
    hsm.switch("hide-attribute", CKA_PUBLIC_EXPONENT)
    assert "has no public key or certificate for the private key" in refusal(client, uri)
    hsm.add_certificate("earlier", Key(kind), beside="leaf")
    assert "has for the private key is for another key" in refusal(client, uri)
    hsm.add_certificate("current", key, beside="leaf")
    assert_names(client, uri, key)


def test_a_login_for_each_signature_reads_the_pin_once(client, hsm):
    key = Key()
    uri = hsm.add_private("leaf", key, "--mark-always-authenticate").split("&")[0]
    hsm.add_certificate("certificate", key, beside="leaf")
    client.issue("a.test", "--key", uri, "--passphrase-file", "/dev/stdin", input=PIN)
    client.chain(key=hsm.folder / "leaf.pem")
    assert hsm.count("key-login") == hsm.count("signing") > 1


def test_slot_id_tells_two_tokens_apart(client, hsm):
    keys = {hsm.slot: Key(), hsm.add_token(): Key()}
    for slot, key in keys.items():
        uri = hsm.add("leaf", key, slot)
    assert "several PKCS#11 tokens match the URI" in refusal(client, uri)
    assert "which differs in slot-id" in refusal(client, uri.replace("?", ";slot-id=99?"))
    assert hsm.count("login") == 0
    for slot, key in keys.items():
        assert_names(client, uri.replace("?", f";slot-id={slot}?"), key)
        assert_names(client, f"{uri}&slot-id={slot}", key)


def test_each_attribute_is_honoured(client, hsm):
    hsm.add("other", Key())
    hsm.add("leaf", key := Key())
    slots = run("softhsm2-util", "--show-slots", env=hsm.env).stdout
    right = {
        "library-manufacturer": "SoftHSM",
        "library-description": "Implementation%20of%20PKCS11",
        "library-version": run("softhsm2-util", "--version").stdout.rsplit(".", 1)[0],
        "slot-manufacturer": "SoftHSM%20project",
        "slot-description": f"SoftHSM%20slot%20ID%20{hsm.slot:#x}",
        "slot-id": hsm.slot,
        "manufacturer": "SoftHSM%20project",
        "model": "SoftHSM%20v2",
        "serial": re.search(r"Serial number: +(\w+)", slots)[1],
        "token": "cairn",
        "object": "leaf",
        "id": "%6c%65%61%66",
        "type": "private",
    }

    def uri(attributes):
        return hsm.uri(";".join(f"{name}={value}" for name, value in attributes.items()))

    assert_names(client, uri(right), key)
    for name in right.keys() - {"object", "id", "type"}:
        assert refusal(client, uri(right | {name: "9"})).endswith(f"which differs in {name}\n")
    for name in "object", "id":
        assert "has no private key that matches" in refusal(client, uri(right | {name: "other"}))


def test_the_uri_of_a_certificate_or_public_key_names_its_private_key(client, hsm):
    hsm.add("other", Key())
    hsm.add("leaf", key := Key())
    hsm.add_certificate("other", key, beside="leaf")
    assert_names(client, hsm.uri("object=other;type=cert"), key)
    assert_names(client, hsm.uri("object=leaf;type=public"), key)


def test_the_module_and_the_pin(client, hsm):
    hsm.add("leaf", key := Key())
    named = f"pkcs11:token=cairn?pin-value={PIN}&module-name="
    assert_names(client, named + "SoftHSM2", key)
    assert 'no PKCS#11 module with the module-name "none"' in refusal(client, named + "none")
    unpinned = f"pkcs11:token=cairn?module-path={MODULE}"
    for source, message in [
        ("|/bin/true", "pin-source must be a file, not a command or a URL"),
        (PIN, "cannot read the PKCS#11 PIN from pin-source"),
    ]:
        assert message in refusal(client, f"{unpinned}&pin-source={source}")


def test_loose_uris_still_work_and_say_what_is_idle(client, hsm):
    hsm.add("leaf", key := Key())
    old = f"pkcs11:token=cairn; token=cairn;object-type=private;pinfile={hsm.pin_file};"
    assert "no effect" not in assert_names(client, f"{old}?module-path={MODULE}&", key)
    idle = f"{hsm.uri('token=cairn')}&x-vendor=1&module-name=a&pin-value={PIN}"
    said = assert_names(client, idle, key)
    client.ca.configure(issuers={"other": {"key": idle}})
    checked = run(CAIRN, "check", "--config", client.ca.config).stderr
    for warning in [
        'has an unknown attribute, "x-vendor", which has no effect',
        "pin-source has no effect beside its pin-value",
        "module-name has no effect beside its module-path",
    ]:
        assert warning in said and warning in checked


def test_an_invalid_uri_is_refused_by_name(make_ca):
    ca = make_ca(start=False)
    for uri, message in [
        ("slot=1", 'has an unknown attribute, "slot"'),
        ("pin-value=a;s3cret=b", "has an unknown attribute after pin-value"),
        ("?pin-value=a&s3cret", "each attribute must be NAME=VALUE"),
        ("token=a;token=b", "it gives token twice"),
        ("?pin-value=s3cret&pin-value=b", "it gives pin-value twice"),
        ("slot-id=", "slot-id must be a decimal number"),
        ("slot-id=0x1", "slot-id must be a decimal number"),
        ("slot-id=18446744073709551617", "slot-id must be a decimal number"),
        ("library-version=1.x", "library-version: URI version component is invalid"),
        ("id=%1", "id: URI encoding invalid"),
        ("serial=" + "1" * 17, "serial is longer than PKCS#11 allows"),
        ("type=secret-key", "type must be private, public or cert"),
        ("type=data", "type must be private, public or cert"),
        ("type=key", "type must be private, public or cert"),
        ("module-path=a.so", "module-path belongs after the question mark"),
        ("?token=a;object=b", "token belongs before the question mark"),
        ("object=" + "a" * 8192, "it is longer than 8 KiB"),
    ]:
        ca.configure(issuers={"default": {"key": "pkcs11:" + uri}})
        error = run(CAIRN, "check", "--config", ca.config, status=1).stderr
        assert message in error and "issuers.default.key" in error and "s3cret" not in error


def test_renewing_several_certificates_tries_a_wrong_pin_once(client, hsm):
    for name in "a", "b":
        client.issue(f"{name}.test", "--key", hsm.add(name, Key()), "--out", client.folder / name)
    hsm.pin_file.write_text("wrong-s3cret")
    result = client.run("renew", "--force", status=1)
    assert (result.stdout + result.stderr).count("it refused the PIN in") == 2
    assert (hsm.count("wrong-pin"), client.ca.issued()) == (1, 2)


def test_an_issuer_that_was_moved_into_a_token_stays_there(make_ca, hsm):
    ca, uri = make_ca(start=False), hsm.add("issuer", Key())
    ca.env = hsm.env
    ca.start().stop()
    issuer_command(ca, "rotate", "--key", uri)
    issuer_command(ca, "rotate")
    assert [path.name for path in ca.data.glob("issuers/default/3/key.*")] == ["key.uri"]
    told = issuer_command(ca, "revoke", "default", "--reason", "1", "--yes", status=2).stderr
    assert "name a new one with --key" in told and not ca.audit("issuer.revoked")

    path, _ = uri.split("&")
    (ca.folder / "pin").write_text(PIN)
    told = issuer_command(ca, "rotate", "--key", path + "&pin-source=pin").stderr
    assert "pin-source is a relative path" in told
    for slip, message in [
        (path + ";pin-value=987654", "module-path runs into pin-value"),
        (path.upper() + "&pin-value=987654", 'has an unknown attribute, "TOKEN"'),
    ]:
        told = issuer_command(ca, "rotate", "--key", slip, status=1).stderr
        assert message in told and "987654" not in told
