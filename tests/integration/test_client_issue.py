"""cairn issue: proofs, solvers and what it says."""

import json
import os
import pty
import signal
import socket
import subprocess

import pytest
from support.cli import Cli
from support.keys import PK01_TYPES, names_of
from support.tools import CAIRN, daemon, eventually, free_port, run


def proof_types(ca):
    return [kind for kind, in ca.sql("SELECT proof_type FROM orders WHERE status = 'valid' ORDER BY id")]


@pytest.mark.parametrize("kind", [*PK01_TYPES, "p521", "rsa3072", "rsa4096"])
def test_every_key_type(ca, cli, kind):
    result = cli.json(*cli.issue_arguments("a.test", "--key-type", kind))
    cli.chain()
    assert (result["names"], result["key_type"], result["dir"]) == (["a.test"], kind, str(cli.out))
    assert proof_types(ca) == ["pop-01" if kind.startswith("ml-kem") else None]
    assert (cli.out / "key.pem").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("proof", ["pk-01", "pop-01"])
def test_proof_overrides(ca, cli, proof):
    kinds = ["p384", "rsa2048", "ed25519", "ml-dsa-65", "slh-dsa-sha2-128f", "ml-kem-1024"]
    for kind in kinds:
        cli.issue("a.test", "b.test", "--key-type", kind, "--proof", proof)
        cli.chain()
    assert proof_types(ca) == [proof] * len(kinds)


def test_a_kem_key_takes_the_dialect_that_is_on(ca, cli):
    ca.restart(pop={"challenges": ["pk-01"]})
    cli.issue("a.test", "--key-type", "ml-kem-768")
    assert "using a CSR" in cli.issue("a.test", "--proof", "pop-01").stderr
    assert proof_types(ca) == ["pk-01", None]
    ca.restart(pop={"challenges": []})
    assert "this CA cannot certify an ML-KEM key" in cli.issue("a.test", "--key-type", "ml-kem-768", status=3).stderr
    cli.chain()


def test_names_as_people_type_them(cli):
    cli.issue("A.Test.", "a.test", "Bücher.test", "faß.test", "127.0.0.1")
    assert names_of(cli.chain()) == ["127.0.0.1", "a.test", "xn--bcher-kva.test", "xn--fa-hia.test"]


def test_each_order_gets_a_fresh_key_and_the_same_account(ca, cli):
    cli.issue("a.test")
    first = (cli.out / "key.pem").read_text()
    cli.issue("a.test")
    assert (cli.out / "key.pem").read_text() != first and len(ca.sql("SELECT id FROM accounts")) == 1


def test_webroot(ca, cli, make_web, tmp_path):
    (tmp_path / "www").mkdir()
    make_web(ca.http_port, folder=tmp_path / "www")
    cli.issue("a.test", "--webroot", "www", umask=0o077)
    folder = tmp_path / "www/.well-known/acme-challenge"
    assert list(folder.iterdir()) == [] and folder.stat().st_mode & 0o777 == 0o755


def test_tls_alpn(ca, cli):
    cli.issue("a.test", "b.test", "127.0.0.1", "--tls-alpn")
    assert [record["type"] for record in ca.audit("validation.valid")] == ["tls-alpn-01"] * 3


@pytest.mark.parametrize("form", [
    'key "{name}" {{\r\n\talgorithm hmac-sha256;\r\n\tsecret "{secret}";\r\n}};\r\n', "hmac-sha256:{name}:{secret}\n",
    "# hmac-sha256:{name}:{secret}\nkey:\n  - id: {name}\n    algorithm: hmac-sha256\n    secret: {secret}\n",
])
def test_dns_update(cli, dns, tmp_path, form):
    (tmp_path / "tsig").write_text(form.format(name=dns.key_name, secret=dns.secret))
    dns.add("_acme-challenge.deep.update.test", "TXT", "unrelated")
    cli.issue("deep.update.test", "*.deep.update.test", "--dns-server", dns.address, "--tsig-key-file", "tsig")
    assert names_of(cli.chain()) == ["*.deep.update.test", "deep.update.test"]
    assert dns.look_up("_acme-challenge.deep.update.test", "TXT") == ['"unrelated"']


def test_dns_update_with_the_wrong_key(cli, dns, tmp_path):
    (tmp_path / "tsig").write_text(f"hmac-sha256:{dns.key_name}:c2VjcmV0c2VjcmV0")
    error = cli.issue("a.test", "--dns-server", dns.address, "--tsig-key-file", "tsig", status=1).stderr
    assert "NOTAUTH; check the TSIG key" in error and "c2VjcmV0" not in error


