"""An ACME client that sends exactly what a test tells it to."""

import hashlib
import ipaddress
import json
from types import SimpleNamespace

from .keys import DER, Key, load
from .responders import CHALLENGES
from .tools import b64, eventually

POP = {"type": "pop", "value": ""}


def identifier(name):
    if not isinstance(name, str):
        return name
    try:
        ipaddress.ip_address(name)
        return {"type": "ip", "value": name}
    except ValueError:
        return {"type": "dns", "value": name}


def order_for(*names, **fields):
    return {"identifiers": [identifier(name) for name in names], **fields}


def encode(payload):
    return b"" if payload is None else payload if isinstance(payload, bytes) else json.dumps(payload).encode()


def jws(key, header, payload):
    """Members of the header whose value is None are left out."""
    header = {name: value for name, value in {"alg": key.alg, **header}.items() if value is not None}
    head, body = b64(json.dumps(header)), b64(encode(payload))
    return {"protected": head, "payload": body, "signature": b64(key.sign(f"{head}.{body}".encode(), key.alg == "PS256"))}


def assert_problem(problem, kind, detail):
    assert problem["type"] == "urn:ietf:params:acme:error:" + kind, problem
    assert detail in problem["detail"], problem


class Account:
    """Until it has registered, it signs with "jwk"."""

    def __init__(self, ca, key=None):
        self.ca, self.key, self.url = ca, key or Key(), None

    @property
    def id(self):
        return self.url.rsplit("/", 1)[1]

    def sign(self, target, payload=None, **header):
        identity = {"kid": self.url} if self.url else {"jwk": self.key.jwk}
        return jws(self.key, {"nonce": None if "nonce" in header else self.ca.spare_nonce(), "url": self.ca.url(target), **identity, **header}, payload)

    def post(self, target, payload=None, **header):
        return self.ca.post(target, self.sign(target, payload, **header))

    def ok(self, target, payload=None, status=200):
        answer = self.post(target, payload)
        assert answer.status == status, answer.text
        return answer

    def get(self, target):
        return self.ok(target).json

    def refused(self, target, payload, kind, detail, status=400, **header):
        """Expects this very problem, and an untouched database."""
        return self.ca.refuses(lambda: self.post(target, payload, **header), kind, detail, status)

    def register(self, **payload):
        self.url = self.ok("new-account", payload, 201).headers["Location"]
        return self

    def order(self, *names, target="new-order", **fields):
        # Laid out as no server would, so that one which hashes its own rendering fails.
        payload = json.dumps(order_for(*names, **fields), indent=3).encode() + b" \n"
        answer = self.ok(target, payload, 201)
        return SimpleNamespace(url=answer.headers["Location"], payload=payload, names=names, json=answer.json, **answer.json)

    def proof_order(self, dialect, key, *names, **fields):
        return self.order(*names, *([POP] if dialect == "pop-01" else []), popKey=b64(key.spki), **fields)

    def status(self, target):
        return self.get(getattr(target, "url", target))["status"]

    def challenges(self, order, kind):
        return [challenge for url in order.authorizations for challenge in self.get(url)["challenges"] if challenge["type"] == kind]

    def challenge(self, order, kind="http-01"):
        return self.challenges(order, kind)[0]

    def key_authorization(self, challenge):
        return f"{challenge['token']}.{self.key.thumbprint}"

    def digest(self, challenge):
        return hashlib.sha256(self.key_authorization(challenge).encode()).digest()

    def outcome(self, challenge):
        return eventually(lambda: (now := self.get(challenge["url"]))["status"] != "processing" and now)

    def respond(self, challenge):
        self.ok(challenge["url"], {})
        return self.outcome(challenge)

    def solve(self, url):
        """Shows control for one authorization, and returns the challenge as it ends."""
        authorization = self.get(url)
        challenges = {challenge["type"]: challenge for challenge in authorization["challenges"]}
        if authorization.get("wildcard"):
            challenge = challenges["dns-01"]
            self.ca.dns.add("_acme-challenge." + authorization["identifier"]["value"], "TXT", b64(self.digest(challenge)))
        else:
            challenge = challenges["http-01"]
            self.ca.web.pages[CHALLENGES + challenge["token"]] = self.key_authorization(challenge)
        return self.respond(challenge)

    def validate(self, order):
        for url, name in zip(order.authorizations, order.identifiers):
            if name != POP and self.status(url) == "pending":
                result = self.solve(url)
                assert result["status"] == "valid", result
        return order

    def control(self, name):
        """Shows control of a name, with no order."""
        url = self.ok("new-authz", {"identifier": identifier(name)}, 201).headers["Location"]
        assert self.solve(url)["status"] == "valid"

    def prove_prior(self, order, key):
        for challenge in self.challenges(order, "prior-key-01"):
            assert challenge["key"] == b64(key.spki)
            self.ok(challenge["url"], {"proof": b64(key.proof(challenge, order.payload))})
        return order

    def prove(self, order, key):
        for challenge in self.challenges(order, "pop-01" if POP in order.identifiers else "pk-01"):
            answer = self.ok(challenge["url"], {"proof": b64(key.proof(challenge, order.payload))})
            assert answer.json["status"] == "valid", answer.text
        return order

    def ready(self, *names, **fields):
        return self.validate(self.order(*names, **fields))

    def finalize(self, order, csr=None):
        """Returns the chain, which OpenSSL has verified."""
        answer = self.ok(order.finalize, {"csr": b64(csr)} if csr else {})
        assert answer.json["status"] == "valid" and answer.headers["Location"] == order.url
        chain = self.ok(answer.json["certificate"]).text
        self.ca.verify(chain)
        return chain

    def issue(self, *names, key=None, **fields):
        return self.finalize(self.ready(*names, **fields), (key or Key()).csr(names))

    def issue_by_proof(self, dialect, key, *names, **fields):
        return self.finalize(self.validate(self.prove(self.proof_order(dialect, key, *names, **fields), key)))


def revocation(chain, **fields):
    return {"certificate": b64(load(chain).public_bytes(DER)), **fields}


def assert_refusal(answer, kind, detail, status):
    """For a server with work under way, whose database does not hold still for `Account.refused`."""
    assert answer.status == status, answer.text
    assert_problem(answer.json, kind, detail)
