"""Templates, and delegated orders."""

from .keys import Key
from .tools import b64

P256 = {"PublicKeyType": "id-ecPublicKey", "namedCurve": "secp256r1", "SignatureType": "ecdsa-with-SHA256"}
GET = {"allow-certificate-get": True}


def template(*names, **extensions):
    return {"keyTypes": [P256], "extensions": {"subjectAltName": {"DNS": list(names)}, **extensions}}


def delegate(account, rules, **fields):
    return account.ca.admin.ok("POST", "delegations", 201, account=account.url, csr_template=rules, **fields)


def submit(account, delegation, name, key=None, **fields):
    """Orders and finalizes."""
    order = account.order(name, delegation=delegation["url"], **(fields or GET))
    order.json = account.ok(order.finalize, {"csr": b64((key or Key()).csr([name]))}).json
    return order
