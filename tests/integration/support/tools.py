"""Programs, ports and waiting."""

import base64
import contextlib
import os
import random
import socket
import subprocess
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ["CAIRN_BUILD"])
CAIRN = BUILD / "cairn"
OPENSSL = os.environ["CAIRN_OPENSSL"]

# Nothing from the caller's environment may send a client anywhere else.
for variable in list(os.environ):
    if variable.lower().endswith("_proxy") or variable in ("CAIRN_SERVER", "CAIRN_CA_FILE", "CAIRN_CONFIG", "CAIRN_ADMIN_URL"):
        del os.environ[variable]
    elif variable in ("CAIRN_DATA_DIR", "CAIRN_NAME") or (variable.startswith("CAIRN_") and "__" in variable):
        del os.environ[variable]  # Nor may it change a server's settings.
os.environ["PATH"] += ":/usr/sbin:/sbin"

_claims = []


def b64(data):
    data = data.encode() if isinstance(data, str) else data
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def unb64(text):
    return base64.urlsafe_b64decode(text + "==")


def claim(port):
    """Whether it is free, and now held against the suites that run beside this one."""
    held = socket.socket(socket.AF_UNIX)
    try:
        held.bind(f"\0cairn-test-{port}")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
    except OSError:
        held.close()
        return False
    _claims.append(held)
    del _claims[:-200]
    return True


def free_port():
    """Below the ephemeral range."""
    while not claim(port := random.SystemRandom().randrange(12000, 32000)):
        pass
    return port


def run(*command, status=0, env=None, text=True, **options):
    """Runs a program to its end. A `status` of None takes any."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run(
        [str(word) for word in command],
        env={**os.environ, **{name: str(value) for name, value in (env or {}).items()}},
        capture_output=True, text=text, timeout=300, **options,
    )
    assert status in (None, result.returncode), f"{command}\n{result.stdout}\n{result.stderr}"
    return result


def openssl(*arguments, input=b"", **options):
    return run(OPENSSL, *arguments, input=input, text=False, **options).stdout


def eventually(condition, seconds=30):
    start = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - start
        assert waited < seconds, "waited in vain"
        time.sleep(min(0.2, 0.01 + waited / 10))
    return result


def listening(port, address="127.0.0.1"):
    with contextlib.suppress(OSError), socket.create_connection((address, port), 1):
        return True
    return False


@contextlib.contextmanager
def daemon(log, *command, port=None, env=None, **options):
    with open(log, "ab") as output:
        process = subprocess.Popen(
            [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            env={**os.environ, **{name: str(value) for name, value in (env or {}).items()}}, **options,
        )
    try:
        if port:
            eventually(lambda: process.poll() is not None or listening(port))
            assert process.poll() is None, Path(log).read_text()
        yield process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
