"""Writes the archive for the schema version of the built program."""

import contextlib
import sys
import tarfile
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "integration"))

from support.acme import revocation
from support.ca import Ca
from support.dns import Knot
from support.keys import Key
from support.postgres import PROGRAMS, Postgres
from support.tools import CAIRN, run


def anonymous(entry):
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


with contextlib.ExitStack() as stack:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    ca = stack.enter_context(Ca(folder / "ca", stack.enter_context(Knot(folder)), {"admin": {}})).start()
    account = ca.account(contact=["mailto:admin@example.com"])
    account.issue("a.test")
    account.ok("revoke-cert", revocation(account.issue("b.test"), reason=1))
    account.issue_by_proof("pk-01", Key("ml-kem-768"), "c.test")
    account.proof_order("pop-01", Key(), "d.test")
    ca.admin.ok("POST", "eab", 201)
    ca.stop()

    url = stack.enter_context(Postgres()).create()
    run(CAIRN, "backup", folder / "backup", "--config", ca.config)
    run(CAIRN, "db", "copy", "--to", url, "--config", ca.config)
    dump = run(PROGRAMS / "pg_dump", "--inserts", "--no-owner", url).stdout
    (folder / "postgresql.sql").write_text("".join(line for line in dump.splitlines(True) if not line.startswith("\\")))
    (folder / "account.pem").write_bytes(account.key.pem)
    (version,), = ca.sql("SELECT MAX(version) FROM schema_version")
    with tarfile.open(Path(__file__).with_name(f"{version}.tar.xz"), "x:xz") as archive:
        for name in ("backup", "postgresql.sql", "account.pem"):
            archive.add(folder / name, name, filter=anonymous)
