"""Keys as people have them: in files, in tokens and behind commands."""

import pytest
from support.hsm import PIN, SoftHsm
from support.keys import Key, load
from support.tools import OPENSSL, openssl


def convert(*arguments):
    return lambda pem: openssl(*arguments, input=pem)


def formats(family, form):
    return convert("pkey", "-provparam", f"{family}.output_formats={form}")


@pytest.mark.parametrize("kind, change", [
    ("p256", convert("ec")), ("p256", convert("ec", "-outform", "DER")), ("p384", convert("ec", "-conv_form", "compressed")),
    ("p256", convert("ec", "-param_enc", "explicit")), ("p256", convert("ec", "-no_public")),
    ("p256", lambda pem: openssl("ecparam", "-name", "prime256v1") + openssl("ec", input=pem)),
    ("rsa2048", convert("rsa", "-traditional")), ("rsa2048", convert("rsa", "-traditional", "-outform", "DER")),
    ("ed25519", convert("pkcs8", "-topk8", "-nocrypt", "-outform", "DER")),
    *((kind, formats(kind[:6], form)) for kind in ("ml-kem-768", "ml-dsa-44") for form in ("seed-only", "priv-only", "seed-priv")),
    ("p256", lambda pem: b"\xef\xbb\xbf" + pem.replace(b"\n", b"\r\n")), ("p256", lambda pem: pem.decode().encode("utf-16")),
    ("ml-kem-512", lambda pem: b"Bag Attributes\n  name: \xe9\n" + pem.replace(b"\n", b" \n  ") + b"\nthe end"),
])
@pytest.mark.shares_ca
def test_key_files(cli, tmp_path, kind, change):
    key = Key(kind)
    (tmp_path / "my.key").write_bytes(change(key.pem))
    cli.issue("a.test", "--key", "my.key")
    assert key.spki in load(cli.chain()).tbs_certificate_bytes


@pytest.mark.parametrize("kind, arguments", [
    ("ml-kem-768", ["pkcs8", "-topk8"]), ("p256", ["pkcs8", "-topk8", "-outform", "DER"]), ("rsa2048", ["rsa", "-traditional", "-aes256"])])
def test_encrypted_keys_stay_encrypted(cli, tmp_path, kind, arguments):
    key = Key(kind)
    (tmp_path / "plain.key").write_bytes(key.pem)
    (tmp_path / "my.key").write_bytes(openssl(*arguments, "-passout", "pass:open sesame", input=key.pem))
    assert "give it with --passphrase-file" in cli.issue("a.test", "--key", "my.key", status=1).stderr
    (tmp_path / "secret").write_text("wrong")
    assert "my.key: the passphrase does not open" in cli.issue("a.test", "--key", "my.key", "--passphrase-file", "secret", status=1).stderr
    (tmp_path / "secret").write_bytes(b"open sesame\r\n")
    cli.issue("a.test", "--key", "my.key", "--passphrase-file", "secret")
    cli.run("renew", "--force", cwd="/")
    cli.chain(key=tmp_path / "plain.key")
    assert (cli.out / "key.pem").read_bytes() == (tmp_path / "my.key").read_bytes()


@pytest.mark.parametrize("content, message", [
    (lambda: b"", "not a private key"), (lambda: Key().spki, "not a private key"), (lambda: Key().pem[:100], "not a private key"),
    (lambda: openssl("pkey", "-pubout", input=Key().pem), "no PRIVATE KEY block"), (lambda: Key().pem + Key().pem, "more than one"),
    (lambda: Key("rsa1024").pem, "below the required minimum"), (lambda: Key("x25519").pem, "not supported"),
    (lambda: bytes(2_000_000), "over the limit"),
])
@pytest.mark.shares_ca
def test_bad_key_files(cli, tmp_path, content, message):
    (tmp_path / "my.key").write_bytes(content())
    error = cli.issue("a.test", "--key", "my.key", status=1).stderr
    assert "my.key" in error and message in error


