"""The libraries of optional features are loaded only when those are used."""

from pathlib import Path

import pytest
from support.tools import CAIRN, run

OPTIONAL = {"libpq", "libunbound", "libcurl", "libgmime-3", "libopendkim", "libtss2-esys"}


def loaded(ca):
    lines = Path(f"/proc/{ca.process.pid}/maps").read_text().splitlines()
    return {line.rsplit("/", 1)[-1].split(".")[0] for line in lines} & OPTIONAL


def test_a_ca_loads_only_what_its_settings_need(make_ca, postgres):
    plain = make_ca(database={"url": "sqlite:cairn.db"})
    shared = make_ca(database={"url": postgres.create()})
    for ca in plain, shared:
        ca.account().issue("a.test")
    assert (loaded(plain), loaded(shared)) == (set(), {"libpq"})


MAIL = {"url": "smtp://127.0.0.1:1", "from": "ca@a.test"}
REPLIES = {**MAIL, "imap_url": "imap://127.0.0.1:1", "username": "ca", "password_file": "../secret"}


@pytest.mark.parametrize(
    "library, settings",
    [
        ("libpq.so.5", {"database": {"url": "postgresql://127.0.0.1:1/ca"}}),
        ("libunbound.so.8", {"validation": {"dnssec": True}}),
        ("libcurl.so.4", {"mail": MAIL}),
        ("libgmime-3.0.so.0", {"mail": REPLIES}),
        ("libopendkim.so.11", {"mail": REPLIES}),
    ],
)
def test_a_library_that_cannot_be_loaded_stops_the_start(make_ca, tmp_path, library, settings):
    ca = make_ca(start=False, **settings)
    (tmp_path / library).write_text("damaged")
    (tmp_path / "secret").write_text("password")
    serve = "timeout", 20, CAIRN, "serve", "--config", ca.config
    error = run(*serve, env={"LD_LIBRARY_PATH": tmp_path}, status=1).stderr
    assert f"this feature needs the library {library}, which cannot be loaded" in error
    assert "install the package that has it" in error
