"""Starting, stopping, and the API's own TLS."""

import contextlib
import json
import os
import re
import shutil
import stat
import tempfile
from pathlib import Path

import pytest
from support.acme import order_for
from support.keys import same_key
from support.tools import CAIRN, OPENSSL, SOURCE, daemon, eventually, free_port, listening, openssl, run


def refuses_to_start(ca, message):
    assert message in run(CAIRN, "serve", "--config", ca.config, status=1).stderr


def test_first_start(make_ca):
    ca = make_ca(start=False)
    ca.empty_database = None
    ca.start()
    fingerprint = openssl("x509", "-in", ca.root, "-noout", "-fingerprint", "-sha256").decode().split("=")[1].strip()
    assert all(text in ca.log for text in (ca.directory, str(ca.root), fingerprint))
    secret = [*ca.data.rglob("*key.pem"), *ca.data.glob("cairn.db*")]
    assert len(secret) == 6 and {stat.S_IMODE(path.stat().st_mode) for path in secret} == {0o600}
    assert stat.S_IMODE(ca.root.stat().st_mode) == 0o644
    assert ca.sql("PRAGMA journal_mode") == [("wal",)]


def test_everything_acknowledged_survives_a_kill(ca, account):
    chain, root = account.issue("a.test"), ca.root.read_text()
    ca.kill()
    ca.start()
    (url,) = account.get(account.get(account.url)["orders"])["orders"]
    assert account.ok(account.get(url)["certificate"]).text == chain and ca.root.read_text() == root


def test_tls_versions_and_groups(ca):
    def handshake(*options):
        result = run(OPENSSL, "s_client", "-connect", f"127.0.0.1:{ca.port}", "-CAfile", ca.root, "-brief", *options, status=None)
        return result.stdout + result.stderr

    assert "X25519MLKEM768" in handshake() and "Verification: OK" in handshake("-verify_hostname", "localhost")
    assert "X25519MLKEM768" in handshake("-groups", "X25519:X25519MLKEM768")
    assert "Protocol version: TLSv1.2" in handshake("-tls1_2")
    assert "alert protocol version" in handshake("-tls1_1", "-cipher", "DEFAULT:@SECLEVEL=0")


def test_the_tls_certificate_renews_itself(make_ca):
    ca = make_ca(server={"tls_lifetime": "5s", "tls_names": ["127.0.0.1"]})

    def certificate():
        with ca.connect() as connection:
            return connection.getpeercert()

    first = certificate()
    assert first["subjectAltName"] == (("DNS", "localhost"), ("IP Address", "127.0.0.1"))
    assert eventually(lambda: certificate()["serialNumber"] != first["serialNumber"])


def test_several_event_loops_share_the_connections_and_their_limit(ca, account):
    def loops_at_work():
        """How many epoll sets watch connections, and not just their own few descriptors."""
        watched = [path.read_text().count("tfd:") for path in Path(f"/proc/{ca.process.pid}/fdinfo").iterdir()]
        return sum(count > 4 for count in watched)

    ca.may_fail = True
    ca.restart(server={"event_loops": 3}, limits={"connections": 12})
    account.issue("a.test")
    with contextlib.ExitStack() as stack:
        for _ in range(12):
            last = stack.enter_context(ca.connect())  # The account's connection is the thirteenth.
        assert loops_at_work() == 3
        last.sendall(b"GET /acme/directory HTTP/1.1\r\n\r\n")
        assert b"limit of 12 connections" in last.makefile("rb").read()