@pytest.mark.parametrize("kind", ["p256", "p384", "rsa2048", "ed25519"])
def test_pkcs11(ca, cli, tmp_path, kind):
    hsm = SoftHsm(tmp_path)
    cli.env |= hsm.env
    uri, account = hsm.add("leaf", Key(kind)), hsm.add("account", Key(kind))
    cli.issue("a.test")
    for proof in ("csr", "pk-01", "pop-01"):
        cli.issue("a.test", "--key", uri, "--account-key", account, "--proof", proof)
        chain = cli.chain(key=tmp_path / "leaf.pem")
    assert not (cli.out / "key.pem").is_symlink()
    cli.run("revoke", cli.out, "--key", uri)
    assert ca.revocation_of(chain) == 0


def test_pkcs11_failures_never_show_the_pin(cli, tmp_path):
    hsm = SoftHsm(tmp_path)
    cli.env |= hsm.env
    uri = hsm.add("leaf", Key()).split("&")[0] + "&pin-value=" + PIN
    for changed, message in [
        (uri + "x", "could not log in"), (uri.replace("=leaf", "=other"), "no private key"), (uri.replace("=cairn", "=other"), "no PKCS#11 token"),
        (uri.replace("libsofthsm2", "none"), "cannot load"), (uri.replace("object", "objekt"), "unknown attribute"),
        (uri.replace("pkcs11:", "PKCS11:") + "x", "could not log in"),
    ]:
        error = cli.issue("a.test", "--key", changed, status=1).stderr
        assert message in error and PIN not in error


DEVICE = f"""#!/bin/sh
set -e
cat >"$0.input"
hex() {{ od -An -v -tx1 | tr -d ' \\n'; }}
case $1-$2 in
  public-key-) {OPENSSL} pkey -in "$0.public" -pubout ;;
  sign-ecdsa-sha256) {OPENSSL} dgst -sha256 -sign "$0.key" "$0.input" ;;
  sign-pure) {OPENSSL} pkeyutl -sign -inkey "$0.key" -in "$0.input" ;;
  kem-proof-*)
    secret=$({OPENSSL} pkeyutl -decap -inkey "$0.key" -in "$0.input" | hex)
    key=$({OPENSSL} kdf -binary -keylen 32 -kdfopt digest:SHA256 -kdfopt "hexkey:$secret" -kdfopt "info:$2" HKDF | hex)
    perl -e 'print pack "H*", shift' "$3" | {OPENSSL} mac -binary -digest SHA256 -macopt "hexkey:$key" HMAC ;;
  *) exit 9 ;;
esac
"""


def make_device(folder, claimed, held):
    (folder / "device").write_text(DEVICE)
    (folder / "device").chmod(0o755)
    (folder / "device.public").write_bytes(claimed.pem)
    (folder / "device.key").write_bytes(held.pem)


@pytest.mark.parametrize("kind, proof", [("ml-kem-768", "pk-01"), ("ml-kem-768", "pop-01"), ("p256", "csr"), ("p256", "pop-01"), ("ml-dsa-44", "pk-01")])
def test_a_device_answers_the_proof_itself(cli, tmp_path, kind, proof):
    key = Key(kind)
    make_device(tmp_path, key, key)
    cli.issue("a.test", "--key-command", "./device", "--proof", proof)
    cli.chain(key=tmp_path / "device.key")
    assert not (cli.out / "key.pem").exists()


def test_a_key_that_the_command_keeps_in_the_output_folder(cli, tmp_path):
    key = Key()
    make_device(tmp_path, key, key)
    cli.out.mkdir()
    (cli.out / "key.pem").write_bytes(key.pem)
    cli.issue("a.test", "--key-command", "./device")
    assert cli.chain() and not (cli.out / "key.pem").is_symlink()


@pytest.mark.parametrize("kind, status, message", [("p256", 1, "does not verify"), ("ml-kem-768", 3, "badPoP"), ("rsa2048", 1, "exited with status 9")])
def test_a_device_with_another_key(ca, cli, tmp_path, kind, status, message):
    make_device(tmp_path, Key(kind), Key(kind))
    assert message in cli.issue("a.test", "--key-command", "./device", "--proof", "pop-01", status=status).stderr
    assert ca.issued() == 0
