"""Debian's ACME clients, each pointed at one CA on loopback."""

from .tools import run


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