def test_dns_hook_waits_for_the_record_and_cleans_up(cli, dns, tmp_path):
    calls = tmp_path / "calls"
    arguments = cli.issue_arguments("*.hook.test", "--dns-hook", f"echo >>{calls}", "--dns-resolver", dns.address)
    with daemon(tmp_path / "log", CAIRN, *arguments, env=cli.env) as process:
        _, name, value = eventually(lambda: calls.exists() and calls.read_text().split())
        assert name == "_acme-challenge.hook.test" and "processing" not in str(cli.ca.dump())
        dns.add(name, "TXT", value)
        assert process.wait(30) == 0
    assert calls.read_text() == f"present {name} {value}\ncleanup {name} {value}\n"


def test_a_timeout_or_a_signal_still_cleans_up(cli, dns, tmp_path):
    calls = tmp_path / "calls"
    arguments = cli.issue_arguments("never.test", "--dns-hook", f"echo >>{calls}", "--dns-resolver", dns.address)
    assert "gave up waiting for the TXT record" in cli.run(*arguments, "--timeout", "2s", status=4).stderr
    with daemon(tmp_path / "log", CAIRN, *arguments, env=cli.env) as process:
        eventually(lambda: calls.read_text().count("present") == 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 1
    assert calls.read_text().count("cleanup") == 2 and not cli.out.exists()


@pytest.mark.parametrize("arguments, status, message", [
    (["a_b.test"], 2, 'the character "_"'), (["a.test", "--key-type", "rsa1024"], 2, "choose from p256"),
    (["a.test", "--key-type", "ml-kem-768", "--proof", "csr"], 2, "cannot sign a CSR"), (["a.test", "--proof", "x"], 2, "csr, pk-01 or pop-01"),
    (["a.test", "--key-type", "p521", "--proof", "pk-01"], 2, "defines no proof"), (["a.test", "--timeout", "5"], 2, "not a duration"),
    (["a.test", "--account-key-type", "ml-kem-768"], 2, "cannot be an account key"), (["a.test", "--dns-server", "127.0.0.1"], 2, "go together"),
    (["a.test", "--webroot", "missing"], 1, "not a folder"), (["a.test", "--key", "missing"], 1, "cannot read missing"),
    (["a.test", "--dns-hook", "false", "--dns-resolver", "127.0.0.1"], 1, "the DNS hook exited with status 1"),
    (["*.a.test"], 3, "no solver fits *.a.test"), (["a.test", "--contact", "a@b@c"], 3, "invalidContact"),
    (["a.test", "--profile", "none"], 3, 'no profile "none"'), (["127.0.0.2"], 3, "connection refused (connection)"),
])
@pytest.mark.shares_ca
def test_failures(ca, cli, arguments, status, message):
    before = ca.issued()
    result = cli.issue(*arguments, "--json", status=status)
    assert message in result.stderr and message in json.loads(result.stdout)["error"]["message"]
    assert not cli.out.exists() and ca.issued() == before


def test_a_port_in_use(ca, cli):
    with socket.create_server(("127.0.0.1", ca.http_port)):
        assert f"cannot listen on 127.0.0.1:{ca.http_port}" in cli.issue("a.test", status=1).stderr


def test_reaching_the_server(ca, cli, make_ca):
    for server, root, status, message in [
        (f"https://127.0.0.1:{free_port()}/", ca.root, 4, "connection refused"), (ca.directory, make_ca().root, 1, "not trusted"),
        (ca.directory.replace("localhost", "127.0.0.1"), ca.root, 1, "IP address mismatch"),
        (ca.directory.replace("https", "http"), ca.root, 2, "needs https"), (ca.base, ca.root, 3, "the directory is at"),
        (ca.directory, ca.config, 1, "holds no certificate"),
    ]:
        assert message in cli.run("issue", "a.test", "--server", server, "--ca-file", root, status=status).stderr
    assert "give the CA's directory URL" in cli.run("issue", "a.test", status=2).stderr


def test_terms_are_never_agreed_to_unasked(make_ca, tmp_path):
    cli = Cli(make_ca(server={"terms_of_service": "https://example.com/terms"}), tmp_path)
    assert "https://example.com/terms; read them, then add --agree-tos" in cli.issue("a.test", status=2).stderr
    cli.issue("a.test", "--agree-tos")
    cli.issue("b.test")


def test_progress_goes_to_a_terminal_alone(cli):
    assert cli.issue("a.test").stderr == "" and cli.issue("a.test", "--quiet").stdout == ""
    reader, terminal = pty.openpty()
    subprocess.run([CAIRN, *map(str, cli.issue_arguments("b.test", "--state-dir", cli.state))], stderr=terminal, check=True)
    assert b"Asking the CA to validate b.test" in os.read(reader, 4096)
    assert "Usage" in run(CAIRN, status=2).stderr
