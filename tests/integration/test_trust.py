"""The public page, and `cairn trust`."""

import re

import pytest
from cryptography.hazmat.primitives import hashes
from support.cli import Cli
from support.keys import load
from support.tools import free_port, openssl


def fingerprint(path):
    return load(path.read_text()).fingerprint(hashes.SHA256()).hex()


def test_the_page_lists_every_root_and_keeps_text_as_text(make_ca):
    ca = make_ca(name="<b>A & B</b>", issuers={"other": {"root": "other"}}, admin={}, server={"external_account_required": True})
    page = ca.get("/")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"] and "<b>" not in page.text and "A &#38; B" in page.text
    assert "needs a binding key" in page.text and "/admin" not in page.text
    roots = [ca.get("/" + path).text for path in re.findall(r'href="(ca/roots/\w+)"', page.text)]
    assert roots == [ca.root.read_text(), (ca.data / "roots/other.pem").read_text()]
    ca.refuses(lambda: ca.get("/ca/roots/" + "0" * 64), "malformed", "no such", 404)
    ca.refuses(lambda: ca.request("POST", "/", b""), "malformed", "GET", 405)


def test_it_writes_only_the_root_with_that_fingerprint(ca, cli):
    ca.restart(issuers={"other": {"root": "other"}})
    printed = openssl("x509", "-in", ca.root, "-noout", "-fingerprint", "-sha256").decode()
    for server, wanted in ((ca.base, fingerprint(ca.root)), (ca.directory + "/", printed), (ca.url("profile/default/directory"), printed.split("=")[1].lower())):
        cli.run("trust", "--server", server, "--fingerprint", wanted)
        assert (cli.folder / "root.pem").read_text() == ca.root.read_text()
    other = ca.data / "roots/other.pem"
    arguments = ["trust", "--server", ca.base, "--fingerprint", fingerprint(other)]
    assert "root.pem exists, and holds something else" in cli.run(*arguments, status=1).stderr
    assert (cli.folder / "root.pem").read_text() == ca.root.read_text()
    assert cli.json(*arguments, "--out", "other.pem")["file"] == "other.pem" and (cli.folder / "other.pem").read_text() == other.read_text()


def test_the_root_that_is_handed_out_verifies_the_api(make_ca, tmp_path):
    ca = make_ca(admin={}, issuers={"web": {"root": "web"}}, server={"tls_issuer": "web"})
    ca.root = ca.data / "roots/web.pem"
    assert f"Root:       {ca.root}" in ca.log and "admin:initial" in ca.admin.cli("whoami").stdout
    (tmp_path / "root.pem").symlink_to(ca.root)
    Cli(ca, tmp_path).run("trust", "--server", ca.base, "--fingerprint", re.search(r"--fingerprint ([\w:]+)", ca.get("/").text)[1])
    assert (tmp_path / "root.pem").is_symlink()


@pytest.mark.parametrize("wanted, status, message", [
    ("0" * 64, 3, "has that fingerprint, so nothing was written"), ("0" * 40, 2, "64 hexadecimal digits"), ("g" * 64, 2, "64 hexadecimal digits")])
def test_a_wrong_fingerprint(ca, cli, wanted, status, message):
    assert message in cli.run("trust", "--server", ca.base, "--fingerprint", wanted, status=status).stderr
    assert not (cli.folder / "root.pem").exists()


def test_a_server_that_adds_a_root_of_its_own_or_is_no_ca(ca, cli, make_ca, make_web):
    port = free_port()
    arguments = ["trust", "--server", f"http://127.0.0.1:{port}", "--fingerprint", fingerprint(ca.root)]
    assert "connection refused" in cli.run(*arguments, status=4).stderr
    web = make_web(port)
    assert "404" in cli.run(*arguments, status=3).stderr
    web.pages["/ca/roots.pem"] = "<html>"
    cli.run(*arguments, status=3)
    assert not (cli.folder / "root.pem").exists()
    web.pages["/ca/roots.pem"] = make_ca().root.read_text() + ca.root.read_text()
    cli.run(*arguments)
    assert (cli.folder / "root.pem").read_text() == ca.root.read_text()
