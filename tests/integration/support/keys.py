"""Keys and CSRs, made without Cairn: by python3-cryptography, or by the openssl program."""

import hashlib
import hmac
import ipaddress
import json
import tempfile

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, utils

from .tools import b64, openssl, unb64

DER = serialization.Encoding.DER
PEM = serialization.Encoding.PEM
CURVES = {"p256": hashes.SHA256, "p384": hashes.SHA384, "p521": hashes.SHA512}
ML_DSA = ["ml-dsa-44", "ml-dsa-65", "ml-dsa-87"]
ML_KEM = ["ml-kem-512", "ml-kem-768", "ml-kem-1024"]
SLH_DSA = [f"slh-dsa-sha2-{size}{speed}" for size in (128, 192, 256) for speed in "sf"]
PK01_TYPES = ["p256", "p384", "ed25519", "rsa2048", *ML_DSA, *SLH_DSA, *ML_KEM]


def number(value, size=None):
    return value.to_bytes(size or (value.bit_length() + 7) // 8, "big")


class Key:
    def __init__(self, kind="p256", alg=None, native=None):
        self.kind = kind
        self.native = None
        if kind in CURVES:
            self.native = native or ec.generate_private_key(getattr(ec, f"SECP{kind[1:]}R1")())
            self.alg = "ES512" if kind == "p521" else "ES" + kind[1:]
        elif kind.startswith("rsa"):
            # The system's OpenSSL 3.0 takes five times as long to make one.
            self.native = native or serialization.load_pem_private_key(openssl("genpkey", "-algorithm", "rsa", "-pkeyopt", f"bits:{kind[3:]}"), None)
            self.alg = alg or "RS256"
        elif kind == "ed25519":
            self.native, self.alg = ed25519.Ed25519PrivateKey.generate(), "EdDSA"
        if self.native:
            self.pem = self.native.private_bytes(
                PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
            self.spki = self.native.public_key().public_bytes(
                DER, serialization.PublicFormat.SubjectPublicKeyInfo)
        else:
            self.pem, self.alg = openssl("genpkey", "-algorithm", kind), kind.upper()
            self.spki = openssl("pkey", "-pubout", "-outform", "DER", input=self.pem)

    @staticmethod
    def from_pem(pem):
        return Key("p256", native=serialization.load_pem_private_key(pem, None))

    @property
    def jwk(self):
        if self.kind in ML_DSA:
            return {"alg": self.alg, "kty": "AKP", "pub": b64(self.spki[22:])}
        if self.kind == "ed25519":
            return {"crv": "Ed25519", "kty": "OKP", "x": b64(self.spki[-32:])}
        public = self.native.public_key().public_numbers()
        if self.kind not in CURVES:
            return {"e": b64(number(public.e)), "kty": "RSA", "n": b64(number(public.n))}
        x, y = (b64(number(value, self._size)) for value in (public.x, public.y))
        return {"crv": f"P-{self.kind[1:]}", "kty": "EC", "x": x, "y": y}

    @property
    def _size(self):
        return (self.native.key_size + 7) // 8

    @property
    def thumbprint(self):
        return b64(hashlib.sha256(json.dumps(self.jwk, separators=(",", ":")).encode()).digest())

    def _openssl(self, data, *arguments):
        with tempfile.NamedTemporaryFile() as key, tempfile.NamedTemporaryFile() as message:
            for file, content in ((key, self.pem), (message, data)):
                file.write(content)
                file.flush()
            return openssl("pkeyutl", *arguments, "-inkey", key.name, "-in", message.name)

    def sign(self, message, pss=False):
        if self.kind in CURVES:
            pair = utils.decode_dss_signature(self.native.sign(message, ec.ECDSA(CURVES[self.kind]())))
            return b"".join(number(value, self._size) for value in pair)
        if self.kind.startswith("rsa"):
            scheme = padding.PSS(padding.MGF1(hashes.SHA256()), 32) if pss else padding.PKCS1v15()
            return self.native.sign(message, scheme, hashes.SHA256())
        return self.native.sign(message) if self.native else self._openssl(message, "-sign")

    def proof(self, challenge, payload, dialect=None, pss=True):
        label = f"ACME-{dialect or challenge['type']}".encode()
        order_hash = hashlib.sha256(payload).digest()
        if "popNonce" in challenge:
            return self.sign(label + b"-sig v1:" + unb64(challenge["popNonce"]) + order_hash, pss)
        secret = self._openssl(unb64(challenge["challenge_ciphertext"]), "-decap")
        mac_key = hmac.digest(hmac.digest(bytes(32), secret, "sha256"), label + b"-KEM v1\x01", "sha256")
        return hmac.digest(mac_key, order_hash, "sha256")

    def csr(self, names=(), common_name=None, extensions=()):
        subject = [x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)] if common_name else []
        builder = x509.CertificateSigningRequestBuilder().subject_name(x509.Name(subject))
        if names:
            builder = builder.add_extension(x509.SubjectAlternativeName(map(general_name, names)), False)
        for extension in extensions:
            builder = builder.add_extension(extension, True)
        return builder.sign(self.native, None if self.kind == "ed25519" else hashes.SHA256()).public_bytes(DER)

    def openssl_csr(self, name, *arguments):
        return openssl("req", "-new", "-key", "/dev/stdin", "-subj", f"/CN={name}", "-outform", "DER",
                       *arguments, input=self.pem)


def general_name(name):
    if not isinstance(name, str):
        return name
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)


def load(pem):
    return x509.load_pem_x509_certificate(pem.encode() if isinstance(pem, str) else pem)


def extension(certificate, kind):
    return certificate.extensions.get_extension_for_class(kind)


def names_of(pem):
    return sorted(str(name.value) for name in extension(load(pem), x509.SubjectAlternativeName).value)


def same_key(key_file, certificate_file):
    return openssl("pkey", "-in", key_file, "-pubout") == openssl("x509", "-in", certificate_file, "-pubkey", "-noout")
