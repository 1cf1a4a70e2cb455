"""Keys and secrets under a passphrase."""

import base64
import itertools
import json
import re
import shutil
import subprocess

import pytest
from support.acme import Account
from support.keys import Key
from support.pki import issuer_command
from support.recovery import Agreement, mac_of
from support.tools import CAIRN, b64, openssl, run, unb64

OLD, NEW = "correct horse battery staple", "a new and longer passphrase, with ü"
WRONG = "the passphrase is wrong: it does not open this CA's keys"
MISSING = "this CA's keys are sealed, and no passphrase is given"


def cairn(ca, *arguments, **options):
    options = {"env": ca.env, "cwd": ca.folder, **options}
    return run(CAIRN, *arguments, "--config", ca.config, **options)


def give(ca, passphrase):
    (ca.folder / "passphrase").write_text(passphrase + "\n")
    ca.configure(keys={"passphrase_file": "passphrase"})
    return ca


def key_files(ca):
    return sorted(path for path in ca.data.rglob("*.pem") if b"PRIVATE KEY" in path.read_bytes())


def traces(secret):
    """What any file that has the secret has one of, whatever its encoding and alignment."""
    encoded = [base64.b64encode(bytes(shift) + secret)[4:-4] for shift in range(3)]
    urlsafe = [each.replace(b"+", b"-").replace(b"/", b"_") for each in encoded]
    return secret, secret.hex().encode(), *encoded, *urlsafe


class Secrets:
    """One secret of each kind, and a way to show that the CA can still use them."""

    def __init__(self, ca, passphrase=""):
        self.ca, self.binding = ca, ca.admin.ok("POST", "eab", 201, multi_use=True)
        agreement, self.account = Agreement(), Account(ca)
        answer = self.account.ok("new-account", {"recoveryKey": agreement.request}, 201)
        self.account.url = answer.headers["Location"]
        self.values = {
            "binding": unb64(self.binding["hmac_key_b64u"]),
            "recovery": agreement.secret(answer.json),
        }
        for path in key_files(ca):
            text = openssl("pkey", "-in", path, "-passin", f"pass:{passphrase}", "-text", "-noout")
            digits = text.decode().split("priv:")[1].split("pub:")[0]
            self.values[str(path.relative_to(ca.data))] = bytes.fromhex(digits.replace(":", ""))

    def found_in(self, *contents):
        # PEM breaks its lines, and so may a dump.
        text = b"".join(contents)
        text += text.replace(b"\n", b"").replace(b"\\n", b"")
        text += bytes.fromhex("".join(re.findall(r"\\x((?:[0-9a-f]{2})+)", text.decode("latin-1"))))
        return {
            name
            for name, secret in self.values.items()
            if any(each in text for each in traces(secret))
        }

    def found_under(self, folder):
        return self.found_in(*(path.read_bytes() for path in folder.rglob("*") if path.is_file()))

    def use(self):
        account = Account(self.ca)
        header = {"alg": "HS256", "kid": self.binding["kid"], "url": self.ca.url("new-account")}
        head, body = b64(json.dumps(header)), b64(json.dumps(account.key.jwk))
        mac = mac_of(self.values["binding"], head, body)
        binding = {"protected": head, "payload": body, "signature": mac}
        account.register(externalAccountBinding=binding).issue("a.test")


def dump(ca):
    return subprocess.check_output(["pg_dump", ca.postgresql]) if ca.postgresql else b""


@pytest.fixture(params=["sqlite", "postgresql"])
def clear(make_ca, postgres, request):
    url = postgres.create() if request.param == "postgresql" else "sqlite:cairn.db"
    upstreams = {"up": {"directory": "https://127.0.0.1:1/", "dns_hook": "true"}}
    return make_ca(admin={}, recovery={"by_mac": True}, upstreams=upstreams, database={"url": url})


def test_no_secret_is_left_in_the_folder_the_database_or_a_backup(clear, tmp_path):
    ca, secrets = clear, Secrets(clear)
    everything = {"binding", "recovery", "root-key.pem", "audit-key.pem", "upstreams/up.pem"}
    everything.add("issuers/default/1/key.pem")
    assert "The keys are stored in the clear" in cairn(ca, "check").stdout
    cairn(ca, "backup", tmp_path / "before")
    assert secrets.found_under(tmp_path / "before") == everything
    assert secrets.found_under(ca.data) | secrets.found_in(dump(ca)) == everything

    ca.stop()
    assert "run cairn keys seal" in cairn(give(ca, OLD), "serve", status=1).stderr
    cairn(ca, "keys", "seal")
    assert secrets.found_under(ca.data) | secrets.found_in(dump(ca)) == set()
    ca.start()
    secrets.use()
    assert "in the clear" not in cairn(ca, "check").stdout and ca.audit("keys.sealed")

    # What is made from now on is sealed too, and openssl opens the keys.
    issuer_command(ca, "rotate")
    later = Secrets(ca, OLD)
    assert later.values["root-key.pem"] == secrets.values["root-key.pem"]
    later.values |= {"passphrase": OLD.encode()}
    assert later.found_under(ca.data) | later.found_in(dump(ca), ca.log.encode()) == set()
    later.values |= {"token": ca.admin.token.encode()}
    cairn(ca, "backup", tmp_path / "after")
    assert later.found_under(tmp_path / "after") | later.found_in(dump(ca)) == set()

    ca.stop()
    shutil.rmtree(ca.data)
    ca.configure(database={"url": "sqlite:cairn.db"})
    cairn(ca, "restore", tmp_path / "after")
    ca.start()
    later.use()


