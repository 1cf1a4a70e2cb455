"""CAA (RFC 8659 and RFC 8657)."""

import itertools

import dns.dnssec
import dns.rdata
import pytest
from support.acme import assert_problem
from support.dns import ZONE, Knot
from support.keys import Key
from support.tools import b64, daemon, eventually, free_port

numbers = itertools.count()


@pytest.fixture
def ca(make_ca):
    return make_ca(validation={"caa_identities": ["ca.example", "Other.Example"]})


@pytest.fixture
def domain(dns):
    name = f"caa{next(numbers)}.test"
    for host in (name, "www." + name, "a.b." + name):
        dns.add(host, "A", "127.0.0.1")
    return name


def outcome(account, name):
    result = account.solve(account.order(name).authorizations[0])
    if result["status"] != "valid":
        assert_problem(result["error"], "caa", "looking up CAA for")
    return result["status"] == "valid"


@pytest.mark.parametrize("records, plain, wildcard", [
    ([], True, True), (['0 iodef "mailto:a@example.com"', '0 novel "x"'], True, True),
    (['0 issue "ca.example"'], True, True), (['0 ISSUE " OTHER.example ; novel=1; b = 2 "'], True, True),
    (['0 issue "rival.example"'], False, False), (['0 issue ";"'], False, False), (['0 issue "xca.example"'], False, False),
    (['0 issue ";"', '128 issue "ca.example;"'], True, True), (['0 issue "ca.example"', '128 novel "x"'], False, False),
    (['0 issue "ca.example"', '1 novel "x"'], True, True), (['0 issue "ca.example; broken"'], False, False),
    (['0 issue "ca.example"', '0 issuewild ";"'], True, False), (['0 issue ";"', '0 issuewild "ca.example"'], False, True),
    (['0 issuewild "rival.example"'], True, False),
    (['0 issue ""', '0 issue "ca.example"'], True, True), (['0 issue ""'], False, False), (['0 issuewild ""', '0 iodef ""'], True, False),
    (['0 issue "ca.example"', '128 issuemail ";"', '128 issuevmc ";"'], True, True),
    (['0 issue "ca.example; accounturi={}"'], True, True), (['0 issue "ca.example; accounturi={}0"'], False, False),
    (['0 issue "ca.example; accounturi={0}; accounturi={0}"'], False, False),
    (['0 issue "ca.example; validationmethods=dns-01,ca-x"'], False, True), (['0 issue "ca.example; validationmethods="'], False, False),
])
@pytest.mark.shares_ca
def test_records(ca, account, dns, domain, records, plain, wildcard):
    if records:
        dns.add(domain, "CAA", *(record.format(account.url) for record in records))
    assert [outcome(account, name) for name in (domain, "a.b." + domain, "*." + domain)] == [plain, plain, wildcard]


def test_each_name_has_its_nearest_records(ca, account, dns, domain):
    assert ca.get("directory").json["meta"]["caaIdentities"] == ["ca.example", "other.example"]
    dns.add(domain, "CAA", '0 issue ";"')
    dns.add("www." + domain, "CAA", '0 issue "ca.example"')
    dns.add("alias." + domain, "CNAME", f"www.{domain}.")
    dns.add("bare." + domain, "CNAME", "ns.test.")
    dns.add("to-" + domain, "CNAME", "ns.test.")
    names = ("www." + domain, domain, "alias." + domain, "bare." + domain, "to-" + domain, "127.0.0.1")
    assert [outcome(account, name) for name in names] == [True, False, True, False, True, True]


def test_a_name_that_was_never_checked_is_checked_at_finalization(make_ca, dns, domain):
    ca = make_ca()
    account = ca.account()
    dns.add("www." + domain, "CAA", '0 issue ";"')
    order = account.ready(domain, "www." + domain)
    ca.restart(validation={"caa_identities": ["ca.example"]})
    answer = account.post(order.finalize, {"csr": b64(Key().csr(order.names))})
    assert_problem(answer.json, "caa", "do not let ca.example issue")
    assert [account.status(each) for each in (order, *order.authorizations)] == ["invalid", "valid", "revoked"] and ca.issued() == 0
    assert [each["name"] for each in ca.audit("authorization.revoked")] == ["www." + domain]
    assert [each["identifier"]["value"] for each in answer.json["subproblems"]] == ["www." + domain]
    account.issue(domain)


def test_broken_signatures_refuse(make_ca, stack, tmp_path):
    (tmp_path / "signed.zone").write_text(ZONE + 'good A 127.0.0.1\ngood CAA 0 issue "ca.example"\nbad A 127.0.0.1\nbad CAA 0 issue "rival.example"\n')
    with Knot(tmp_path, "  - domain: signed\n    dnssec-signing: on\n") as signer:
        keys = eventually(lambda: signer.look_up("signed", "DNSKEY"))
        eventually(lambda: "RRSIG" in (tmp_path / "signed.zone").read_text())
    # What an attacker would do: change the record, and keep its signature.
    forged = tmp_path / "forged"
    forged.mkdir()
    (forged / "signed.zone").write_text((tmp_path / "signed.zone").read_text().replace("rival.example", "ca.example"))
    knot, port = stack.enter_context(Knot(forged, "  - domain: signed\n")), free_port()
    anchor = dns.dnssec.make_ds("signed.", dns.rdata.from_text("IN", "DNSKEY", next(key for key in keys if key.startswith("257"))), "SHA256")
    (tmp_path / "unbound.conf").write_text(f"""
server:
  interface: 127.0.0.1@{port}
  outgoing-interface: 127.0.0.1
  do-ip6: no
  do-not-query-localhost: no
  username: ""
  chroot: ""
  pidfile: ""
  use-syslog: no
  directory: "{tmp_path}"
  trust-anchor: "signed. DS {anchor}"
  trust-anchor-signaling: no
forward-zone:
  name: "."
  forward-addr: 127.0.0.1@{knot.port}
""")
    stack.enter_context(daemon(tmp_path / "unbound.log", "unbound", "-d", "-c", tmp_path / "unbound.conf", port=port))
    account = make_ca(validation={"caa_identities": ["ca.example"], "resolvers": [f"127.0.0.1:{port}", knot.address]}).account()
    account.issue("good.signed")
    assert_problem(account.solve(account.order("bad.signed").authorizations[0])["error"], "caa", "CAA for bad.signed: the resolver answered SERVFAIL")
