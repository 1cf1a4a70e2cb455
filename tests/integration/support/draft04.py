"""A client of draft-barnes-acme-04, written from the draft. It follows the directory and links, and builds no URL."""

import hashlib
import json
import re

from .keys import Key
from .tools import b64, eventually


def jws(key, payload, protected=None, **header):
    """Section 3: "alg" and "jwk" may be unprotected."""
    head, body = b64(json.dumps(protected)) if protected else "", b64(json.dumps(payload))
    header = {"alg": key.alg, "jwk": key.jwk, **header}
    return {"header": header, **({"protected": head} if head else {}), "payload": body, "signature": b64(key.sign(f"{head}.{body}".encode()))}


def link(answer, relation):
    return re.search(f'<([^>]*)>;rel="{relation}"', answer.links)[1]


def sni_name(validation):
    z = hashlib.sha256(validation["signature"].encode()).hexdigest()
    return f"{z[:32]}.{z[32:]}.acme.invalid"


class Client:
    def __init__(self, ca, key=None):
        self.ca, self.key = ca, key or Key()
        self.directory = ca.get("/acme-04/directory").json

    def nonce(self):
        return self.ca.request("HEAD", self.directory["new-reg"]).headers["Replay-Nonce"]

    def post(self, resource, url=None, **fields):
        return self.ca.post(url or self.directory[resource], jws(self.key, {"resource": resource, **fields}, {"nonce": self.nonce()}), "application/json")

    def ok(self, status, resource, url=None, **fields):
        answer = self.post(resource, url, **fields)
        assert answer.status == status, answer.text
        return answer

    def assert_refusal(self, send, status, kind, detail):
        before = self.ca.dump(as_text=True)
        answer = send()
        assert (answer.status, answer.json["type"]) == (status, "urn:acme:error:" + kind) and detail in answer.json["detail"], answer.text
        assert answer.headers["Content-Type"] == "application/problem+json"
        assert {name for name, rows in self.ca.dump(as_text=True).items() if rows != before[name]} <= {"rate_buckets"}
        return answer

    def refused(self, status, kind, detail, resource, url=None, **fields):
        return self.assert_refusal(lambda: self.post(resource, url, **fields), status, kind, detail)

    def register(self, **fields):
        self.answer = self.ok(201, "new-reg", **fields)
        self.url = self.answer.headers["Location"]
        return self

    def authorize(self, name):
        """The authorization's URL, and its challenges by type."""
        answer = self.ok(201, "new-authz", identifier={"type": "dns", "value": name})
        return answer.headers["Location"], {each["type"]: each for each in answer.json["challenges"]}

    def validation(self, challenge, **more):
        return jws(self.key, {"type": challenge["type"], "token": challenge["token"], **more})

    def answer_to(self, challenge, **fields):
        self.ok(200, "challenge", challenge["uri"], type=challenge["type"], **fields)
        return eventually(lambda: (now := self.ca.get(challenge["uri"])).status == 200 and now.json)

    def publish(self, challenge, validation, web=None, headers=()):
        (web or self.ca.web).pages["/.well-known/acme-challenge/" + challenge["token"]] = (200, dict(headers), json.dumps(validation))

    def by_http(self, challenges):
        challenge = challenges["simpleHttp"]
        self.publish(challenge, self.validation(challenge, tls=False))
        assert self.answer_to(challenge, tls=False)["status"] == "valid"

    def issue(self, name, key=None):
        self.by_http(self.authorize(name)[1])
        return self.ok(201, "new-cert", csr=b64((key or Key()).csr([name])))
