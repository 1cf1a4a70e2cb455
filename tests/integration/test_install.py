"""The installed library, as a program of someone else's uses it."""

import os

from support.keys import names_of, same_key
from support.tools import BUILD, SOURCE, run


def test_the_examples_build_and_run_against_an_installed_copy(ca, tmp_path, make_web):
    prefix, build, www = (tmp_path / name for name in ("prefix", "build", "www"))
    run("cmake", "--install", BUILD, "--prefix", prefix)
    assert run(prefix / "bin/cairn", "--version").stdout.startswith("cairn ")
    headers = "".join(path.read_text() for path in (prefix / "include/cairn").iterdir()).lower()
    assert "class cairn_api client" in headers and "boost" not in headers and "openssl" not in headers
    exported = run("nm", "-DC", "--defined-only", next(prefix.rglob("libcairn.so"))).stdout
    assert "cairn::Client::obtain" in exported and "EVP_" not in exported and " boost::" not in exported

    run("cmake", "-S", SOURCE / "examples", "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}",
        "-DCMAKE_CXX_FLAGS=" + os.environ.get("CAIRN_CXX_FLAGS", ""))
    run("cmake", "--build", build)
    www.mkdir()
    make_web(ca.http_port, folder=www)
    both = run(build / "obtain", ca.directory, ca.root, "a.test", "ml-kem-768", www).stdout
    (tmp_path / "both.pem").write_text(both)
    assert same_key(tmp_path / "both.pem", tmp_path / "both.pem")
    chain = run(build / "steps", ca.directory, ca.root, "b.test", www).stdout
    ca.verify(chain)
    assert names_of(chain) == ["b.test"]
