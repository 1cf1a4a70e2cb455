"""http-01, dns-01 and tls-alpn-01, against responders on loopback."""

import socket
import ssl
import threading

import pytest
from cryptography import x509
from support.attempt import Attempt, redirect
from support.keys import Key, names_of
from support.responders import self_signed, tls_context
from support.tools import b64, eventually, free_port


@pytest.mark.parametrize("page", [
    lambda answer: answer + " \r\n\t",
    lambda answer: b"HTTP/1.0 200 OK\r\n\r\n" + answer.encode(),
    lambda answer: b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(answer), answer.encode()),
    lambda answer: b"HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\r\n\r\n" + answer.encode(),
])
def test_http_answers(ca, account, page):
    attempt = Attempt(account)
    ca.web.pages[attempt.path] = page(attempt.answer)
    attempt.passes()
    assert ca.web.requests == [(attempt.path, f"a.test:{ca.http_port}")]


@pytest.mark.parametrize("page, kind, detail", [
    (lambda answer: "SECRET", "incorrectResponse", "6 bytes are not the key authorization"),
    (lambda answer: answer + "SECRET", "incorrectResponse", "not the key authorization"),
    (lambda answer: answer.split(".")[0] + "." + Key().thumbprint, "incorrectResponse", "not the key authorization"),
    (lambda answer: (403, {}, answer), "unauthorized", "status 403"),
    (lambda answer: (404, {}, "SECRET" * 5000), "unauthorized", "status 404"),
    (lambda answer: answer + " " * 9000, "incorrectResponse", "limit of 8192 bytes"),
    (lambda answer: b"SECRET banner of another protocol\r\n\r\n", "incorrectResponse", "not HTTP"),
    (lambda answer: b"HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n" + answer.encode(), "connection", "closed"),
    (lambda answer: (302, {}, ""), "connection", "no Location"),
    (lambda answer: redirect("ftp://a.test/"), "connection", "must start with"),
    (lambda answer: redirect("http://a.test:1/"), "connection", "leads to port 1"),
    (lambda answer: redirect("http://user:SECRET@a.test/"), "connection", "user name"),
])
@pytest.mark.shares_ca
def test_http_failures(ca, account, page, kind, detail):
    attempt = Attempt(account)
    ca.web.pages[attempt.path] = page(attempt.answer)
    error = attempt.fails(kind, detail)["detail"]
    assert f"http://a.test:{ca.http_port}{attempt.path} at 127.0.0.1:{ca.http_port}" in error
    assert "SECRET" not in error + ca.log


def test_redirects(ca, account, make_web):
    attempt = Attempt(account)
    secure = make_web(ca.tls_port, tls=tls_context(self_signed(["unrelated.test"])))
    ca.web.pages[attempt.path] = redirect("../../one?x=1", 301)
    ca.web.pages["/one?x=1"] = redirect(f"https://B.test:{ca.tls_port}/two", 308)
    secure.pages["/two"] = attempt.answer
    attempt.passes()
    assert secure.requests == [("/two", f"b.test:{ca.tls_port}")]


def test_redirects_are_bounded(ca, account):
    ca.web.fallback = redirect("/again")
    Attempt(account).fails("connection", "limit of 10 redirects")
    assert len(ca.web.requests) == 11


def test_ipv6(ca, account, make_web, dns):
    web = make_web(ca.http_port, "::1")
    dns.add("both.test", "A", "127.0.0.1")  # Nothing listens there.
    dns.add("both.test", "AAAA", "::1")
    for name, host in (("both.test", "both.test"), ("::1", "[::1]")):
        attempt = Attempt(account, name)
        web.pages[attempt.path] = attempt.answer
        attempt.passes()
        assert web.requests[-1][1] == f"{host}:{ca.http_port}"
    assert names_of(account.finalize(attempt.order, Key().csr(["::1"]))) == ["::1"]


def test_unreachable(ca, account, dns):
    dns.add("nowhere.test", "TXT", "x")
    Attempt(account).fails("connection", f"cannot connect to 127.0.0.1:{ca.http_port}: connection refused")
    Attempt(account, "nowhere.test").fails("dns", "nowhere.test has no A or AAAA record")
    Attempt(account, "localhost").fails("dns", "REFUSED")  # Configured resolvers replace the hosts file.


def test_the_guard_holds_for_names_addresses_and_redirects(make_ca, make_web, dns):
    ca = make_ca(validation={"allow_networks": ["127.0.0.1/32"]})
    account, forbidden = ca.account(), make_web(ca.http_port, "127.0.0.2")
    dns.add("inner.test", "A", "127.0.0.2")
    dns.add("mapped.test", "AAAA", "::ffff:127.0.0.2")
    detail = "127.0.0.2: it is outside validation.allow_networks"
    for name in ("inner.test", "mapped.test", "127.0.0.2"):
        Attempt(account, name).fails("connection", detail)
        Attempt(account, name, "tls-alpn-01").fails("connection", detail)
        ca.web.fallback = redirect(f"http://{name}:{ca.http_port}/")
        Attempt(account).fails("connection", detail)
    assert forbidden.requests == []


def test_a_silent_host_holds_up_nobody(make_ca, stack):
    ca = make_ca(validation={"timeout": "5m"})
    account = ca.account()
    stack.enter_context(socket.create_server(("127.0.0.2", ca.http_port)))
    silent = Attempt(account, "127.0.0.2")
    answer = account.ok(silent.challenge["url"], {})
    assert answer.json["status"] == "processing" and answer.headers["Retry-After"] == "1"
    account.refused(silent.challenge["url"].replace("http-01", "tls-alpn-01"), {}, "malformed", "already processing")
    account.issue("a.test")
    assert account.status(silent.challenge["url"]) == "processing"


