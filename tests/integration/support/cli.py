import json

from .keys import same_key
from .tools import CAIRN, run


class Cli:
    """Runs the client in a folder of its own, against one CA."""

    def __init__(self, ca, folder):
        self.ca, self.folder, self.out = ca, folder, folder / "out"
        self.state = folder / "state"
        self.env = {"CAIRN_STATE_DIR": self.state}
        self.server = ["--server", ca.directory, "--ca-file", ca.root]

    def run(self, *arguments, **options):
        return run(CAIRN, *arguments, **{"cwd": self.folder, "env": self.env, **options})

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def issue_arguments(self, *arguments):
        return ["issue", *arguments, *self.server, *([] if "--out" in arguments else ["--out", self.out]),
                "--listen-address", "127.0.0.1", "--http-port", self.ca.http_port, "--tls-port", self.ca.tls_port]

    def issue(self, *arguments, **options):
        return self.run(*self.issue_arguments(*arguments), **options)

    def account(self, *arguments, **options):
        return self.json("account", *arguments, *self.server, **options)

    def chain(self, out=None, key=None):
        """The chain in the output folder, which must verify and go with the key."""
        out = out or self.out
        chain = (out / "fullchain.pem").read_text()
        assert chain == (out / "cert.pem").read_text() + (out / "chain.pem").read_text()
        assert same_key(key or out / "key.pem", out / "cert.pem")
        self.ca.verify(chain)
        return chain