def test_a_wrong_or_missing_passphrase_is_one_clear_error(make_ca):
    ca = give(make_ca(start=False, database={"url": "sqlite:cairn.db"}), OLD).start()
    ca.stop()
    before = [path.read_bytes() for path in key_files(ca)]
    assert all(each.startswith(b"-----BEGIN ENCRYPTED PRIVATE KEY") for each in before)

    def refused(message, *command):
        (line,) = cairn(ca, *(command or ["serve"]), status=1).stderr.splitlines()
        assert message in line and NEW not in line

    give(ca, NEW)
    for command in ["serve"], ["check"], ["keys", "seal"], ["issuer", "rotate"]:
        refused(WRONG, *command)
    give(ca, " ")
    refused("passphrase")
    (ca.folder / "passphrase").unlink()
    refused("the passphrase is missing: ")
    ca.configure(keys=None)
    refused(MISSING)
    give(ca, OLD).env = {"CAIRN_KEYS__PASSPHRASE": NEW}
    refused("give different passphrases; remove one of them")
    assert before == [path.read_bytes() for path in key_files(ca)]


def test_the_passphrase_comes_from_a_credential_the_environment_or_a_file_from_windows(make_ca):
    ca = make_ca(start=False)
    ca.env = {"CAIRN_KEYS__PASSPHRASE": NEW}
    ca.start().stop()
    assert NEW not in cairn(ca, "check", "--print").stdout
    (ca.folder / "cairn.passphrase").write_text(NEW)
    ca.env = {"CREDENTIALS_DIRECTORY": ca.folder}
    ca.start().account().issue("a.test")
    ca.env = {}
    ca.configure(keys={"passphrase_file": "saved"})
    for encoding in "utf-8-sig", "utf-16":
        (ca.folder / "saved").write_text(NEW + " \r\n", encoding)
        cairn(ca, "check")


def killed_runs(ca, *command):
    """Kills the command before each file takes its place, and inside the database's writes."""
    for call, numbers in ("/^rename", itertools.count(1)), ("pwrite64", (2, 40)):
        for number in numbers:
            inject = f"inject={call}:signal=KILL:when={number}"
            strace = "strace", "-f", "-o", "/dev/null", "-e", f"trace={call}", "-e", inject
            whole = *strace, CAIRN, *command, "--config", ca.config
            finished = run(*whole, cwd=ca.folder, status=None).returncode == 0
            assert not finished or (call != "pwrite64" and number > 3)
            yield
            if finished:
                break


@pytest.mark.parametrize("changing", [False, True], ids=["seal", "change-passphrase"])
def test_a_kill_at_any_point_loses_nothing(make_ca, tmp_path, changing):
    ca = make_ca(admin={}, recovery={"by_mac": True}, database={"url": "sqlite:cairn.db"})
    secrets = Secrets(ca)
    ca.stop()
    give(ca, OLD)
    command = "keys", "seal"
    if changing:
        cairn(ca, *command)
        (ca.folder / "new").write_text(NEW)
        command = "keys", "change-passphrase", "--new-passphrase-file", "new"
    shutil.copytree(ca.data, tmp_path / "start")

    for _ in killed_runs(ca, *command):
        cairn(ca, *command)
        give(ca, NEW if changing else OLD).start()
        secrets.use()
        ca.stop()
        assert secrets.found_under(ca.data) == set() and not list(ca.data.rglob("*.pem.*"))
        sealed = (ca.data / "root-key.pem").read_bytes()
        give(ca, OLD)
        shutil.rmtree(ca.data)
        shutil.copytree(tmp_path / "start", ca.data)

    assert openssl("pkey", "-passin", f"pass:{NEW if changing else OLD}", input=sealed)


def test_the_commands_refuse_what_they_cannot_do(make_ca):
    ca = make_ca(database={"url": "sqlite:cairn.db"})
    (ca.folder / "new").write_text(NEW)
    change = "keys", "change-passphrase", "--new-passphrase-file"

    def refused(message, *command):
        assert message in cairn(ca, *command, status=1).stderr

    refused("there is no passphrase to seal the keys with", "keys", "seal")
    give(ca, OLD)
    refused("another Cairn is using", "keys", "seal")
    ca.stop()
    refused("has no passphrase to change; run cairn keys seal", *change, "new")
    assert not any(b"ENCRYPTED" in path.read_bytes() for path in key_files(ca))
    cairn(ca, "keys", "seal")
    refused("the new passphrase is the same as the old one", *change, "passphrase")

    # A root's key that is taken offline stays under the passphrase, and an imported key gets it.
    (ca.data / "root-key.pem").rename(ca.folder / "offline.key")
    (ca.folder / "given.key").write_bytes(Key().pem)
    issuer_command(ca, "rotate", "--root-key", "offline.key", "--key", "given.key")
    assert b"ENCRYPTED" in (ca.data / "issuers/default/2/key.pem").read_bytes()
