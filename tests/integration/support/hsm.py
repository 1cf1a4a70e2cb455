from .tools import openssl, run

MODULE = "/usr/lib/softhsm/libsofthsm2.so"
PIN = "pin-s3cret"


class SoftHsm:
    def __init__(self, folder):
        self.folder, self.tokens = folder, folder / "tokens"
        self.tokens.mkdir()
        (folder / "softhsm.conf").write_text(f"directories.tokendir = {self.tokens}\n")
        (folder / "pin").write_text(PIN + "\n")
        self.env = {"SOFTHSM2_CONF": folder / "softhsm.conf"}
        run("softhsm2-util", "--init-token", "--free", "--label", "cairn", "--pin", PIN, "--so-pin", PIN, env=self.env)

    def add(self, label, key):
        """Imports the key, and returns its URI."""
        path = self.folder / f"{label}.pem"
        path.write_bytes(openssl("pkey", input=key.pem))
        run("softhsm2-util", "--import", path, "--token", "cairn", "--label", label, "--id", label.encode().hex(), "--pin", PIN, env=self.env)
        return f"pkcs11:token=cairn;object={label}?module-path={MODULE}&pin-source=file:{self.folder / 'pin'}"
