"""Hierarchies: post-quantum, rotated, imported, constrained and in a token."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.acme import assert_problem, order_for, revocation
from support.cli import Cli
from support.clients import certbot_issue
from support.hsm import PIN, SoftHsm
from support.keys import Key, load
from support.pki import assert_revoked_by_crl, issuer_command, issuer_pem, ocsp
from support.tools import CAIRN, OPENSSL, b64, daemon, eventually, free_port, openssl, run

CA_EXTENSIONS = ["-addext", "basicConstraints=critical,CA:TRUE", "-addext", "keyUsage=critical,keyCertSign,cRLSign"]


def company_root(folder, name="company", *extensions):
    run(OPENSSL, "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}",
        "-days", 400, *(extensions or CA_EXTENSIONS), cwd=folder)
    return folder / f"{name}.pem"


def certify(folder, csr, *extensions, root="company", out="signed.pem"):
    (folder / "extensions").write_text("\n".join(extensions))
    run(OPENSSL, "x509", "-req", "-CA", f"{root}.pem", "-CAkey", f"{root}.key", "-days", 200, "-out", out,
        *(["-extfile", "extensions"] if extensions else ["-copy_extensions", "copy"]), input=csr, cwd=folder)


def revoke_and_check(ca, account, chain, root=None):
    assert "Response verify OK\nleaf.pem: good" in ocsp(ca, chain, "-no_nonce", root=root)
    account.ok("revoke-cert", revocation(chain))
    assert "Response verify OK\nleaf.pem: revoked" in ocsp(ca, chain, "-no_nonce", root=root)
    assert_revoked_by_crl(ca, chain, root)


def test_several_issuers_at_once(make_ca):
    kinds = ["p384", "rsa2048", "ed25519", "ml-dsa-87", "slh-dsa-sha2-128f"]
    ca = make_ca(issuers={kind: {"key_type": kind} for kind in kinds}, profiles={kind: {"issuer": kind} for kind in kinds})
    account = ca.account()
    for kind in kinds:
        chain = account.issue("a.test", profile=kind)
        assert kind in load(chain).issuer.rfc4514_string()
        revoke_and_check(ca, account, chain)


def test_a_post_quantum_hierarchy(make_ca, tmp_path):
    ca = make_ca(start=False)
    run(CAIRN, "init", "--post-quantum", "--config", ca.config)
    cli, root, port = Cli(ca.start(), tmp_path), ca.data / "roots/post-quantum.pem", free_port()
    assert root.read_text() in ca.get("/ca/roots.pem").text  # Python's OpenSSL reads the API's certificate.
    cli.issue("a.test", "--profile", "post-quantum", "--key-type", "ml-kem-768")
    ca.verify((cli.out / "fullchain.pem").read_text(), root=root)
    for path in (root, cli.out / "chain.pem", cli.out / "cert.pem"):
        assert b"Signature Algorithm: ML-DSA-65" in openssl("x509", "-in", path, "-noout", "-text")

    cli.issue("a.test", "--profile", "post-quantum", "--key-type", "ml-dsa-65")
    with daemon(tmp_path / "log", OPENSSL, "s_server", "-accept", f"127.0.0.1:{port}", "-www", "-tls1_3", "-cert", "cert.pem", "-key", "key.pem",
                "-cert_chain", "chain.pem", cwd=cli.out, port=port):
        told = run(OPENSSL, "s_client", "-connect", f"127.0.0.1:{port}", "-CAfile", root, "-verify_hostname", "a.test", "-verify_return_error", "-brief").stderr
    assert all(line in told for line in ("TLSv1.3", "Signature type: mldsa65", "Verification: OK"))


def test_rotation_with_an_offline_root_and_no_downtime(ca, account):
    (ca.folder / "offline.key").write_bytes(openssl("pkcs8", "-topk8", "-in", ca.data / "root-key.pem", "-passout", "pass:vault"))
    (ca.folder / "secret").write_text("vault")
    (ca.data / "root-key.pem").unlink()
    ca.restart()
    chains, done = [account.issue("a.test")], threading.Event()
    assert "use cairn issuer rotate with --root-key" in issuer_command(ca, "rotate", status=1).stderr

    def keep_issuing():
        while not done.is_set():
            chains.append(account.issue("a.test"))

    with ThreadPoolExecutor(1) as pool:
        load_generator = pool.submit(keep_issuing)
        try:
            eventually(lambda: load_generator.done() or len(chains) > 1)
            issuer_command(ca, "rotate", "--root-key", "offline.key", "--root-passphrase-file", "secret")
            eventually(lambda: load_generator.done() or load(chains[-1]).issuer != load(chains[0]).issuer)
        finally:
            done.set()
        load_generator.result()
    newest = account.issue("a.test")
    assert load(newest).issuer != load(chains[0]).issuer
    assert [line.split()[1] for line in issuer_command(ca, "list").stdout.splitlines()[1:]] == ["retired", "issuing"]
    for chain in (chains[0], newest):
        revoke_and_check(ca, account, chain)


def test_an_issuer_that_is_no_longer_configured_still_answers(make_ca):
    ca = make_ca(issuers={"old": {"lifetime": "100d"}}, profiles={"old": {"issuer": "old"}})
    eventually(lambda: 'near its end, which will cut certificates short; rotate it issuer="old"' in ca.log)
    account = ca.account()
    chain = account.issue("a.test", profile="old")
    ca.restart(issuers={"old": None}, profiles={"old": None})
    revoke_and_check(ca, account, chain)


def test_under_a_companys_root(make_ca):
    ca = make_ca(start=False)
    root = company_root(ca.folder)
    csr = issuer_command(ca, "csr").stdout
    assert "waits for its certificate" in run(CAIRN, "serve", "--config", ca.config, status=1).stderr
    certify(ca.folder, csr, "basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign,cRLSign",
            "nameConstraints=critical,permitted;DNS:.corp.test,permitted;DNS:localhost,excluded;DNS:hr.corp.test")
    issuer_command(ca, "import", "--chain", root, "--chain", "signed.pem")
    assert ca.root.read_text() == root.read_text() and not (ca.data / "root-key.pem").exists()
    account = ca.start().account()
    revoke_and_check(ca, account, account.issue("a.corp.test", "127.0.0.1"))
    for name in ("corp.test", "a.test", "a.hr.corp.test", "*.corp.test"):
        account.refused("new-order", order_for(name), "rejectedIdentifier", "name constraints")


def test_bad_imports_change_nothing(ca):
    folder, csr = ca.folder, issuer_command(ca, "csr").stdout
    company_root(folder)
    company_root(folder, "narrow", "-addext", "basicConstraints=critical,CA:TRUE,pathlen:0", *CA_EXTENSIONS[2:])
    before = sorted(ca.data.rglob("*.pem")), ca.root.read_text()
    for extensions, root, chain, message in [
        ([], "company", ["signed.pem"], "give the whole chain"), ([], "company", ["company.pem"], "none of the certificates is for the key"),
        (["basicConstraints=CA:FALSE"], "company", ["signed.pem", "company.pem"], "not a CA certificate"),
        (["basicConstraints=CA:TRUE", "keyUsage=keyCertSign"], "company", ["signed.pem", "company.pem"], "lacks cRLSign"),
        (["basicConstraints=CA:TRUE", "1.2.3=critical,ASN1:NULL"], "company", ["signed.pem", "company.pem"], "unhandled critical extension"),
        ([], "narrow", ["signed.pem", "narrow.pem"], "leaves no room"), ([], "company", ["company.key"], "company.key: it has no CERTIFICATE block, only PRIVATE KEY"),
    ]:
        certify(folder, csr, *extensions, root=root)
        assert message in issuer_command(ca, "import", *(word for file in chain for word in ("--chain", file)), status=1).stderr
    assert "none of the certificates" in issuer_command(ca, "import", "--chain", "company.pem", "--key", "narrow.key", status=1).stderr
    assert (sorted(ca.data.rglob("*.pem")), ca.root.read_text()) == before


@pytest.mark.parametrize("encrypt", [["ec", "-aes256"], ["pkcs8", "-topk8"]], ids=["as step-ca writes it", "PKCS#8"])
def test_importing_an_existing_ca(make_ca, encrypt):
    ca, key = make_ca(start=False), Key()
    company_root(ca.folder)
    certify(ca.folder, openssl("req", "-inform", "DER", input=key.openssl_csr("Old Intermediate", *CA_EXTENSIONS)).decode())
    (ca.folder / "old.key").write_bytes(openssl(*encrypt, "-passout", "pass:sesame", input=key.pem))
    (ca.folder / "secret").write_text("sesame\n")
    issuer_command(ca, "import", "--key", "old.key", "--passphrase-file", "secret", "--chain", "signed.pem", "--chain", "company.pem")
    assert issuer_pem(ca.start().account().issue("a.test")) == (ca.folder / "signed.pem").read_text()


def test_a_lint_finding_stops_issuance(make_ca):
    ca = make_ca(start=False)
    ca.may_fail = True
    company_root(ca.folder)
    certify(ca.folder, issuer_command(ca, "csr").stdout, "basicConstraints=CA:TRUE", "extendedKeyUsage=serverAuth")
    assert "narrow profiles.default.extended_key_usages" in issuer_command(ca, "import", "--chain", "signed.pem", "--chain", "company.pem").stderr
    account = ca.start().account()
    account.refused(account.ready("a.test").finalize, {"csr": b64(Key().csr(["a.test"]))}, "serverInternal", "not among the issuer's", 500)


def test_constraints_on_a_new_issuer(make_ca):
    ca = make_ca(issuers={"team": {"permit_domains": ["team.test"], "exclude_domains": ["hr.team.test"]}}, profiles={"default": {"issuer": "team"}})
    account = ca.account()
    text = openssl("x509", "-noout", "-ext", "nameConstraints", input=issuer_pem(account.issue("team.test", "a.team.test")).encode()).decode()
    assert text.split() == "X509v3 Name Constraints: critical Permitted: DNS:team.test Excluded: DNS:hr.team.test IP:0.0.0.0/0.0.0.0 IP:0:0:0:0:0:0:0:0/0:0:0:0:0:0:0:0".split()
    for name in ("steam.test", "hr.team.test", "127.0.0.1"):
        account.refused("new-order", order_for(name), "rejectedIdentifier", "name constraints")
    ca.stop()
    ca.configure(server={"tls_issuer": "team"})
    assert "do not allow the API's names" in run(CAIRN, "serve", "--config", ca.config, status=1).stderr


def test_an_address_from_a_constrained_issuer_verifies(make_ca):
    ca = make_ca(issuers={"default": {"permit_domains": ["localhost"], "permit_networks": ["127.0.0.0/8"]}})
    account = ca.account()
    chain = account.finalize(account.ready("127.0.0.1"), Key().openssl_csr("127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"))
    assert load(chain).subject.rfc4514_string() == ""


def test_a_generation_that_would_do_harm_is_refused(make_ca):
    ca = make_ca()
    company_root(ca.folder)
    csr, chain = issuer_command(ca, "csr").stdout, ["--chain", "signed.pem", "--chain", "company.pem"]
    certify(ca.folder, csr, "basicConstraints=CA:TRUE", "policyConstraints=requireExplicitPolicy:0")
    assert "requires an explicit policy" in issuer_command(ca, "import", *chain, status=1).stderr
    ca.configure(issuers={"default": {"permit_domains": ["corp.test"]}})
    assert "do not allow the API's names" in issuer_command(ca, "rotate", status=1).stderr
    ca.configure(issuers=None)
    certify(ca.folder, csr)
    issuer_command(ca, "import", *chain)
    assert 'is under "company"; to stay there' in issuer_command(ca, "rotate", status=1).stderr
    assert sorted(path.name for path in (ca.data / "issuers/default").iterdir()) == ["1", "2"]
    issuer_command(ca, "rotate", "--root-key", ca.data / "root-key.pem")


def test_alternate_chains(make_ca, tmp_path):
    ca = make_ca(issuers={"next": {"root": "next"}})
    company = company_root(ca.folder)
    key_id = run(OPENSSL, "x509", "-in", ca.root, "-noout", "-ext", "subjectKeyIdentifier").stdout.split()[-1]
    certify(ca.folder, run(OPENSSL, "x509", "-x509toreq", "-in", ca.root, "-key", ca.data / "root-key.pem").stdout,
            *CA_EXTENSIONS[1::2], "subjectKeyIdentifier=" + key_id)
    assert 'in signed.pem is missing; it is "company"' in issuer_command(ca, "cross", "--chain", "signed.pem", status=1).stderr
    assert "no other chain than the issuer's own" in issuer_command(ca, "cross", "--chain", company, status=1).stderr
    issuer_command(ca, "cross", "--chain", "signed.pem", "--chain", company)
    issuer_command(ca, "cross", "--root", "next")
    certbot_issue(ca, tmp_path, "a.test", "--preferred-chain", "company")
    ca.verify((tmp_path / "live/a.test/fullchain.pem").read_text(), root=company)
    account = ca.account()
    order = account.ready("a.test")
    leaf = load(account.finalize(order, Key().csr(["a.test"])))
    links = account.ok(account.get(order.url)["certificate"]).headers.get_all("Link")
    chains = sorted((account.ok(link[1:link.index(">")]).text for link in links if "alternate" in link), key=len)
    for chain, root in zip(chains, (ca.data / "roots/next.pem", company), strict=True):
        assert load(chain) == leaf
        ca.verify(chain, root=root)
    


@pytest.mark.parametrize("kind", ["p256", "rsa2048"])
def test_a_token_that_goes_away_and_returns(make_ca, tmp_path, kind):
    hsm = SoftHsm(tmp_path)
    ca = make_ca(start=False, issuers={"default": {"key": hsm.add("issuer", Key(kind))}, "other": {"key": hsm.add("other", Key())}})
    ca.env, ca.may_fail = hsm.env, True
    account = ca.start().account()
    assert not list(ca.data.glob("issuers/*/*/key.pem"))
    revoke_and_check(ca, account, account.issue("a.test"))

    order, csr = account.ready("a.test"), Key().csr(["a.test"])
    (token,) = hsm.tokens.iterdir()
    away = token.rename(tmp_path / "away")
    answer = account.post(order.finalize, {"csr": b64(csr)})
    assert_problem(answer.json, "serverInternal", 'the key of the issuer "default" is out of reach')
    assert (answer.status, answer.headers["Retry-After"], account.status(order), ca.issued()) == (503, "5", "ready", 1)
    away.rename(token)
    account.finalize(order, csr)
    assert PIN not in ca.log
    assert "the key is unchanged" in issuer_command(ca, "rotate").stderr


def test_check_foresees_an_issuer_that_an_offline_root_cannot_sign(ca):
    (ca.data / "root-key.pem").unlink()
    ca.configure(issuers={"web": {}})
    cause = 'the issuer "web" cannot be signed, since the root\'s key is not at'
    assert "will neither start nor reload: " + cause in run(CAIRN, "check", "--config", ca.config).stderr
    ca.reload("the configuration was not reloaded")
    assert "if another CA does, use cairn issuer csr" in ca.log and not (ca.data / "issuers/web/1").exists()
