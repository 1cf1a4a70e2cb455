"""Debian's ACME clients, unmodified. Apache's mod_md is in test_manual.py."""

import json

import pytest
from support.clients import certbot, certbot_issue, lego, served
from support.keys import Key, load, names_of
from support.responders import CHALLENGES
from support.tools import daemon, free_port, openssl, run


@pytest.fixture
def challenges(ca, tmp_path, make_web):
    """The folder from which http-01 is served."""
    folder = tmp_path / "www" / CHALLENGES[1:]
    folder.mkdir(parents=True)
    make_web(ca.http_port, folder=tmp_path / "www")
    return folder


def check(ca, path, *names):
    chain = path.read_text()
    ca.verify(chain)
    assert names_of(chain) == sorted(names)
    return chain


def test_certbot(ca, tmp_path):
    live = tmp_path / "live/a.test"
    certbot_issue(ca, tmp_path, "a.test,b.test")
    first = check(ca, live / "fullchain.pem", "a.test", "b.test")
    certbot(ca, tmp_path, "revoke", "--cert-path", live / "cert.pem", "--reason", "superseded", "--no-delete-after-revoke")
    assert ca.revocation_of(first) == 4
    certbot(ca, tmp_path, "renew", "--force-renewal", "--no-random-sleep-on-renew", "--key-type", "rsa", "--cert-name", "a.test")
    second = check(ca, live / "fullchain.pem", "a.test", "b.test")
    assert load(second).serial_number != load(first).serial_number
    certbot(ca, tmp_path, "revoke", "--cert-path", live / "cert.pem", "--key-path", live / "privkey.pem",
            "--reason", "keycompromise", "--no-delete-after-revoke")
    assert ca.revocation_of(second) == 1
    certbot(ca, tmp_path, "update_account", "--email", "new@example.com", "--no-eff-email")
    assert "new@example.com" in certbot(ca, tmp_path, "show_account").stdout
    certbot(ca, tmp_path, "unregister")
    assert ca.sql("SELECT status FROM accounts") == [("deactivated",)]


def test_certbot_shows_why_validation_failed(ca, tmp_path):
    result = certbot_issue(ca, tmp_path, "a.test", "--http-01-port", free_port(), status=1)
    assert f"cannot connect to 127.0.0.1:{ca.http_port}: connection refused" in result.stdout


@pytest.mark.parametrize("challenge", ["http-01", "tls-alpn-01", "dns-01"])
def test_lego(ca, tmp_path, challenge):
    names = ["lego.test", "*.lego.test"] if challenge == "dns-01" else ["a.test", "b.test"]
    options = ["-d", names[0], "-d", names[1], *{
        "http-01": ["--http", "--http.port", f"127.0.0.1:{ca.http_port}"],
        "tls-alpn-01": ["--tls", "--tls.port", f"127.0.0.1:{ca.tls_port}"],
        "dns-01": ["--dns", "rfc2136", "--dns.disable-cp"],
    }[challenge]]
    lego(ca, tmp_path, *options, "run")
    chain = check(ca, tmp_path / f"certificates/{names[0]}.crt", *names)
    assert {record["type"] for record in ca.audit("validation.valid")} == {challenge}
    lego(ca, tmp_path, "-d", names[0], "revoke")
    assert ca.revocation_of(chain) == 0


def test_dehydrated(ca, tmp_path, challenges):
    (tmp_path / "config").write_text(f"CA={ca.directory}\nBASEDIR={tmp_path}\nWELLKNOWN={challenges}\nKEYSIZE=2048\n"
                                     f"CURL_OPTS='--cacert {ca.root}'\nCONTACT_EMAIL=admin@example.com\n")

    def dehydrated(*arguments):
        run("dehydrated", "--config", tmp_path / "config", *arguments)

    dehydrated("--register", "--accept-terms")
    for _ in range(2):  # The second time, with authorizations that are valid already.
        dehydrated("--cron", "--force", "--domain", "a.test b.test")
        chain = check(ca, tmp_path / "certs/a.test/fullchain.pem", "a.test", "b.test")
    dehydrated("--revoke", tmp_path / "certs/a.test/cert.pem")
    assert ca.revocation_of(chain) == 0 and ca.issued() == 2


def test_uacme(ca, tmp_path, challenges):
    # uacme has no option for a root, so it gets a view of the system's bundle of its own.
    def uacme(*arguments):
        run("unshare", "--map-root-user", "--mount", "sh", "-c", 'mount --bind "$0" /etc/ssl/certs/ca-certificates.crt && exec "$@"', ca.root,
            "uacme", "--acme-url", ca.directory, "--confdir", tmp_path / "uacme", "--type", "EC", "--yes", "--no-ocsp", *arguments,
            env={"UACME_CHALLENGE_PATH": challenges})

    uacme("new", "admin@example.com")
    uacme("newkey")
    uacme("--hook", "/usr/share/uacme/uacme.sh", "issue", "a.test", "127.0.0.1")
    chain = check(ca, tmp_path / "uacme/a.test/cert.pem", "a.test", "127.0.0.1")
    uacme("revoke", tmp_path / "uacme/a.test/cert.pem")
    assert ca.revocation_of(chain) == 0 and len(ca.audit("account.key_changed")) == 1


def test_acme_tiny(ca, tmp_path, challenges):
    (tmp_path / "account.key").write_bytes(Key("rsa2048").pem)
    (tmp_path / "a.csr").write_bytes(openssl("req", "-inform", "DER", input=Key().csr([], "a.test")))
    result = run("acme-tiny", "--directory-url", ca.directory, "--account-key", tmp_path / "account.key", "--csr", tmp_path / "a.csr",
                 "--acme-dir", challenges, "--disable-check", "--contact", "mailto:admin@example.com", env={"SSL_CERT_FILE": ca.root})
    ca.verify(result.stdout)
    assert names_of(result.stdout) == ["a.test"]


def test_caddy(ca, tmp_path):
    issuer = {"module": "acme", "ca": ca.directory, "test_ca": ca.directory, "trusted_roots_pem_files": [str(ca.root)],
              "challenges": {"bind_host": "127.0.0.1", "http": {"disabled": True}, "tls-alpn": {"alternate_port": ca.tls_port}}}
    (tmp_path / "caddy.json").write_text(json.dumps({"admin": {"disabled": True}, "apps": {
        "http": {"http_port": ca.http_port, "https_port": ca.tls_port, "servers": {"site": {
            "listen": [f"127.0.0.1:{ca.tls_port}"], "protocols": ["h1"], "automatic_https": {"disable_redirects": True},
            "routes": [{"match": [{"host": ["caddy.test"]}], "handle": [{"handler": "static_response", "body": "hello"}]}]}}},
        "tls": {"automation": {"policies": [{"issuers": [issuer]}]}}}}))

    env = {"HOME": tmp_path, "XDG_DATA_HOME": tmp_path, "XDG_CONFIG_HOME": tmp_path}
    with daemon(tmp_path / "log", "caddy", "run", "--config", tmp_path / "caddy.json", env=env, port=ca.tls_port):
        assert served(ca, "caddy.test")["subjectAltName"] == (("DNS", "caddy.test"),)
    check(ca, next(tmp_path.rglob("caddy.test.crt")), "caddy.test")