@pytest.mark.parametrize("loops", [1, 3])
def test_sigterm_drains(ca, account, loops):
    ca.restart(server={"event_loops": loops})
    body = json.dumps(account.sign("new-order", order_for("a.test"))).encode()
    with ca.connect() as busy, ca.connect() as idle:
        busy.sendall(b"POST /acme/new-order HTTP/1.1\r\nContent-Type: application/jose+json\r\n"
                     b"Expect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(body))
        assert b"100 Continue" in busy.recv(100)
        ca.process.terminate()
        assert idle.recv(1) == b""
        eventually(lambda: not listening(ca.port))
        busy.sendall(body)
        assert busy.recv(100).startswith(b"HTTP/1.1 201")
    assert ca.process.wait(30) == 0


def test_a_second_server_is_refused(ca):
    refuses_to_start(ca, f"cannot listen on 127.0.0.1:{ca.port}")
    ca.configure(server={"listen": f"127.0.0.1:{free_port()}"})
    refuses_to_start(ca, "another Cairn is using")


@pytest.mark.parametrize("damage, message", [
    (lambda ca, other: shutil.rmtree(ca.data / "issuers"), "its files are missing"),
    (lambda ca, other: ca.root.unlink(), "root.pem is missing"),
    (lambda ca, other: shutil.copy(other.root, ca.root), "not the root of the default issuer"),
    (lambda ca, other: (ca.data / "cairn.db").unlink(), "has served before"),
    (lambda ca, other: shutil.copy(other.data / "issuers/default/1/key.pem", ca.data / "issuers/default/1"), "does not belong"),
    (lambda ca, other: shutil.copy(other.data / "cairn.db", ca.data), "belongs to another CA"),
    (lambda ca, other: (ca.data / "cairn.db").write_bytes(b"x" * 4096), "not a database"),
    (lambda ca, other: ca.sql("INSERT INTO schema_version VALUES (999)"), "run a newer Cairn"),
])
def test_a_damaged_data_folder_is_refused_and_left_alone(make_ca, damage, message):
    ca, other = make_ca(), make_ca()
    ca.stop()
    other.stop()
    damage(ca, other)

    def files():
        return {path: path.read_bytes() for path in ca.data.rglob("*") if path.suffix in (".pem", ".db")}

    before = files()
    refuses_to_start(ca, message)
    assert files() == before


def test_init(tmp_path):
    assert "Wrote config.toml" in run(CAIRN, "init", cwd=tmp_path).stdout
    config, root = (tmp_path / name for name in ("config.toml", "cairn-data/root.pem"))
    before = config.read_text(), root.read_text()
    assert "Kept config.toml" in run(CAIRN, "init", cwd=tmp_path).stdout
    assert (config.read_text(), root.read_text()) == before
    config.write_text('[server]\n\nlissen = "x"\n')
    assert 'config.toml:3: unknown key "server.lissen"; the nearest known key is "server.listen"' in run(CAIRN, "serve", cwd=tmp_path, status=1).stderr


def test_init_and_serve_take_the_configuration_from_the_environment(make_ca, tmp_path):
    ca = make_ca(start=False)
    assert f"Kept {ca.config}" in run(CAIRN, "init", env={"CAIRN_CONFIG": ca.config}, cwd=tmp_path).stdout
    with daemon(tmp_path / "log", CAIRN, "serve", env={"CAIRN_CONFIG": ca.config}, cwd=tmp_path, port=ca.port):
        assert not (tmp_path / "config.toml").exists()


def test_the_lines_of_scripts_run_work_without_root(stack):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cairn it's ")))
    folder.chmod(0o777)
    user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    shutil.copytree(SOURCE / "scripts", folder / "scripts")
    env = {"CAIRN_PROGRAM": shutil.copy(CAIRN, folder), "CAIRN_LOCAL_PORT": free_port(), "CAIRN_HTTP_PORT": free_port(),
           "HOME": folder, "XDG_STATE_HOME": "", "PATH": "/usr/bin:/bin"}
    log = folder / "log"
    stack.enter_context(daemon(log, folder / "scripts/run", env=env, cwd=folder, **user))
    eventually(lambda: "listening" in log.read_text() or "cairn:" in log.read_text())
    lines = re.findall(r"^  (.+)$", log.read_text(), re.M)
    assert len(lines) == 2, log.read_text()
    for line in lines:
        run("sh", "-c", line, env={**env, "CAIRN_HTTP_PORT": ""}, cwd=folder, **user)
    assert same_key(folder / "certbot/live/localhost/privkey.pem", folder / "certbot/live/localhost/cert.pem")
    assert b"ML-KEM-768" in openssl("x509", "-in", folder / "localhost/cert.pem", "-noout", "-text")
    run(folder / "scripts/run", "issue", "sub.localhost", "--key-type", "ml-kem-768", env=env, cwd=folder, **user)
    assert same_key(folder / "sub.localhost/key.pem", folder / "sub.localhost/cert.pem")
