"""CAs other than a well-behaved Cairn."""

import contextlib
import http.client
import json
import ssl
from concurrent.futures import ThreadPoolExecutor

from cryptography import x509

from .ca import Ca
from .responders import Web, self_signed, tls_context
from .tools import daemon, free_port


def localhost_identity(folder):
    path = folder / "identity.pem"
    path.write_bytes(self_signed(["localhost"], [(x509.BasicConstraints(True, None), True)]))
    return path


def nginx(folder, port, directives):
    """One TLS server, with the identity in the folder."""
    temporary = "".join(f"{kind}_temp_path {folder}/temp;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
        http {{ access_log off; {temporary}
            server {{
                listen 127.0.0.1:{port} ssl; ssl_certificate {folder}/identity.pem; ssl_certificate_key {folder}/identity.pem;
                {directives}
            }}
        }}""")
    return daemon(folder / "nginx.log", "nginx", "-e", "stderr", "-c", folder / "nginx.conf", port=port)


class Pebble(contextlib.ExitStack):
    """Debian's pebble, which rejects a good third of all nonces."""

    def __init__(self, folder, dns, **settings):
        super().__init__()
        self.folder, self.dns = folder, dns
        self.port, self.management, self.http_port, self.tls_port = (free_port() for _ in range(4))
        self.root = localhost_identity(folder)
        self.directory = f"https://localhost:{self.port}/dir"
        (folder / "pebble.json").write_text(json.dumps({"pebble": {
            "listenAddress": f"127.0.0.1:{self.port}", "managementListenAddress": f"127.0.0.1:{self.management}",
            "certificate": str(self.root), "privateKey": str(self.root), "httpPort": self.http_port, "tlsPort": self.tls_port, **settings}}))
        self.enter_context(daemon(
            folder / "pebble.log", "pebble", "-config", folder / "pebble.json", "-dnsserver", dns.address, "-strict", port=self.port,
            env={"PEBBLE_VA_NOSLEEP": 1, "PEBBLE_WFE_NONCEREJECT": 35, "PEBBLE_AUTHZREUSE": 100}))

    def verify(self, chain):
        connection = http.client.HTTPSConnection("localhost", self.management, context=ssl.create_default_context(cafile=self.root))
        connection.request("GET", "/roots/0")
        (self.folder / "pebble-root.pem").write_bytes(connection.getresponse().read())
        Ca.verify(self, chain, root=self.folder / "pebble-root.pem")


class Meddler(Web):
    """Stands between a client and a CA whose base URL is this one's, and alters what passes.

    `before(path)` may return a page that is sent in place of the CA's answer. `after(path, body)`
    returns the body to send, or None to hang up.
    """

    def __init__(self, ca):
        port = free_port()
        self.ca, self.root = ca, localhost_identity(ca.folder)
        self.before, self.after = lambda path: None, lambda path, body: body
        self.posted = []
        # Its threads last, and with them their connections to the CA.
        self._senders = ThreadPoolExecutor()
        super().__init__(port, tls=tls_context(self.root.read_bytes()))
        self.fallback = self.relay
        ca.configure(server={"base_url": f"https://localhost:{port}"})
        ca.start()

    def __exit__(self, *_):
        super().__exit__()
        self._senders.shutdown(wait=False)

    def pass_on(self, request, body):
        url, headers = f"https://localhost:{self.ca.port}{request.path}", {"Content-Type": request.headers.get("Content-Type", "")}
        return self._senders.submit(self.ca.request, request.command, url, body or None, headers).result()

    def relay(self, request):
        body = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        if body:
            self.posted.append((request.path, json.loads(body)))
        if page := self.before(request.path):
            return page
        answer = self.pass_on(request, body)
        text = self.after(request.path, answer.text)
        kept = {name: value for name, value in answer.headers.items() if name in ("Content-Type", "Location", "Replay-Nonce")}
        return b"" if text is None else (answer.status, kept, text)
