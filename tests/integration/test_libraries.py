"""The libraries of optional features are loaded only when those are used."""

from pathlib import Path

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


def test_a_library_that_cannot_be_loaded_is_named(make_ca, tmp_path):
    ca = make_ca(start=False, database={"url": "postgresql://127.0.0.1:1/ca"})
    (tmp_path / "libpq.so.5").write_text("damaged")
    env = {"LD_LIBRARY_PATH": tmp_path}
    error = run(CAIRN, "serve", "--config", ca.config, env=env, status=1).stderr
    assert "this feature needs the library libpq.so.5, which cannot be loaded" in error
    assert "install the package that has it" in error and not ca.data.exists()
