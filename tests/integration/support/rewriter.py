"""Makes a Cairn CA answer as other CAs do."""

import json
from types import SimpleNamespace

from .peers import Meddler

KEPT = ("Content-Type", "Location", "Replay-Nonce")


def problem(status, kind, detail="as scripted", **headers):
    document = {"type": "urn:ietf:params:acme:error:" + kind, "detail": detail}
    return reply(status, json.dumps(document), "application/problem+json", **headers)


def reply(status, text="", media_type="text/html", **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return SimpleNamespace(
        status=status, text=text, headers={"Content-Type": media_type, **headers}
    )


def changed(answer, **fields):
    """The answer, with these members of its document replaced."""
    answer.text = json.dumps({**json.loads(answer.text), **fields})
    return answer


class Rewriter(Meddler):
    """`rules` maps a step, such as "order" or "finalize", to a function of the call.

    `call.send()` passes the request on to the CA. The function returns an answer, or None to hang
    up. `call.number` counts the calls of that step, from 1.
    """

    def __init__(self, ca):
        super().__init__(ca)
        self.use()

    def use(self, **rules):
        self.rules, self.steps = rules, []

    def count(self, step):
        return self.steps.count(step)

    def relay(self, request):
        body = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        parts = request.path.replace("-", "_").split("/")
        step = "finalize" if "finalize" in parts else parts[2 if parts[1] == "acme" else 1]
        step = "challenge" if request.path.endswith("-01") else step

        def send():
            answer = self.pass_on(request, body)
            kept = {name: answer.headers[name] for name in KEPT if name in answer.headers}
            return SimpleNamespace(status=answer.status, text=answer.text, headers=kept)

        self.steps.append(step)
        call = SimpleNamespace(number=self.count(step), send=send, request=request)
        answer = self.rules.get(step, lambda call: call.send())(call)
        if answer is None:
            return b""
        headers = {**answer.headers, "Content-Length": len(answer.text.encode())}
        head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        return f"HTTP/1.0 {answer.status} X\r\n{head}\r\n{answer.text}".encode()


def first(count, answer):
    """A rule that gives this answer so many times, and then lets calls through."""
    return lambda call: answer if call.number <= count else call.send()


def after_sending(answer):
    """A rule under which the CA acts on the first call, and this answer replaces its own."""

    def rule(call):
        own = call.send()
        return answer if call.number == 1 else own

    return rule
