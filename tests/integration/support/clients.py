"""Debian's ACME clients, each pointed at one CA on loopback."""

import contextlib
import shutil
import socket

from .tools import BUILD, OPENSSL, daemon, eventually, run


def certbot(ca, folder, *arguments, server=None, **options):
    return run("certbot", *arguments, "--server", server or ca.directory, "--non-interactive", "--config-dir", folder,
               "--work-dir", folder, "--logs-dir", folder, env={"REQUESTS_CA_BUNDLE": ca.root}, **options)


def certbot_issue(ca, folder, name, *arguments, **options):
    return certbot(ca, folder, "certonly", "--standalone", "--http-01-address", "127.0.0.1", "--http-01-port", ca.http_port,
                   "-d", name, "--agree-tos", "--email", "admin@example.com", "--no-eff-email", *arguments, **options)


def lego(ca, folder, *arguments, **options):
    env = {"LEGO_CA_CERTIFICATES": ca.root, "LEGO_DISABLE_CNAME_SUPPORT": "true", "RFC2136_NAMESERVER": ca.dns.address,
           "RFC2136_TSIG_KEY": ca.dns.key_name, "RFC2136_TSIG_SECRET": ca.dns.secret, "RFC2136_TSIG_ALGORITHM": "hmac-sha256.",
           "RFC2136_POLLING_INTERVAL": 1, "RFC2136_SEQUENCE_INTERVAL": 1}
    return run("lego", "--server", ca.directory, "--path", folder, "--email", "admin@example.com", "--accept-tos",
               "--dns.resolvers", ca.dns.address, *arguments, env=env, **options)


def shell(ca, folder, script, **options):
    """Runs lines as they are shown to a user, beside root.pem. What they leave to the machine, its ports and
    folders, is filled in, and so is what a user would be asked. A line that names no server gets this CA."""
    if ca.root.exists():
        shutil.copy(ca.root, folder / "root.pem")
    surroundings = f"""
        certbot() {{ command certbot --server {ca.directory} "$@" --http-01-address 127.0.0.1 --http-01-port {ca.http_port} --non-interactive \\
            --agree-tos --register-unsafely-without-email --config-dir certbot --work-dir certbot --logs-dir certbot; }}
        lego() {{ command lego --server {ca.directory} --http.port 127.0.0.1:{ca.http_port} --dns.resolvers {ca.dns.address} "$@"; }}
        cairn() {{ command cairn "$@" $([ "$1" != issue ] || echo --listen-address 127.0.0.1); }}
    """
    env = {"CAIRN_STATE_DIR": folder / "state", "CAIRN_HTTP_PORT": ca.http_port, "PATH": f"{BUILD}:{OPENSSL.rsplit('/', 1)[0]}:/usr/bin:/bin"}
    return run("bash", "-euo", "pipefail", "-c", surroundings + script, cwd=folder, env=env, **options)


def served(ca, name):
    """Waits until the CA's TLS port has a certificate that verifies for the name."""
    def fetch():
        with contextlib.suppress(OSError), ca.tls().wrap_socket(socket.create_connection(("127.0.0.1", ca.tls_port)), server_hostname=name) as connection:
            return connection.getpeercert()

    return eventually(fetch, 60)


def caddy(ca, folder, caddyfile):
    """The file must name this CA for every site."""
    assert f"ca {ca.base}/" in caddyfile
    shutil.copy(ca.root, folder / "root.pem")
    local = f"{{\nadmin off\nskip_install_trust\nocsp_stapling off\ndefault_bind 127.0.0.1\nhttp_port {ca.http_port}\nhttps_port {ca.tls_port}\n"
    (folder / "Caddyfile").write_text(local + (caddyfile[2:] if caddyfile.startswith("{\n") else "}\n" + caddyfile))
    env = dict.fromkeys(["HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"], folder)
    return daemon(folder / "caddy.log", "caddy", "run", "--config", "Caddyfile", cwd=folder, env=env, port=ca.tls_port)
