"""Backups, moves between databases, and stored formats."""

import lzma
import shutil
import stat
import tarfile

import pytest
from cryptography import x509
from support.acme import Account, revocation
from support.keys import Key, extension
from support.load import Load
from support.pki import assert_revoked_by_crl, fetch_crl, lists
from support.tools import CAIRN, SOURCE, run


def cairn(ca, *arguments, **options):
    return run(CAIRN, *arguments, "--config", ca.config, **options)


@pytest.mark.parametrize("source", ["sqlite", "postgresql"])
@pytest.mark.parametrize("target", ["sqlite", "postgresql"])
def test_a_backup_under_load_is_restored_and_issues(make_ca, postgres, tmp_path, source, target):
    def database(kind):
        return {"url": postgres.create() if kind == "postgresql" else "sqlite:cairn.db"}

    ca = make_ca(database=database(source), admin={})
    account = ca.account()
    chain = account.issue("a.test")
    account.ok("revoke-cert", revocation(chain))
    with Load(ca) as load:
        load.progress(6)
        promised = load.so_far()
        cairn(ca, "backup", f"{tmp_path}/backup/")
    number = extension(fetch_crl(ca, chain, lists(chain)), x509.CRLNumber).value.crl_number
    assert stat.S_IMODE((tmp_path / "backup").stat().st_mode) == 0o700

    ca.stop()
    shutil.rmtree(ca.data)
    ca.configure(database=database(target))
    cairn(ca, "restore", tmp_path / "backup")
    assert {stat.S_IMODE(path.stat().st_mode) for path in ca.data.rglob("*key.pem")} == {0o600}
    promised.check(ca.start())
    account.issue("b.test")
    fetch_crl(ca, chain, lambda crl: extension(crl, x509.CRLNumber).value.crl_number > number + 1000)
    assert_revoked_by_crl(ca, chain)


def test_nothing_is_overwritten(make_ca, tmp_path):
    ca, other, backup = make_ca(), make_ca(), tmp_path / "backup"
    cairn(ca, "backup", backup)
    before = ca.dump()
    assert "needs a new folder" in cairn(ca, "backup", backup, status=1).stderr
    assert "another Cairn is using" in cairn(ca, "restore", backup, status=1).stderr
    assert "differs from the backup's" in cairn(other, "restore", backup, status=1).stderr
    ca.stop()
    assert "is not empty" in cairn(ca, "restore", backup, status=1).stderr and ca.dump() == before

    fresh = make_ca(start=False)
    assert "there is no database" in cairn(fresh, "backup", tmp_path / "none", status=1).stderr
    for name in ("data/issuers/default/1/key.pem", "cairn.db", "config.toml"):
        whole = (backup / name).read_bytes()
        (backup / name).write_bytes(whole[:-1] + b"~")
        assert f'{name}" is damaged' in cairn(fresh, "restore", backup, status=1).stderr
        (backup / name).write_bytes(whole)
    assert not fresh.data.exists() and not list(tmp_path.glob("none*"))


def test_a_restore_brings_its_configuration(ca, tmp_path):
    cairn(ca, "backup", tmp_path / "backup")
    run(CAIRN, "restore", tmp_path / "backup", "--config", tmp_path / "new/config.toml")
    assert (tmp_path / "new/config.toml").read_text() == ca.config.read_text()
    assert (tmp_path / "new/cairn-data/root.pem").read_text() == ca.root.read_text()


def test_a_ca_moves_to_postgresql_whole(make_ca, postgres):
    ca, url, key = make_ca(admin={}), postgres.create(), Key("ml-kem-768")
    account = ca.account(contact=["mailto:a@example.com"])
    account.ok("revoke-cert", revocation(chain := account.issue("a.test"), reason=1))
    ca.admin.ok("POST", "eab", 201)
    order = account.proof_order("pk-01", key, "b.test")
    assert "another Cairn is using" in cairn(ca, "db", "copy", "--to", url, status=1).stderr
    ca.stop()
    before = ca.dump()
    cairn(ca, "db", "copy", "--to", url)
    assert "is not empty" in cairn(ca, "db", "copy", "--to", url, status=1).stderr
    ca.configure(database={"url": url})
    assert ca.dump() == before
    ca.start()
    account.finalize(account.validate(account.prove(order, key)))
    assert_revoked_by_crl(ca, chain)
    ca.admin.cli("audit", "verify")


@pytest.mark.parametrize("archive", sorted((SOURCE / "tests/formats").glob("*.tar.xz")), ids=lambda path: path.name)
@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_every_released_format_opens(make_ca, postgres, tmp_path, archive, engine):
    ca = make_ca(start=False, admin={})
    with lzma.open(archive) as packed, tarfile.open(fileobj=packed) as files:
        files.extractall(tmp_path)
    # So that the records stay, however long ago they were made.
    ca.configure(retention=dict.fromkeys(("orders", "certificates", "audit"), "36500d"))
    if engine == "sqlite":
        shutil.copytree(tmp_path / "backup/data", ca.data)
        shutil.copy(tmp_path / "backup/cairn.db", ca.data)
    else:
        ca.configure(database={"url": postgres.create()})
        ca.sql((tmp_path / "postgresql.sql").read_text())
        shutil.copytree(tmp_path / "backup/data", ca.data)
    admin = ca.start().admin
    certificates = [each for each in admin.search("certificates") if each["account"]]
    assert sorted((each["key_algorithm"], each["status"] == "revoked") for each in certificates) == [("ml-kem-768", False), ("p256", False), ("p256", True)]
    assert len(admin.search("orders")) == 4 and len(admin.search("eab")) == 1
    assert sum(each["count"] for each in admin.ok("GET", "overview")["live"]) == [each["status"] for each in certificates].count("valid")
    assert "is whole" in admin.cli("audit", "verify").stdout
    account = Account(ca, Key.from_pem((tmp_path / "account.pem").read_bytes()))
    account.url = account.ok("new-account", {"onlyReturnExisting": True}).headers["Location"]
    account.issue("new.test")
    cairn(make_ca(start=False), "restore", tmp_path / "backup")
