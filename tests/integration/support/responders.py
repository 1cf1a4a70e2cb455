"""What a CA finds when it validates."""

import contextlib
import datetime
import http.server
import socket
import socketserver
import ssl
import tempfile
import threading

from cryptography import x509
from cryptography.hazmat.primitives import hashes

from .keys import PEM, Key, general_name

CHALLENGES = "/.well-known/acme-challenge/"


def self_signed(names, extensions=()):
    """A key and its certificate, in PEM."""
    key = Key()
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    now = datetime.datetime.utcnow()
    builder = x509.CertificateBuilder(
        name, name, key.native.public_key(), x509.random_serial_number(),
        now - datetime.timedelta(hours=1), now + datetime.timedelta(days=1),
    ).add_extension(x509.SubjectAlternativeName(map(general_name, names)), False)
    for value, critical in extensions:
        builder = builder.add_extension(value, critical)
    return key.pem + builder.sign(key.native, hashes.SHA256()).public_bytes(PEM)


def tls_context(pem):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    with tempfile.NamedTemporaryFile() as file:
        file.write(pem)
        file.flush()
        context.load_cert_chain(file.name)
    return context


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        web = self.server
        web.requests.append((self.path, self.headers["Host"]))
        page = web.pages.get(self.path, web.fallback)
        if callable(page):
            page = page(self)
        if isinstance(page, bytes):
            self.wfile.write(page)
            return
        status, headers, body = (200, {}, page) if isinstance(page, str) else page
        self.send_response(status)
        for name, value in {"Content-Length": len(body.encode()), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    do_POST = do_HEAD = do_GET

    def log_message(self, *_):
        pass


class Web(socketserver.ThreadingTCPServer):
    """A page is a body, (status, headers, body), raw bytes, or a function that gives one."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 1024

    def __init__(self, port, address="127.0.0.1", tls=None, folder=None):
        self.address_family = socket.AF_INET6 if ":" in address else socket.AF_INET
        super().__init__((address, port), Handler)
        self.tls, self.pages, self.requests = tls, {}, []
        self.fallback = (404, {}, "not here")
        if folder:
            self.fallback = lambda request: (folder / request.path[1:]).read_text()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def finish_request(self, request, client_address):
        with contextlib.suppress(OSError):
            super().finish_request(self.tls.wrap_socket(request, True) if self.tls else request, client_address)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