def test_a_silent_host_times_out(make_ca, stack):
    ca = make_ca(validation={"timeout": "1s"})
    stack.enter_context(socket.create_server(("127.0.0.2", ca.http_port)))
    Attempt(ca.account(), "127.0.0.2").fails("connection", f"at 127.0.0.2:{ca.http_port}: no answer within 1s")


def test_passing_faults_are_retried(make_ca):
    ca = make_ca(validation={"attempts": 3, "retry_delay": "1s"})
    account = ca.account()
    attempt = Attempt(account)
    pages = iter([(503, {}, ""), (404, {}, ""), attempt.answer])
    ca.web.pages[attempt.path] = lambda _: next(pages)
    attempt.passes()

    hopeless = Attempt(account, "b.test")
    assert len(hopeless.fails("unauthorized", "status 404")["subproblems"]) == 3
    ca.web.fallback = "wrong"
    assert "subproblems" not in Attempt(account, "c.test").fails("incorrectResponse", "not the key")


def test_a_client_can_ask_for_a_retry(make_ca):
    ca = make_ca(validation={"attempts": 2, "retry_delay": "10m"})
    account = ca.account()
    attempt = Attempt(account)
    account.ok(attempt.challenge["url"], {})
    waiting = eventually(lambda: "error" in (answer := account.ok(attempt.challenge["url"])).json and answer)
    assert waiting.json["status"] == "processing" and 500 < int(waiting.headers["Retry-After"]) <= 601
    ca.web.pages[attempt.path] = attempt.answer
    attempt.passes()


def test_validation_resumes_after_a_crash(ca, account):
    attempt, released = Attempt(account), threading.Event()
    ca.web.pages[attempt.path] = lambda _: released.wait(60) and attempt.answer
    assert account.ok(attempt.challenge["url"], {}).json["status"] == "processing"
    ca.kill()
    released.set()
    ca.start()
    assert account.outcome(attempt.challenge)["status"] == "valid" and account.status(attempt.order) == "ready"


@pytest.mark.parametrize("tcp", [False, True])
def test_dns_answers(make_ca, dns, tcp):
    attempt = Attempt(make_ca(validation={"dns_over_tcp": tcp}).account(), f"alias{int(tcp)}.test", "dns-01")
    value = b64(attempt.digest)
    dns.add(f"_acme-challenge.alias{int(tcp)}.test", "CNAME", "target.test.")
    # Too many for a datagram, and the right one in two strings.
    dns.add("target.test", "TXT", *(f"{number:0100}" for number in range(40)), f'"{value[:9]}" "{value[9:]}"')
    attempt.passes()


def test_dns_failures(make_ca, account, dns):
    Attempt(account, "none.test", "dns-01").fails("dns", "TXT for _acme-challenge.none.test: there is no such record")
    dns.add("_acme-challenge.wrong.test", "TXT", "SECRET")
    assert "SECRET" not in Attempt(account, "wrong.test", "dns-01").fails("incorrectResponse", "(1 found)")["detail"]
    deaf = make_ca(validation={"resolvers": [f"127.0.0.1:{free_port()}"]}).account()
    Attempt(deaf, "a.test", "dns-01").fails("dns", "the resolver cannot be reached")


def alpn_context(attempt, names=("a.test",), critical=True, value=None, protocol="acme-tls/1", old=False):
    proof = x509.UnrecognizedExtension(x509.ObjectIdentifier("1.3.6.1.5.5.7.1.31"), value or b"\x04\x20" + attempt.digest)
    context = tls_context(self_signed(names, [] if critical is None else [(proof, critical)]))
    context.set_alpn_protocols([protocol])
    if old:
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
        context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_1
    return context


@pytest.mark.parametrize("name, address, server_name", [
    ("a.test", "127.0.0.1", "a.test"), ("127.0.0.1", "127.0.0.1", "1.0.0.127.in-addr.arpa"), ("::1", "::1", "1." + "0." * 31 + "ip6.arpa")])
def test_tls_alpn(ca, account, make_web, name, address, server_name):
    attempt, asked = Attempt(account, name, "tls-alpn-01"), []
    context = alpn_context(attempt, [name.upper()])
    context.sni_callback = lambda _, name, __: asked.append(name)
    make_web(ca.tls_port, address, context)
    attempt.passes()
    assert set(asked) == {server_name}


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
@pytest.mark.parametrize("options, kind, detail", [
    ({"names": ["a.test", "b.test"]}, "incorrectResponse", "a.test and nothing else"),
    ({"names": ["a.test", x509.RFC822Name("a@a.test")]}, "incorrectResponse", "a.test and nothing else"),
    ({"names": ["*.test"]}, "incorrectResponse", "a.test and nothing else"),
    ({"critical": False}, "incorrectResponse", "not critical"), ({"critical": None}, "incorrectResponse", "no acmeIdentifier"),
    ({"value": b"\x04\x20" + bytes(32)}, "incorrectResponse", "not the digest"),
    ({"protocol": "h2"}, "tls", "did not agree to the protocol"), ({"old": True}, "tls", "protocol"),
])
@pytest.mark.shares_ca
def test_tls_alpn_failures(ca, account, make_web, options, kind, detail):
    attempt = Attempt(account, "a.test", "tls-alpn-01")
    make_web(ca.tls_port, tls=alpn_context(attempt, **options))
    assert f"at 127.0.0.1:{ca.tls_port}" in attempt.fails(kind, detail)["detail"]
