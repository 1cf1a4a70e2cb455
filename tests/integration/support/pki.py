"""What a relying party does, with the openssl program."""

import os

from cryptography import x509

from .keys import extension, load
from .tools import CAIRN, OPENSSL, b64, eventually, run


def renewal_id(chain):
    leaf = load(chain)
    return b64(extension(leaf, x509.AuthorityKeyIdentifier).value.key_identifier) + "." + b64(leaf.serial_number.to_bytes(16, "big"))


def issuer_pem(chain):
    return chain[chain.index("-----BEGIN", 1):]


def crl_url(chain):
    return extension(load(chain), x509.CRLDistributionPoints).value[0].full_name[0].value


def access_urls(chain):
    """The OCSP responder, and the issuer's certificate."""
    return [each.access_location.value for each in extension(load(chain), x509.AuthorityInformationAccess).value]


def fetch_crl(ca, chain, until=lambda crl: True, url=None):
    """Leaves it in the CA's folder as crl.pem."""
    def fetch():
        answer = ca.get(url or crl_url(chain))
        return answer.status == 200 and until(x509.load_der_x509_crl(answer.content)) and answer.content

    der = eventually(fetch)
    run(OPENSSL, "crl", "-inform", "DER", "-out", ca.folder / "crl.pem", input=der, text=False)
    return x509.load_der_x509_crl(der)


def lists(chain):
    return lambda crl: crl.get_revoked_certificate_by_serial_number(load(chain).serial_number) is not None


def assert_revoked_by_crl(ca, chain, root=None):
    crl = fetch_crl(ca, chain, lists(chain))
    assert all(entry.revocation_date <= crl.last_update for entry in crl)
    (ca.folder / "revoked.pem").write_text(chain)
    result = run(OPENSSL, "verify", "-CAfile", root or ca.root, "-untrusted", "revoked.pem", "-crl_check", "-CRLfile", "crl.pem", "revoked.pem",
                 cwd=ca.folder, status=2)
    assert "certificate revoked" in result.stderr


def ocsp(ca, chain, *options, root=None):
    (ca.folder / "leaf.pem").write_text(chain)
    (ca.folder / "issuer.pem").write_text(issuer_pem(chain))
    about = [] if "-serial" in options else ["-cert", "leaf.pem"]
    result = run(OPENSSL, "ocsp", "-issuer", "issuer.pem", *options, *about, "-url", access_urls(chain)[0], "-CAfile", root or ca.root,
                 cwd=ca.folder, status=None)
    return result.stderr + result.stdout


def issuer_command(ca, *arguments, **options):
    """Returns once a running server has taken the change up."""
    running = ca.process and ca.process.poll() is None
    loads = running and ca.log.count("loaded the issuers")
    result = run(CAIRN, "issuer", *arguments, "--config", ca.config, env=ca.env, cwd=ca.folder, **options)
    if running and result.returncode == os.EX_OK and arguments[0] in ("rotate", "import", "cross"):
        eventually(lambda: ca.log.count("loaded the issuers") > loads)
    return result
