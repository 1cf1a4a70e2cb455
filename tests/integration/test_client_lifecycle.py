"""cairn renew, list, revoke and account."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.cli import Cli
from support.keys import Key, same_key
from support.tools import CAIRN, eventually, run


def results(cli, *arguments, **options):
    return [entry["result"] for entry in cli.json("renew", *arguments, **options)["certificates"]]


def test_renew_and_list(ca, cli, tmp_path):
    assert results(cli) == [] and cli.json("list") == {"certificates": []}
    cli.issue("a.test", "--key-type", "ml-kem-768", "--deploy-hook", 'echo "$CAIRN_NAMES $CAIRN_DIR" >>deployed')
    cli.issue("b.test", "--out", tmp_path / "other")
    first = cli.chain()
    assert results(cli) == ["not-due"] * 2 and cli.chain() == first
    assert results(cli, "A.test", "--force", cwd="/") == ["renewed"] and cli.chain() != first
    assert (tmp_path / "deployed").read_text() == f"a.test {cli.out}\n" * 2
    assert {(entry["names"][0], entry["key_type"], entry["state"]) for entry in cli.json("list")["certificates"]} == {
        ("a.test", "ml-kem-768", "current"), ("b.test", "p256", "current")}
    assert cli.run("list").stdout.split()[:5] == ["NAMES", "KEY", "EXPIRES", "STATE", "FOLDER"]
    assert "no certificate has the name" in cli.run("renew", "c.test", status=2).stderr


def test_timers_that_overlap_renew_once(make_ca, tmp_path):
    cli = Cli(make_ca(profiles={"default": {"lifetime": "10s"}}), tmp_path)
    cli.issue("a.test")
    cli.ca.restart(profiles={"default": {"lifetime": "1d"}})
    eventually(lambda: cli.json("list")["certificates"][0]["state"] != "current")
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(lambda _: results(cli), range(4))) == [["not-due"]] * 3 + [["renewed"]]


def test_one_failure_does_not_stop_the_others(ca, cli, tmp_path):
    cli.issue("a.test", "--out", tmp_path / "gone")
    cli.issue("b.test")
    shutil.rmtree(tmp_path / "gone")
    (cli.state / "certificates/broken.json").write_text("{")
    assert results(cli, "--force", status=1) == ["failed", "failed", "renewed"]
    chain = cli.chain()
    ca.stop()
    assert results(cli, cli.out, "--force", status=4) == ["failed"] and cli.chain() == chain


def test_a_failed_hook_runs_again(cli, tmp_path):
    assert "cairn renew will run it again" in cli.issue("a.test", "--deploy-hook", "cat ready >>deployed", status=1).stderr
    (tmp_path / "ready").write_text("x")
    assert results(cli) == results(cli) == ["not-due"] and (tmp_path / "deployed").read_text() == "x"


@pytest.mark.parametrize("fault", ["signal=KILL", "error=ENOSPC"])
@pytest.mark.parametrize("plain_files", [False, True])
def test_no_fault_parts_a_key_from_its_certificate(cli, tmp_path, fault, plain_files):
    """Strikes at each file that is renamed into place, in turn."""
    cli.issue("a.test")
    old = tmp_path / "old"
    shutil.copytree(cli.out, old, symlinks=not plain_files, ignore=shutil.ignore_patterns(".cairn") if plain_files else None)
    for step in range(1, 40):
        shutil.rmtree(cli.out)
        shutil.copytree(old, cli.out, symlinks=True)
        result = run("strace", "-o", "/dev/null", "-e", f"inject=/^rename:{fault}:when={step}", CAIRN, "renew", "--force",
                     env={**cli.env, "ASAN_OPTIONS": "detect_leaks=0"}, status=None)
        changed = cli.chain() != (old / "fullchain.pem").read_text()
        assert changed == (result.returncode == 0)
        if changed:
            break
    assert changed and step > 5
    assert any(same_key(path, old / "cert.pem") for path in cli.out.glob(".cairn/*[0-9]/key.pem"))


@pytest.mark.parametrize("harm, state", [
    (lambda cli: (cli.out / "key.pem").unlink(), "damaged"), (lambda cli: (cli.out / "key.pem").write_bytes(Key().pem), "damaged"),
    (lambda cli: (cli.out / "cert.pem").write_text("junk"), "damaged"), (lambda cli: (cli.out / "fullchain.pem").unlink(), "missing"),
    (lambda cli: cli.run("revoke", cli.out), "revoked"),
])
def test_what_else_makes_a_certificate_due(cli, harm, state):
    cli.issue("a.test")
    harm(cli)
    assert cli.json("list")["certificates"][0]["state"] == state
    assert results(cli) + results(cli) == ["renewed", "not-due"] and cli.chain()


def test_a_key_that_was_there_before_is_never_lost(cli):
    precious = Key().pem
    cli.out.mkdir()
    (cli.out / "key.pem").write_bytes(precious)
    assert "would replace --account-key" in cli.issue("a.test", "--account-key", cli.out / "key.pem", status=2).stderr
    assert "are kept in" in cli.issue("a.test").stderr
    for _ in range(2):
        cli.run("renew", "--force")
    assert (cli.out / ".cairn/kept-1/key.pem").read_bytes() == precious


def test_a_folder_restored_from_a_copy_without_links(cli, tmp_path):
    cli.issue("a.test")
    shutil.copytree(cli.out.rename(tmp_path / "backup"), cli.out)
    assert results(cli) + results(cli, "--force") == ["not-due", "renewed"] and cli.chain()


def test_a_hook_never_runs_in_another_folder(cli, tmp_path):
    (tmp_path / "work").mkdir()
    cli.issue("a.test", "--deploy-hook", "true", cwd=tmp_path / "work")
    (tmp_path / "work").rmdir()
    assert "where it was issued" in cli.run("renew", "--force", status=1).stderr


def test_revoke(ca, cli, tmp_path):
    for target, options, reason in [("a.test", ["--reason", "superseded"], 4), (cli.out, [], 0),
                                    (cli.out / "cert.pem", ["--key", cli.out / "key.pem", "--reason", "key-compromise"], 1)]:
        cli.issue("a.test")
        cli.run("revoke", target, *options)
        assert ca.revocation_of(cli.chain()) == reason
    assert "alreadyRevoked" in cli.run("revoke", "a.test", status=3).stderr
    assert "not allowed" in cli.run("revoke", "a.test", "--reason", "6", status=2).stderr
    (tmp_path / "other.key").write_bytes(Key().pem)
    assert "not the certificate's" in cli.run("revoke", "a.test", "--key", "other.key", status=2).stderr


@pytest.mark.parametrize("kind, dialect", [("ml-kem-768", "pk-01"), ("ml-kem-768", "pop-01"), ("slh-dsa-sha2-128f", "pop-01")])
def test_revoke_by_proof_after_losing_the_account(ca, cli, kind, dialect):
    cli.issue("a.test", "--key-type", kind)
    shutil.rmtree(cli.state)
    command = ["revoke", cli.out / "cert.pem", "--key", cli.out / "key.pem", *cli.server]
    assert "does not revoke by proof" in cli.run(*command, status=3).stderr
    ca.restart(pop={"revoke_by_proof": True, "challenges": [dialect]})
    cli.run(*command)
    assert ca.revocation_of(cli.chain()) == 1 and len(ca.audit("validation.valid")) == 1


def test_account(ca, cli):
    assert "cairn account create" in cli.account("show", status=1)["error"]["message"]
    created = cli.account("create", "--contact", "a@example.com", "--account-key-type", "ml-dsa-65")
    assert created == cli.account("show") == cli.account("create") and created["contacts"] == ["mailto:a@example.com"]
    assert cli.account("update", "--contact", "tel:1", "--contact", "b@example.com")["contacts"] == ["tel:1", "mailto:b@example.com"]
    assert cli.account("update", "--no-contact")["contacts"] == []
    assert cli.account("rollover", "--key-type", "ed25519")["url"] == created["url"] and len(ca.audit("account.key_changed")) == 1
    cli.issue("a.test")
    assert "--yes" in cli.account("deactivate", status=2)["error"]["message"]
    assert cli.account("deactivate", "--yes")["status"] == "deactivated"
    assert cli.account("create")["url"] != created["url"]


def test_a_rollover_that_is_killed_loses_nothing(cli):
    url = cli.account("create")["url"]
    for step in (1, 2):
        run("strace", "-o", "/dev/null", "-e", f"inject=/^rename:signal=KILL:when={step}", CAIRN, "account", "rollover", *cli.server,
            env=cli.env, status=-9)
        assert cli.account("show")["url"] == url
    assert len(cli.ca.audit("account.key_changed")) == 1
